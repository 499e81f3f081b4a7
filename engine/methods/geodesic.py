"""Levenberg-Marquardt with geodesic acceleration (Transtrum and Sethna 2012).

The step is v + a/2, where v is LM's step and a minimises ‖r″ + Ja‖² + μ‖Da‖², with r″ the second
derivative of r along v. It is refused where ‖Da‖ > cap·‖Dv‖.
"""

from dataclasses import dataclass

import numpy as np

from engine import checks
from engine.linalg import dots, forward_substitute, length
from engine.methods.base import Proposal
from engine.methods.batch import Batch
from engine.methods.levenberg_marquardt import LevenbergMarquardt


@dataclass(frozen=True)
class GeodesicLevenbergMarquardt(LevenbergMarquardt):
    name = "geodesic-lm"
    remarks = ("", "the acceleration is too large")
    keeps_jacobian = True

    acceleration_cap: float = 0.75

    def __post_init__(self) -> None:
        super().__post_init__()
        self._store(
            "acceleration_cap", checks.within(self.acceleration_cap, "acceleration_cap", 0, above=True)
        )

    def propose(self, batch: Batch) -> Proposal:
        site, space = batch.site, batch.space
        proposal, factor = self._damped(batch)
        assert site.model_slopes is not None and proposal.scales is not None
        velocity = proposal.step
        bends = batch.problem.second_derivative_along(site.points, space.expand(velocity), batch.observed)
        # Adding r″/2 to r gives v + a/2 in one solve, which keeps the sum within the constraints.
        pull = forward_substitute(factor, -dots(site.model_slopes, bends))
        # Over a step near the rounding level, a bend is noise.
        factor[:, -1] += np.where(proposal.predicted_drop > (1e5 * batch.blur) ** 2, pull / 2, 0.0)
        step = space.solve(factor, site.points)
        acceleration = 2 * length(proposal.scales * (step - velocity))
        gentle = acceleration <= self.acceleration_cap * length(proposal.scales * velocity)
        proposal.step = np.where(gentle, step, velocity)
        proposal.remark = np.where(gentle, 0, 1)
        return proposal
