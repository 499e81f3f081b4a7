"""Moves the parameters so that the curve passes through a given point.

With g the gradient of the model at the point and D the sizes of the Jacobian's columns, the step d
of least ‖Dd‖ that closes a gap e to first order is d = e·D⁻²g / (gᵀD⁻²g). Scaling by D makes the
step independent of the parameters' units, and disturbs the rest of the curve little.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.kernel.evaluation import residuals_and_jacobian, sse_of
from engine.problem import Problem

MAX_STEPS = 80
MAX_HALVINGS = 25


@dataclass(frozen=True)
class Pull:
    """The model of `group`, at these values of its predictors, should equal `target`."""

    predictors: Mapping[str, float]
    target: float
    group: int = 0


def follow(problem: Problem, point: Floats, pull: Pull) -> Floats:
    """The point, within its bounds, moved until the model meets the pull or can come no closer."""
    lower, upper = problem.feasible.lower, problem.feasible.upper
    point = np.clip(point, lower, upper)
    spread = float(np.ptp(problem.observed)) or abs(pull.target) or 1.0
    with np.errstate(all="ignore"):
        sizes = np.linalg.norm(residuals_and_jacobian(problem, point)[1], axis=1)
        for _ in range(MAX_STEPS):
            gap, gradient = _gap_and_gradient(problem, point, pull)
            if not abs(gap) > 1e-6 * min(spread, abs(pull.target) or spread):
                break
            direction = np.nan_to_num(gradient / sizes / sizes, posinf=0.0, neginf=0.0)
            direction[np.where(gap * direction > 0, point >= upper, point <= lower)] = 0.0
            # Short strides keep the curve on the branch that it started on.
            stride = np.sign(gap) * min(abs(gap), max(0.1 * spread, 0.5 * abs(gap)))
            closer = _closer(problem, point, stride * direction / (gradient @ direction), pull, gap)
            if closer is None:
                break
            point = closer
    return point


def _closer(problem: Problem, point: Floats, step: Floats, pull: Pull, gap: float) -> Floats | None:
    for halvings in range(MAX_HALVINGS):
        candidate = np.clip(point + step / 2**halvings, problem.feasible.lower, problem.feasible.upper)
        new_gap = _gap_and_gradient(problem, candidate, pull)[0]
        if abs(new_gap) < abs(gap) and np.isfinite(sse_of(problem, candidate[:, None])[0]):
            return candidate
    return None


def _gap_and_gradient(problem: Problem, point: Floats, pull: Pull) -> tuple[float, Floats]:
    assert problem.formula is not None
    used = problem.groups.parameter_index[pull.group] if problem.groups else np.arange(len(point))
    columns = {name: np.array([value], dtype=float) for name, value in pull.predictors.items()}
    value, partials = problem.formula.values_and_gradient(point[used, None], columns)
    gradient = np.zeros_like(point)
    gradient[used] = partials[:, 0, 0]
    return pull.target - float(value[0, 0]), gradient
