"""Groups the ends of many runs into distinct minima."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.kernel.bridge.snapshots import linearise
from engine.problem import Problem
from engine.problem.sse_levels import (
    ROUGH_TIE,
    highest_tie,
    is_as_low,
)
from engine.solver.runs import EndPoints

MAX_MINIMA = 1000


@dataclass(frozen=True, eq=False)
class Minimum:
    point: Floats
    sse: float
    valley: bool  # J is singular, so the point is one of many

    @classmethod
    @np.errstate(all="ignore")
    def at(cls, problem: Problem, point: Floats) -> "Minimum":
        local = linearise(problem, point[:, None])
        return cls(point.copy(), float(local.sse[0]), bool(local.lacks_rank(problem.null_tolerance)[0]))


@dataclass(frozen=True, eq=False)
class Minima:
    """The distinct minima of a sweep, in order of SSE.

    Mirror images, such as a width and its negative, are distinct but equally good.

    Attributes
    ----------
    points : array
        A column of parameters for each minimum.
    sse : array
        The sum of squares at each.
    counts : array
        How many runs ended at each.
    is_best : array
        Whether each is as low as the lowest.
    labels : array
        Each run's minimum: −1 if it did not converge, and their number if there were too many to list.
    """

    points: Floats  # (p, k)
    sse: Floats
    counts: Ints
    is_best: Bools
    labels: Ints  # each run's minimum: -1 if it did not converge, and k if there were too many to list

    @property
    def share_of_best(self) -> float:
        """The share of all the runs that reached a best minimum."""
        return float(self.counts[self.is_best].sum() / max(len(self.labels), 1))


@np.errstate(all="ignore")
def distinct_minima(problem: Problem, ends: EndPoints) -> Minima:
    order = np.flatnonzero(ends.converged)
    order = order[np.argsort(ends.sse[order], kind="stable")]
    sse = ends.sse[order]
    points = ends.points[problem.space.independent][:, order]
    found = np.full(len(order), -1)
    at = 0
    leaders: list[int] = []
    while at < len(order) and len(leaders) < MAX_MINIMA:
        # Two ends are one minimum if the linear model puts no more than a tie between them.
        allowed = highest_tie(problem, sse[at], ROUGH_TIE) - sse[at]
        near = at + np.flatnonzero(found[at : np.searchsorted(sse, sse[at] + allowed, "right")] < 0)
        local = linearise(problem, ends.points[:, order[at : at + 1]])
        gaps = local.factor[:, :-1, 0] @ (points[:, near] - points[:, at : at + 1])
        same = ~((gaps * gaps).sum(axis=0) > 4 * allowed)
        if local.lacks_rank(problem.null_tolerance)[0]:
            # With redundant parameters a minimum is a whole valley floor, which may curve.
            same |= is_as_low(problem, sse[near], sse[at])
        found[near[same]] = len(leaders)
        leaders.append(order[at])
        at += int(np.append(found[at:] < 0, True).argmax())
    labels = np.full(len(ends.sse), -1)
    labels[order] = np.where(found < 0, len(leaders), found)
    lowest = ends.sse[leaders]
    counts = np.bincount(found[found >= 0], minlength=len(leaders))
    is_best = is_as_low(problem, lowest, lowest.min(initial=np.inf))
    return Minima(ends.points[:, leaders], lowest, counts, is_best, labels)
