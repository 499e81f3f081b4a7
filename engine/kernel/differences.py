"""Derivatives by differences, with steps that suit each parameter whatever its units.

A first step of ε^⅓·|θ| is right for most parameters. It is too short for one near zero and too long
for one with a large offset, such as a timestamp. So the errors of each difference are estimated, from
rounding (εF/Δ) and from curvature ((Δ²/Δ)²), and the step is moved to where they balance.
The model is never asked about a point out of bounds. Each group's rows are one block.
"""

import math

import numpy as np

from engine.kernel.machine import Vector, call, compiled
from engine.kernel.polling import evaluate_model
from engine.kernel.run import Run
from engine.kernel.triangles import add_row_multiple
from engine.kernel.vectors import copy, fill
from engine.linalg import EPSILON, TINY

_FIRST_STEP = EPSILON ** (1 / 3)
# Relative errors of a slope: one that needs no better step, and the best that a step is lengthened for.
_GOOD_ENOUGH, _BEST = 2e-9, 1e-11
# A slope found only with an error above this is an accident of a long step.
_CREDIBLE = 1e-2
_MAX_ADJUSTMENTS = 6
# Factors on a step that was lost in rounding, on one that went too far to judge, and the least of any.
_MUCH_LONGER, _MUCH_SHORTER, _SHORTEST = 1e6, 1e-3, 1e-4
# A difference of slopes needs a longer step than a slope does.
_SECOND_ORDER_STRETCH = 20
# The bend along a step is taken from this share of it and twice that (Transtrum and Sethna 2012).
_BEND_SHARE = 0.05
_HERE, _NEAR, _CANDIDATE = range(3)  # rows of `spare_rows`


@compiled
def _length(run: Run, row: Vector) -> float:
    square = 0.0
    for i in range(run.blocks[run.block, 1]):
        square += row[i] ** 2
    return np.sqrt(square)


@compiled
def _within_bounds(run: Run, j: int, value: float) -> float:
    at = run.parameter_index[run.group, j]
    return min(max(value, run.lower[at]), run.upper[at])


@compiled
def _is_moved(run: Run, j: int) -> bool:
    return run.movable[run.parameter_index[run.group, j]] != 0


@compiled
def _secant(run: Run, j: int, offset: float, out: Vector) -> float:
    """Returns the offset as it came out after rounding."""
    here, values, before = run.arguments[j], run.registers[0], run.spare_rows[_HERE]
    run.arguments[j] = _within_bounds(run, j, here + offset)
    offset = run.arguments[j] - here
    evaluate_model(run)
    run.arguments[j] = here
    for i in range(run.width):
        out[i] = (values[i] - before[i]) / offset
    return offset


@compiled
def _parabola(run: Run, j: int, near: float, far: float, slope: Vector) -> float:
    """The slope of the parabola through three points. Returns the size of its bend."""
    bend = run.spare_rows[_NEAR]
    near, far = _secant(run, j, near, slope), _secant(run, j, far, bend)
    for i in range(run.width):
        bend[i] = (bend[i] - slope[i]) / (far - near) * near
        slope[i] -= bend[i]
    return _length(run, bend)


@compiled
def _slope(run: Run, j: int, step: float, slope: Vector) -> tuple[float, float]:
    """Returns the size of the bend, and the step used."""
    at = run.parameter_index[run.group, j]
    above, below = run.upper[at] - run.arguments[j], run.arguments[j] - run.lower[at]
    step = min(step, max(above, below) / 2)
    if min(above, below) < step:
        near = step if above >= below else -step
        return _parabola(run, j, near, 2 * near, slope), step
    bend = _parabola(run, j, step, -step, slope)
    for side in range(1, -2, -2):  # the model may be undefined on one side
        if not math.isfinite(bend) and math.isfinite(_length(run, run.spare_rows[_HERE])):
            bend = _parabola(run, j, side * step / 2, side * step, slope)
    return bend, step


@compiled
def _error_and_remedy(steepness: float, bend: float, step: float, size: float) -> tuple[float, float]:
    """The relative error of a slope, and the factor on its step that would make that least."""
    if steepness == 0 and bend == 0:
        return np.inf, _MUCH_LONGER
    rounding, curvature = EPSILON * size / (steepness * step), (2 * bend / steepness) ** 2
    # With a long step the feature may have been stepped over on both sides: a bend and no slope.
    if not math.isfinite(bend) or (bend > steepness and bend * step > _MUCH_LONGER * EPSILON * size):
        return rounding + curvature, _MUCH_SHORTER
    if not rounding <= _CREDIBLE:
        return rounding + curvature, _MUCH_LONGER
    balanced = (rounding / (2 * curvature + TINY)) ** (1 / 3)
    return rounding + curvature, min(max(balanced, _SHORTEST), max(rounding / _BEST, 1.0))


