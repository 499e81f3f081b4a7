"""`fit` and `least_squares`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from engine.fitting.building import build_problem, build_residual_problem
from engine.fitting.options import (
    PROBLEM_OPTIONS,
    RESIDUAL_OPTIONS,
    given_options,
    names_misspelt_options,
    stopping_from,
)
from engine.fitting.solve import solve
from engine.jit import clock
from engine.methods import Method, make_method
from engine.results.result import FitResult
from engine.solver.trace import Trial
from engine.stopping import Stopping


@names_misspelt_options
def fit(
    model: str | Callable[..., Any],
    table: Any,
    start: Any = None,
    method: str | Method | Callable[..., None] = "auto",
    *,
    x: str | None = None,
    y: str | Sequence[str] | Mapping[str, Any] | None = None,
    by: Any = None,
    shared: str | Sequence[str] | None = None,
    exclude: Any = None,
    control: Any = None,
    blank: Any = None,
    fill_down: str | Sequence[str] | None = None,
    weights: Any = None,
    sigma: Any = None,
    frequencies: Any = None,
    variance: str | None = None,
    sigma_x: Any = None,
    relative_sigma_x: Any = None,
    loss: str | None = None,
    loss_scale: float | None = None,
    bounds: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    constraints: str | Sequence[str] | None = None,
    derivatives: str = "exact",
    jacobian: Callable[..., Any] | None = None,
    max_iterations: int | None = None,
    max_evaluations: int | None = None,
    max_seconds: float | None = None,
    sse_tolerance: float = Stopping.sse_tolerance,
    gradient_tolerance: float = Stopping.gradient_tolerance,
    step_tolerance: float = Stopping.step_tolerance,
    absolute_step: bool = False,
    callback: Callable[[Trial], Any] | None = None,
    normalize: Callable[..., Any] | None = None,
) -> FitResult:
    """Fit a model to a table by nonlinear least squares.

    Parameters
    ----------
    model : str or callable
        A formula such as ``"y = a*exp(-k*x)"``, a system of differential equations, or a function ``f(x, a,
        b, …)``. Any name that is not a column is a parameter.
    table : DataFrame, mapping of columns or structured array
        The data. Rows with missing values are dropped, with a warning.
    start : mapping or sequence, optional
        Starting values, by name or in the order of the parameters. Where some or all are missing, "auto"
        searches for them and any other method takes ones.
    method : str, Method or callable
        One of "auto", "gn", "damped-gn", "lm", "geodesic-lm", "dogleg", "newton", "steepest-descent" and
        "sqp"; an object such as `LevenbergMarquardt` with settings; or a loop of your own, written with
        `engine.kernel`.
    x : str, optional
        The column that the name x stands for.
    y : str, list or mapping, optional
        The column that the name y stands for. A list makes each column a group, and ``{"WT": ["a", "b"], …}``
        makes groups of replicates.
    by : str or array, optional
        The column that says which group each row is in. Each group gets its own parameters, named like
        ``Km[label]``.
    shared : list of str, optional
        The parameters that all groups have in common.
    exclude : list, optional
        Positions of rows to leave out, from 0, and ``(position, column)`` for single cells.
    control, blank : float, str or list of int, optional
        The wells that stand for 100% and 0% of y: a value of x, a column or positions of rows.
    fill_down : list of str, optional
        Columns whose empty cells repeat the one above.
    weights : str, float or array, optional
        Relative weights: a column, a formula in the columns such as ``"1/y^2"``, or numbers. The standard
        errors are rescaled by the scatter.
    sigma : str, float or array, optional
        Known standard deviations of y, in the same forms. The standard errors are not rescaled, and χ² is
        reported.
    frequencies : str, float or array, optional
        How many observations each row stands for.
    variance : str, optional
        "poisson" for counts, or a formula such as ``"fitted^2"`` for a variance that follows the curve.
    sigma_x : str, float or array, optional
        Known standard deviations of x, for orthogonal distance regression. It needs `sigma`.
    relative_sigma_x : str, float or array, optional
        The error in x, relative to that of a y of weight 1.
    loss : {"huber", "soft_l1", "cauchy"}, optional
        A robust loss, which discounts outliers.
    loss_scale : float, optional
        The size of residual at which the loss sets in. By default it is estimated.
    bounds : mapping, optional
        ``(lower, upper)`` by name, with None for an open side.
    fixed : mapping, optional
        Values of parameters that are not fitted.
    constraints : list of str, optional
        Linear equalities and inequalities, such as ``"a + 2*b <= 1"``.
    derivatives : {"exact", "central"}
        "central" takes finite differences even where exact derivatives are known.
    jacobian : callable, optional
        For a function as the model. It takes the same arguments, and returns a row for each observation and a
        column for each parameter.
    max_iterations : int, optional
        The most accepted steps. By default it is the method's own limit.
    max_evaluations : int, optional
        The most points tried. With this limit "auto" does not rescue a failed run.
    max_seconds : float, optional
        The most wall time, searches included.
    sse_tolerance, gradient_tolerance, step_tolerance : float
        The run has converged when the relative change of SSE, the scaled gradient or the relative change of
        every parameter is below its tolerance. 0 turns a test off.
    absolute_step : bool
        Whether `step_tolerance` is absolute.
    callback : callable, optional
        Called with each `Trial`. Returning True stops the run.
    normalize : callable, optional
        Called with the parameters after each accepted step, for example to wrap a phase. It returns all of
        them in order, or some by name.

    Returns
    -------
    FitResult
        Check `converged` and `warnings` before using the estimates.

    Raises
    ------
    InputError
        For bad input. Failing to converge is a result, and not an exception.

    Examples
    --------
    >>> import engine
    >>> table = {"S": [1, 2, 4, 8, 16, 32], "rate": [1.7, 2.8, 4.5, 6.1, 7.7, 8.6]}
    >>> result = engine.fit("rate = Vmax*S/(Km + S)", table)
    >>> result.converged
    True
    >>> print(f"Km = {result.params['Km']:.2f} ± {result.stderr['Km']:.2f}")
    Km = 4.98 ± 0.14
    """
    arguments = locals()
    chosen = make_method(method)
    stopping = stopping_from(arguments)
    deadline = clock.deadline_in(stopping.max_seconds)
    options = given_options(arguments, PROBLEM_OPTIONS)
    problem = build_problem(model, table, start=start, deadline=deadline, **options)
    return solve(problem, start, chosen, stopping, callback=callback, normalize=normalize, deadline=deadline)


@names_misspelt_options
def least_squares(
    residuals: Callable[..., Any],
    start: Any,
    jacobian: Callable[..., Any] | None = None,
    method: str | Method | Callable[..., None] = "auto",
    *,
    weights: Any = None,
    sigma: Any = None,
    frequencies: Any = None,
    loss: str | None = None,
    loss_scale: float | None = None,
    bounds: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    constraints: str | Sequence[str] | None = None,
    derivatives: str = "exact",
    max_iterations: int | None = None,
    max_evaluations: int | None = None,
    max_seconds: float | None = None,
    sse_tolerance: float = Stopping.sse_tolerance,
    gradient_tolerance: float = Stopping.gradient_tolerance,
    step_tolerance: float = Stopping.step_tolerance,
    absolute_step: bool = False,
    callback: Callable[[Trial], Any] | None = None,
    normalize: Callable[..., Any] | None = None,
) -> FitResult:
    """Minimise the sum of squares of a function's values, with no table.

    Parameters
    ----------
    residuals : callable
        It takes the parameters as a 1-D array, in the order of `start`, and returns the residuals.
    start : mapping
        The name and the starting value of every parameter.
    jacobian : callable, optional
        It takes the same array, and returns a row for each residual. By default derivatives are central
        differences.
    method : str, Method or callable
        One of "auto", "gn", "damped-gn", "lm", "geodesic-lm", "dogleg", "newton", "steepest-descent" and
        "sqp"; an object such as `LevenbergMarquardt` with settings; or a loop of your own, written with
        `engine.kernel`.
    weights, sigma, frequencies : float or array, optional
        As for `fit`, with a value for each residual.
    loss, loss_scale, bounds, fixed, constraints, derivatives
        As for `fit`.
    max_iterations, max_evaluations, max_seconds
        As for `fit`.
    sse_tolerance, gradient_tolerance, step_tolerance, absolute_step
        As for `fit`.
    callback, normalize
        As for `fit`.

    Returns
    -------
    FitResult
        It has no curve, so `bands`, `x_at` and `predict` on a table do not apply.

    Raises
    ------
    InputError
        For bad input. Failing to converge is a result, and not an exception.

    Examples
    --------
    >>> import engine
    >>> def rosenbrock(point):
    ...     return [10 * (point[1] - point[0] ** 2), 1 - point[0]]
    >>> engine.least_squares(rosenbrock, {"a": -1.2, "b": 1}).point.round(6)
    array([1., 1.])
    """
    arguments = locals()
    chosen = make_method(method)
    stopping = stopping_from(arguments)
    deadline = clock.deadline_in(stopping.max_seconds)
    options = given_options(arguments, RESIDUAL_OPTIONS)
    problem = build_residual_problem(residuals, start, jacobian, deadline=deadline, **options)
    return solve(problem, start, chosen, stopping, callback=callback, normalize=normalize, deadline=deadline)
