"""Damped Gauss-Newton: d minimises ‖r + Jd‖² + λ‖d‖², and the step is αd.

α is halved from 1 until SSE falls, or is a fixed fraction that is always taken.
"""

import math
from dataclasses import dataclass

import numpy as np

from engine import checks
from engine.arrays import Bools
from engine.linalg import with_diagonal
from engine.methods import halving
from engine.methods.base import Method, Proposal
from engine.methods.batch import Batch, Site
from engine.methods.gauss_newton import take_always


@dataclass(frozen=True)
class DampedGaussNewton(Method):
    name = "damped-gn"

    halvings: int = 20
    fraction: float | None = None
    ridge: float = 0.0

    def __post_init__(self) -> None:
        self._store("halvings", checks.whole(self.halvings, "halvings", 0, halving.MAX_HALVINGS))
        self._store("ridge", checks.within(self.ridge, "ridge", 0))
        if self.fraction is not None:
            self._store("fraction", checks.within(self.fraction, "fraction", 0, 1, above=True))

    @property
    def iteration_limit(self) -> int:
        """A fraction α gains a digit every 2.3/α steps."""
        return 1000 if self.fraction is None else math.ceil(min(max(1000, 50 / self.fraction), 20_000))

    @property
    def descends(self) -> bool:
        return self.fraction is None

    def begin(self, batch: Batch) -> None:
        batch.memory["fraction"] = np.full(len(batch), self.fraction or 1.0)

    def cannot_step(self, batch: Batch) -> Bools | None:
        return None if self.ridge else batch.singular

    def propose(self, batch: Batch) -> Proposal:
        if not self.ridge:
            return halving.shortened(batch, batch.full_step())
        site = batch.site
        factor = with_diagonal(site.factor, np.full(site.norms.shape, math.sqrt(self.ridge)))
        return halving.shortened(batch, batch.space.solve(factor, site.points))

    def judge(self, batch: Batch, proposal: Proposal, trial: Site) -> Bools:
        return halving.judge(batch, trial, self.halvings) if self.descends else take_always(batch, trial)
