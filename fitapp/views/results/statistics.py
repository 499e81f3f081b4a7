"""Goodness of fit, correlations and active constraints, as tables."""

import math

import numpy as np

from engine.results.result import FitResult
from engine.results.rounding import short
from fitapp.views.kit import Node, data_table, h, hint

MAX_MATRIX = 6
MAX_PAIRS = 5
STRONG = 0.99


def p_value_text(p_value: float) -> str:
    return "< 0.0001" if p_value < 1e-4 else short(p_value, 2)


def decimals(value: float, places: int) -> str:
    return f"{value:.{places}f}".replace("-", "−") if abs(value) < 1e9 else short(value)


def _near_one(value: float, places: int) -> str:
    """With enough places that a value short of ±1 is not shown as 1."""
    gap = 1 - abs(value)
    return decimals(value, min(max(places, 1 - math.floor(math.log10(gap))), 10) if gap > 1e-10 else places)


def goodness(result: FitResult) -> Node:
    problem = result.problem
    facts = {"SSE" if problem.loss is None else "Robust SSE": short(result.sse, 5)}
    if result.converged:
        facts["Residual SE"] = short(result.residual_se)
        facts["R²"] = _near_one(result.r_squared, 4)
        if result.chi_squared is not None and result.chi_squared_p is not None:
            facts["χ²"] = short(result.chi_squared)
            facts["χ² / dof"] = short(result.chi_squared / result.dof if result.dof > 0 else math.nan, 3)
            facts["p of χ²"] = p_value_text(result.chi_squared_p)
    facts |= {"Points": f"{problem.count:,.10g}", "Degrees of freedom": f"{result.dof:,.10g}"}
    if problem.loss is not None:
        facts[f"Scale of the loss{', estimated' * problem.loss.estimated}"] = short(problem.loss.scale, 3)
    elif result.converged:
        facts |= {name: decimals(getattr(result, name.lower()), 2) for name in ("AIC", "AICc", "BIC")}
    rows = (h("tr", h("th", name, scope="row"), h("td", value)) for name, value in facts.items())
    return h("table", h("tbody", rows), aria_label="Goodness of fit", cls="facts")


def correlations(result: FitResult) -> Node:
    names, matrix = result.problem.names, result.correlation
    known = np.flatnonzero(np.isfinite(matrix.diagonal()))
    if len(known) < 2:
        return None

    def cell(one: int, other: int) -> Node:
        value = matrix[one, other]
        return h("span", _near_one(value, 3), cls="doubtful" if abs(value) >= STRONG else None)

    if len(known) <= MAX_MATRIX:
        headings = ["Correlation", *(names[at] for at in known[:-1])]
        rows = [[names[one], *(cell(one, at) if at < one else "" for at in known[:-1])] for one in known[1:]]
    else:
        ones, others = (known[each] for each in np.triu_indices(len(known), 1))
        strongest = np.argsort(-abs(matrix[ones, others]))[:MAX_PAIRS]
        headings = ["Strongest correlations", ""]
        rows = [
            [f"{names[ones[at]]} and {names[others[at]]}", cell(ones[at], others[at])] for at in strongest
        ]
    about = hint("Near ±1, a change in one parameter can be made up for by the other.")
    return h("div", data_table(headings, rows, "Correlations"), about, cls="stack aside")


def constraints(result: FitResult) -> Node:
    if not result.multipliers:
        return None
    rows = [[text, short(value)] for text, value in result.multipliers.items()]
    about = hint("A multiplier is the fall in SSE for each unit that the constraint is relaxed.")
    table = data_table(["Active constraint", "Multiplier"], rows, "Active constraints")
    return h("div", table, about, cls="stack aside")
