"""What `auto` does about a run that failed. Single fits and sweeps share these rules."""

import numpy as np

from engine.arrays import Bools, Floats
from engine.kernel.bridge.evaluation import sse_of
from engine.kernel.bridge.snapshots import linearise
from engine.methods import Auto
from engine.problem import Problem
from engine.problem.sse_levels import (
    TIE,
    is_as_low,
    is_lower,
)
from engine.search.find_start import descend, find_start
from engine.search.multistart import Budget, SearchResult
from engine.search.roughness import Roughness
from engine.solver.runs import EndPoints
from engine.stopping import CODE, Stop, Stopping

# One failed run replaces another only if it is lower by this share.
_WORTH_A_FAILURE = 1e-2
_FAILURES = (
    *(Stop.ROUNDING, Stop.NO_DECREASE, Stop.PLATEAU, Stop.SADDLE),
    *(Stop.DIVERGED, Stop.SINGULAR, Stop.NOT_FINITE_AT_START),
)


@np.errstate(all="ignore")
def needs_rescue(problem: Problem, ends: EndPoints, stopping: Stopping, norms: Floats | None = None) -> Bools:
    """A limit that the caller set is not a failure to be got round. `norms` are those of J's columns."""
    failures = [*_FAILURES, *([Stop.ITERATION_LIMIT] if stopping.max_iterations is None else [])]
    failed = np.isin(ends.stop, [CODE[stop] for stop in failures])
    if norms is None:
        parts = np.array_split(ends.points, 1 + len(ends.sse) // problem.chunk_size, axis=1)
        norms = np.hstack([linearise(problem, part).norms for part in parts])
    # No step moves a threshold, or the rate of a term whose amplitude is pinned at zero, but a search can.
    failed |= ends.converged & (norms == 0).any(axis=0) & (ends.sse > 0)
    return failed & bool(problem.space.size)


def search_afresh(problem: Problem, method: Auto, budget: Budget, start: Floats) -> SearchResult:
    """`start` matters only to a residual function, which has no data to take scales from."""
    return find_start(problem, method.seed, budget, None if problem.columns else start)


def restarts(problem: Problem, starts: Floats, found: SearchResult, budget: Budget) -> Floats:
    """For each start, where variable projection leads from it, or the search's point if that is better."""
    near = descend(problem, starts, budget)
    if found.point is None:
        return near
    both = np.column_stack([near, found.point])
    ranks = Roughness(problem).penalised_sse(both, sse_of(problem, both))
    better = is_lower(problem, ranks[:-1], ranks[-1])
    return np.where(better, near, found.point[:, None])


def is_improvement(problem: Problem, second: EndPoints, first: EndPoints) -> Bools:
    margin = np.where(second.converged, TIE, _WORTH_A_FAILURE)
    lower = is_lower(problem, second.sse, first.sse, margin) | (
        np.isfinite(second.sse) & ~np.isfinite(first.sse)
    )
    return lower | (second.converged & ~first.converged & is_as_low(problem, second.sse, first.sse))
