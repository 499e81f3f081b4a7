"""Derivatives by differences, with steps that suit each parameter whatever its units.

A first step of ε^⅓·|θ| is right for most parameters. It is too short for one near zero and too long
for one with a large offset, such as a timestamp. So the errors of each difference are estimated, from
rounding (εF/Δ) and from curvature ((Δ²/Δ)²), and the step is moved to where they balance.
The model is never asked about a point out of bounds. Each group's rows are one block.
"""

import math

import numpy as np

from engine.jit import Vector, call, compiled
from engine.kernel.linalg.qr import add_row_multiple
from engine.kernel.models.calling import evaluate_model
from engine.kernel.run import Run
from engine.kernel.vectors import copy, fill
from engine.linalg import EPSILON, TINY

_FIRST_STEP = EPSILON ** (1 / 3)
# Relative errors of a derivative: one that needs no better step, and the best that a step is lengthened for.
_GOOD_ENOUGH = 2e-9
_BEST = 1e-11
# A derivative found only with an error above this is an accident of a long step.
_CREDIBLE = 1e-2
_MAX_ADJUSTMENTS = 6
# Factors on a step that was lost in rounding, on one that went too far to judge, and the least of any.
_MUCH_LONGER = 1e6
_MUCH_SHORTER = 1e-3
_SHORTEST = 1e-4
# A difference of derivatives needs a longer step than a derivative does.
_SECOND_ORDER_STRETCH = 20
# A second derivative along a step comes from this share of it and twice that (Transtrum and Sethna 2012).
_DIRECTIONAL_SHARE = 0.05
_HERE, _NEAR, _CANDIDATE = range(3)  # rows of `spare_rows`


@compiled
def _length(run: Run, row: Vector) -> float:
    square = 0.0
    for i in range(run.block.count):
        square += row[i] ** 2
    return np.sqrt(square)


@compiled
def _within_bounds(run: Run, j: int, value: float) -> float:
    at = run.data.parameter_index[run.block.group, j]
    return min(max(value, run.feasible.lower[at]), run.feasible.upper[at])


@compiled
def _is_moved(run: Run, j: int) -> bool:
    return run.feasible.movable[run.data.parameter_index[run.block.group, j]] != 0


@compiled
def _secant(run: Run, j: int, offset: float, out: Vector) -> float:
    """Returns the offset as it came out after rounding."""
    here = run.model.arguments[j]
    values = run.model.registers[0]
    before = run.model.spare_rows[_HERE]
    run.model.arguments[j] = _within_bounds(run, j, here + offset)
    offset = run.model.arguments[j] - here
    evaluate_model(run)
    run.model.arguments[j] = here
    for i in range(run.block.width):
        out[i] = (values[i] - before[i]) / offset
    return offset


@compiled
def _parabola(run: Run, j: int, near: float, far: float, derivative: Vector) -> float:
    """The derivative of the parabola through three points. Returns the size of its second-order term."""
    second_order = run.model.spare_rows[_NEAR]
    near = _secant(run, j, near, derivative)
    far = _secant(run, j, far, second_order)
    for i in range(run.block.width):
        second_order[i] = (second_order[i] - derivative[i]) / (far - near) * near
        derivative[i] -= second_order[i]
    return _length(run, second_order)


@compiled
def _derivative(run: Run, j: int, step: float, derivative: Vector) -> tuple[float, float]:
    """Returns the size of the second-order term, and the step used."""
    at = run.data.parameter_index[run.block.group, j]
    above = run.feasible.upper[at] - run.model.arguments[j]
    below = run.model.arguments[j] - run.feasible.lower[at]
    step = min(step, max(above, below) / 2)
    if min(above, below) < step:
        near = step if above >= below else -step
        return _parabola(run, j, near, 2 * near, derivative), step
    second_order = _parabola(run, j, step, -step, derivative)
    for side in range(1, -2, -2):  # the model may be undefined on one side
        if not math.isfinite(second_order) and math.isfinite(_length(run, run.model.spare_rows[_HERE])):
            second_order = _parabola(run, j, side * step / 2, side * step, derivative)
    return second_order, step


@compiled
def _error_and_remedy(steepness: float, second_order: float, step: float, size: float) -> tuple[float, float]:
    """The relative error of a derivative, and the factor on its step that would make that least."""
    if steepness == 0 and second_order == 0:
        return np.inf, _MUCH_LONGER
    rounding = EPSILON * size / (steepness * step)
    curvature = (2 * second_order / steepness) ** 2
    # With a long step the feature may have been stepped over on both sides: curvature and no slope.
    if not math.isfinite(second_order) or (
        second_order > steepness and second_order * step > _MUCH_LONGER * EPSILON * size
    ):
        return rounding + curvature, _MUCH_SHORTER
    if not rounding <= _CREDIBLE:
        return rounding + curvature, _MUCH_LONGER
    balanced = (rounding / (2 * curvature + TINY)) ** (1 / 3)
    return rounding + curvature, min(max(balanced, _SHORTEST), max(rounding / _BEST, 1.0))


