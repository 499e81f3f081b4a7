"""A start for any problem, grouped or not."""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.kernel.evaluation import sse_of
from engine.problem import Problem
from engine.problem.groups import base_name
from engine.search.multistart import (
    LONG_RUN,
    MAX_ROUNDS,
    RANKING_ROWS,
    Budget,
    Search,
    SearchResult,
    with_errors_as_nan,
)
from engine.search.projection import Projection
from engine.solver.runs import run_batch


def _median(values: Floats) -> float:
    """One of the values themselves."""
    return float(np.sort(values)[len(values) // 2])


@np.errstate(all="ignore")
def find_start(
    problem: Problem, given: Floats, seed: int, budget: Budget, hint: Floats | None = None
) -> SearchResult:
    """The best point that can be found. `given` holds suggestions, with NaN where there is none."""
    if problem.groups is None:
        return Search(problem, given, np.ones(len(given)) if hint is None else hint, seed).run(budget)
    return _search_groups(problem, given, seed, budget)


def _search_groups(problem: Problem, given: Floats, seed: int, budget: Budget) -> SearchResult:
    """Each group alone, helped by the answers for the others; then all together."""
    assert problem.groups is not None
    index, shared = problem.groups.parameter_index, problem.groups.shared
    ones, count = np.ones(index.shape[1]), len(index)
    first = problem.group(0)
    pooled = replace(problem, groups=None, names=first.names, feasible=first.feasible)
    common = Search(pooled, given[index[0]], ones, seed).run(budget.share(0.25)).point
    answers = [ones if common is None else common]
    for group, used in enumerate(index):
        alone = Search(problem.group(group), given[used], ones, seed + group, min(1.0, max(4 / count, 0.3)))
        seeds = np.column_stack([answers[0], *answers[1:][-4:]])
        own = alone.run(budget.share(0.8 / (count - group)), seeds, MAX_ROUNDS if count <= 8 else 3).point
        answers.append(answers[0] if own is None else own)
    separate, alike = np.empty(len(given)), np.empty(len(given))
    separate[index], alike[index] = answers[1:], answers[0]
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
    linear = np.zeros(len(starts), dtype=bool)
    if problem.formula is not None:
        stems = np.array([base_name(name) for name in problem.names])
        names = np.array(problem.formula.parameters)
        free = names[np.isin(names, stems[problem.space.movable])]
        linear = np.isin(stems, problem.formula.linear_parameters(free.tolist())) & problem.space.movable
    problem = with_errors_as_nan(problem).thinned(RANKING_ROWS)
    project = Projection(problem, linear)
    return run_batch(
        problem, project(starts), project.method, LONG_RUN, cancelled=budget.spent, examine=False
    ).points
