"""The one table of many files: a row for each file, model and group."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from engine.problem.models import base_name
from fitapp.cli.as_text import figure, limit, precise
from fitapp.cli.outcome import Outcome
from fitapp.cli.terminal import table
from fitapp.fitting.analysis import Analysis, analyse
from fitapp.setups.report import Report

_LABELS = ("file", "model", "group")
_STATISTICS = ("sse", "dof", "residual_se", "r_squared", "aicc", "chi_squared", "iterations")
_OWN_HEADINGS = {*_LABELS, *_STATISTICS, "converged", "stop", "message"}


class Estimate(NamedTuple):
    value: float = math.nan
    stderr: float = math.nan
    low: float = math.nan
    high: float = math.nan


@dataclass
class Row:
    file: str
    model: str = ""
    group: str = ""
    converged: bool = False
    stop: str = "bad-input"
    message: str = ""
    estimates: dict[str, Estimate] = field(default_factory=dict)
    statistics: dict[str, float | None] = field(default_factory=dict)


def rows_of(outcome: Outcome) -> Iterator[Row]:
    yield from _rows(outcome, outcome.source.setup.formula, outcome.analysis)
    report = outcome.source.setup.report
    plain = Report(**report.model_dump(include={"level", "intervals", "resamples", "seed"}))
    for entry in outcome.entries:
        if entry.result is outcome.result:
            continue
        if entry.result:
            yield from _rows(outcome, entry.setup.formula, analyse(entry.result, plain))
        else:
            yield Row(outcome.file, entry.setup.formula, message=entry.error)


def _rows(outcome: Outcome, model: str, analysis: Analysis) -> Iterator[Row]:
    result = analysis.result
    names, groups = result.problem.names, result.problem.groups
    message = " ".join([result.message, *result.warnings, *outcome.source.remarks])
    parts = zip(groups.labels, groups.parameter_index, strict=True) if groups else [("", range(len(names)))]
    for label, used in parts:
        row = Row(outcome.file, model, label, result.converged, str(result.stop), message)
        for name in (names[at] for at in used):
            found = Estimate(result.params[name], result.stderr[name], *analysis.intervals[name])
            row.estimates[base_name(name)] = found
        seen: list[str] = []
        for each in (*analysis.derived, *analysis.y_at, *analysis.x_at):
            if each.group in ("", label):
                seen.append(each.question)
                count = seen.count(each.question) + (each.question in result.params)
                heading = each.question if count == 1 else f"{each.question} ({count})"
                row.estimates[heading] = Estimate(each.value, each.stderr, each.low, each.high)
        own = result.separate.get(label, result)
        row.statistics = {name: getattr(own, name) for name in _STATISTICS}
        yield row


def _quantities(rows: Sequence[Row]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row.estimates))


def as_lines(rows: Sequence[Row], with_limits: bool) -> list[str]:
    compared = len({(row.file, row.model) for row in rows}) > len({row.file for row in rows})
    labels = ["file", *["model"] * compared, *["group"] * any(row.group for row in rows)]
    parts = ["", " SE", *[" low", " high"] * with_limits]
    names = _quantities(rows)
    lines = [
        [
            *map(str.capitalize, labels),
            "Outcome",
            *(name + part for name in names for part in parts),
            "SSE",
            "R²",
        ]
    ]
    for row in rows:
        cells = [*(getattr(row, name) for name in labels), "converged" if row.converged else row.stop]
        for name in names:
            value, error, *ends = row.estimates.get(name, Estimate())
            shown = [
                precise(value, error),
                figure(error, 4),
                *(limit(end, error) for end in ends * with_limits),
            ]
            cells += shown if name in row.estimates else [""] * len(shown)
        fit = (row.statistics.get(name) for name in ("sse", "r_squared"))
        lines.append([*cells, *("" if value is None else figure(value) for value in fit)])
    return table(lines, left=range(len(labels) + 1), repeated=len(labels))


def as_cells(rows: Sequence[Row]) -> list[list[object]]:
    """With a heading first."""
    names = _quantities(rows)
    headings = [
        (f"{name} (parameter)" if name in _OWN_HEADINGS else name) + part
        for name in names
        for part in ("", " stderr", " low", " high")
    ]
    cells: list[list[object]] = [[*_LABELS, "converged", "stop", *headings, *_STATISTICS, "message"]]
    for row in rows:
        estimates = (value for name in names for value in row.estimates.get(name, Estimate()))
        statistics = (row.statistics.get(name) for name in _STATISTICS)
        cells.append(
            [row.file, row.model, row.group, row.converged, row.stop, *estimates, *statistics, row.message]
        )
    return cells
