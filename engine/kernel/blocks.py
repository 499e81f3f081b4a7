"""One block of rows: its data, its residuals r = √w·(y − f) or their like, and its part of J."""

import math

from engine.kernel.counts import count_residuals
from engine.kernel.interpreter import take_limits_of_slopes
from engine.kernel.losses import NO_LOSS, transform
from engine.kernel.machine import Vector, call, compiled
from engine.kernel.machine.lanes import LANES, load, multiply_add, repeated, store, total, weighted
from engine.kernel.nearest import RATIO, move_to_nearest
from engine.kernel.polling import evaluate_model
from engine.kernel.run import Run


@compiled
def row_of(run: Run, i: int) -> int:
    """The row of the problem that is number i in the present block."""
    at = run.blocks[run.block, 0] + i
    return run.order[at] if len(run.order) else at


@compiled
def _gather(run: Run, column: Vector, pads_with_zeros: bool, out: Vector) -> None:
    """An empty column stands for ones. Data are padded with their last row, where the model is defined."""
    first, count = run.blocks[run.block, 0], run.blocks[run.block, 1]
    done = 0 if len(run.order) else count - count % LANES
    for i in range(0, done, LANES):
        store(out, i, load(column, first + i) if len(column) else repeated(1.0))
    for i in range(done, count):
        out[i] = column[row_of(run, i)] if len(column) else 1.0
    for i in range(count, run.width):
        out[i] = 0.0 if pads_with_zeros else out[count - 1]


@compiled
def _load_block(run: Run, block: int) -> None:
    run.block, run.group = block, run.blocks[block, 2]
    run.width = (run.blocks[block, 1] + LANES - 1) // LANES * LANES
    for column in range(len(run.columns)):
        _gather(run, run.columns[column], False, run.registers[1 + 2 * len(run.arguments) + column])
    _gather(run, run.responses[run.response], False, run.block_observed)
    _gather(run, run.precision, True, run.block_precision)
    if run.loss != NO_LOSS:
        _gather(run, run.repeats, True, run.block_repeats)
    if len(run.x_ratios):
        _gather(run, run.x_ratios, True, run.shifts[RATIO])


@compiled
def choose_response(run: Run, member: int) -> None:
    if len(run.responses) > 1:
        run.response, run.block = member, -1


@compiled
def block_residuals(run: Run, block: int, point: Vector) -> float:
    """Puts r in the last row of `system` and ∂r/∂f in `sensitivities`. Returns the sum of squares."""
    if block != run.block or len(run.x_ratios):
        _load_block(run, block)
    used = run.parameter_index[run.group]
    for j in range(len(used)):
        run.arguments[j] = point[used[j]]
    if len(run.x_ratios):
        move_to_nearest(run)
    else:
        evaluate_model(run)
    observed, values, precision = run.block_observed, run.registers[0], run.block_precision
    residuals, sensitivities = run.system[len(run.factor)], run.sensitivities
    squares = repeated(0.0)
    for i in range(0, run.width, LANES):
        gaps = weighted(load(precision, i), load(observed, i) - load(values, i))
        store(residuals, i, gaps)
        store(sensitivities, i, load(precision, i) * -1.0)
        squares = multiply_add(gaps, gaps, squares)
    if run.has_counts:
        return count_residuals(run)
    return total(squares) if run.loss == NO_LOSS else _apply_loss(run, residuals)


@compiled
def _apply_loss(run: Run, residuals: Vector) -> float:
    """Frequencies stand outside the loss: a repeated row is no more of an outlier."""
    square = 0.0
    for i in range(run.width):
        shrunk, slope, _ = transform(run.loss, run.loss_scale, residuals[i])
        residuals[i] = shrunk * run.block_repeats[i]
        run.sensitivities[i] *= slope * run.block_repeats[i]
        square += residuals[i] ** 2
    return square


@compiled
def block_jacobian(run: Run) -> None:
    """Puts J's columns in the other rows of `system`. It follows `block_residuals`."""
    call(run.slopes, run)
    if not math.isfinite(_chain_slopes(run)) and run.has_exact_slopes:
        take_limits_of_slopes(run)
        _chain_slopes(run)


@compiled
def _chain_slopes(run: Run) -> float:
    """J = ∂r/∂f · ∂f/∂θ · Z. Returns a sum that is finite if the entries are."""
    used, sensitivities, width, size = (
        run.parameter_index[run.group],
        run.sensitivities,
        run.width,
        len(run.factor),
    )
    for column in range(size if len(run.parameter_index) > 1 else 0):
        for i in range(0, width, LANES):
            store(run.system[column], i, repeated(0.0))
    sums = repeated(0.0)
    for j in range(len(used)):
        if run.column_of[used[j]] >= 0:
            slopes, out = run.registers[1 + j], run.system[run.column_of[used[j]]]
            for i in range(0, width, LANES):
                entries = weighted(load(sensitivities, i), load(slopes, i))
                store(out, i, entries)
                sums += entries
    for j in range(len(used) if len(run.dependent) else 0):
        for column in range(size if run.column_of[used[j]] < 0 else 0):
            share, out = run.basis[used[j], column], run.system[column]
            for i in range(0, width if share != 0 else 0, LANES):
                entries = weighted(load(sensitivities, i), load(run.registers[1 + j], i))
                store(out, i, multiply_add(share, entries, load(out, i)))
                sums += entries
    return total(sums)
