"""The state of an integration, and the running of its tape."""

import math

from engine.formula.tape import opcodes
from engine.kernel.exponential import exp
from engine.kernel.machine import IndexMatrix, Indices, Matrix, Record, Routine, Vector, compiled, record
from engine.kernel.machine.lanes import LANES, clipped, load, repeated, store, total
from engine.kernel.operations import operate

_ADD, _SUB, _MUL, _DIV, _NEG, _EXP, _ABS = opcodes("add sub mul div neg exp abs")


@record
class Integration(Record):
    """There are n states and k parameters. A layer is n numbers: first y, then s for each parameter."""

    # The system. These hold the numbers of registers; see `engine.formula.system_tape`.
    tape: IndexMatrix
    stage_starts: Indices
    rates: Indices  # f, (n,)
    switches: Indices
    landmarks: Indices  # steps end at these too, but the rates are smooth there
    saturating: Indices  # states whose rates may change abruptly near zero
    sizes: Indices  # of the terms of f
    jacobian: IndexMatrix  # ∂f/∂y, (n, n)
    forcing: IndexMatrix  # ∂f/∂θ, (k, n)
    initial: IndexMatrix  # (1 + k, n)
    outputs: IndexMatrix  # each one's value, and its slopes in θ and in y
    registers: Matrix
    start_time: float
    is_forced: bool

    # The rows. A course is those that lie on one solution, and they are listed by course and then by time.
    course_starts: Indices
    constants: Matrix  # (courses, columns)
    rows: Indices
    times: Vector  # since the start
    shown: Indices  # which output
    course_of_row: Indices  # −1 for a row that no solution reaches
    results: Matrix  # by row: the values at each of the remembered points, and then the k slopes
    remembered_at: Matrix  # for each course, those points and then that of the slopes
    newest: Indices  # the place among them that each course filled last
    chosen: int  # the row of `results` that the values go in
    wanted: Indices  # 1 for each parameter whose slopes are needed
    max_steps: int

    # Where it stands.
    layers: int  # 1, or 1 + k
    elapsed: float
    step: float  # h
    last_step: float  # 0 where the last polynomial says nothing of the next
    next_row: int
    steps: int
    work: int  # as for a `Run`
    work_between_polls: int
    poll: Routine
    present: Vector  # all layers
    peaks: Vector  # the greatest size of each so far
    floors: Vector  # the share of its peak below which a state's error is no longer relative, (n,)
    lost: Indices  # 1 for each that has fallen far below that
    positions: Vector  # of the switches
    sides: Vector  # of the landmarks
    increments: Matrix  # Z: each stage less the present value, ((1 + k)n, 8)
    last_increments: Matrix

    # Working space.
    method: Matrix  # see radau.py
    basis: Matrix  # (8, 8)
    stage_rates: Matrix  # (n, 8)
    real: Matrix  # (n, 8)
    imaginary: Matrix
    factor_real: Matrix  # (n², 8)
    factor_imaginary: Matrix
    memories: Vector  # how long an error in each rate goes on adding up, (n,)
    allowances: Vector  # the error allowed in each of the present layer, (n,)
    slack: Vector  # the part of that which does not hang on the step's result
    places: Vector  # (8,)


@compiled
def run_tape(ode: Integration, stage: int, zero_wins: bool) -> float:
    """Returns a sum that is finite if all the results are."""
    tape, registers, sums = ode.tape, ode.registers, repeated(0.0)
    for at in range(ode.stage_starts[stage], ode.stage_starts[stage + 1]):
        opcode, out = tape[at, 0], registers[tape[at, 1]]
        a, b = registers[tape[at, 2]], registers[tape[at, 3]]
        if opcode == _MUL and not zero_wins:
            store(out, 0, load(a, 0) * load(b, 0))
        elif opcode == _SUB:
            store(out, 0, load(a, 0) - load(b, 0))
        elif opcode == _ADD:
            store(out, 0, load(a, 0) + load(b, 0))
        elif opcode == _DIV and not zero_wins:
            store(out, 0, load(a, 0) / load(b, 0))
        elif opcode == _NEG:
            store(out, 0, load(a, 0) * -1.0)
        elif opcode == _ABS:
            store(out, 0, clipped(load(a, 0), load(a, 0) * -1.0, math.inf))
        elif opcode == _EXP:
            store(out, 0, exp(load(a, 0)))
        else:
            for i in range(LANES):
                out[i] = operate(opcode, a[i], b[i], registers[tape[at, 4], i])
        sums += load(out, 0)
    return total(sums)


@compiled
def run_slopes(ode: Integration, stage: int) -> None:
    """In a derivative, an exact zero marks a term that has no effect."""
    if not math.isfinite(run_tape(ode, stage, False)):
        run_tape(ode, stage, True)
