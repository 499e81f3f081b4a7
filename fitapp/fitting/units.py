"""The parameters' units, where the formula and the columns' units leave no doubt about them."""

import re
from collections import Counter
from functools import lru_cache

import numpy as np

from engine.arrays import Floats
from engine.formula import Formula
from engine.formula.tree.nodes import COMPARISONS, Node
from engine.problem import Problem
from engine.problem.groups import base_name
from fitapp.setups.fit import FitChoices
from fitapp.table import Table

_ALIKE = ("add", "min", "max", "neg", "abs", "where", *COMPARISONS)
# Any other factor, such as 8.314 or 60, may carry a unit of its own.
_PURE_NUMBERS = (1, 2, 3, 4, 0.5, 0.25, np.pi)
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def response_unit(table: Table, setup: FitChoices, formula: Formula) -> str:
    if not formula.response_is_column:
        return ""
    if setup.control is not None:
        return "%"
    columns = setup.responses if len(setup.responses) > 1 else formula.response_columns
    units = {table.units.get(name, "") for name in columns}
    return units.pop() if len(units) == 1 else ""


def parameter_units(table: Table, setup: FitChoices, problem: Problem) -> dict[str, str]:
    """By the names in the result, for those that have one."""
    if (formula := problem.formula) is None or formula.is_system:
        return {}
    units = [
        *(table.units.get(name, "") for name in formula.predictors),
        response_unit(table, setup, formula),
    ]
    if not any(units):
        return {}
    found = {name: _spelled(powers, units) for name, powers in _powers(formula).items()}
    return {name: unit for name in problem.names if (unit := found.get(base_name(name)))}


def peak_units(table: Table, setup: FitChoices, problem: Problem) -> dict[str, str]:
    """By measure."""
    if problem.formula is None or len(problem.formula.predictors) != 1:
        return {}
    units = [table.units.get(problem.formula.predictors[0], ""), response_unit(table, setup, problem.formula)]
    powers = {"centre": [1, 0], "height": [0, 1], "width": [1, 0], "area": [1, 1]}
    return {name: _spelled(each, units) for name, each in powers.items()}


def with_unit(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


@lru_cache(maxsize=32)
def _powers(formula: Formula) -> dict[str, list[int]]:
    """For each parameter that the formula settles, the powers of the predictors' units and the response's."""
    factors = [
        child
        for node in formula.root.walk()
        if node.kind in ("mul", "inv")
        for child in node.children
        if child.kind == "number" and child.value not in _PURE_NUMBERS
    ]
    unknowns = [*formula.parameters, *dict.fromkeys(factors)]
    count = len(unknowns)
    basis = np.eye(count + len(formula.predictors) + 1)
    unitless = np.zeros(len(basis))
    equations = list[Floats]()
    exponents = dict[Node, float]()

    def visit(node: Node, multiplies: bool = False) -> Floats:
        """The node's unit, as powers of the units of the unknowns, the predictors and the response."""
        if node.kind == "column":
            return basis[count + formula.predictors.index(node.text)]
        if node.kind == "parameter":
            return basis[unknowns.index(node.text)]
        if node.kind == "number":
            return basis[unknowns.index(node)] if multiplies and node in unknowns else unitless
        parts = [visit(child, node.kind in ("mul", "inv")) for child in node.children]
        if node.kind == "mul":
            return sum(parts, unitless)
        if node.kind in ("inv", "sqrt"):
            return parts[0] * (-1.0 if node.kind == "inv" else 0.5)
        if node.kind == "voigt":  # a density in the unit that its arguments share
            equations.extend(part - parts[0] for part in parts[1:])
            return -parts[0]
        if node.kind == "pow":
            power = _constant(node.children[1])
            if power is None:
                if node.children[0].kind == "parameter" and node.children[1].names("column"):
                    return unitless  # the b of b^x is a factor for each unit of x, and has no unit to show
                equations.append(parts[1])
                # An irrational stand-in cancels only against the same exponent, as the true one would.
                power = exponents.setdefault(node.children[1], np.log(len(exponents) + np.pi))
            return parts[0] * power
        if node.kind in _ALIKE:
            terms = parts[1:] if node.kind == "where" else parts
            # A number beside a column, as in T + 273.15, is in that column's unit.
            if any(child.kind == "column" for child in node.children):
                terms = [term for term in terms if term.any()] or terms
            equations.extend(term - terms[0] for term in terms[1:])
            return unitless if node.kind in COMPARISONS else terms[0]
        equations.extend(parts)
        return unitless

    whole = visit(formula.root)
    # What holds no unknown, such as ln(x), is taken as the person wrote it.
    system = np.array([row for row in (*equations, whole - basis[-1]) if row[:count].any()] or [unitless])
    left = system[:, :count]
    right = -system[:, count:]
    inverse = np.linalg.pinv(left, rcond=1e-10)
    powers = inverse @ right
    if not np.allclose(left @ powers, right, atol=1e-7):
        return {}
    settled = np.isclose(np.diag(inverse @ left), 1) & np.isclose(powers, powers.round(), atol=1e-7).all(
        axis=1
    )
    return {
        name: powers[at].round().astype(int).tolist()
        for at, name in enumerate(formula.parameters)
        if settled[at]
    }


def _constant(node: Node) -> float | None:
    if node.kind == "number":
        return float(np.clip(node.value, -100, 100))
    values = [value for value in map(_constant, node.children) if value is not None]
    if node.kind not in ("neg", "inv", "mul") or len(values) < len(node.children):
        return None
    product = float(np.prod(values))
    if node.kind == "neg":
        return -product
    return 1 / (product or 1) if node.kind == "inv" else product


def _spelled(powers: list[int], units: list[str]) -> str:
    """Empty if a column that has a part in it has no unit."""
    total = Counter[str]()
    for unit, power in zip(reversed(units), reversed(powers), strict=True):
        if power and not unit:
            return ""
        total[unit] += power
    total = Counter({unit: power for unit, power in total.items() if power})
    if list(total.values()) == [1]:
        return next(iter(total))

    def factor(unit: str, power: int) -> str:
        whole = f"({unit})" if re.search(r"[\s/·*^\d²³⁻]", unit) else unit
        return whole + (str(power).translate(_SUPERSCRIPTS) if power > 1 else "")

    above = "·".join(factor(unit, power) for unit, power in total.items() if power > 0)
    below = [factor(unit, -power) for unit, power in total.items() if power < 0]
    if not below:
        return above
    return f"{above or 1}/" + (below[0] if len(below) == 1 else f"({'·'.join(below)})")
