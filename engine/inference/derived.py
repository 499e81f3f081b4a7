"""Quantities computed from the parameters, such as a half-life, with their errors."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from engine import checks
from engine.arrays import Floats
from engine.cancelling import CancelScope
from engine.errors import InputError
from engine.formula import parse_expression
from engine.inference.bootstrap import checked_resampling, failure_notes, percentile_limits, resampled_points
from engine.inference.levels import Progress, checked_level, critical_value, why_no_interval
from engine.inference.propagation import assumptions, propagate
from engine.inference.solution import Solution

_NONE = (math.nan, math.nan)


@dataclass(frozen=True)
class Derived:
    """A quantity that is worked out from the parameters.

    Attributes
    ----------
    text : str
        What it is.
    value : float
        Its value at the estimates.
    stderr : float
        Its standard error by the delta method, whichever `method` gave the interval.
    interval : tuple of float
        Infinite on an open side, and NaN where there is none.
    level : float
        The confidence level.
    method : str
        How the interval was found.
    notes : tuple of str
        Sentences on what is open, missing or doubtful. Show them with the figures.
    """

    text: str
    value: float
    stderr: float
    interval: tuple[float, float]
    level: float
    method: str
    notes: tuple[str, ...]


class Quantity(Protocol):
    """A function of the parameters, with the shapes that an `Expression` gives."""

    def values(self, points: Floats, columns: Any) -> Floats: ...

    def values_and_gradient(self, points: Floats, columns: Any) -> tuple[Floats, Floats]: ...


class IntervalRequest(NamedTuple):
    level: float
    method: str
    seed: int
    resamples: int


def derive(
    result: Solution,
    quantity: str,
    level: float = 0.95,
    method: str = "wald",
    *,
    seed: int = 0,
    resamples: int = 2000,
    progress: Callable[[int, int], object] | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Derived:
    """Find the value and the interval of a formula in the parameters.

    Parameters
    ----------
    result : FitResult
        A fit.
    quantity : str
        Such as ``"ln(2)/k"`` or ``"Vmax[a]/Vmax[b]"``.
    level : float
        The confidence level, between 0 and 1.
    method : {"wald", "bootstrap"}
        How intervals are found. "wald" is the delta method.
    seed : int
        The bootstrap gives the same answer for the same seed.
    resamples : int
        The number of bootstrap refits.
    progress : callable, optional
        Called as ``progress(done, total)`` while the work goes on.
    cancelled : callable, optional
        Asked often. The work ends once it returns True.

    Returns
    -------
    Derived
        The value, its standard error and its interval.

    Examples
    --------
    >>> import engine
    >>> table = {"S": [1, 2, 4, 8, 16, 32], "rate": [1.7, 2.8, 4.5, 6.1, 7.7, 8.6]}
    >>> result = engine.fit("rate = Vmax*S/(Km + S)", table)
    >>> round(engine.derive(result, "Vmax/Km").value, 1)
    2.0
    """
    request = checked_request(level, method, seed, resamples)
    if not isinstance(quantity, str):
        raise InputError(
            f"A quantity is text such as 'ln(2)/k', not {checks.shown(quantity)}.", topic="model"
        )
    expression = parse_expression(quantity, result.problem.names)
    return derived_from(result, quantity, expression, request, Progress(progress, cancelled))


def checked_request(level: float, method: str, seed: int, resamples: int) -> IntervalRequest:
    level = checked_level(level)
    method = checks.choice(method, "kind of interval", ("wald", "bootstrap"), "method")
    if method == "bootstrap":
        seed, resamples = checked_resampling(seed, resamples, level)
    return IntervalRequest(level, method, seed, resamples)


def derived_from(
    result: Solution, quantity: str, expression: Quantity, request: IntervalRequest, tracker: Progress
) -> Derived:
    level, method, seed, resamples = request
    values, gradient = expression.values_and_gradient(result.point[:, None], {})
    value = float(values[0, 0])
    partials = gradient[:, :, 0]

    def answer(stderr: float, interval: tuple[float, float], *notes: str) -> Derived:
        return Derived(quantity, value, stderr, interval, level, method, notes)

    if reason := why_no_interval(result):
        return answer(math.nan, _NONE, reason)
    if not (math.isfinite(value) and np.isfinite(partials).all()):
        return answer(math.nan, _NONE, "This quantity, or its slope, is undefined at the fitted parameters.")
    spread = propagate(result, partials)
    stderr = float(spread.stderr[0])
    if math.isnan(stderr):
        return answer(stderr, _NONE, "The data do not determine this quantity, so it has no error.")
    if stderr == 0 and result.sse > 0:
        stderr = math.nan
    if method == "bootstrap":
        with CancelScope(tracker.cancelled) as scope:
            interval, notes = _resampled(result, expression, value, stderr, level, seed, resamples, tracker)
        if scope.was_cancelled:
            return answer(stderr, _NONE, "Cancelled before the interval was found.")
        return answer(stderr, interval, *notes)
    if math.isnan(stderr):
        return answer(
            stderr, _NONE, "This quantity does not vary with the free parameters here, so it has no error."
        )
    reach = float(critical_value(spread.dof, level)[0]) * stderr
    notes = assumptions(result)
    if _is_curved(result, expression, value, reach, stderr):
        notes.append(
            "This quantity bends sharply within the errors of the parameters, so a symmetric interval is "
            "rough. Prefer the bootstrap."
        )
    return answer(stderr, (value - reach, value + reach), *notes)


def _is_curved(result: Solution, expression: Quantity, value: float, reach: float, stderr: float) -> bool:
    """Whether the quantity misses its limits by a third at the points where its tangent meets them."""
    if not reach > 1e-12 * abs(value):
        return False
    point = result.point[:, None]
    root = np.nan_to_num(result.uncertainty.root)
    partials = expression.values_and_gradient(point, {})[1][:, :, 0]
    moves = root @ (root.T @ partials / stderr) * (reach / stderr) * [-1, 1]
    return not (abs(expression.values(point + moves, {})[0] - value - [-reach, reach]) < reach / 3).all()


def _resampled(
    result: Solution,
    expression: Quantity,
    value: float,
    stderr: float,
    level: float,
    seed: int,
    resamples: int,
    progress: Progress,
) -> tuple[tuple[float, float], list[str]]:
    points, converged = resampled_points(result, seed, resamples, progress)
    values = expression.values(points, {})
    settled = np.logical_and.reduce(converged)
    if undefined := int(np.isnan(values).sum()):
        note = f"The quantity is undefined in {undefined:,} of {resamples:,} resamples"
        if undefined > resamples * (1 - level) / 10:
            return _NONE, [f"{note}, so it has no interval."]
    notes = [*failure_notes(converged), *([f"{note}, which are left out."] if undefined else [])]
    kept = ~np.isnan(values[0])
    size = np.fmax([abs(value)], stderr)
    limits = percentile_limits(values[:, kept], settled[kept], np.array([value]), size, level)
    return (float(limits[0, 0]), float(limits[0, 1])), notes
