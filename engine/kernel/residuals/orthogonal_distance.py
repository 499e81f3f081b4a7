"""Errors in x: each row's residual is its distance to the nearest point of the curve.

With ρ = σx/σy, the square of that distance, in units of y, is the least d² = u² + e² over u = δ/ρ, where
e = y − f(x + δ). Every row is a problem in one unknown, so the time is linear in the rows. At the least,
∂d/∂θ = −(e/d)·∂f/∂θ, since δ's own change has no effect to first order. The row is thus an ordinary one at
x + δ, with its precision multiplied by |e/d|, and that is how the rest of the kernel sees it.
"""

import math

import numpy as np

from engine.jit import Vector, compiled
from engine.jit.lanes import LANES, load, store
from engine.kernel.models.calling import evaluate_model
from engine.kernel.run import Run
from engine.linalg import EPSILON

# The rows of `run.block.shifts`. GAP is e, SLOPE is ρf′ and CURVATURE is half of d²'s second derivative in u.
X, RATIO, SHIFT, GAP, SLOPE, CURVATURE, STEP, _SQUARE, _STATE = range(9)
# And for probing: e at u = 0, how far to look, a u at which e has the other sign, and a tangent's foot.
_VERTICAL, _REACH, _BEYOND, _FOOT, SHIFT_ROWS = range(9, 14)
# A row is going on, or is about to make its last step, or has ended where d² is smooth or at a corner.
_GOING, _LAST, _SMOOTH, _CORNER = range(4)
_MAX_PASSES = 60
# A Newton step that promises this share of d² is the last one needed, and one below the next is no use.
_LAST_PROMISE = 1e-10
_NO_PROMISE = 1e-22
# Newton's curvature is not trusted below this share of Gauss-Newton's.
_LEAST_CURVATURE = 0.05
# Looks for a nearer stretch of curve, the probes on each side, and the halvings that close in on a crossing.
_LOOKS = 3
_PROBES = 2
_HALVINGS = 12
# Shares of d: a foot within this of the point already found is that point, and rounding must not cross.
_APART = 0.3
_SHORT_OF_REACH = 1e-6


@compiled
def x_register(run: Run) -> Vector:
    return run.model.registers[1 + 2 * len(run.model.arguments) + run.data.uncertain_column]


@compiled
def evaluate_shifted(run: Run, shifts: Vector, share: float, steps: Vector) -> None:
    """The model at u = shifts + share·steps."""
    x = run.block.shifts[X]
    ratios = run.block.shifts[RATIO]
    shifted = x_register(run)
    for i in range(0, run.block.width, LANES):
        store(shifted, i, load(x, i) + load(ratios, i) * (load(shifts, i) + load(steps, i) * share))
    evaluate_model(run)


@compiled
def _shift_made(run: Run, shifted: Vector, i: int) -> float:
    """u as it came out after x + δ was rounded."""
    moved = shifted[i] - run.block.shifts[X, i]
    return moved / run.block.shifts[RATIO, i] if moved != 0 else 0.0


@compiled
def _descend(run: Run) -> None:
    """Newton's method with halving, on all rows at once. It leaves the model evaluated at the ends."""
    rows = run.block.shifts
    shifted = x_register(run)
    values = run.model.registers[0]
    derivatives = run.model.registers[run.model.x_derivative_row]
    second_derivatives = run.model.registers[run.model.x_derivative_row + 1]
    for done in range(_MAX_PASSES + 1):
        evaluate_shifted(run, rows[SHIFT], 1.0, rows[STEP])
        moving = False
        for i in range(run.block.width):
            if rows[_STATE, i] >= _SMOOTH:
                continue
            shift = _shift_made(run, shifted, i)
            gap = run.block.observed[i] - values[i]
            square = shift**2 + gap**2
            ratio = rows[RATIO, i]
            is_last = rows[_STATE, i] == _LAST and square <= 2 * rows[_SQUARE, i]
            if not (square < rows[_SQUARE, i] or is_last or not math.isfinite(rows[_SQUARE, i])):
                is_spent = rows[STEP, i] ** 2 <= _NO_PROMISE * rows[_SQUARE, i] or done >= _MAX_PASSES - 1
                rows[STEP, i] *= 0.0 if is_spent else 0.5
                rows[_STATE, i] = _CORNER if is_spent else _GOING
                moving = True
                continue
            slope = ratio * derivatives[i] if ratio != 0 and math.isfinite(derivatives[i]) else 0.0
            second = (
                ratio**2 * second_derivatives[i]
                if ratio != 0 and math.isfinite(second_derivatives[i])
                else 0.0
            )
            pull = gap * slope - shift
            plain = 1 + slope**2
            curvature = max(plain - gap * second, _LEAST_CURVATURE * plain)
            rows[SHIFT, i] = shift
            rows[GAP, i] = gap
            rows[SLOPE, i] = slope
            if not math.isfinite(rows[_SQUARE, i]):
                rows[_VERTICAL, i] = gap
            rows[_SQUARE, i] = square
            rows[CURVATURE, i] = curvature
            rounding = EPSILON * (abs(values[i]) + (abs(shifted[i] * slope / ratio) if slope != 0 else 0.0))
            promise = pull**2 / curvature
            if is_last or done >= _MAX_PASSES or not promise > _NO_PROMISE * square + 4 * rounding**2:
                rows[STEP, i] = 0.0
                rows[_STATE, i] = _SMOOTH
            else:
                is_close = promise <= _LAST_PROMISE * square + 4 * rounding * np.sqrt(square)
                rows[STEP, i] = pull / curvature
                rows[_STATE, i] = _LAST if is_close else _GOING
                moving = True
        if not moving:
            return


