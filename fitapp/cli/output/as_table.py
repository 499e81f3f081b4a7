"""The one table of many files: a row for each file, model and group."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from engine.problem.groups import base_name
from engine.results.report.contents import DEVIANCE, R_SQUARED, ROBUST_SSE, SSE, estimate_cells, statistics
from engine.results.report.parts import ReportCell
from fitapp.cli.fitted_file import FittedFile
from fitapp.cli.terminal import table
from fitapp.fitting.analysis import Analysis, Answer, analyse
from fitapp.fitting.differences import Difference
from fitapp.fitting.report import answer_cells, interval_cell
from fitapp.setups.report import Report

_LABELS = ("file", "model", "group")
_STATISTICS = ("sse", "dof", "residual_se", "r_squared", "aicc", "chi_squared", "iterations")
_PARTS = ("", " stderr", " low", " high")
_OWN_HEADINGS = {*_LABELS, *_STATISTICS, "converged", "stop", "message"}


class TableQuantity(NamedTuple):
    value: ReportCell = ReportCell("")
    error: ReportCell = ReportCell("")
    interval: ReportCell = ReportCell("")

    def numbers(self) -> tuple[float, ...]:
        """The value, its error and both limits."""
        absent = (math.nan,)
        return (
            (self.value.values or absent)
            + (self.error.values or absent)
            + (self.interval.values or absent * 2)
        )


@dataclass
class FitRow:
    file: str
    model: str = ""
    group: str = ""
    converged: bool = False
    stop: str = "bad-input"
    message: str = ""
    quantities: dict[str, TableQuantity] = field(default_factory=dict)
    peaks: dict[str, TableQuantity] = field(default_factory=dict)  # only a CSV file has room for these
    statistics: dict[str, float | None] = field(default_factory=dict)  # by the CSV's headings
    goodness: dict[str, ReportCell] = field(default_factory=dict)  # by the report's labels


def rows_of(fitted: FittedFile) -> Iterator[FitRow]:
    yield from _rows(fitted, fitted.source.setup.formula, fitted.analysis)
    report = fitted.source.setup.report
    plain = Report(**report.model_dump(include={"level", "intervals", "resamples", "seed"}))
    for entry in fitted.entries:
        if entry.result is fitted.result:
            continue
        if entry.result:
            yield from _rows(fitted, entry.setup.formula, analyse(entry.result, plain))
        else:
            yield FitRow(fitted.file, entry.setup.formula, message=entry.error)


def _rows(fitted: FittedFile, model: str, analysis: Analysis) -> Iterator[FitRow]:
    result = analysis.result
    names = result.problem.names
    groups = result.problem.groups
    differences = fitted.differences if analysis is fitted.analysis else []
    tests = [each.found.sentence for each in differences if each.found]
    message = " ".join([result.message, *tests, *result.warnings, *fitted.source.notes])
    parts = zip(groups.labels, groups.parameter_index, strict=True) if groups else [("", range(len(names)))]
    estimates = estimate_cells(result)
    for label, used in parts:
        row = FitRow(fitted.file, model, label, result.converged, str(result.stop), message)
        for name in (names[at] for at in used):
            interval = interval_cell(*analysis.intervals[name], result.stderr[name])
            row.quantities[base_name(name)] = TableQuantity(*estimates[name], interval)
        seen: list[str] = []
        for each in (*analysis.derived, *analysis.readings):
            if each.group in ("", label):
                seen.append(each.question)
                count = [*result.params, *seen].count(each.question)
                heading = each.question if count == 1 else f"{each.question} ({count})"
                row.quantities[heading] = TableQuantity(*answer_cells(each))
        measures = (each for each in analysis.peak_measures if each.group == label)
        row.peaks = {each.question: TableQuantity(*answer_cells(each)) for each in measures}
        for difference in differences:
            row.quantities |= _against_first(difference, label)
        own = result.separate.get(label, result)
        row.statistics = {name: getattr(own, name) for name in _STATISTICS}
        row.goodness = statistics(own)
        yield row


def _against_first(difference: Difference, group: str) -> Iterator[tuple[str, TableQuantity]]:
    if difference.found:
        for contrast in difference.found.contrasts:
            for kind, each in (("ratio to", contrast.ratio), ("difference from", contrast.difference)):
                if each and contrast.group == group:
                    answer = Answer(0, each.text, group, each.value, each.stderr, *each.interval)
                    yield (
                        f"{difference.parameter} {kind} {contrast.reference}",
                        TableQuantity(*answer_cells(answer)),
                    )


def _quantities(rows: Sequence[FitRow]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row.quantities))


def as_lines(rows: Sequence[FitRow], with_limits: bool) -> list[str]:
    compared = len({(row.file, row.model) for row in rows}) > len({row.file for row in rows})
    labels = ["file", "model"] if compared else ["file"]
    if any(row.group for row in rows):
        labels.append("group")
    parts = ["", " SE", " interval"] if with_limits else ["", " SE"]
    names = _quantities(rows)
    figures = [
        label
        for label in (SSE, ROBUST_SSE, DEVIANCE, R_SQUARED)
        if any(label in row.goodness for row in rows)
    ]
    lines = [
        [
            *map(str.capitalize, labels),
            "Outcome",
            *(name + part for name in names for part in parts),
            *figures,
        ]
    ]
    for row in rows:
        cells = [cell for name in names for cell in row.quantities.get(name, TableQuantity())[: len(parts)]]
        cells += [row.goodness.get(label, ReportCell("")) for label in figures]
        outcome = "converged" if row.converged else row.stop
        lines.append([*(getattr(row, name) for name in labels), outcome, *(cell.plain for cell in cells)])
    return table(lines, left=range(len(labels) + 1), repeated=len(labels))


def as_cells(rows: Sequence[FitRow]) -> list[list[object]]:
    """With a heading first. The peaks come last, so that no other column's place depends on them."""
    names = _quantities(rows)
    measures = list(dict.fromkeys(name for row in rows for name in row.peaks))
    headings = [
        (f"{name} (parameter)" if name in _OWN_HEADINGS else name) + part for name in names for part in _PARTS
    ]
    cells: list[list[object]] = [[*_LABELS, "converged", "stop", *headings, *_STATISTICS, "message"]]
    cells[0] += [name + part for name in measures for part in _PARTS]
    for row in rows:
        estimates = (value for name in names for value in row.quantities.get(name, TableQuantity()).numbers())
        figures = (row.statistics.get(name) for name in _STATISTICS)
        cells.append(
            [row.file, row.model, row.group, row.converged, row.stop, *estimates, *figures, row.message]
        )
        cells[-1] += [value for name in measures for value in row.peaks.get(name, TableQuantity()).numbers()]
    return cells
