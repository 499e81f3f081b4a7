"""The formula that carries a column's sigma over to a transform of that column."""

import re
from collections.abc import Mapping
from typing import Any

import sympy

from engine.formula.evaluation.symbolic import BUILDERS, LARGEST_EXACT_EXPONENT, symbol
from engine.formula.tree.functions import ELEMENTARY
from engine.formula.tree.nodes import Node

_SMOOTH = {"number", "column", "add", "mul", "neg", "inv", "pow", "coth", "sech", *ELEMENTARY} - {
    "floor",
    "ceil",
    "sign",
}
# A longer left side has a slope that nobody would read.
_MAX_NODES = 30
_AS_TYPED = {".0": "", "log(": "ln("}


def carried_sigma(left: Node, column: str, spellings: Mapping[str, str], sigma: str, sign: int) -> str:
    """sigma times the size of the slope in `column`, whose `sign` is 0 if it varies from row to row."""
    nodes = list(left.walk())
    if len(nodes) > _MAX_NODES or any(node.kind not in _SMOOTH for node in nodes):
        return f"{sigma} times the size of the left side's slope in {spellings[column]}"
    slope = _converted(left, spellings).diff(symbol(spellings[column]))
    whole = range(-LARGEST_EXACT_EXPONENT, LARGEST_EXACT_EXPONENT + 1)
    slope = slope.xreplace({each: int(each) for each in slope.atoms(sympy.Float) if float(each) in whole})
    carried = symbol(sigma) * (sign * slope if sign else sympy.Function("abs")(slope))
    text = sympy.sstr(carried, full_prec=False).replace("**", "^").replace("Abs(", "abs(")
    return re.sub(r"`[^`]*`|(?<=\d)\.0\b|\blog\(", lambda found: _AS_TYPED.get(found[0], found[0]), text)


def _converted(node: Node, spellings: Mapping[str, str]) -> Any:
    """Numbers are floats, because SymPy would work out a tower of integers exactly."""
    if node.kind == "column":
        return symbol(spellings[node.text])
    if node.kind == "number":
        return sympy.Float(node.value)
    operands = [_converted(child, spellings) for child in node.children]
    return (BUILDERS.get(node.kind) or getattr(sympy, node.kind))(*operands, evaluate=True)
