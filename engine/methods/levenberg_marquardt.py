"""Levenberg-Marquardt: d minimises ‖r + Jd‖² + μ‖Dd‖², and is taken only if SSE falls."""

from dataclasses import dataclass

import numpy as np

from engine import checks
from engine.arrays import Bools, Floats
from engine.linalg import diagonal, positive, some, with_diagonal
from engine.methods.base import Method, Proposal
from engine.methods.batch import Batch, Site

SCALINGS = ("running-max", "columns", "identity")
RULES = ("nielsen", "factors")
_LEAST_DAMPING = 1e-200


def nielsen(damping: Floats, growth: Floats, gain_ratio: Floats, accepted: Bools) -> tuple[Floats, Floats]:
    """The next μ, and what the next failure will multiply it by (Nielsen 1999)."""
    centred = np.fmax(gain_ratio + gain_ratio - 1.0, -1.0)
    relief = np.fmax(1 / 3, 1.0 - centred * centred * centred)
    if some(accepted) == len(accepted):
        return damping * relief, np.full(len(accepted), 2.0)
    return damping * np.where(accepted, relief, growth), np.where(accepted, 2.0, growth + growth)


@dataclass(frozen=True)
class LevenbergMarquardt(Method):
    """`initial_damping` is 1e-3 under Nielsen's rule and 1 under fixed factors, unless given."""

    name = "lm"

    scaling: str = "running-max"
    rule: str = "nielsen"
    initial_damping: float | None = None
    decrease: float = 0.8
    increase: float = 2.0

    def __post_init__(self) -> None:
        checks.choice(self.scaling, "scaling", SCALINGS, "method")
        checks.choice(self.rule, "rule", RULES, "method")
        usual = 1e-3 if self.rule == "nielsen" else 1.0
        first = usual if self.initial_damping is None else self.initial_damping
        self._store("initial_damping", checks.within(first, "initial_damping", 0, above=True))
        self._store("decrease", checks.within(self.decrease, "decrease", 0, 1, above=True))
        self._store("increase", checks.within(self.increase, "increase", 1.05))

    def begin(self, batch: Batch) -> None:
        batch.memory.update(
            damping=np.full(len(batch), self.initial_damping),
            growth=np.full(len(batch), 2.0),
            largest=batch.site.norms,
            revived_at=np.full(len(batch), np.inf),
        )

    def _scales(self, batch: Batch) -> Floats:
        if self.scaling == "identity":
            return np.ones(batch.site.norms.shape)
        if self.scaling == "columns":
            return positive(batch.site.norms)
        batch.memory["largest"] = np.maximum(batch.memory["largest"], batch.site.norms)
        return positive(batch.memory["largest"])

    def _damped(self, batch: Batch) -> tuple[Proposal, Floats]:
        """The step, and the factor of the damped problem that it solves."""
        site, damping, scales = batch.site, batch.memory["damping"], self._scales(batch)
        factor = with_diagonal(site.factor, np.sqrt(damping) * scales)
        step = batch.space.solve(factor, site.points)
        return Proposal(step, site.predicted_drop(step), damping=damping, scales=scales), factor

    def propose(self, batch: Batch) -> Proposal:
        return self._damped(batch)[0]

    def judge(self, batch: Batch, proposal: Proposal, trial: Site) -> Bools:
        memory, drop = batch.memory, batch.site.sse - trial.sse
        accepted = (drop > 0) & trial.finite
        if proposal.remark is not None:
            accepted &= proposal.remark == 0
        if self.rule == "nielsen":
            ratio = drop / proposal.predicted_drop
            damping, memory["growth"] = nielsen(memory["damping"], memory["growth"], ratio, accepted)
        else:
            damping = memory["damping"] * np.where(accepted, self.decrease, self.increase)
        memory["damping"] = np.maximum(damping, _LEAST_DAMPING)
        return accepted

    def revive(self, batch: Batch, stalled: Bools) -> Bools:
        """μ may hide a long, nearly flat direction from SSE altogether. It is cut once to let that show."""
        memory, site = batch.memory, batch.site
        revived = stalled & (site.sse < 0.999 * memory["revived_at"])
        pivots = np.abs(diagonal(batch.sound_factor())) / self._scales(batch)
        weakest = np.maximum(1e-3 * pivots.min(axis=0) ** 2, _LEAST_DAMPING)
        revived &= weakest < memory["damping"]
        memory["damping"] = np.where(revived, weakest, memory["damping"])
        memory["growth"] = np.where(revived, 2.0, memory["growth"])
        memory["revived_at"] = np.where(revived, site.sse, memory["revived_at"])
        return revived
