"""Groups the ends of many runs into distinct minima."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.linalg import diagonal, positive
from engine.methods.batch import linearise
from engine.problem import Problem
from engine.solver.loop import EndPoints

MAX_MINIMA = 1000
# Two ends are one minimum if the linear model puts less than this share of SSE between them.
_SAME = 1e-4


@dataclass(frozen=True, eq=False)
class Minima:
    """In order of SSE. Mirror images, such as a width and its negative, are distinct but equally good."""

    points: Floats  # (p, k)
    sse: Floats
    counts: Ints
    is_best: Bools
    labels: Ints  # each run's minimum: -1 if it did not converge, and k if there were too many to list

    @property
    def share_of_best(self) -> float:
        """Of all the runs."""
        return float(self.counts[self.is_best].sum() / max(len(self.labels), 1))


@np.errstate(all="ignore")
def distinct_minima(problem: Problem, ends: EndPoints) -> Minima:
    order = np.flatnonzero(ends.converged)
    order = order[np.argsort(ends.sse[order], kind="stable")]
    sse, points = ends.sse[order], ends.points[problem.space.independent][:, order]
    floor = (1e-9 * problem.data_size) ** 2 or 1e-18
    found, at = np.full(len(order), -1), 0
    leaders: list[int] = []
    while at < len(order) and len(leaders) < MAX_MINIMA:
        allowed = _SAME * sse[at] + floor
        near = at + np.flatnonzero(found[at : np.searchsorted(sse, sse[at] + allowed, "right")] < 0)
        site = linearise(problem, problem.space, ends.points[:, order[at : at + 1]])
        gaps = site.factor[:, :-1, 0] @ (points[:, near] - points[:, at : at + 1])
        same = ~((gaps * gaps).sum(axis=0) > 4 * allowed)
        if (np.abs(diagonal(site.factor)) <= 10 * problem.rank_tolerance * positive(site.norms)).any():
            # With redundant parameters a minimum is a whole valley floor, which may curve.
            same |= sse[near] <= sse[at] * (1 + 1e-8) + floor
        found[near[same]] = len(leaders)
        leaders.append(order[at])
        at += int(np.append(found[at:] < 0, True).argmax())
    labels = np.full(len(ends.sse), -1)
    labels[order] = np.where(found < 0, len(leaders), found)
    lowest = ends.sse[leaders]
    counts = np.bincount(found[found >= 0], minlength=len(leaders))
    is_best = lowest <= lowest.min(initial=np.inf) * (1 + 1e-6) + floor
    return Minima(ends.points[:, leaders], lowest, counts, is_best, labels)
