"""A file's report, as blocks of lines for a terminal."""

import math
from collections.abc import Iterable, Iterator

from engine.results.report.contents import fit_report
from engine.results.report.parts import ReportPart, Sentences
from engine.results.result import FitResult
from fitapp.cli.fitted_file import FittedFile
from fitapp.cli.options.flags import ReportFlags
from fitapp.cli.terminal import paragraph, table
from fitapp.fitting.differences import difference_report
from fitapp.fitting.peak_report import peak_table
from fitapp.fitting.ranking_report import comparison_report
from fitapp.fitting.report import derived_quantities, estimates_with_intervals, readings, residual_checks
from fitapp.fitting.units import peak_units


def figure(value: float, digits: int = 6) -> str:
    return "NA" if math.isnan(value) else f"{value:.{digits}g}"


def sentences(*texts: str) -> list[str]:
    return [line for text in texts for line in paragraph(text)]


def _blocks(parts: Iterable[ReportPart]) -> Iterator[list[str]]:
    for part in parts:
        if isinstance(part, Sentences):
            yield sentences(*part.plain_lines())
        elif part.prose:
            yield sentences(*(f"{', '.join(labels)}: {text}" for *labels, text in part.plain_rows()))
        elif part.rows:
            yield table(part.plain_rows())


def whole_report(fitted: FittedFile) -> Iterator[list[str]]:
    result = fitted.result
    analysis = fitted.analysis
    report = fitted.source.setup.report
    yield from _blocks(
        fit_report(
            result,
            result.message,
            result.warnings,
            estimates_with_intervals(result, report, analysis.intervals, fitted.units),
        )
    )
    yield from peaks(fitted)
    yield from _blocks(derived_quantities(report, analysis.derived))
    yield from _blocks(readings(report, analysis.readings))


def peaks(fitted: FittedFile) -> Iterator[list[str]]:
    units = peak_units(fitted.source.table, fitted.source.setup, fitted.result.problem)
    return _blocks(peak_table(fitted.analysis.peaks, units))


def extras(fitted: FittedFile, flags: ReportFlags) -> Iterator[list[str]]:
    """What does not fit in the table of many files."""
    for difference in fitted.differences:
        yield from _blocks(difference_report(difference, fitted.source.setup.report, fitted.units))
    if flags.diagnose:
        checks = _blocks(residual_checks(fitted.analysis.diagnosis))
        yield ["Is the model right?", *(line for block in checks for line in block)]
    if fitted.standings:
        yield from _blocks(comparison_report(fitted.entries, fitted.standings))
    if flags.history:
        yield _history(fitted.result)


def _history(result: FitResult) -> list[str]:
    trace = result.trace
    optional = {"Gain ratio": trace.gain_ratio, "Damping": trace.damping, "Step length": trace.step_length}
    shown = {name: column for name, column in optional.items() if not all(map(math.isnan, column))}
    rows = [["Iteration", *trace.names, "SSE", *shown, "Outcome"]]
    for at, outcome in enumerate(trace.outcome):
        numbers = [figure(value, 8) for value in (*trace.points[at], trace.sse[at])]
        others = ["" if math.isnan(column[at]) else figure(column[at], 3) for column in shown.values()]
        rows.append([str(trace.iteration[at]), *numbers, *others, outcome])
    return table(rows, left=[len(rows[0]) - 1])
