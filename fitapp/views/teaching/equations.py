"""A step's equations, typeset with its numbers."""

import math
from collections.abc import Iterable

import numpy as np

from engine.arrays import Floats
from engine.formula import name_latex
from engine.landscape.step_geometry import Step
from engine.methods.description import Update

MAX_SIZE = 4  # a larger system is shown in symbols, with its numbers in tables


def number_latex(value: float, digits: int = 4) -> str:
    if math.isnan(value):
        return r"\text{?}"
    if math.isinf(value):
        return r"\infty" if value > 0 else r"-\infty"
    text = f"{value:.0f}" if 10**digits <= abs(value) < 1e6 else f"{value + 0.0:.{digits}g}"
    mantissa, _, exponent = text.partition("e")
    return rf"{mantissa}{{\cdot}}10^{{{int(exponent)}}}" if exponent else mantissa


def _brackets(rows: Iterable[Iterable[str]]) -> str:
    return r"\begin{bmatrix}" + r"\\".join("&".join(row) for row in rows) + r"\end{bmatrix}"


def _matrix(values: Floats, digits: int = 4) -> str:
    return _brackets(
        (number_latex(value, digits) for value in row) for row in values.reshape(len(values), -1)
    )


def system(update: Update) -> list[str]:
    """The linear system in symbols and then, if it is small, in numbers. Lines may break between parts."""
    solved = update.system
    if solved is None:
        return []
    if len(solved.right) > MAX_SIZE:
        return [solved.equation]
    solution = f"{solved.unknown} = {_matrix(solved.solution)}"
    if np.array_equal(solved.matrix, np.eye(len(solved.right))):
        return [solved.equation, solution]
    left = rf"{_matrix(solved.matrix)}\,{solved.unknown}"
    right = f"= {_matrix(solved.right)}"
    return [solved.equation, left, right, rf"\Rightarrow\; {solution}"]


def move(step: Step, update: Update) -> list[str]:
    """From the old point to the new one, likewise."""
    symbols = r"\theta_{\text{new}} = \theta + " + " + ".join(term.symbol for term in update.terms)
    free = step.problem.space.independent
    if len(free) > MAX_SIZE:
        return [symbols]
    names = _brackets([name_latex(step.problem.names[index])] for index in free)
    added = (
        f"+ {'' if term.factor is None else number_latex(term.factor)}{_matrix(term.vector)}"
        for term in update.terms
    )
    return [symbols, f"{names} = {_matrix(step.origin[free], 6)}", *added, f"= {_matrix(step.end[free], 6)}"]


def settings(update: Update) -> list[str]:
    """The values of the symbols that the matrices do not show."""
    values = [f"{symbol} = {number_latex(value)}" for symbol, value in update.values.items()]
    if (scales := update.scales) is not None:
        shown = [number_latex(scale) for scale in scales[:MAX_SIZE]]
        if len(scales) > MAX_SIZE:
            shown.append(r"\ldots")
        values.append("D = I" if np.all(scales == 1) else rf"D = \operatorname{{diag}}({', '.join(shown)})")
    return values