@compiled
def _adjust(run: Run, j: int, size: float) -> None:
    derivative = run.model.registers[1 + j]
    candidate = run.model.spare_rows[_CANDIDATE]
    step = run.differences.steps[j]
    error, remedy = _error_and_remedy(_length(run, derivative), run.differences.curvatures[j], step, size)
    least = error if error < _CREDIBLE else _CREDIBLE
    for _ in range(_MAX_ADJUSTMENTS):
        if error <= _GOOD_ENOUGH or 1 / math.e <= remedy <= math.e:
            return
        step = max(step * remedy, _FIRST_STEP**2 if error == np.inf else 0.0)
        second_order, step = _derivative(
            run, j, max(step, 4 * EPSILON * abs(run.model.arguments[j])), candidate
        )
        error, remedy = _error_and_remedy(_length(run, candidate), second_order, step, size)
        if error < least:
            copy(candidate, derivative)
            least = error
            run.differences.steps[j] = step


@compiled
def difference_jacobian(run: Run) -> None:
    copy(run.model.registers[0], run.model.spare_rows[_HERE])
    # The terms that make up a value may be far larger than the value, and they set its rounding.
    size = _length(run, run.model.registers[0])
    for j in range(len(run.model.arguments)):
        derivative = run.model.registers[1 + j]
        magnitude = abs(run.model.arguments[j])
        if _is_moved(run, j):
            first = _FIRST_STEP * (magnitude if magnitude > TINY / EPSILON else 1.0)
            run.differences.curvatures[j], run.differences.steps[j] = _derivative(run, j, first, derivative)
            term = _length(run, derivative) * magnitude
            if not math.isnan(term):
                size += term
        else:
            fill(0.0, derivative)
    for j in range(len(run.model.arguments)):
        if _is_moved(run, j) and math.isfinite(size):
            _adjust(run, j, size)
    copy(run.model.spare_rows[_HERE], run.model.registers[0])


@compiled
def remembered_jacobian(run: Run) -> None:
    """Derivatives cost many calls of the model, and a method may ask twice at one point."""
    first = run.block.first
    count = run.block.count
    known = True
    for j in range(len(run.model.arguments)):
        known &= run.model.arguments[j] == run.differences.remembered_at[run.block.group, j]
    if not known:
        call(run.model.fresh_jacobian, run)
        copy(run.model.arguments, run.differences.remembered_at[run.block.group])
    for j in range(len(run.model.arguments)):
        derivative = run.model.registers[1 + j]
        kept = run.differences.remembered_jacobian[j]
        for i in range(count):
            if known:
                derivative[i] = kept[first + i]
            else:
                kept[first + i] = derivative[i]


@compiled
def difference_second_directional(run: Run) -> None:
    """Taken forward, along a step that is known to be feasible."""
    here = run.differences.curvatures
    second = run.block.second_directional
    copy(run.model.arguments, here)
    fill(0.0, second)
    add_row_multiple(1.0, run.model.registers[0], run.block.width, second)
    for multiple in range(1, 3):
        for j in range(len(here)):
            run.model.arguments[j] = _within_bounds(
                run, j, here[j] + multiple * _DIRECTIONAL_SHARE * run.model.direction[j]
            )
        evaluate_model(run)
        add_row_multiple(-2.0 if multiple == 1 else 1.0, run.model.registers[0], run.block.width, second)
    copy(here, run.model.arguments)
    for i in range(run.block.width):
        second[i] /= _DIRECTIONAL_SHARE**2


@compiled
def difference_hessian_product(run: Run) -> None:
    count = len(run.model.arguments)
    varied = 0
    for j in range(count):
        fill(0.0, run.model.registers[1 + count + j])
        if run.model.direction[j] != 0:
            varied = j
    evaluate_model(run)
    difference_jacobian(run)
    here = run.model.arguments[varied]
    step = _SECOND_ORDER_STRETCH * run.differences.steps[varied]
    ahead = _within_bounds(run, varied, here + step)
    behind = _within_bounds(run, varied, here - step)
    for side in range(1, -2, -2):
        run.model.arguments[varied] = ahead if side > 0 else behind
        evaluate_model(run)
        call(run.model.fresh_jacobian, run)
        for j in range(count):
            add_row_multiple(
                side / (ahead - behind),
                run.model.registers[1 + j],
                run.block.width,
                run.model.registers[1 + count + j],
            )
    run.model.arguments[varied] = here
