"""Keeps exp(a)·erfc(b) finite where the first overflows and the second underflows, as in a tailed peak."""

import math
from collections.abc import Iterator
from dataclasses import replace

from engine.formula.tree.nodes import Node, number

# Below the first, erfc(b) is far from underflow. Above the second, a − b² has lost half of its digits.
_SCALED_FROM = 20
_SCALED_TO = 10_000


def with_scaled_tail(product: Node) -> Node:
    """The same product, which for large b is computed as exp(a − b²)·erfcx(b)."""
    factors = list(_factors(product))
    growths = [factor for factor in factors if factor.kind == "exp"]
    tails = ((factor, b) for factor in factors if growths and (b := _erfc_argument(factor)))
    tail, b = next(tails, (None, None))
    # b is used several times, so tails inside tails would multiply the work.
    if tail is None or b is None or any(map(_erfc_argument, b.walk())):
        return product
    leaves = {node for node in b.walk() if node.kind in ("parameter", "column")}
    growth = max(growths, key=lambda factor: len(leaves.intersection(factor.walk())))
    is_large = Node("and", (Node("gt", (b, number(_SCALED_FROM))), Node("lt", (b, number(_SCALED_TO)))))
    large = Node("where", (is_large, b, number(0)))
    exponent = Node("add", (growth.children[0], Node("neg", (Node("mul", (large, large)),))))
    scaled = Node("where", (is_large, Node("erfcx", (large,)), Node("erfc", (b,))))
    if tail.kind == "normcdf":
        scaled = Node("mul", (scaled, Node("number", value=0.5)))
    unused = {id(growth): replace(growth, children=(exponent,)), id(tail): scaled}
    return _with_factors(product, unused)


def _factors(node: Node) -> Iterator[Node]:
    if node.kind in ("mul", "neg"):
        for child in node.children:
            yield from _factors(child)
    else:
        yield node


def _with_factors(node: Node, unused: dict[int, Node]) -> Node:
    """Each replacement is made once, though a named part may be a factor twice."""
    if node.kind in ("mul", "neg"):
        return replace(node, children=tuple(_with_factors(child, unused) for child in node.children))
    return unused.pop(id(node), node)


def _erfc_argument(factor: Node) -> Node | None:
    """The b of erfc(b), which may be written as 1 − erf(b), 1 + erf(−b) or, halved, as normcdf(−√2·b)."""
    match factor:
        case Node("erfc", (b,)) | Node("add", (Node("number", value=1), Node("neg", (Node("erf", (b,)),)))):
            return b
        case Node("add", (Node("number", value=1), Node("erf", (b,)))):
            return Node("neg", (b,))
        case Node("normcdf", (b,)):
            return Node("mul", (b, Node("number", value=-math.sqrt(0.5))))
    return None
