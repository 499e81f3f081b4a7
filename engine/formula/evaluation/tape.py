"""A formula as a tape of operations on registers, for the kernel's interpreter to run over blocks of rows.

The tape has three stages, each of which may read what the earlier ones left: the value f, its derivative in
each of the k parameters, and the change of each derivative along a direction. The registers are, in order:
those 1 + 2k outputs; the columns; with errors in x, f′ and f″, which the first stage also gives; working
space; and then the uniform ones, which are the same on every row: the parameters, the direction,
constants and what follows from them alone.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.formula.evaluation.expression import Expression
from engine.formula.tree import calculus
from engine.formula.tree.functions import OPERATIONS
from engine.formula.tree.graph import Graph, Vertex

_OPCODES = {kind: code for code, kind in enumerate(("copy", *OPERATIONS))}


def opcodes(kinds: str) -> list[int]:
    return [_OPCODES[kind] for kind in kinds.split()]


@dataclass(frozen=True, eq=False)
class Tape:
    instructions: Any  # rows of opcode, target and three operands
    stage_starts: Any  # where each stage begins, and where the last ends
    first_uniform: int
    uniform_values: Floats  # the constants, in their places among the uniform registers
    is_straight: bool  # whether f″ is zero


@lru_cache(maxsize=256)
def tape_of(expression: Expression, uncertain_x: str | None = None) -> Tape:
    graph = Graph()
    names = expression.parameters
    value = graph.include(expression.root)
    derivatives = calculus.gradient(graph, value, names)
    stages = [[value], derivatives, calculus.along_direction(graph, derivatives)]
    if uncertain_x is not None:
        first = calculus.along_column(graph, value, uncertain_x)
        stages[0] += [first, calculus.along_column(graph, first, uncertain_x)]
    columns = [graph.intern(Vertex("column", label=name)) for name in expression.predictors]
    variables = [
        graph.intern(Vertex(kind, label=name)) for kind in ("parameter", "direction") for name in names
    ]
    return _Writer(graph, stages, columns, variables).tape()


class _Writer:
    """A uniform register is written as ~n until it is known how many others there are."""

    def __init__(
        self, graph: Graph, stages: list[list[int]], columns: list[int], variables: list[int]
    ) -> None:
        self.graph = graph
        self.stages = stages
        outputs = 1 + len(variables)
        in_x = len(stages[0]) - 1
        after_columns = range(outputs + len(columns), outputs + len(columns) + in_x)
        self.places = [0, *after_columns, *range(1, outputs)]
        self.register = {vertex: outputs + at for at, vertex in enumerate(columns)}
        self.register |= {vertex: ~at for at, vertex in enumerate(variables)}
        self.row_registers = after_columns.stop
        self.uniform_values = [0.0] * len(variables)
        self.free: list[int] = []
        self.instructions: list[tuple[int, ...]] = []

    def tape(self) -> Tape:
        done = set(self.register)
        orders = []
        for outputs in self.stages:
            orders.append([vertex for vertex in self.graph.needed_by(outputs) if vertex not in done])
            done.update(orders[-1])
        last_user = {
            source: at for order in orders for at in order for source in self.graph.vertices[at].inputs
        }
        starts = [0]
        first_output = 0
        for number, (outputs, order) in enumerate(zip(self.stages, orders, strict=True)):
            kept = {vertex for later in self.stages[number:] for vertex in later}
            placed = list(zip(self.places[first_output:], outputs, strict=False))
            self._write_stage(order, placed, set(order) - kept, last_user)
            starts.append(len(self.instructions))
            first_output += len(outputs)
        table = np.array(self.instructions, dtype=np.int64)
        table = np.where(table < 0, self.row_registers + ~table, table)
        is_straight = self.stages[0][-1] == self.graph.zero
        return Tape(
            table,
            np.array(starts, dtype=np.int64),
            self.row_registers,
            np.array(self.uniform_values),
            is_straight,
        )

    def _write_stage(
        self,
        order: list[int],
        placed: list[tuple[int, int]],
        passing: set[int],
        last_user: dict[int, int],
    ) -> None:
        """Only the registers of `passing` vertices are used again, so that any stage can be repeated."""
        places = {vertex: place for place, vertex in placed}
        for vertex in order:
            kind, inputs, _ = self.graph.vertices[vertex]
            operands = [self.register[source] for source in inputs]
            spent = (source for source in passing.intersection(inputs) if last_user[source] == vertex)
            self.free += [self.register[source] for source in spent if self.register[source] >= 0]
            if all(operand < 0 for operand in operands):
                self.register[vertex] = ~len(self.uniform_values)
                self.uniform_values.append(self.graph.constant(vertex) or 0.0)
            else:
                self.register[vertex] = places[vertex] if vertex in places else self._working_register()
            if operands:
                self._emit(kind, self.register[vertex], operands)
        for place, vertex in placed:
            if self.register[vertex] != place:
                self._emit("copy", place, [self.register[vertex]])

    def _working_register(self) -> int:
        if self.free:
            return self.free.pop()
        self.row_registers += 1
        return self.row_registers - 1

    def _emit(self, kind: str, target: int, operands: list[int]) -> None:
        self.instructions.append((_OPCODES[kind], target, *(operands * 3)[:3]))
