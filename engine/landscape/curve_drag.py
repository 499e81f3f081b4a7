"""Moves the parameters so that the curve passes through a given point.

With g the gradient of the model at the point and D the sizes of the Jacobian's columns, the step d
of least ‖Dd‖ that closes a gap e to first order is d = e·D⁻²g / (gᵀD⁻²g). Scaling by D makes the
step independent of the parameters' units, and disturbs the rest of the curve little.

A pull to the side first slides the curve, if one parameter does just that, as the centre of a peak does.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats, Ints
from engine.kernel.bridge.evaluation import residuals_and_jacobian, sse_of
from engine.problem import Problem

MAX_STEPS = 80
MAX_HALVINGS = 25
SLIDE_WINDOW = 0.06  # of the data's range, on each side of the grip
SLIDE_TOLERANCE = 0.1  # of the curve's rise and fall in that window


@dataclass(frozen=True)
class Pull:
    """The model of `group`, at these values of its predictors, should equal `target`."""

    predictors: Mapping[str, float]
    target: float
    group: int = 0
    grabbed: float | None = None  # with one predictor, its value where the curve was taken hold of


def follow(
    problem: Problem, point: Floats, pull: Pull, cancelled: Callable[[], bool] = lambda: False
) -> Floats:
    """The point, within its bounds, moved until the model meets the pull or can come no closer.

    Once `cancelled` returns True, it is the closest point so far."""
    lower = problem.feasible.lower
    upper = problem.feasible.upper
    point = np.clip(point, lower, upper)
    spread = float(np.ptp(problem.observed)) or abs(pull.target) or 1.0
    with np.errstate(all="ignore"):
        point = _slid(problem, point, pull)
        sizes = np.linalg.norm(residuals_and_jacobian(problem, point)[1], axis=1)
        for _ in range(MAX_STEPS):
            gap, gradient = _gap_and_gradient(problem, point, pull)
            if not abs(gap) > 1e-6 * min(spread, abs(pull.target) or spread):
                break
            direction = np.nan_to_num(gradient / sizes / sizes, posinf=0.0, neginf=0.0)
            direction[np.where(gap * direction > 0, point >= upper, point <= lower)] = 0.0
            # Short strides keep the curve on the branch that it started on.
            stride = np.sign(gap) * min(abs(gap), max(0.1 * spread, 0.5 * abs(gap)))
            closer = _closer(
                problem, point, stride * direction / (gradient @ direction), pull, gap, cancelled
            )
            if closer is None:
                break
            point = closer
            if cancelled():
                break
    return point


def _slid(problem: Problem, point: Floats, pull: Pull) -> Floats:
    """The point with the one parameter changed that carries the curve along to the pull, if there is one."""
    formula = problem.formula
    if pull.grabbed is None or len(pull.predictors) != 1 or formula is None or formula.is_system:
        return point
    ((column, x),) = pull.predictors.items()
    window = pull.grabbed + SLIDE_WINDOW * np.ptp(problem.columns[column]) * np.linspace(-1, 1, 41)
    used = _parameters_of(problem, pull.group)
    shift = x - pull.grabbed
    values, partials = formula.values_and_gradient(point[used, None], {column: window})
    shape = values[:, 0]
    nudge = 1e-4 * (window[1] - window[0])
    slope = (formula.values(point[used, None], {column: window + nudge})[:, 0] - shape) / nudge
    best = point
    least_miss = SLIDE_TOLERANCE * np.ptp(shape)
    for index, partial in zip(used, partials[:, :, 0], strict=True):
        moved = point.copy()
        moved[index] -= shift * (partial @ slope) / (partial @ partial)
        moved = np.clip(moved, problem.feasible.lower, problem.feasible.upper)
        miss = np.abs(formula.values(moved[used, None], {column: window + shift})[:, 0] - shape).max()
        if miss < least_miss and np.isfinite(sse_of(problem, moved[:, None])[0]):
            best = moved
            least_miss = miss
    return best


def _parameters_of(problem: Problem, group: int) -> Ints:
    return problem.groups.parameter_index[group] if problem.groups else np.arange(len(problem.names))


def _closer(
    problem: Problem, point: Floats, step: Floats, pull: Pull, gap: float, cancelled: Callable[[], bool]
) -> Floats | None:
    for halvings in range(MAX_HALVINGS):
        candidate = np.clip(point + step / 2**halvings, problem.feasible.lower, problem.feasible.upper)
        new_gap = _gap_and_gradient(problem, candidate, pull)[0]
        if abs(new_gap) < abs(gap) and np.isfinite(sse_of(problem, candidate[:, None])[0]):
            return candidate
        if cancelled():
            break
    return None


def _gap_and_gradient(problem: Problem, point: Floats, pull: Pull) -> tuple[float, Floats]:
    assert problem.formula is not None
    used = _parameters_of(problem, pull.group)
    columns = {name: np.array([value], dtype=float) for name, value in pull.predictors.items()}
    value, partials = problem.formula.values_and_gradient(
        point[used, None], problem.inputs_along(pull.group, columns)
    )
    gradient = np.zeros_like(point)
    gradient[used] = partials[:, 0, 0]
    return pull.target - float(value[0, 0]), gradient
