"""`fit` and `least_squares`."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from engine import checks
from engine.fitting.building import build_problem, build_residual_problem
from engine.fitting.solve import solve
from engine.jit import clock
from engine.methods import Method, make_method
from engine.results.result import FitResult
from engine.stopping import USUAL_STOPPING, Stopping


def _keywords(function: Callable[..., Any]) -> tuple[str, ...]:
    parameters = inspect.signature(function).parameters.values()
    keywords = [item.name for item in parameters if item.kind is item.KEYWORD_ONLY]
    return tuple(name for name in keywords if name not in ("start", "deadline"))


PROBLEM_OPTIONS = _keywords(build_problem)
STOPPING_OPTIONS = tuple(inspect.signature(Stopping).parameters)
_RESIDUAL_OPTIONS = _keywords(build_residual_problem)
_RUN_OPTIONS = ("callback", "normalize")


def sort_options(options: Mapping[str, Any], *kinds: tuple[str, ...]) -> list[dict[str, Any]]:
    """The options of each kind. One of no kind is refused, with the nearest name."""
    if not options:
        return [{} for _ in kinds]
    known = [name for kind in kinds for name in kind]
    for name in options:
        checks.choice(name, "option", known, "method")
    return [{name: value for name, value in options.items() if name in kind} for kind in kinds]


def fit(
    model: str | Callable[..., Any],
    table: Any,
    start: Any = None,
    method: str | Method = "auto",
    **options: Any,
) -> FitResult:
    """Fit a formula, or a function f(x, a, b, …), to a DataFrame or a mapping of columns.

    `start` may be partial or absent: `auto` then searches, and any other method fills it with ones.
    Failing to converge is a result, and bad input raises `InputError`. The options are:

    Data: x, y (a list makes groups, and {"WT": ["a", "b"], …} groups of replicates), by, shared,
    exclude (row positions and (row, column) pairs), fill_down (columns).
    Normalising: control, blank (each a value of x, a column or a list of row positions).
    Scatter: weights, sigma, frequencies, sigma_x, relative_sigma_x (each a column, an array, a number or a
    formula in the columns); variance ("poisson", or a formula in `fitted`); loss, loss_scale.
    Constraints: bounds={"a": (0, None)}, fixed={"c": 1}, constraints=["a + 2*b <= 1"].
    Derivatives: derivatives="central"; jacobian, for a function.
    Stopping: max_iterations, max_evaluations, max_seconds, sse_tolerance, gradient_tolerance,
    step_tolerance, absolute_step.
    Hooks: callback(trial), which returns True to stop; normalize(parameters).
    """
    defining, stopping, hooks = sort_options(options, PROBLEM_OPTIONS, STOPPING_OPTIONS, _RUN_OPTIONS)
    chosen, limits = make_method(method), Stopping(**stopping) if stopping else USUAL_STOPPING
    deadline = clock.deadline_in(limits.max_seconds)
    problem = build_problem(model, table, start=start, deadline=deadline, **defining)
    return solve(problem, start, chosen, limits, deadline=deadline, **hooks)


def least_squares(
    residuals: Callable[..., Any],
    start: Any,
    jacobian: Callable[..., Any] | None = None,
    method: str | Method = "auto",
    **options: Any,
) -> FitResult:
    """Minimise the sum of squares of `residuals(θ)`, where θ is a 1-D array in the order of `start`.

    `jacobian(θ)` has a row for each residual. The options are those of `fit` that need no table.
    """
    defining, stopping, hooks = sort_options(options, _RESIDUAL_OPTIONS, STOPPING_OPTIONS, _RUN_OPTIONS)
    chosen, limits = make_method(method), Stopping(**stopping) if stopping else USUAL_STOPPING
    deadline = clock.deadline_in(limits.max_seconds)
    problem = build_residual_problem(residuals, start, jacobian, deadline=deadline, **defining)
    return solve(problem, start, chosen, limits, deadline=deadline, **hooks)
