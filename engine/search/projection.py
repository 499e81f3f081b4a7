"""Variable projection: the parameters that enter linearly are solved for, not searched for."""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Bools, Floats
from engine.constraints.space import Space
from engine.linalg import without_null_directions
from engine.methods import GeodesicLevenbergMarquardt, LevenbergMarquardt, Method
from engine.methods.base import Proposal
from engine.methods.batch import Batch, linearise
from engine.problem import Problem


class Projection:
    def __init__(self, problem: Problem, linear: Bools) -> None:
        self.problem, self.linear = problem, linear
        robust = replace(problem, differenced=linear if problem.groups is None else None)
        # A robust loss is not quadratic in the linear parameters, so it takes a few more steps.
        self._stages = [replace(robust, loss=None)] + [robust] * (3 if problem.loss else 0)
        self._space = Space(problem.feasible, ~linear)

    def __call__(self, points: Floats) -> Floats:
        """The points with their best linear parameters."""
        return self.problem.in_chunks(self._solved, points) if self._space.size else points

    def _solved(self, points: Floats) -> Floats:
        # Starting from zero spares the answer the rounding of whatever values were there.
        points = self._space.enter(np.where(self.linear[:, None], 0.0, points))[0]
        for problem in self._stages:
            site = linearise(problem, self._space, points)
            factor, tolerance = site.factor, problem.rank_tolerance
            if (singular := site.lacks_rank(tolerance)).any():
                factor[..., singular] = without_null_directions(factor[..., singular], tolerance)
            points = self._space.moved(points, self._space.solve(factor, points))
        return points

    @property
    def method(self) -> Method:
        """The best way to descend from a projected point."""
        if self._space.size and not self.problem.loss:
            return ProjectedLevenbergMarquardt(projection=self)
        return GeodesicLevenbergMarquardt()


@dataclass(frozen=True)
class ProjectedLevenbergMarquardt(LevenbergMarquardt):
    """LM that damps only the nonlinear parameters, and projects each trial (Kaufman 1975)."""

    projection: Projection | None = None

    def _scales(self, batch: Batch) -> Floats:
        assert self.projection is not None
        linear = self.projection.linear[batch.space.independent, None]
        return np.where(linear & (batch.site.norms > 0), 1e-7 * batch.site.norms, super()._scales(batch))

    def propose(self, batch: Batch) -> Proposal:
        assert self.projection is not None
        proposal, points = super().propose(batch), batch.site.points
        proposal.step = (self.projection(batch.space.moved(points, proposal.step)) - points)[
            batch.space.independent
        ]
        return proposal


def linear_by_trial(problem: Problem, points: Floats) -> Bools:
    """For a Python function: the parameters in which it is jointly linear, as far as `points` show."""
    linear = np.zeros(len(points), dtype=bool)
    others = np.roll(points, 1, axis=1)
    here = problem.fitted(points)
    for at in np.flatnonzero(problem.space.movable):
        linear[at] = True
        there = np.where(linear[:, None], others, points)
        far, middle = problem.fitted(there), problem.fitted((points + there) / 2)
        sizes, bends = (
            np.abs(here).max(axis=0) + np.abs(far).max(axis=0),
            np.abs(here + far - 2 * middle).max(axis=0),
        )
        telling = np.isfinite(sizes + bends) & (np.abs(far - here).max(axis=0) > 1e-6 * sizes)
        linear[at] = telling.sum() >= 3 and (bends <= 1e-11 * sizes)[np.isfinite(sizes + bends)].all()
    return linear