@compiled
def _restart_if_nearer(run: Run, i: int, gap: float) -> bool:
    shift = _shift_made(run, x_register(run), i)
    if not shift**2 + gap**2 < (1 - _LAST_PROMISE) * run.block.shifts[_SQUARE, i]:
        return False
    run.block.shifts[_SQUARE, i] = (shift**2 + gap**2) / (1 - _LAST_PROMISE / 2)
    run.block.shifts[SHIFT, i] = shift
    run.block.shifts[_STATE, i] = _GOING
    return True


@compiled
def _probe(run: Run, share: float) -> bool:
    """Tries u = share·d, and the foot of the tangent there. Returns whether some row has a nearer point."""
    rows = run.block.shifts
    observed = run.block.observed
    values = run.model.registers[0]
    found = promising = False
    evaluate_shifted(run, rows[STEP], share, rows[_REACH])
    for i in range(run.block.width):
        shift = share * rows[_REACH, i]
        gap = observed[i] - values[i]
        slope = rows[RATIO, i] * run.model.registers[run.model.x_derivative_row, i]
        if shift**2 + gap**2 < rows[_SQUARE, i]:
            found |= _restart_if_nearer(run, i, gap)
        if gap * rows[_VERTICAL, i] < 0 and not 0 < abs(rows[_BEYOND, i]) < abs(shift):
            rows[_BEYOND, i] = shift
        # The foot is at u = slope·vertical/plain.
        vertical = gap + slope * shift
        plain = 1 + slope**2
        is_apart = abs(slope * vertical - rows[SHIFT, i] * plain) > _APART * rows[_REACH, i] * plain
        rows[_FOOT, i] = 0.0
        if is_apart and vertical**2 < rows[_SQUARE, i] * plain:
            rows[_FOOT, i] = slope * vertical / plain
            promising = True
    if promising:
        evaluate_shifted(run, rows[STEP], 1.0, rows[_FOOT])
        for i in range(run.block.width):
            found |= rows[_FOOT, i] != 0 and _restart_if_nearer(run, i, observed[i] - values[i])
    return found


@compiled
def _look_further(run: Run) -> bool:
    """Probes as far as a nearer point could lie. Wherever the curve passes y within that reach, it is one."""
    rows = run.block.shifts
    observed = run.block.observed
    values = run.model.registers[0]
    found = crossed = False
    for i in range(run.block.width):
        rows[_REACH, i] = (1 - _SHORT_OF_REACH) * np.sqrt(rows[_SQUARE, i])
        rows[_BEYOND, i] = 0.0
    for probe in range(1, _PROBES + 1):
        found |= _probe(run, probe / _PROBES)
        found |= _probe(run, -probe / _PROBES)
    for i in range(run.block.width):
        rows[_REACH, i] = -rows[_BEYOND, i]
        crossed |= rows[_BEYOND, i] != 0
    if crossed:
        for _ in range(_HALVINGS):
            evaluate_shifted(run, rows[_BEYOND], 0.5, rows[_REACH])
            for i in range(run.block.width):
                gap = observed[i] - values[i]
                found |= rows[_REACH, i] != 0 and _restart_if_nearer(run, i, gap)
                rows[_REACH, i] *= 0.5
                if gap * rows[_VERTICAL, i] < 0:
                    rows[_BEYOND, i] += rows[_REACH, i]
    return found


@compiled
def move_to_nearest(run: Run) -> None:
    """For a block just loaded. It rewrites the block's x, y and precision, and evaluates the model there."""
    rows = run.block.shifts
    x = x_register(run)
    for i in range(run.block.width):
        rows[X, i] = x[i]
        rows[_SQUARE, i] = np.inf
        rows[SHIFT, i] = rows[STEP, i] = 0.0
        rows[_STATE, i] = _GOING
    _descend(run)
    if not run.model.is_straight_in_x:
        for _ in range(_LOOKS):
            found = _look_further(run)
            _descend(run)
            if not found:
                break
    for i in range(run.block.width):
        gap = rows[GAP, i]
        slope = rows[SLOPE, i]
        if rows[_STATE, i] == _CORNER and gap != 0:
            vertical = rows[_SQUARE, i] / gap
            share = abs(gap) / np.sqrt(rows[_SQUARE, i])
        else:  # the distance to the tangent, which a last small error in δ does not change
            vertical = gap + slope * rows[SHIFT, i]
            share = 1 / np.sqrt(1 + slope**2)
        run.block.observed[i] = run.model.registers[0, i] + vertical
        run.block.precision[i] *= share
