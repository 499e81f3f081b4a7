"""The part of the report that needs only the fit. Every form of the report takes its rows from here."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from engine.checks import counted
from engine.formula import on_one_line
from engine.formula.ode_system import responses_of
from engine.inference.solution import Solution
from engine.problem import Problem
from engine.results.report.parts import ReportCell, ReportPart, ReportTable, Sentences, Tone
from engine.results.report.rounding import count_text, decimals, near_one, p_value_text, short, to_match

NOT_CONVERGED = "Did not converge"
SSE = "SSE"
ROBUST_SSE = "Robust SSE"
R_SQUARED = "R²"
P_VALUE = "p"
DEVIANCE = "Deviance"
MAX_MATRIX = 10  # parameters; with more, only the strongest pairs are listed
MAX_PAIRS = 5
STRONG_CORRELATION = 0.99


def number_cell(value: float, rounding: Callable[..., str] = short, *how: Any) -> ReportCell:
    return ReportCell(rounding(value, *how), (value,))


def fit_report(
    result: Solution, message: str, warnings: Sequence[str], estimates_part: Sequence[ReportPart] = ()
) -> list[ReportPart]:
    """In the order of reading. `estimates_part` takes the place of the estimates without intervals."""
    return [
        heading(result),
        *(estimates_part or [estimates(result), caveat(result)]),
        *details(result),
        verdict(result, message),
        Sentences(warnings, "warning"),
    ]


def details(result: Solution) -> list[ReportPart]:
    parts = (goodness, more_digits, group_scatter, correlations, active_constraints)
    return [part(result) for part in parts]


def heading(result: Solution) -> Sentences:
    problem = result.problem
    lines = [f"Formula: {on_one_line(problem.formula.text)}"] if problem.formula else []
    lines.append(f"Method: {result.method.name}, {counted(problem.count, 'observation')}")
    if not problem.is_weighted_sum or problem.variance:
        lines.append(f"Scatter: {scatter_in_words(problem)}")
    if problem.loss:
        lines.append(f"Loss: {problem.loss.name}")
    if len(responses := responses_of(problem.formula) if problem.formula else ()) > 1:
        pooled = "" if problem.knows_scatter else ", with the scatter pooled"
        lines.append(f"Responses: {len(responses)}{pooled}")
    if (groups := problem.parameter_groups) and len(groups.labels) > 1:
        scatter = (
            "each fitted separately, with its own scatter"
            if problem.is_separable
            else "with the scatter pooled"
        )
        lines.append(f"Groups: {len(groups.labels)}" + (f", {scatter}" if not problem.knows_scatter else ""))
    return Sentences(lines, "plain")


def scatter_in_words(problem: Problem) -> str:
    if problem.has_counts:
        return "Poisson counts"
    if problem.variance:
        return f"variance in proportion to {problem.variance.text}"
    where = "" if problem.uncertain_x is None else f", with errors in {problem.uncertain_x}"
    return ("known sigma" if problem.knows_scatter else "estimated from the residuals") + where


def objective_name(problem: Problem) -> str:
    if problem.has_counts:
        return DEVIANCE
    return ROBUST_SSE if problem.loss else SSE


def verdict(result: Solution, message: str) -> Sentences:
    if result.converged:
        return Sentences([message], "sound")
    return Sentences([f"{NOT_CONVERGED}. {message}"], "doubtful")


def caveat(result: Solution) -> Sentences:
    return Sentences(
        [] if result.converged else ["These values are not estimates, and have no errors or intervals."]
    )


def why_no_error(result: Solution) -> dict[str, str]:
    """For each parameter that lacks a standard error for a reason of its own."""
    reasons = {}
    for at, name in enumerate(result.problem.names):
        if not result.problem.space.movable[at]:
            reasons[name] = "fixed"
        elif result.converged and result.uncertainty.pinned[at]:
            reasons[name] = "at a limit"
        elif name in result.threshold_ranges:
            reasons[name] = "between rows"
        elif result.converged and result.uncertainty.unidentified[at]:
            reasons[name] = "not determined"
    return reasons


def estimate_cells(result: Solution) -> dict[str, tuple[ReportCell, ReportCell]]:
    """Each parameter's value, and its standard error or the reason that it has none."""
    reasons = why_no_error(result)
    return {
        name: (
            number_cell(result.params[name], to_match, error),
            ReportCell(reasons[name]) if name in reasons else number_cell(error, to_match, error),
        )
        for name, error in result.stderr.items()
    }


