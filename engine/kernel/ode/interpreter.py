"""Runs a system's tape, on the eight stages of a step at once."""

import math

from engine.formula.evaluation.tape import opcodes
from engine.jit import compiled
from engine.jit.lanes import LANES, clipped, load, repeated, store, total
from engine.kernel.integration import Integration
from engine.kernel.operations import operate
from engine.kernel.special.exponential import exp

_ADD, _SUB, _MUL, _DIV, _NEG, _EXP, _ABS = opcodes("add sub mul div neg exp abs")


@compiled
def run_tape(ode: Integration, stage: int, zero_wins: bool) -> float:
    """Returns a sum that is finite if all the results are."""
    tape = ode.tape
    registers = ode.registers
    sums = repeated(0.0)
    for at in range(ode.stage_starts[stage], ode.stage_starts[stage + 1]):
        opcode = tape[at, 0]
        out = registers[tape[at, 1]]
        a = registers[tape[at, 2]]
        b = registers[tape[at, 3]]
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
def run_derivatives(ode: Integration, stage: int) -> None:
    """In a derivative, an exact zero marks a term that has no effect."""
    if not math.isfinite(run_tape(ode, stage, False)):
        run_tape(ode, stage, True)
