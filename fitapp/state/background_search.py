"""A quiet search for a lower minimum than the one that the person's start leads to."""

from collections.abc import Callable

from engine.fitting.solve import solve
from engine.methods import Auto, LevenbergMarquardt
from engine.problem import Problem
from engine.results.result import FitResult
from engine.stopping import Stopping
from fitapp.fitting.runs import Prepared

SEARCH_SECONDS = 2.0


def is_worth_searching(problem: Problem) -> bool:
    """A model that is linear in all its parameters has one minimum."""
    formula = problem.formula
    return formula is not None and not formula.is_linear


def searched_fit(prepared: Prepared, cancelled: Callable[[], bool]) -> FitResult | None:
    """The search's best minimum, with its SSE taken over all the rows."""
    method = Auto(time_budget=SEARCH_SECONDS)
    stopping = Stopping(max_seconds=2 * SEARCH_SECONDS)
    found = solve(prepared.thinned, {}, method, stopping, cancelled=cancelled)
    if not found.converged:
        return None
    return solve(prepared.problem, found.params, LevenbergMarquardt(), Stopping(max_iterations=0))
