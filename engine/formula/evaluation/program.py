"""Runs a graph on arrays: a flat list of NumPy calls over a few registers."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from engine.arrays import Floats, Ints
from engine.cancelling import check_cancelled
from engine.formula.tree.functions import OPERATIONS, ZERO_WINS
from engine.formula.tree.graph import Graph

# Temporaries of this many numbers stay in the processor's cache and are recycled by the allocator.
BLOCK = 12_000


class Instruction(NamedTuple):
    function: Callable[..., Any]
    target: int
    first: int
    second: int | None = None
    third: int | None = None


def _execute(steps: list[Instruction], registers: list[Any]) -> None:
    for function, target, first, second, third in steps:
        if second is None:
            registers[target] = function(registers[first])
        elif third is None:
            registers[target] = function(registers[first], registers[second])
        else:
            registers[target] = function(registers[first], registers[second], registers[third])


class Program:
    """Computes some vertices of a graph. It keeps no state between runs, so threads can share it.

    `variables` is (v, B): the parameters in order.
    """

    def __init__(
        self, graph: Graph, outputs: list[int], parameters: Sequence[str], columns: Sequence[str]
    ) -> None:
        self._columns = tuple(columns)
        self._registers: list[Any] = [None] * len(columns)
        self._variables: list[tuple[int, int]] = []
        # Steps that need no column run once; the others run for each block of rows.
        self._once: list[Instruction] = []
        self._per_block: list[Instruction] = []
        self._zero_wins: list[Instruction] = []
        self._outputs = self._assign_registers(graph, outputs, parameters)

    def _assign_registers(self, graph: Graph, outputs: list[int], parameters: Sequence[str]) -> list[int]:
        order = graph.needed_by(outputs)
        last_use = {source: position for position in order for source in graph.vertices[position].inputs}
        register: dict[int, int] = {}
        by_row: set[int] = set()
        recyclable: set[int] = set()
        free: list[int] = []
        for position in order:
            kind, inputs, label = graph.vertices[position]
            if kind == "column":
                register[position] = self._columns.index(str(label))
                by_row.add(position)
                continue
            if not by_row.isdisjoint(inputs):
                by_row.add(position)
                free += [
                    register[source] for source in recyclable & {*inputs} if last_use[source] == position
                ]
                if position not in outputs:
                    recyclable.add(position)
            if position in by_row and free:
                register[position] = free.pop()
            else:
                register[position] = len(self._registers)
                self._registers.append(np.float64(label) if kind == "number" else None)
            if kind == "parameter":
                self._variables.append((register[position], parameters.index(str(label))))
            elif inputs:
                step = Instruction(
                    OPERATIONS[kind], register[position], *(register[source] for source in inputs)
                )
                (self._per_block if position in by_row else self._once).append(step)
                self._zero_wins.append(step._replace(function=ZERO_WINS[kind]))
        return [register[output] for output in outputs]

    def _loaded(self, variables: Floats) -> list[Any]:
        registers = self._registers.copy()
        for target, index in self._variables:
            registers[target] = variables[index]
        return registers

    def run(self, variables: Floats, columns: Mapping[str, Floats]) -> Floats:
        """The outputs, (outputs, n, B). The caller silences floating-point warnings."""
        data = [columns[name] for name in self._columns]
        rows = len(data[0]) if data else 1
        members = variables.shape[1]
        results = np.empty((len(self._outputs), rows, members))
        if members == 1:  # scalars and flat arrays cost less to dispatch than broadcasting does
            variables = variables[:, 0]
            targets = results[:, :, 0]
        else:
            data = [column[:, None] for column in data]
            targets = results
        registers = self._loaded(variables)
        _execute(self._once, registers)
        height = max(1, BLOCK // max(1, members))
        for top in range(0, rows, height):
            check_cancelled()
            block = slice(top, top + height)
            registers[: len(data)] = data if rows <= height else [column[block] for column in data]
            _execute(self._per_block, registers)
            for index, source in enumerate(self._outputs):
                targets[index, block] = registers[source]
        return results

    def run_at(
        self, variables: Floats, columns: Mapping[str, Floats], rows: Ints, *, zero_wins: bool = False
    ) -> Floats:
        """The outputs, (outputs, m), for m pairs of a row and a column of `variables` (v, m)."""
        registers = self._loaded(variables)
        registers[: len(self._columns)] = [columns[name][rows] for name in self._columns]
        _execute(self._zero_wins if zero_wins else self._once + self._per_block, registers)
        results = np.empty((len(self._outputs), len(rows)))
        for index, source in enumerate(self._outputs):
            results[index] = registers[source]
        return results
