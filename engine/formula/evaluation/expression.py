"""A parsed expression with its values and exact derivatives, for a batch of parameter points.

`points` is (p, B) and `columns` maps real column names to (n,) arrays. Overflow and domain errors give
inf and NaN without a warning. With no predictors n is 1.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from engine.arrays import Floats, Ints
from engine.formula.evaluation.program import Program
from engine.formula.tree import calculus, latex, structure
from engine.formula.tree.graph import Graph
from engine.formula.tree.nodes import WAVES, Node

Columns = Mapping[str, Floats]
DIFFERENCE_STEP = math.sqrt(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class Expression:
    """A parsed expression, with its values and exact derivatives.

    `notes` are sentences about names that were accepted but may not be what the writer meant.
    """

    text: str
    parameters: tuple[str, ...]
    predictors: tuple[str, ...]
    notes: tuple[str, ...]
    root: Node = field(repr=False)
    # The call that parsed it. Unpickling repeats that call, and so finds the programs already built.
    origin: tuple[Callable[..., Any], tuple[Any, ...]] = field(repr=False)

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return self.origin

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Expression) and self.origin == other.origin

    def __hash__(self) -> int:
        return hash(self.origin)

    def _compile(self, outputs: Callable[[Graph, int], list[int]]) -> Program:
        graph = Graph()
        return Program(graph, outputs(graph, graph.include(self.root)), self.parameters, self.predictors)

    @cached_property
    def _value(self) -> Program:
        return self._compile(lambda graph, f: [f])

    @cached_property
    def _gradient(self) -> Program:
        return self._compile(lambda graph, f: [*calculus.gradient(graph, f, self.parameters), f])

    @np.errstate(all="ignore")
    def values(self, points: Floats, columns: Columns) -> Floats:
        """(n, B)."""
        return self._value.run(np.asarray(points, dtype=float), columns)[0]

    @np.errstate(all="ignore")
    def precise_values(self, point: Floats, columns: Columns) -> Floats:
        """(n,) at one point, with the terms in long doubles so that they may cancel without harm."""
        wide: Any = {name: column.astype(np.longdouble) for name, column in columns.items()}
        try:
            return self._value.run(np.asarray(point, np.longdouble)[:, None], wide)[0, :, 0]  # type: ignore[arg-type]
        except TypeError:  # SciPy's special functions take only doubles
            return self.values(point[:, None], columns)[:, 0]

    @np.errstate(all="ignore")
    def values_and_gradient(self, points: Floats, columns: Columns) -> tuple[Floats, Floats]:
        """(n, B) and (p, n, B)."""
        points = np.asarray(points, dtype=float)
        results = self._gradient.run(points, columns)
        gradient = results[:-1]
        if not math.isfinite(np.vdot(gradient, gradient)):
            rows, members = _gaps(results[::-1])
            gradient[:, rows, members] = self._limiting_gradient(
                gradient[:, rows, members], points[:, members], columns, rows
            )
        return results[-1], gradient

    def _limiting_gradient(self, found: Floats, points: Floats, columns: Columns, rows: Ints) -> Floats:
        """Fill the entries of a (p, m) gradient that came out as 0·∞ or ∞/∞ where the model is finite."""
        missing = ~np.isfinite(found)
        if not missing.any():
            return found
        found[missing] = self._gradient.run_at(points, columns, rows, zero_wins=True)[:-1][missing]
        # A zero that comes from the parameter itself need not win: cos(sqrt(a)) has a derivative at a = 0.
        doubtful = missing & (~np.isfinite(found) | (points == 0))
        for index in np.flatnonzero(doubtful.any(axis=1)):
            chosen = doubtful[index]
            found[index, chosen] = self._difference(int(index), points[:, chosen], columns, rows[chosen])
        return found

    def _difference(self, index: int, points: Floats, columns: Columns, rows: Ints) -> Floats:
        """A one-sided derivative, taken on a side where the model is defined."""
        here = self._value.run_at(points, columns, rows)[0]
        step = DIFFERENCE_STEP * np.where(points[index] == 0, 1.0, np.abs(points[index]))
        derivatives = []
        for signed_step in (step, -step):
            moved = points.copy()
            moved[index] += signed_step
            derivatives.append((self._value.run_at(moved, columns, rows)[0] - here) / signed_step)
        return np.where(np.isfinite(derivatives[0]), *derivatives)

    def linear_parameters(self, among: Iterable[str] | None = None) -> tuple[str, ...]:
        """A largest set of parameters in which the expression is jointly linear, apart from an offset."""
        allowed = set(self.parameters if among is None else among)
        return structure.linear_parameters(self.root, [name for name in self.parameters if name in allowed])

    @cached_property
    def is_linear(self) -> bool:
        return len(self.linear_parameters()) == len(self.parameters)

    @cached_property
    def has_waves(self) -> bool:
        return bool(_waves_in(self.root))

    @cached_property
    def multiplies_waves(self) -> bool:
        products = (node.children for node in self.root.walk() if node.kind == "mul")
        return any(sum(bool(_waves_in(factor)) for factor in factors) > 1 for factors in products)

    @cached_property
    def _with_switched_waves(self) -> tuple[Program, int]:
        """Each wave is multiplied by a further parameter."""
        switches = {wave: f"wave {at}" for at, wave in enumerate(_waves_in(self.root))}

        def switched(node: Node) -> Node:
            rebuilt = replace(node, children=tuple(map(switched, node.children)))
            if node.kind in WAVES and node in switches:
                return Node("mul", (Node("parameter", text=switches[node]), rebuilt))
            return rebuilt

        graph = Graph()
        names = (*self.parameters, *switches.values())
        return Program(graph, [graph.include(switched(self.root))], names, self.predictors), len(switches)

    @np.errstate(all="ignore")
    def values_without_each_wave(self, point: Floats, columns: Columns) -> Floats:
        """(n, waves) at one point."""
        program, count = self._with_switched_waves
        return program.run(np.vstack([point[:, None].repeat(count, axis=1), 1 - np.eye(count)]), columns)[0]

    @cached_property
    def has_kinks(self) -> bool:
        return any(node.kind in ("abs", "sign", "min", "max", "where", "voigt") for node in self.root.walk())

    def tree(self) -> list[Any]:
        """Nested lists that JSON can carry, for drawing the curve in a browser."""
        return structure.as_lists(self.root, self.parameters)

    @cached_property
    def latex(self) -> str:
        return latex.typeset(self.root)

    def derivative_latex(self, parameter: str) -> str:
        """The partial derivative in one parameter, typeset, with no left side."""
        from engine.formula.evaluation import (
            symbolic,  # SymPy is slow to import, and fitting does not need it
        )

        return symbolic.derivative_latex(self.root, parameter)

    @cached_property
    def symbols(self) -> dict[str, Any]:
        """The SymPy symbol of each parameter and predictor."""
        from engine.formula.evaluation import symbolic

        return {name: symbolic.symbol(name) for name in self.parameters + self.predictors}

    @cached_property
    def expression(self) -> Any:
        """The SymPy expression, unevaluated."""
        from engine.formula.evaluation import symbolic

        return symbolic.as_typed(self.root)


def _waves_in(root: Node) -> list[Node]:
    """The distinct ones that hold a parameter."""
    return list({node: None for node in root.walk() if node.kind in WAVES and node.names("parameter")})


def _gaps(results: Floats) -> tuple[Ints, ...]:
    """The rows and members at which the value, `results[0]`, is finite and some derivative is not."""
    finite = np.isfinite(results)
    return np.nonzero(finite[0] & ~finite.all(axis=0))
