"""A formula as a graph of single operations, in which equal subexpressions are one vertex.

Only rewrites that are exact in floating point are made to what was typed, but small whole powers become
products and `tails.py` averts an overflow. Derivatives add vertices to the same graph, so they grow in step
with the formula.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from engine.formula.tree.erfc_rewrite import with_scaled_tail
from engine.formula.tree.functions import OPERATIONS
from engine.formula.tree.nodes import Node, mistake
from engine.formula.tree.special import MAX_BESSEL_ORDER


class Vertex(NamedTuple):
    """An operation on earlier vertices, or a leaf: "number", "parameter", "direction" or "column"."""

    kind: str
    inputs: tuple[int, ...] = ()
    label: str | float = ""


class Graph:
    """Vertices are known by their positions, so inputs always come before their uses."""

    def __init__(self) -> None:
        self.vertices: list[Vertex] = []
        self._positions: dict[Vertex, int] = {}
        self.zero = self.number(0)
        self.one = self.number(1)

    def intern(self, vertex: Vertex) -> int:
        position = self._positions.setdefault(vertex, len(self.vertices))
        if position == len(self.vertices):
            self.vertices.append(vertex)
        return position

    def number(self, value: float) -> int:
        return self.intern(Vertex("number", label=float(value)))

    def constant(self, position: int) -> float | None:
        label = self.vertices[position].label
        return label if isinstance(label, float) else None

    def apply(self, kind: str, *inputs: int) -> int:
        constants = [self.constant(position) for position in inputs]
        if None not in constants:
            with np.errstate(all="ignore"):
                return self.number(OPERATIONS[kind](*map(np.float64, constants)))
        return self.intern(Vertex(kind, inputs))

    def _negated(self, position: int) -> int | None:
        vertex = self.vertices[position]
        return vertex.inputs[0] if vertex.kind == "neg" else None

    def neg(self, operand: int) -> int:
        inner = self._negated(operand)
        return self.apply("neg", operand) if inner is None else inner

    def add(self, left: int, right: int) -> int:
        if self.zero in (left, right):
            return right if left == self.zero else left
        if (subtracted := self._negated(right)) is not None:
            return self.apply("sub", left, subtracted)
        if (subtracted := self._negated(left)) is not None:
            return self.apply("sub", right, subtracted)
        return self.apply("add", *sorted((left, right)))

    def sub(self, left: int, right: int) -> int:
        return self.add(left, self.neg(right))

    def mul(self, left: int, right: int) -> int:
        if self.one in (left, right):
            return right if left == self.one else left
        return self.apply("mul", *sorted((left, right)))

    def div(self, top: int, bottom: int) -> int:
        return top if bottom == self.one else self.apply("div", top, bottom)

    def pow(self, base: int, exponent: int) -> int:
        whole = self.constant(exponent)
        if whole == 0:
            return self.one
        if whole == 1:
            return base
        if whole in (2, 3, 4):
            half = self.pow(base, self.number(whole // 2))
            square = self.mul(half, half)
            return self.mul(square, base) if whole == 3 else square
        if whole == -1:
            return self.div(self.one, base)
        return self.apply("pow", base, exponent)

    def include(self, node: Node) -> int:
        """Add a typed tree, and give the position of its root."""
        if node.kind == "number":
            return self.number(node.value)
        if node.kind in ("parameter", "column"):
            return self.intern(Vertex(node.kind, label=node.text))
        if node.kind == "state":  # derivatives are taken in it, as in a parameter
            return self.intern(Vertex("parameter", label=node.text))
        position = self._product(node) if node.kind == "mul" else self._operation(node)
        constant = self.constant(position)
        if constant is not None and not np.isfinite(constant):
            fault = "is undefined" if np.isnan(constant) else "is infinite or too large to compute with"
            raise mistake(f"the value of this part {fault}. Check its numbers.", node.start)
        return position

    def _product(self, node: Node) -> int:
        product = self.one
        for factor in with_scaled_tail(node).children:
            if factor.kind != "inv":
                product = self.mul(product, self.include(factor))
            elif (divisor := self.include(factor.children[0])) != self.zero:
                product = self.div(product, divisor)
            else:
                raise mistake("this divides by zero. Check its numbers.", factor.start)
        return product

    def _operation(self, node: Node) -> int:
        inputs = list(map(self.include, node.children))
        match node.kind:
            case "add":
                return reduce(self.add, inputs)
            case "neg":
                return self.neg(*inputs)
            case "pow":
                return self.pow(*inputs)
            case "besselj":
                self._check_order(node.children[0], inputs[0])
            case "min" | "max" | "and" | "or":
                return reduce(lambda left, right: self.apply(node.kind, left, right), inputs)
        return self.apply(node.kind, *inputs)

    def _check_order(self, order: Node, position: int) -> None:
        # Its derivatives need the orders on either side.
        largest = MAX_BESSEL_ORDER - 10
        if order.names("parameter") or abs(self.constant(position) or 0) > largest:
            raise mistake(
                f"the order n of besselj(n, u) comes first and cannot be fitted. "
                f"Write a number up to {largest}, or a column.",
                order.start,
            )

    def needed_by(self, outputs: list[int]) -> list[int]:
        """The positions that the outputs depend on, themselves included, in order."""
        needed = set(outputs)
        for position in range(max(outputs), -1, -1):
            if position in needed:
                needed.update(self.vertices[position].inputs)
        return sorted(needed)
