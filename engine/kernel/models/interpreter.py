"""A formula as the model: runs its tape over the present block of rows."""

import math

import numpy as np

from engine.formula.evaluation.expression import DIFFERENCE_STEP
from engine.formula.evaluation.tape import opcodes
from engine.jit import Vector, compiled
from engine.jit.lanes import LANES, load, repeated, store
from engine.kernel.linalg.qr import add_row_multiple, row_dot
from engine.kernel.operations import operate
from engine.kernel.run import Run
from engine.kernel.special.exponential import exp
from engine.kernel.vectors import copy, fill, nonzero_or_one

_ADD, _SUB, _MUL, _DIV, _NEG, _EXP, _COPY = opcodes("add sub mul div neg exp copy")
_VALUES, _JACOBIAN, _HESSIAN_PRODUCT = range(3)


@compiled
def run_stage(run: Run, stage: int, zero_wins: bool) -> None:
    """A uniform register holds one set of lanes, so its index is masked to 0."""
    tape = run.model.tape
    registers = run.model.registers
    uniform = run.model.first_uniform
    block_width = run.block.width
    for at in range(run.model.stage_starts[stage], run.model.stage_starts[stage + 1]):
        opcode = tape[at, 0]
        out = registers[tape[at, 1]]
        width = block_width if tape[at, 1] < uniform else LANES
        a = registers[tape[at, 2]]
        a_mask = -1 if tape[at, 2] < uniform else 0
        b = registers[tape[at, 3]]
        b_mask = -1 if tape[at, 3] < uniform else 0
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
            c = registers[tape[at, 4]]
            c_mask = -1 if tape[at, 4] < uniform else 0
            for i in range(width):
                out[i] = operate(opcode, a[i & a_mask], b[i & b_mask], c[i & c_mask])


@compiled
def _load_uniform(run: Run, values: Vector, offset: int) -> None:
    for j in range(len(values)):
        store(run.model.registers[run.model.first_uniform + offset + j], 0, repeated(values[j]))


@compiled
def tape_values(run: Run) -> None:
    _load_uniform(run, run.model.arguments, 0)
    run_stage(run, _VALUES, False)


@compiled
def tape_jacobian(run: Run) -> None:
    run_stage(run, _JACOBIAN, False)


@compiled
def tape_hessian_product(run: Run) -> None:
    """A row whose curvature has no limit counts as straight."""
    count = len(run.model.arguments)
    registers = run.model.registers
    _load_uniform(run, run.model.direction, count)
    run_stage(run, _HESSIAN_PRODUCT, False)
    squares = 0.0
    for j in range(1 + count, 1 + 2 * count):
        squares += row_dot(registers[j], registers[j], run.block.width)
    if math.isfinite(squares):
        return
    run_stage(run, _JACOBIAN, True)
    run_stage(run, _HESSIAN_PRODUCT, True)
    for j in range(1 + count, 1 + 2 * count):
        for i in range(run.block.width):
            if not math.isfinite(registers[j, i]):
                registers[j, i] = 0.0


@compiled
def tape_second_directional(run: Run) -> None:
    count = len(run.model.arguments)
    tape_hessian_product(run)
    fill(0.0, run.block.second_directional)
    for j in range(count):
        add_row_multiple(
            run.model.direction[j],
            run.model.registers[1 + count + j],
            run.block.width,
            run.block.second_directional,
        )


@compiled
def take_limits_of_derivatives(run: Run) -> None:
    """Mend the derivatives that came out as 0·∞ or ∞/∞ where the model is finite.

    An exact zero marks a term with no effect: the branch of `where` not taken, a row at x = 0, a saturated
    exponential. But one that comes from the parameter itself need not win: cos(√a) has a derivative at a = 0.
    """
    count = len(run.model.arguments)
    registers = run.model.registers
    found = run.model.spare_rows
    for j in range(1 + count):
        copy(registers[j], found[j])
    run_stage(run, _JACOBIAN, True)
    for j in range(count):
        if run.model.arguments[j] != 0:
            for i in range(run.block.width):
                if not math.isfinite(found[1 + j, i]):
                    found[1 + j, i] = registers[1 + j, i]
    for j in range(count):
        _difference_gaps(run, j, DIFFERENCE_STEP * nonzero_or_one(abs(run.model.arguments[j])))
        _difference_gaps(run, j, -DIFFERENCE_STEP * nonzero_or_one(abs(run.model.arguments[j])))
    for j in range(1 + count):
        copy(found[j], registers[j])


@compiled
def _difference_gaps(run: Run, j: int, step: float) -> None:
    """Fill what is still missing of one derivative by a one-sided difference."""
    values = run.model.spare_rows[0]
    derivatives = run.model.spare_rows[1 + j]
    here = run.model.arguments[j]
    if row_dot(derivatives, derivatives, run.block.width) < np.inf:
        return
    run.model.arguments[j] = here + step
    tape_values(run)
    for i in range(run.block.width):
        if not math.isfinite(derivatives[i]):
            derivatives[i] = (run.model.registers[0, i] - values[i]) / step
    run.model.arguments[j] = here
    tape_values(run)
    tape_jacobian(run)
