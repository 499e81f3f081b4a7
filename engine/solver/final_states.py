"""Finished runs, with what is known at their last points. Arrays have the runs on their last axis."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.constraints.space import Space
from engine.kernel.bridge.evaluation import curvature_of, sse_of
from engine.kernel.bridge.snapshots import LinearModels
from engine.linalg import nonzero_or_one
from engine.problem import Problem
from engine.solver.verdict import GROWTH


@dataclass(eq=False, slots=True)
class FinalStates:
    problem: Problem
    local: LinearModels
    starts: Floats
    start_sse: Floats
    stop: Ints
    observed: Floats | None = None
    plain_errors: list[float] | None = None  # of a single run; see plain_errors.py

    def __len__(self) -> int:
        return len(self.stop)

    @property
    def space(self) -> Space:
        return self.local.space

    def take(self, members: Ints) -> "FinalStates":
        own = None if self.observed is None else self.observed[:, members]
        local = self.local.take(members)
        starts = self.starts[:, members]
        return FinalStates(self.problem, local, starts, self.start_sse[members], self.stop[members], own)

    def curvature(self) -> Floats:
        """Σ rᵢ∇²rᵢ in the independent parameters, (q, q, B)."""
        return curvature_of(self.problem, self.space, self.local.points, self.observed)

    def sse_after(self, steps: Floats) -> Floats:
        return sse_of(self.problem, self.space.moved(self.local.points, steps), self.observed)

    def grown(self, factor: float = GROWTH) -> Bools:
        """(q, B). A start of zero gives nothing to compare with, and counts as one."""
        used = self.space.independent
        return np.abs(self.local.points[used]) > factor * nonzero_or_one(np.abs(self.starts[used]))
