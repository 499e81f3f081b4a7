"""The search works on a plain weighted sum. What it finds is refitted here as counts, or with errors in x."""

from dataclasses import replace

import numpy as np

from engine.methods import Auto
from engine.problem import Problem
from engine.problem.sse_levels import ROUGH_TIE, highest_rival, is_as_low
from engine.search.multistart import LONG_RUN, RANKING_ROWS, Budget, SearchResult, with_errors_as_nan
from engine.search.reweighting import with_counts_expected
from engine.search.roughness import Roughness
from engine.solver.runs import run_batch

_FINALISTS = 6


def refitted(problem: Problem, found: SearchResult, budget: Budget) -> SearchResult:
    if found.point is None:
        return found
    problem = with_errors_as_nan(problem)
    others = [] if found.finalists is None else list(found.finalists.T[:_FINALISTS])
    points = [found.point, *(point for point, _ in found.rivals), *others]
    if problem.has_counts:
        points = [with_counts_expected(problem, point) for point in points]
    elif problem.formula is None or problem.formula.has_waves:
        # A fast enough wave passes near every point, so distance cannot choose among waves.
        points = points[:1]
    judge = problem.thinned(RANKING_ROWS)
    ends = run_batch(judge, np.column_stack(points), Auto(), LONG_RUN, cancelled=budget.cancelled)
    ranks = np.nan_to_num(Roughness(judge).penalised_sse(ends.points, ends.sse), nan=np.inf)
    ranks = np.where(ends.converged | ~ends.converged.any(), ranks, np.inf)
    best = int(np.argmax(is_as_low(judge, ranks, ranks.min(), ROUGH_TIE)))
    reach = highest_rival(judge, ranks[best])
    rivals: list[int] = []
    for at in np.flatnonzero(ends.converged & (ranks <= reach)).tolist():
        is_new = (np.abs(ranks[[best, *rivals]] - ranks[at]) > ROUGH_TIE * ranks[at]).all()
        is_twin = 0 < at <= len(found.rivals) and not np.allclose(
            ends.points[:, at], ends.points[:, best], 1e-3
        )
        if at != best and (is_new or is_twin):
            rivals.append(at)
    return replace(
        found,
        point=ends.points[:, best] if judge is problem else points[best],
        rivals=tuple((ends.points[:, at], float(ends.sse[at])) for at in rivals),
    )
