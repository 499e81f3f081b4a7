"""A quiet search for a lower minimum than the one that the person's start leads to."""

from collections.abc import Callable
from concurrent.futures import wait
from concurrent.futures.process import BrokenProcessPool

from engine.fitting.solve import solve
from engine.methods import Auto, LevenbergMarquardt
from engine.problem import Problem
from engine.results.result import FitResult
from engine.stopping import Stopping
from fitapp.background.workers import WORKERS, is_abandoned
from fitapp.fitting.runs import Prepared

SEARCH_SECONDS = 2.0


def is_worth_searching(problem: Problem) -> bool:
    """A model that is linear in all its parameters has one minimum."""
    formula = problem.formula
    return formula is not None and len(formula.linear_parameters()) < len(formula.parameters)


def searched_fit(prepared: Prepared, cancelled: Callable[[], bool]) -> FitResult | None:
    """The search's best minimum, with its SSE taken over all the rows."""
    pending = WORKERS.submit(_best_minimum, prepared.thinned)
    while not wait([pending], timeout=0.1).done:
        if cancelled():
            WORKERS.abandon(pending)
            return None
    if isinstance(pending.exception(), BrokenProcessPool):
        return None
    found = pending.result()
    return solve(prepared.problem, found, LevenbergMarquardt(), Stopping(max_iterations=0)) if found else None


def _best_minimum(problem: Problem) -> dict[str, float]:
    stopping = Stopping(max_seconds=2 * SEARCH_SECONDS)
    result = solve(problem, {}, Auto(time_budget=SEARCH_SECONDS), stopping, cancelled=is_abandoned)
    return dict(result.params) if result.converged else {}
