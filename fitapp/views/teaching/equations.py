"""A step's equations, typeset with its numbers."""

import math
from collections.abc import Iterable

import numpy as np

from engine.arrays import Floats
from engine.formula import name_latex
from engine.landscape.step_geometry import Step, Update

MAX_SIZE = 4  # a larger system is shown in symbols, with its numbers in tables

_NORMAL, _SLOPE = r"J^{\mathsf T}J", r"-J^{\mathsf T}r"
_GRADIENT = r"-\nabla\mathrm{SSE}"


def number_latex(value: float, digits: int = 4) -> str:
    if not math.isfinite(value):
        return r"\text{?}" if math.isnan(value) else r"\infty" if value > 0 else r"-\infty"
    text = f"{value:.0f}" if 10**digits <= abs(value) < 1e6 else f"{value + 0.0:.{digits}g}"
    mantissa, _, exponent = text.partition("e")
    return rf"{mantissa}{{\cdot}}10^{{{int(exponent)}}}" if exponent else mantissa


def _brackets(rows: Iterable[Iterable[str]]) -> str:
    """The style sheet draws the brackets, which do not stretch without a maths font."""
    return r"\begin{matrix}" + r"\\".join("&".join(row) for row in rows) + r"\end{matrix}"


def _matrix(values: Floats, digits: int = 4) -> str:
    return _brackets(
        (number_latex(value, digits) for value in row) for row in values.reshape(len(values), -1)
    )


def system(step: Step, update: Update) -> list[str]:
    """The linear system in symbols and then, if it is small, in numbers."""
    unknown = "v" if step.kind == "geodesic-lm" else "d"
    symbols = _symbols(step, unknown)
    if len(update.right) > MAX_SIZE:
        return [symbols]
    solution = f"{unknown} = {_matrix(update.direction)}"
    if step.kind == "steepest-descent" and not step.problem.space.dependent:
        return [symbols, solution]
    numbers = rf"{_matrix(update.matrix)}\,{unknown} = {_matrix(update.right)}"
    return [symbols, numbers, rf"\Rightarrow\; {solution}"]


def _symbols(step: Step, unknown: str) -> str:
    if step.kind == "steepest-descent":
        return (r"Z^{\mathsf T}Z\," if step.problem.space.dependent else "") + f"d = {_GRADIENT}"
    if step.kind == "sqp":
        return rf"B\,d = {_GRADIENT}"
    if step.kind == "newton":
        matrix = rf"({_NORMAL} + \textstyle\sum r_i\nabla^2 r_i)"
    elif step.kind in ("lm", "geodesic-lm"):
        matrix = rf"({_NORMAL} + \mu D^2)"
    else:
        matrix = rf"({_NORMAL} + \lambda I)" if getattr(step.result.method, "ridge", 0) else _NORMAL
    return rf"{matrix}\,{unknown} = {_SLOPE}"


def move(step: Step, update: Update) -> list[str]:
    """From the old point to the new one, likewise."""
    unknown = "v" if step.kind == "geodesic-lm" else "d"
    if update.allowed is not None and step.kind in ("damped-gn", "sqp"):
        terms = [(r"\alpha\,d_{\text{allowed}}", number_latex(update.length), update.allowed / update.length)]
    elif update.allowed is not None:
        terms = [(rf"{unknown}_{{\text{{allowed}}}}", "", update.allowed)]
    elif step.kind in ("damped-gn", "steepest-descent", "sqp"):
        terms = [(rf"\alpha\,{unknown}", number_latex(update.length), update.direction)]
    else:
        terms = [(unknown, "", update.direction)]
    if update.bend is not None and update.bend.any():
        terms.append((r"\tfrac12 a", "", update.bend))
    symbols = r"\theta_{\text{new}} = \theta + " + " + ".join(symbol for symbol, _, _ in terms)
    free = step.problem.space.independent
    if len(free) > MAX_SIZE:
        return [symbols]
    names = _brackets([name_latex(step.problem.names[index])] for index in free)
    added = "".join(f" + {factor}{_matrix(vector)}" for _, factor, vector in terms)
    return [symbols, f"{names} = {_matrix(step.origin[free], 6)}{added}", f"= {_matrix(step.end[free], 6)}"]


def settings(step: Step, update: Update) -> list[str]:
    """The values of the symbols that the matrices do not show."""
    if step.kind in ("lm", "geodesic-lm"):
        shown = [number_latex(scale) for scale in step.scales[:MAX_SIZE]] + [r"\ldots"] * (
            len(step.scales) > MAX_SIZE
        )
        scales = "I" if np.all(step.scales == 1) else rf"\operatorname{{diag}}({', '.join(shown)})"
        return [rf"\mu = {number_latex(step.trace.damping[step.row])},\quad D = {scales}"]
    ridge = getattr(step.result.method, "ridge", 0)
    values = [rf"\lambda = {number_latex(ridge)}"] if ridge else []
    return values + ([rf"\alpha = {number_latex(update.length)}"] if update.length != 1 else [])
