"""A fit as a short report, in plain text and in HTML."""

import math
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from engine.checks import counted

if TYPE_CHECKING:
    from engine.results.result import FitResult

# A paragraph, or a table whose first row and column are headings.
Block = str | list[list[str]]
_MAX_CORRELATED = 10


class Summary(str):
    """The report's text. It shows unquoted at a prompt, and as tables in a notebook."""

    html: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.html


def summarise(result: "FitResult") -> Summary:
    blocks = [_heading(result), _estimates(result), _statistics(result), *_correlations(result)]
    if result.multipliers:
        rows = [[text, _number(value)] for text, value in result.multipliers.items()]
        blocks.append([["Active constraint", "Multiplier"], *rows])
    verdict = result.message if result.converged else f"Did not converge. {result.message}"
    blocks.append("\n".join([verdict, *(f"Warning: {warning}" for warning in result.warnings)]))
    summary = Summary("\n\n".join(map(_as_text, blocks)))
    summary.html = f'<div class="tex2jax_ignore mathjax_ignore">{"".join(map(_as_html, blocks))}</div>'
    return summary


def _number(value: float, digits: int = 6) -> str:
    return "NA" if math.isnan(value) else f"{value:.{digits}g}"


def _estimate(value: float, error: float) -> str:
    """With enough digits to reach below its error, however large an offset it has."""
    beyond = math.log10(abs(value)) - math.log10(error) if error > 0 and 0 < abs(value) < math.inf else 0
    return _number(value, min(max(7, int(beyond) + 3), 12 if beyond > 13 else 16))


def _heading(result: "FitResult") -> Block:
    problem = result.problem
    lines = [f"Formula: {problem.formula.text}"] if problem.formula else []
    lines.append(f"Method: {result.method.name}, {counted(problem.count, 'observation')}")
    if problem.loss:
        origin = "estimated" if problem.loss.estimated else "given"
        lines.append(f"Loss: {problem.loss.name}, with scale {problem.loss.scale:.6g} ({origin})")
    if problem.groups and len(problem.groups.labels) > 1:
        scatter = (
            "each fitted separately, with its own scatter"
            if problem.is_separable
            else "with the scatter pooled"
        )
        lines.append(
            f"Groups: {len(problem.groups.labels)}" + (f", {scatter}" if problem.sigma is None else "")
        )
    return "\n".join(lines)


def _estimates(result: "FitResult") -> Block:
    letter = "z" if np.isinf(result.parameter_dof).all() else "t"
    rows = [["Parameter", "Estimate", "Std. Error", f"{letter} value", f"Pr(>|{letter}|)"]]
    for (name, value), movable in zip(result.params.items(), result.end.space.movable, strict=True):
        error, t, p = result.stderr[name], result.t_values[name], result.p_values[name]
        cells = [_number(error), _number(t, 5), _number(p, 3)] if movable else ["fixed", "", ""]
        rows.append([name, _estimate(value, error), *cells])
    return rows


def _statistics(result: "FitResult") -> Block:
    freedom = f"{counted(result.dof, 'degree')} of freedom"
    lines = [f"Residual standard error: {_number(result.residual_se)} on {freedom}"]
    if result.chi_squared is not None and result.chi_squared_p is not None:
        lines.append(
            f"χ²: {_number(result.chi_squared)} on {freedom}, p = {_number(result.chi_squared_p, 3)}"
        )
    figures = {"SSE": result.sse, "R²": result.r_squared, "AIC": result.aic, "BIC": result.bic}
    lines.append(",  ".join(f"{label}: {_number(value, 7)}" for label, value in figures.items()))
    lines.append(f"Iterations: {result.iterations:,},  evaluations: {result.evaluations:,}")
    return "\n".join(lines)


def _correlations(result: "FitResult") -> list[Block]:
    shown, names = np.flatnonzero(np.isfinite(result.correlation.diagonal())), result.problem.names
    if not 2 <= len(shown) <= _MAX_CORRELATED:
        return []
    rows = [
        [names[row], *(f"{result.correlation[row, at]:.4f}" if at < row else "" for at in shown[:-1])]
        for row in shown[1:]
    ]
    return [[["Correlation", *(names[at] for at in shown[:-1])], *rows]]


def _as_text(block: Block) -> str:
    if isinstance(block, str):
        return block
    first, *others = (max(map(len, column)) for column in zip(*block, strict=True))
    return "\n".join(
        "  ".join([row[0].ljust(first), *map(str.rjust, row[1:], others)]).rstrip() for row in block
    )


def _as_html(block: Block) -> str:
    if isinstance(block, str):
        return f"<p>{'<br>'.join(map(escape, block.splitlines()))}</p>"

    def row(cells: list[str], tag: str) -> str:
        rest = "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells[1:])
        return f"<tr><th>{escape(cells[0])}</th>{rest}</tr>"

    return f"<table>{row(block[0], 'th')}{''.join(row(cells, 'td') for cells in block[1:])}</table>"
