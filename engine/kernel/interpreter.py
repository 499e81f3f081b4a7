"""A formula as the model: runs its tape over the present block of rows."""

import math

import numpy as np

from engine.formula.expression import DIFFERENCE_STEP
from engine.formula.tape import opcodes
from engine.kernel.exponential import exp
from engine.kernel.machine import Vector, compiled
from engine.kernel.machine.lanes import LANES, load, repeated, store
from engine.kernel.operations import operate
from engine.kernel.run import Run
from engine.kernel.triangles import add_row_multiple, row_dot
from engine.kernel.vectors import copy, fill, or_one

_ADD, _SUB, _MUL, _DIV, _NEG, _EXP, _COPY = opcodes("add sub mul div neg exp copy")
_VALUES, _SLOPES, _SLOPE_CHANGES = range(3)


@compiled
def run_stage(run: Run, stage: int, zero_wins: bool) -> None:
    """A uniform register holds one set of lanes, so its index is masked to 0."""
    tape, registers, uniform, block_width = run.tape, run.registers, run.first_uniform, run.width
    for at in range(run.stage_starts[stage], run.stage_starts[stage + 1]):
        opcode, out = tape[at, 0], registers[tape[at, 1]]
        width = block_width if tape[at, 1] < uniform else LANES
        a, a_mask = registers[tape[at, 2]], -1 if tape[at, 2] < uniform else 0
        b, b_mask = registers[tape[at, 3]], -1 if tape[at, 3] < uniform else 0
        if opcode == _MUL and not zero_wins:
            for i in range(0, width, LANES):
                store(out, i, load(a, i & a_mask) * load(b, i & b_mask))
        elif opcode == _DIV and not zero_wins:
            for i in range(0, width, LANES):
                store(out, i, load(a, i & a_mask) / load(b, i & b_mask))
        elif opcode == _ADD:
            for i in range(0, width, LANES):
                store(out, i, load(a, i & a_mask) + load(b, i & b_mask))
        elif opcode == _SUB:
            for i in range(0, width, LANES):
                store(out, i, load(a, i & a_mask) - load(b, i & b_mask))
        elif opcode == _NEG:
            for i in range(0, width, LANES):
                store(out, i, load(a, i) * -1.0)
        elif opcode == _COPY:
            for i in range(0, width, LANES):
                store(out, i, load(a, i & a_mask))
        elif opcode == _EXP:
            for i in range(0, width, LANES):
                store(out, i, exp(load(a, i)))
        elif tape[at, 1] >= uniform:
            store(out, 0, repeated(operate(opcode, a[0], b[0], registers[tape[at, 4], 0])))
        else:
            c, c_mask = registers[tape[at, 4]], -1 if tape[at, 4] < uniform else 0
            for i in range(width):
                out[i] = operate(opcode, a[i & a_mask], b[i & b_mask], c[i & c_mask])


@compiled
def _load_uniform(run: Run, values: Vector, offset: int) -> None:
    for j in range(len(values)):
        store(run.registers[run.first_uniform + offset + j], 0, repeated(values[j]))


@compiled
def tape_values(run: Run) -> None:
    _load_uniform(run, run.arguments, 0)
    run_stage(run, _VALUES, False)


@compiled
def tape_slopes(run: Run) -> None:
    run_stage(run, _SLOPES, False)


@compiled
def tape_slope_changes(run: Run) -> None:
    """A row whose curvature has no limit counts as straight."""
    count, registers = len(run.arguments), run.registers
    _load_uniform(run, run.direction, count)
    run_stage(run, _SLOPE_CHANGES, False)
    squares = 0.0
    for j in range(1 + count, 1 + 2 * count):
        squares += row_dot(registers[j], registers[j], run.width)
    if math.isfinite(squares):
        return
    run_stage(run, _SLOPES, True)
    run_stage(run, _SLOPE_CHANGES, True)
    for j in range(1 + count, 1 + 2 * count):
        for i in range(run.width):
            if not math.isfinite(registers[j, i]):
                registers[j, i] = 0.0


@compiled
def tape_bends(run: Run) -> None:
    count = len(run.arguments)
    tape_slope_changes(run)
    fill(0.0, run.block_bends)
    for j in range(count):
        add_row_multiple(run.direction[j], run.registers[1 + count + j], run.width, run.block_bends)


@compiled
def take_limits_of_slopes(run: Run) -> None:
    """Mend the slopes that came out as 0·∞ or ∞/∞ where the model is finite.

    An exact zero marks a term with no effect: the branch of `where` not taken, a row at x = 0, a saturated
    exponential. But one that comes from the parameter itself need not win: cos(√a) has a slope at a = 0.
    """
    count, registers, found = len(run.arguments), run.registers, run.spare_rows
    for j in range(1 + count):
        copy(registers[j], found[j])
    run_stage(run, _SLOPES, True)
    for j in range(count):
        for i in range(run.width if run.arguments[j] != 0 else 0):
            if not math.isfinite(found[1 + j, i]):
                found[1 + j, i] = registers[1 + j, i]
    for j in range(count):
        _difference_gaps(run, j, DIFFERENCE_STEP * or_one(abs(run.arguments[j])))
        _difference_gaps(run, j, -DIFFERENCE_STEP * or_one(abs(run.arguments[j])))
    for j in range(1 + count):
        copy(found[j], registers[j])


@compiled
def _difference_gaps(run: Run, j: int, step: float) -> None:
    """Fill what is still missing of one slope by a one-sided difference."""
    values, slopes, here = run.spare_rows[0], run.spare_rows[1 + j], run.arguments[j]
    if row_dot(slopes, slopes, run.width) < np.inf:
        return
    run.arguments[j] = here + step
    tape_values(run)
    for i in range(run.width):
        if not math.isfinite(slopes[i]):
            slopes[i] = (run.registers[0, i] - values[i]) / step
    run.arguments[j] = here
    tape_values(run)
    tape_slopes(run)
