"""A part of a formula as a function of x, where each set of parameters has places of its own."""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.formula import Expression
from engine.formula.tree.nodes import Node

X = " x"  # no parameter can have this name


def with_x_as_parameter(node: Node) -> Node:
    if node.kind == "column":
        return Node("parameter", text=X)
    return replace(node, children=tuple(map(with_x_as_parameter, node.children)))


def _expression(root: Node, parameters: tuple[str, ...]) -> Expression:
    return Expression("", parameters, (), (), root, (_expression, (root, parameters)))


class Curve:
    """`points` is (p, B), over `names`, and `x` is (m, B)."""

    def __init__(self, root: Node, names: tuple[str, ...]) -> None:
        own = root.names("parameter")
        self.used = np.array([names.index(name) for name in own], dtype=int)
        self._expression = _expression(with_x_as_parameter(root), (*own, X))

    def _members(self, points: Floats, x: Floats) -> Floats:
        return np.vstack([np.tile(points[self.used], len(x)), x.ravel()])

    def values(self, points: Floats, x: Floats) -> Floats:
        """(m, B)."""
        return self._expression.values(self._members(points, x), {}).reshape(x.shape)

    def slopes(self, points: Floats, x: Floats) -> tuple[Floats, Floats]:
        """In each parameter that it uses, (k, m, B), and in x, (m, B)."""
        gradient = self._expression.values_and_gradient(self._members(points, x), {})[1]
        gradient = gradient.reshape(len(gradient), *x.shape)
        return gradient[:-1], gradient[-1]
