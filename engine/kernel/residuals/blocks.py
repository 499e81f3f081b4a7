"""One block of rows: its data, its residuals r = √w·(y − f) or their like, and its part of J."""

import math

from engine.jit import Vector, call, compiled
from engine.jit.lanes import LANES, load, multiply_add, repeated, store, total, weighted
from engine.kernel.models.calling import evaluate_model
from engine.kernel.models.interpreter import take_limits_of_derivatives
from engine.kernel.residuals.counts import count_residuals
from engine.kernel.residuals.losses import NO_LOSS, transform
from engine.kernel.residuals.orthogonal_distance import RATIO, move_to_nearest
from engine.kernel.run import Run


@compiled
def row_of(run: Run, i: int) -> int:
    """The row of the problem that is number i in the present block."""
    at = run.block.first + i
    return run.data.order[at] if len(run.data.order) else at


@compiled
def _gather(run: Run, column: Vector, pads_with_zeros: bool, out: Vector) -> None:
    """An empty column stands for ones. Data are padded with their last row, where the model is defined."""
    first = run.block.first
    count = run.block.count
    done = 0 if len(run.data.order) else count - count % LANES
    for i in range(0, done, LANES):
        store(out, i, load(column, first + i) if len(column) else repeated(1.0))
    for i in range(done, count):
        out[i] = column[row_of(run, i)] if len(column) else 1.0
    for i in range(count, run.block.width):
        out[i] = 0.0 if pads_with_zeros else out[count - 1]


@compiled
def _load_block(run: Run, block: int) -> None:
    run.block.index = block
    run.block.first = run.data.blocks[block, 0]
    run.block.count = run.data.blocks[block, 1]
    run.block.group = run.data.blocks[block, 2]
    run.block.width = (run.block.count + LANES - 1) // LANES * LANES
    first_register = 1 + 2 * len(run.model.arguments)
    for column in range(len(run.data.columns)):
        _gather(run, run.data.columns[column], False, run.model.registers[first_register + column])
    _gather(run, run.data.responses[run.data.response], False, run.block.observed)
    _gather(run, run.data.precision, True, run.block.precision)
    if run.data.loss != NO_LOSS:
        _gather(run, run.data.repeats, True, run.block.repeats)
    if len(run.data.x_ratios):
        _gather(run, run.data.x_ratios, True, run.block.shifts[RATIO])


@compiled
def choose_response(run: Run, member: int) -> None:
    if len(run.data.responses) > 1:
        run.data.response = member
        run.block.index = -1


@compiled
def block_residuals(run: Run, block: int, point: Vector) -> float:
    """Puts r in the last row of `system` and ∂r/∂f in `sensitivities`. Returns the sum of squares."""
    if block != run.block.index or len(run.data.x_ratios):
        _load_block(run, block)
    used = run.data.parameter_index[run.block.group]
    for j in range(len(used)):
        run.model.arguments[j] = point[used[j]]
    if len(run.data.x_ratios):
        move_to_nearest(run)
    else:
        evaluate_model(run)
    observed = run.block.observed
    values = run.model.registers[0]
    precision = run.block.precision
    residuals = run.block.system[len(run.factor)]
    sensitivities = run.block.sensitivities
    squares = repeated(0.0)
    for i in range(0, run.block.width, LANES):
        gaps = weighted(load(precision, i), load(observed, i) - load(values, i))
        store(residuals, i, gaps)
        store(sensitivities, i, load(precision, i) * -1.0)
        squares = multiply_add(gaps, gaps, squares)
    if run.data.has_counts:
        return count_residuals(run)
    return total(squares) if run.data.loss == NO_LOSS else _apply_loss(run, residuals)


@compiled
def _apply_loss(run: Run, residuals: Vector) -> float:
    """Frequencies stand outside the loss: a repeated row is no more of an outlier."""
    square = 0.0
    for i in range(run.block.width):
        shrunk, slope, _ = transform(run.data.loss, run.data.loss_scale, residuals[i])
        residuals[i] = shrunk * run.block.repeats[i]
        run.block.sensitivities[i] *= slope * run.block.repeats[i]
        square += residuals[i] ** 2
    return square


@compiled
def block_jacobian(run: Run) -> None:
    """Puts J's columns in the other rows of `system`. It follows `block_residuals`."""
    call(run.model.jacobian, run)
    if not math.isfinite(_apply_chain_rule(run)) and run.model.has_exact_jacobian:
        take_limits_of_derivatives(run)
        _apply_chain_rule(run)


@compiled
def _apply_chain_rule(run: Run) -> float:
    """J = ∂r/∂f · ∂f/∂θ · Z. Returns a sum that is finite if the entries are."""
    used = run.data.parameter_index[run.block.group]
    sensitivities = run.block.sensitivities
    width = run.block.width
    size = len(run.factor)
    if len(run.data.parameter_index) > 1:
        for column in range(size):
            for i in range(0, width, LANES):
                store(run.block.system[column], i, repeated(0.0))
    sums = repeated(0.0)
    for j in range(len(used)):
        if run.feasible.column_of[used[j]] >= 0:
            derivatives = run.model.registers[1 + j]
            out = run.block.system[run.feasible.column_of[used[j]]]
            for i in range(0, width, LANES):
                entries = weighted(load(sensitivities, i), load(derivatives, i))
                store(out, i, entries)
                sums += entries
    if not len(run.feasible.dependent):
        return total(sums)
    for j in range(len(used)):
        if run.feasible.column_of[used[j]] >= 0:
            continue
        for column in range(size):
            share = run.feasible.basis[used[j], column]
            if share == 0:
                continue
            out = run.block.system[column]
            for i in range(0, width, LANES):
                entries = weighted(load(sensitivities, i), load(run.model.registers[1 + j], i))
                store(out, i, multiply_add(share, entries, load(out, i)))
                sums += entries
    return total(sums)
