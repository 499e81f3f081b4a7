"""A start for any problem, grouped or not."""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.kernel.bridge.evaluation import sse_of
from engine.methods import Auto
from engine.problem import Problem
from engine.search.multistart import (
    LONG_RUN,
    MAX_ROUNDS,
    RANKING_ROWS,
    Budget,
    Search,
    SearchResult,
    with_errors_as_nan,
)
from engine.search.peaks.with_peaks import run_search
from engine.search.projection import Projection, linear_parameters
from engine.search.refit_error_model import refitted
from engine.search.sampling.roles import Roles
from engine.search.sampling.system_sizes import for_searching
from engine.search.thresholds import past_ridges, with_steps_centred
from engine.solver.runs import run_batch

# A position is still the one that was given while it is within this share of the data's span of it.
_NEARBY = 0.1


def _median(values: Floats) -> float:
    """One of the values themselves."""
    return float(np.sort(values)[len(values) // 2])


@np.errstate(all="ignore")
def find_start(problem: Problem, seed: int, budget: Budget, hint: Floats | None = None) -> SearchResult:
    """The best point that can be found."""
    if not problem.is_weighted_sum:
        return refitted(problem, find_start(problem.as_weighted_sum(), seed, budget, hint), budget)
    if problem.is_system:
        problem = for_searching(problem)
    if problem.groups is None:
        found = run_search(
            Search(problem, np.ones(len(problem.names)) if hint is None else hint, seed), budget
        )
    else:
        found = _search_groups(problem, seed, budget)
    if found.point is None or not problem.columns:
        return found
    point = past_ridges(problem, found.point, budget.spent) if problem.has_kinks else found.point
    return replace(found, point=with_steps_centred(with_errors_as_nan(problem), point))


@np.errstate(all="ignore")
def complete_start(problem: Problem, given: Floats, seed: int, budget: Budget) -> Floats | None:
    """The best values for the gaps. The given ones are held, so that it is they that choose the minimum."""
    feasible = problem.feasible
    known = ~np.isnan(given)
    start = problem.space.enter_one(feasible.filled(given))[0]
    held = replace(
        feasible, lower=np.where(known, start, feasible.lower), upper=np.where(known, start, feasible.upper)
    )
    found = find_start(replace(problem, feasible=held), seed, budget, start)
    if found.point is None or found.finalists is None or problem.formula is None:
        return found.point
    # The lowest may be one, such as a very wide peak, from which a run at once abandons the given position.
    starts = np.column_stack([found.point, found.finalists])
    placed = known & Roles.of(problem.formula, problem.space.movable).position & problem.space.movable
    ends = run_batch(problem.thinned(RANKING_ROWS), starts, Auto(), LONG_RUN, cancelled=budget.spent)
    reach = _NEARBY * max((np.ptp(column) for column in problem.columns.values()), default=0.0)
    stays = (np.abs(ends.points - starts)[placed] <= reach).all(axis=0) & ends.converged
    if placed.any() and not stays.any() and (known & ~placed & problem.space.movable).any():
        return complete_start(problem, problem.with_fixed(np.where(placed, given, np.nan)), seed, budget)
    return starts[:, stays.argmax() if placed.any() else 0]


def _search_groups(problem: Problem, seed: int, budget: Budget) -> SearchResult:
    """Each group alone, helped by the answers for the others; then all together."""
    assert problem.groups is not None
    index = problem.groups.parameter_index
    shared = problem.groups.shared
    ones = np.ones(index.shape[1])
    count = len(index)
    first = problem.group(0)
    pooled = replace(problem, groups=None, names=first.names, feasible=first.feasible)
    common = run_search(Search(pooled, ones, seed), budget.share(0.25)).point
    answers = [ones if common is None else common]
    for group in range(count):
        alone = Search(problem.group(group), ones, seed + group, min(1.0, max(4 / count, 0.3)))
        seeds = np.column_stack([answers[0], *answers[1:][-4:]])
        own = run_search(
            alone, budget.share(0.8 / (count - group)), seeds, MAX_ROUNDS if count <= 8 else 3
        ).point
        answers.append(answers[0] if own is None else own)
    separate = np.empty(len(problem.names))
    alike = np.empty(len(problem.names))
    separate[index] = answers[1:]
    alike[index] = answers[0]
    if problem.is_separable:
        return SearchResult(separate, cut_short=budget.spent())
    separate[index[0, shared]] = [_median(np.array(answers[1:])[:, at]) for at in shared]
    starts = np.column_stack([separate, alike])
    point = descend(problem, starts, budget)
    return SearchResult(
        point[:, np.nan_to_num(sse_of(problem, point), nan=np.inf).argmin()], cut_short=budget.spent()
    )


@np.errstate(all="ignore")
def descend(problem: Problem, starts: Floats, budget: Budget) -> Floats:
    """Where variable projection leads from each start, which often succeeds where LM has not."""
    linear = linear_parameters(problem, problem.space.movable)
    problem = with_errors_as_nan(problem.as_weighted_sum()).thinned(RANKING_ROWS)
    project = Projection(problem, linear)
    return run_batch(
        problem, project(starts), project.method, LONG_RUN, cancelled=budget.spent, examine=False
    ).points
