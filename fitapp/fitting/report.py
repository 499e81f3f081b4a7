"""The rest of the report: intervals, answers and tests of the residuals. See `engine.results.report`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from engine.checks import counted, listed
from engine.inference.diagnostics.diagnose import Diagnostics
from engine.inference.intervals import Intervals
from engine.results.report.contents import caveat, estimates, number_cell
from engine.results.report.parts import ReportCell, ReportTable, Sentences
from engine.results.report.rounding import interval_text, to_match
from engine.results.result import FitResult
from fitapp.fitting.analysis import Answer, derived_method
from fitapp.fitting.units import with_unit
from fitapp.setups.report import Report

INTERVAL_TITLES = {"wald": "Wald", "profile": "profile", "bootstrap": "bootstrap"}
INTERVAL_COLUMN = 3  # in the table of estimates, after the name, the value and the error
_FINDING_TITLES = {
    "runs": "Runs",
    "lack_of_fit": "Lack of fit",
    "normality": "Normality",
    "spread": "Even scatter",
    "outliers": "Outliers",
}
_VERDICTS = {  # in the order shown
    False: ReportCell("in doubt", tone="doubtful"),
    True: ReportCell("passed", tone="sound"),
    None: ReportCell("not tested", tone="note"),
}


def percent(level: float) -> str:
    return f"{100 * level:.10g}%"


def interval_heading(level: float, method: str) -> str:
    return f"{percent(level)} {INTERVAL_TITLES[method]} interval"


def interval_cell(low: float, high: float, error: float = math.nan) -> ReportCell:
    return ReportCell(interval_text(low, high, error), (low, high))


def plus_minus(value: ReportCell, error: ReportCell) -> ReportCell:
    """Both in one cell: `50.16 ± 0.66`, or `0.05 (at a limit)`."""
    if error.values and math.isnan(error.values[0]):
        return value
    text = f"{value.text} ± {error.text}" if error.values else f"{value.text} ({error.text})"
    return ReportCell(text, value.values + error.values)


def estimates_with_intervals(
    result: FitResult, report: Report, intervals: Intervals | None, units: Mapping[str, str] | None = None
) -> tuple[ReportTable, Sentences]:
    """`intervals` is None while they are being found."""
    table = estimates(result)
    if units:
        labelled = [
            [ReportCell(with_unit(name.text, units.get(name.text))), *rest] for name, *rest in table.rows
        ]
        table = replace(table, rows=labelled)
    if not result.converged:
        return table, caveat(result)
    headings = list(table.headings)
    rows = [list(row) for row in table.rows]
    headings.insert(INTERVAL_COLUMN, interval_heading(report.level, report.intervals))
    for row, (name, error) in zip(rows, result.stderr.items(), strict=True):
        row.insert(INTERVAL_COLUMN, interval_cell(*intervals[name], error) if intervals else ReportCell("…"))
    notes = list(intervals.notes) if intervals else []
    if intervals and report.intervals == "bootstrap":
        notes.append(f"The bootstrap used {report.resamples:,} resamples and the seed {report.seed}.")
    return replace(table, headings=headings, rows=rows), Sentences(notes)


def answer_cells(answer: Answer) -> tuple[ReportCell, ReportCell, ReportCell]:
    """The value, its error and its interval. x at y has no error, so the nearer limit sets its rounding."""
    value = answer.value
    error = answer.stderr
    reach = error if math.isfinite(error) else min(answer.high - value, value - answer.low) / 2
    return (
        number_cell(value, to_match, reach),
        number_cell(error, to_match, error),
        interval_cell(answer.low, answer.high, error),
    )


def _answer_row(answer: Answer) -> list[ReportCell]:
    value, error, interval = answer_cells(answer)
    return [ReportCell(answer.title), plus_minus(value, error), interval]


def derived_quantities(report: Report, answers: Sequence[Answer]) -> tuple[ReportTable, Sentences]:
    headings = ["Derived quantity", "Value", interval_heading(report.level, derived_method(report))]
    return ReportTable("Derived quantity", headings, list(map(_answer_row, answers))), notes_on(answers)


def readings(report: Report, answers: Sequence[Answer]) -> tuple[ReportTable, Sentences]:
    level = percent(report.level)
    headings = ["Reading", "Value", f"{level} for the true curve", f"{level} for one measurement"]
    rows = [[*_answer_row(one), interval_cell(one.prediction_low, one.prediction_high)] for one in answers]
    return ReportTable("Reading", headings, rows), notes_on(answers)


def notes_on(answers: Sequence[Answer]) -> Sentences:
    """Each note once, after the answers that it concerns."""
    concerned: dict[str, dict[str, None]] = {}
    for answer in answers:
        if answer.note:
            concerned.setdefault(answer.note, {})[answer.title] = None
    return Sentences([f"{listed(titles, 3)}: {note}" for note, titles in concerned.items()])


def residual_checks(diagnosis: Diagnostics) -> tuple[Sentences, ReportTable]:
    """The conclusion, and each test's name, verdict and sentence. If none could be made, only the reason."""
    findings = diagnosis.findings
    made = [finding.passed for finding in findings.values() if finding.passed is not None]
    rows = [
        [ReportCell(_FINDING_TITLES[name]), verdict, ReportCell(finding.sentence)]
        for passed, verdict in _VERDICTS.items()
        for name, finding in findings.items()
        if finding.passed == passed
    ]
    tests = counted(len(made), "test")
    if len(said := {finding.sentence for finding in findings.values()}) == 1:
        conclusion = said.pop()
        rows = []
    elif all(made):
        conclusion = f"No fault found in {tests}. That supports the model, but does not prove it."
    else:
        conclusion = f"Doubts from {made.count(False)} of {tests}."
    return Sentences([conclusion], "plain"), ReportTable("Tests of the residuals", (), rows, prose=True)