@compiled
def _adjust(run: Run, j: int, size: float) -> None:
    slope, candidate, step = run.registers[1 + j], run.spare_rows[_CANDIDATE], run.difference_steps[j]
    error, remedy = _error_and_remedy(_length(run, slope), run.difference_bends[j], step, size)
    least = error if error < _CREDIBLE else _CREDIBLE
    for _ in range(_MAX_ADJUSTMENTS):
        if error <= _GOOD_ENOUGH or 1 / math.e <= remedy <= math.e:
            return
        step = max(step * remedy, _FIRST_STEP**2 if error == np.inf else 0.0)
        bend, step = _slope(run, j, max(step, 4 * EPSILON * abs(run.arguments[j])), candidate)
        error, remedy = _error_and_remedy(_length(run, candidate), bend, step, size)
        if error < least:
            copy(candidate, slope)
            least, run.difference_steps[j] = error, step


@compiled
def difference_slopes(run: Run) -> None:
    copy(run.registers[0], run.spare_rows[_HERE])
    # The terms that make up a value may be far larger than the value, and they set its rounding.
    size = _length(run, run.registers[0])
    for j in range(len(run.arguments)):
        slope, magnitude = run.registers[1 + j], abs(run.arguments[j])
        if _is_moved(run, j):
            first = _FIRST_STEP * (magnitude if magnitude > TINY / EPSILON else 1.0)
            run.difference_bends[j], run.difference_steps[j] = _slope(run, j, first, slope)
            term = _length(run, slope) * magnitude
            size += 0.0 if math.isnan(term) else term
        else:
            fill(0.0, slope)
    for j in range(len(run.arguments)):
        if _is_moved(run, j) and math.isfinite(size):
            _adjust(run, j, size)
    copy(run.spare_rows[_HERE], run.registers[0])


@compiled
def remembered_slopes(run: Run) -> None:
    """Slopes cost many calls of the model, and a method may ask twice at one point."""
    first, count, known = run.blocks[run.block, 0], run.blocks[run.block, 1], True
    for j in range(len(run.arguments)):
        known &= run.arguments[j] == run.remembered_at[run.group, j]
    if not known:
        call(run.fresh_slopes, run)
        copy(run.arguments, run.remembered_at[run.group])
    for j in range(len(run.arguments)):
        slope, kept = run.registers[1 + j], run.remembered_slopes[j]
        for i in range(count):
            slope[i] = kept[first + i] = kept[first + i] if known else slope[i]


@compiled
def difference_bends(run: Run) -> None:
    """Taken forward, along a step that is known to be feasible."""
    here, bends = run.difference_bends, run.block_bends
    copy(run.arguments, here)
    fill(0.0, bends)
    add_row_multiple(1.0, run.registers[0], run.width, bends)
    for multiple in range(1, 3):
        for j in range(len(here)):
            run.arguments[j] = _within_bounds(run, j, here[j] + multiple * _BEND_SHARE * run.direction[j])
        evaluate_model(run)
        add_row_multiple(-2.0 if multiple == 1 else 1.0, run.registers[0], run.width, bends)
    copy(here, run.arguments)
    for i in range(run.width):
        bends[i] /= _BEND_SHARE**2


@compiled
def difference_slope_changes(run: Run) -> None:
    count, varied = len(run.arguments), 0
    for j in range(count):
        fill(0.0, run.registers[1 + count + j])
        varied = j if run.direction[j] != 0 else varied
    evaluate_model(run)
    difference_slopes(run)
    here, step = run.arguments[varied], _SECOND_ORDER_STRETCH * run.difference_steps[varied]
    ahead, behind = _within_bounds(run, varied, here + step), _within_bounds(run, varied, here - step)
    for side in range(1, -2, -2):
        run.arguments[varied] = ahead if side > 0 else behind
        evaluate_model(run)
        call(run.fresh_slopes, run)
        for j in range(count):
            add_row_multiple(
                side / (ahead - behind), run.registers[1 + j], run.width, run.registers[1 + count + j]
            )
    run.arguments[varied] = here
