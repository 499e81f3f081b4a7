"""Which operation leaves a formula without a finite value on one row."""

from collections.abc import Mapping
from functools import reduce

import numpy as np

from engine.formula.tree.functions import OPERATIONS
from engine.formula.tree.nodes import Node

_DIVIDES = "divides by zero"
_OUTSIDE_DOMAIN = {
    "lambertw": "takes lambertw of a number below -1/e",
    "besselj": "takes besselj of a huge order, or of a fractional order and a number that is not positive",
    "voigt": "takes voigt with both widths 0",
}
# These may well have a limit.
INDETERMINATE = ("is 0/0", "is 0 times infinity", "sets infinity against infinity")


@np.errstate(all="ignore")
def why_undefined(root: Node, parameters: Mapping[str, float], row: Mapping[str, float]) -> str:
    """Words to follow "it", such as "is 0/0"."""

    def visit(node: Node) -> tuple[float, str]:
        """The value, and the cause if it is not finite."""
        if not node.children:
            known = row if node.kind == "column" else parameters
            return np.float64(node.value if node.kind == "number" else known[node.text]), ""
        found = [visit(child) for child in node.children]
        values = [value for value, _ in found]
        if node.kind == "where":
            return found[1 if values[0] else 2]
        if node.kind == "inv":
            value = 1 / values[0]
        else:
            operation = OPERATIONS[node.kind]
            is_run = len(values) > 1 and node.kind != "voigt"
            value = np.float64(reduce(operation, values) if is_run else operation(*values))
        return value, "" if np.isfinite(value) else _cause(node, value, found)

    return visit(root)[1] or "overflows"


def _cause(node: Node, value: float, operands: list[tuple[float, str]]) -> str:
    values = [each for each, _ in operands]
    if inherited := [cause for each, cause in operands if np.isnan(each)]:
        return inherited[0]
    if infinite := [cause for _, cause in operands if cause]:
        if np.isinf(value) or node.kind not in ("mul", "add"):
            return infinite[0]
        if node.kind == "add" or not any(
            each == 0 and child.kind != "inv" for each, child in zip(values, node.children, strict=True)
        ):
            return INDETERMINATE[2]
        return INDETERMINATE[0 if _DIVIDES in infinite else 1]
    if node.kind == "inv" or (node.kind == "pow" and values[0] == 0):
        return _DIVIDES
    if node.kind == "pow" and np.isnan(value):
        return "raises a negative number to a fractional power"
    if node.kind in ("add", "mul", "pow", "exp", "expm1", "sinh", "cosh", "erfcx"):
        return "overflows"
    if node.kind in ("gamma", "lgamma"):
        return "overflows" if values[0] > 0 else f"takes {node.kind} of 0 or a negative whole number"
    if node.kind in _OUTSIDE_DOMAIN:
        return _OUTSIDE_DOMAIN[node.kind]
    if node.kind.startswith("a"):  # asin, acos and the like
        argument = "a number out of range"
    elif values[0] < 0:
        argument = "a negative number"
    else:
        argument = f"{abs(values[0]):.4g}"
    return f"takes {node.text or node.kind} of {argument}"