def estimates(result: Solution) -> ReportTable:
    cells = estimate_cells(result)
    if not result.converged:
        stops = [[ReportCell(name), value] for name, (value, _) in cells.items()]
        return ReportTable("Estimates", ["Parameter", "Where it stopped"], stops)
    rows = [
        [
            ReportCell(name),
            *own,
            number_cell(result.t_values[name], short, 3),
            number_cell(result.p_values[name], p_value_text),
        ]
        for name, own in cells.items()
    ]
    letter = "z" if np.isinf(result.parameter_dof).all() else "t"
    return ReportTable("Estimates", ["Parameter", "Estimate", "Std. error", letter, P_VALUE], rows)


def more_digits(result: Solution) -> ReportTable:
    """For drawing the curve elsewhere: correlated estimates that are rounded to their errors can miss it."""
    rows = [
        [ReportCell(name), *(number_cell(each, short, 7) for each in (value, result.stderr[name]))]
        for name, value in result.params.items()
        if result.converged and math.isfinite(result.stderr[name])
    ]
    return ReportTable("To seven digits", ["To seven digits", "Estimate", "Std. error"], rows)


def sse_cell(result: Solution) -> ReportCell:
    return number_cell(result.sse, short, 5)


def statistics(result: Solution) -> dict[str, ReportCell]:
    """By label. Most mean something only at a minimum. The labels name the rows of the exported estimates."""
    loss = result.problem.loss
    cells = {objective_name(result.problem): sse_cell(result)}
    if result.converged:
        cells["Degrees of freedom"] = number_cell(result.dof, count_text)
        if not result.problem.has_counts:
            cells["Residual standard error"] = number_cell(result.residual_se)
        cells[R_SQUARED] = number_cell(result.r_squared, near_one, 4)
        if result.chi_squared is not None and result.chi_squared_p is not None:
            cells["χ²"] = number_cell(result.chi_squared, short, 5)
            cells["χ² / dof"] = number_cell(result.chi_squared / (result.dof or math.nan), short, 3)
            cells["p of χ²"] = number_cell(result.chi_squared_p, p_value_text)
        for label, value in (("AIC", result.aic), ("AICc", result.aicc), ("BIC", result.bic)):
            cells[label] = number_cell(value, decimals, 2)
    if loss:
        label = "Scale of the loss, estimated" if loss.estimated else "Scale of the loss"
        cells[label] = number_cell(loss.scale, short, 6)
    counts = {
        "Points": result.problem.count,
        "Iterations": result.iterations,
        "Evaluations": result.evaluations,
    }
    return cells | {label: number_cell(count, count_text) for label, count in counts.items()}


def goodness(result: Solution) -> ReportTable:
    """The statistics that exist: a robust fit has no AIC, for example."""
    known = ((label, cell) for label, cell in statistics(result).items() if not math.isnan(cell.values[0]))
    return ReportTable("Goodness of fit", (), [[ReportCell(label), cell] for label, cell in known])


def group_scatter(result: Solution) -> ReportTable:
    """Empty unless the groups are fitted separately."""
    rows = [
        [ReportCell(label), number_cell(alone.problem.count, count_text), number_cell(alone.residual_se)]
        for label, alone in result.separate.items()
    ]
    return ReportTable("Scatter by group", ["Group", "Points", "Residual standard error"], rows)


def correlations(result: Solution) -> ReportTable:
    names = result.problem.names
    matrix = result.correlation
    known = np.flatnonzero(np.isfinite(matrix.diagonal()))

    def cell(one: int, other: int) -> ReportCell:
        value = float(matrix[one, other])
        tone: Tone = "doubtful" if abs(value) >= STRONG_CORRELATION else "plain"
        return ReportCell(near_one(value, 3), (value,), tone)

    if len(known) <= MAX_MATRIX:
        rows = [
            [ReportCell(names[one]), *(cell(one, at) if at < one else ReportCell("") for at in known[:-1])]
            for one in known[1:]
        ]
        return ReportTable("Correlations", ["Correlation", *(names[at] for at in known[:-1])], rows)
    ones, others = (known[each] for each in np.triu_indices(len(known), 1))
    rows = [
        [ReportCell(f"{names[ones[at]]} and {names[others[at]]}"), cell(ones[at], others[at])]
        for at in np.argsort(-abs(matrix[ones, others]))[:MAX_PAIRS]
    ]
    return ReportTable("Correlations", ["Strongest correlations", ""], rows)


def active_constraints(result: Solution) -> ReportTable:
    rows = [[ReportCell(text), number_cell(value)] for text, value in result.multipliers.items()]
    return ReportTable("Active constraints", ["Active constraint", "Multiplier"], rows)
