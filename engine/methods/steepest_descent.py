"""Steepest descent: d = −∇SSE, with step halving."""

from dataclasses import dataclass

import numpy as np

from engine import checks
from engine.arrays import Bools
from engine.linalg import quadratic_factor
from engine.methods import halving
from engine.methods.base import Method, Proposal
from engine.methods.batch import Batch, Site


@dataclass(frozen=True)
class SteepestDescent(Method):
    name = "steepest-descent"

    halvings: int = 60

    def __post_init__(self) -> None:
        self._store("halvings", checks.whole(self.halvings, "halvings", 0, halving.MAX_HALVINGS))

    @property
    def iteration_limit(self) -> int:
        return 2000

    def begin(self, batch: Batch) -> None:
        halving.begin(batch)

    def propose(self, batch: Batch) -> Proposal:
        site, space = batch.site, batch.space
        if not (space.limited or space.dependent):
            return halving.shortened(batch, -site.gradient)
        # The feasible step nearest to the halved one, so that the path bends along a constraint.
        fraction = batch.memory["fraction"]
        metric = np.repeat(np.linalg.qr(space.basis).R[:, :, None], len(batch), axis=2)
        step = space.solve(quadratic_factor(metric, site.gradient * fraction), site.points)
        return Proposal(step, site.predicted_drop(step), step_length=fraction)

    def judge(self, batch: Batch, proposal: Proposal, trial: Site) -> Bools:
        return halving.judge(batch, trial, self.halvings)
