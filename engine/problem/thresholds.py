"""Thresholds: where a formula changes from one piece to another, and which rows lie beside them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from engine.arrays import Floats, Ints
from engine.formula import Formula
from engine.formula.evaluation.program import Program
from engine.formula.tree import calculus
from engine.formula.tree.graph import Graph
from engine.formula.tree.nodes import COMPARISONS
from engine.problem.problem import Problem

# The edge of a flat stretch is sought from 2⁻⁴⁰ to 2⁴⁰ times the value away, and then bisected.
_REACHES = 2.0 ** np.arange(-40, 41, 4)
_BISECTIONS = 50
# Two solutions of a system that differ by this share of their size are taken to be one.
_INTEGRATION_NOISE = 1e-7


@dataclass(frozen=True, eq=False)
class Threshold:
    """One that lies among the rows, and one parameter that moves it."""

    index: int
    crossings: Floats  # ascending: the parameter's values, to first order, at which it meets each row
    rows: Ints  # a row of the problem for each
    place: int  # how many of them lie below the present value


@lru_cache(maxsize=64)
def _switches(formula: Formula) -> list[Program]:
    """For each choice in the formula: the quantity whose sign decides it, and then that one's derivatives."""
    graph = Graph()
    deciders = []
    for position in graph.needed_by([graph.include(formula.root)]):
        kind, inputs, _ = graph.vertices[position]
        if kind in ("abs", "sign"):
            deciders.append(inputs[0])
        elif kind in ("min", "max", *COMPARISONS):
            deciders.append(graph.sub(*inputs))
    names = formula.parameters
    outputs = ([each, *calculus.gradient(graph, each, names)] for each in dict.fromkeys(deciders))
    return [Program(graph, each, names, formula.predictors) for each in outputs]


def thresholds_at(problem: Problem, point: Floats) -> Iterator[Threshold]:
    if problem.formula is None or problem.is_system:
        return
    indices = problem.groups.parameter_index if problem.groups else [np.arange(len(point))]
    for (columns, rows), used in zip(problem.columns_by_group, indices, strict=True):
        for program in _switches(problem.formula):
            with np.errstate(all="ignore"):
                decider, *derivatives = program.run(point[used, None], columns)[:, :, 0]
                shifts = [-decider / derivative for derivative in derivatives]
            for at, shift in zip(used, shifts, strict=True):
                known = np.flatnonzero(np.isfinite(shift))
                distinct, first = np.unique(shift[known], return_index=True)
                if problem.space.movable[at] and len(distinct) > 1 and distinct[0] <= 0 <= distinct[-1]:
                    place = int(np.searchsorted(distinct, 0.0))
                    yield Threshold(int(at), point[at] + distinct, np.asarray(rows)[known[first]], place)


@np.errstate(all="ignore")
def flat_stretch(problem: Problem, point: Floats, index: int) -> tuple[float, float]:
    """The values of one parameter over which the curve stays just as it is. An open side is infinite."""
    here = problem.fitted(point[:, None])[:, 0]

    def is_same(offset: float) -> bool:
        moved = point.copy()
        moved[index] = np.clip(
            point[index] + offset, problem.feasible.lower[index], problem.feasible.upper[index]
        )
        try:
            there = problem.fitted(moved[:, None])[:, 0]
        except Exception:  # a caller's function may refuse points that the caller never asked for
            return True
        if problem.is_system:  # a state that no response feels still sways the steps, or ends them
            return not (np.abs(there - here) > _INTEGRATION_NOISE * np.abs(here).max()).any()
        return bool(np.array_equal(there, here))

    def edge(sign: float) -> float:
        offsets = sign * (abs(point[index]) or 1.0) * _REACHES
        outside = next((offset for offset in offsets if not is_same(offset)), sign * np.inf)
        inside = 0.0
        if np.isfinite(outside):
            for _ in range(_BISECTIONS):
                middle = (inside + outside) / 2
                inside, outside = (middle, outside) if is_same(middle) else (inside, middle)
        return float(point[index] + outside)

    return edge(-1.0), edge(1.0)
