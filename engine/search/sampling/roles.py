"""What part each parameter plays in a model: its units, and whether it is linear, a position or in a wave."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats
from engine.formula import Formula
from engine.formula.tree.nodes import COMPARISONS, WAVES, Node

_ALIKE = ("add", "min", "max", "neg", "abs")


@dataclass(frozen=True, eq=False)
class Roles:
    linear: Bools
    units: Floats | None  # (p, predictors + 1): powers of each predictor's unit, then of the response's
    position: Bools  # is added to or compared with a predictor
    in_wave: Bools

    @classmethod
    def unknown(cls, linear: Bools) -> "Roles":
        return cls(linear, None, np.zeros_like(linear), np.zeros_like(linear))

    @classmethod
    def of(cls, formula: Formula, movable: Bools) -> "Roles":
        names = np.array(formula.parameters)
        if formula.is_system:  # system_sizes.py does the work of the units
            linear = np.isin(names, formula.linear_parameters(names[movable].tolist()))
            none = np.zeros_like(linear)
            return cls(linear, np.zeros((len(names), 2)), none, none)
        position: set[str] = set()
        in_wave: set[str] = set()
        for node in formula.root.walk():
            if node.kind in WAVES:
                in_wave.update(node.names("parameter"))
            if node.kind in (*_ALIKE, *COMPARISONS):
                terms = [_bare(child) for child in node.children]
                if any(term.kind == "column" for term in terms):
                    position.update(term.text for term in terms if term.kind == "parameter")
        solved = formula.linear_parameters(names[movable].tolist())
        flags = [np.isin(names, list(chosen)) for chosen in (solved, position, in_wave)]
        return cls(flags[0], _units(formula), flags[1], flags[2])

    @property
    def phase(self) -> Bools:
        return self.in_wave & (self.units is not None and ~self.units.any(axis=1))

    @property
    def frequency(self) -> Bools:
        """A period counts too."""
        return self.in_wave & ~self.phase & ~self.position


def _bare(node: Node) -> Node:
    return _bare(node.children[0]) if node.kind == "neg" else node


def _units(formula: Formula) -> Floats:
    """Dimensional analysis, by least squares since a typed number may carry a unit of its own."""
    count = len(formula.parameters)
    basis = np.eye(count + len(formula.predictors) + 1)
    unitless = np.zeros(len(basis))
    equations: list[Floats] = []

    def visit(node: Node) -> Floats:
        """The node's unit, as powers of the units of the parameters, the predictors and the response."""
        if node.kind == "parameter":
            return basis[formula.parameters.index(node.text)]
        if node.kind == "column":
            return basis[count + formula.predictors.index(node.text)]
        parts = [visit(child) for child in node.children]
        if node.kind == "where":
            parts = parts[1:]
        match node.kind:
            case "mul":
                return sum(parts, unitless)
            case "inv" | "sqrt":
                return parts[0] * (-1.0 if node.kind == "inv" else 0.5)
            case "voigt":  # a density in the unit that its three arguments share
                equations.extend(part - parts[0] for part in parts[1:])
                return -parts[0]
            case "pow" if (power := constant_of(node.children[1])) is not None:
                return parts[0] * power
            case "pow":
                # An unknown power is taken as 1, and its base is unitless if nothing says otherwise.
                equations.extend([parts[1], 1e-3 * parts[0]])
                return parts[0]
            case kind if kind in (*_ALIKE, *COMPARISONS, "where"):
                equations.extend(part - parts[0] for part in parts[1:])
                return unitless if kind in COMPARISONS else parts[0]
        equations.extend(parts)
        return unitless

    whole = visit(formula.root)
    system = np.array([*equations, 1e-1 * (whole - basis[-1])])
    return np.round(2 * np.linalg.lstsq(system[:, :count], -system[:, count:], rcond=1e-9)[0]) / 2


def constant_of(node: Node) -> float | None:
    values = [constant_of(child) for child in node.children]
    known = [value for value in values if value is not None]
    if node.kind == "number":
        return float(np.clip(node.value, -100, 100))
    if len(known) < len(values) or node.kind not in ("neg", "inv", "mul"):
        return None
    if node.kind == "neg":
        return -known[0]
    if node.kind == "inv":
        return 1 / (known[0] or 1)
    return float(np.prod(known))
