"""The fit as one HTML page that needs no other file and no network."""

import base64
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from importlib.metadata import version
from pathlib import Path

import numpy as np

from engine.results.rounding import short, to_match
from fitapp.files.export.exported_fit import ExportedFit
from fitapp.files.export.figure import quantile_plot, svg
from fitapp.files.export.sheets import fitted_sheet
from fitapp.fitting.analysis import (
    FINDING_TITLES,
    INTERVAL_TITLES,
    Answer,
    derived_method,
    interval_text,
    percent,
)
from fitapp.fitting.kept_fits import standings, with_present

MAX_LISTED_ROWS = 500
MAX_CORRELATED = 12
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Markup(str):
    """HTML made here. Any other string is text, and is escaped."""


def _tag(name: str, *children: str, **attributes: str) -> Markup:
    inside = "".join(child if isinstance(child, Markup) else escape(child) for child in children)
    named = "".join(
        f' {"class" if key == "cls" else key}="{escape(value)}"' for key, value in attributes.items()
    )
    return Markup(f"<{name}{named}>" + ("" if name == "img" else f"{inside}</{name}>\n"))


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]], cls: str = "numbers") -> Markup:
    head = _tag("tr", *(_tag("th", heading, scope="col") for heading in headings))
    body = (
        _tag("tr", _tag("th", first, scope="row"), *(_tag("td", cell) for cell in rest))
        for first, *rest in rows
    )
    return _tag("div", _tag("table", _tag("thead", head) if headings else "", _tag("tbody", *body), cls=cls))


def _image(content: bytes, description: str) -> Markup:
    return _tag("img", src="data:image/svg+xml;base64," + base64.b64encode(content).decode(), alt=description)


def _notes(notes: Iterable[object], cls: str = "note") -> Iterator[Markup]:
    return (_tag("p", note, cls=cls) for note in dict.fromkeys(map(str, notes)) if note)


def html(exported: ExportedFit) -> bytes:
    result, table = exported.result, exported.table
    title = f"Fit of {table.name}" if table.name else "Fit"
    tone = "verdict" if result.converged else "verdict failed"
    statistics = [(name, short(value, 6)) for name, value in exported.statistics().items()]
    sections = {
        "Estimates": [*_estimates(exported)],
        "Figure": [_image(svg(exported), "The data, the fitted curve and the residuals")],
        "Derived quantities": [*_derived(exported)],
        "Readings from the curve": [*_readings(exported)],
        "Goodness of fit": [_tag("div", _table((), statistics), *_correlations(exported), cls="beside")],
        "Is the model right?": [*_diagnosis(exported)],
        "Kept fits": [*_comparison(exported)],
        "How it was fitted": [_table((), exported.description().items(), "words"), *_notes(table.notes)],
        "Data and fitted values": [*_rows(exported)],
    }
    body = _tag(
        "body",
        _tag("h1", title),
        _tag("pre", exported.setup.formula),
        _tag("p", exported.verdict, cls=tone),
        *_notes(exported.warnings, "warning"),
        *(_tag("section", _tag("h2", heading), *parts) for heading, parts in sections.items() if parts),
        _tag("footer", f"Made with fitapp {version('fitapp')}."),
    )
    return f"<!doctype html>\n{_tag('html', _head(title), body, lang='en')}".encode()


def _head(title: str) -> Markup:
    metas = (
        '<meta charset="utf-8">\n<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
    )
    style = Path(__file__).with_name("report.css").read_text(encoding="utf-8")
    return _tag("head", Markup(metas), _tag("title", title), _tag("style", Markup(style)))


def _estimates(exported: ExportedFit) -> Iterator[Markup]:
    result, intervals, report = exported.result, exported.analysis.intervals, exported.setup.report
    if not result.converged:
        stopped = [(name, short(value, 8)) for name, value in result.params.items()]
        yield _table(("Parameter", "Where the method stopped"), stopped)
        yield from _notes(["These values are not estimates, and have no errors or intervals."])
        return
    feasible, rows = result.problem.feasible, []
    for (name, value), fixed in zip(result.params.items(), feasible.lower == feasible.upper, strict=True):
        error = result.stderr[name]
        figures = (
            to_match(error, error),
            interval_text(*intervals[name], error),
            short(result.p_values[name], 2),
        )
        rows.append((name, to_match(value, error), *(("fixed", "", "") if fixed else figures)))
    interval = f"{percent(report.level)} {INTERVAL_TITLES[report.intervals]} interval"
    yield _table(("Parameter", "Estimate", "Standard error", interval, "p against 0"), rows)
    resampling = f"The bootstrap used {report.resamples:,} resamples and the seed {report.seed}."
    yield from _notes([*intervals.notes, resampling * (report.intervals == "bootstrap")])
    if result.multipliers:
        active = [(text, short(value)) for text, value in result.multipliers.items()]
        yield _table(("Active constraint", "Multiplier"), active)


def _name(answer: Answer) -> str:
    return f"{answer.question} [{answer.group}]" if answer.group else answer.question


def _answer_notes(answers: list[Answer]) -> Iterator[Markup]:
    return _notes(f"{_name(answer)}: {answer.note}" for answer in answers if answer.note)


def _derived(exported: ExportedFit) -> Iterator[Markup]:
    report = exported.setup.report
    if answers := exported.analysis.derived:
        interval = f"{percent(report.level)} {INTERVAL_TITLES[derived_method(report)]} interval"
        rows = [
            (
                _name(one),
                *(to_match(each, one.stderr) for each in (one.value, one.stderr)),
                interval_text(one.low, one.high, one.stderr),
            )
            for one in answers
        ]
        yield _table(("Quantity", "Value", "Standard error", interval), rows)
        yield from _answer_notes(answers)


def _readings(exported: ExportedFit) -> Iterator[Markup]:
    level = percent(exported.setup.report.level)
    if answers := [*exported.analysis.y_at, *exported.analysis.x_at]:
        rows = [
            (
                _name(one),
                to_match(one.value, (one.high - one.low) / 4),
                interval_text(one.low, one.high),
                interval_text(one.new_low, one.new_high),
            )
            for one in answers
        ]
        yield _table(
            ("Reading", "Value", f"{level} confidence interval", f"{level} prediction interval"), rows
        )
        yield from _answer_notes(answers)


def _correlations(exported: ExportedFit) -> Iterator[Markup]:
    matrix, names = exported.result.correlation, exported.result.problem.names
    shown = np.flatnonzero(np.isfinite(matrix.diagonal()))
    if 2 <= len(shown) <= MAX_CORRELATED:
        rows = [
            (names[row], *(f"{matrix[row, at]:.3f}".replace("-", "−") * int(at < row) for at in shown[:-1]))
            for row in shown[1:]
        ]
        yield _table(("Correlation", *(names[at] for at in shown[:-1])), rows)


def _diagnosis(exported: ExportedFit) -> Iterator[Markup]:
    findings = exported.analysis.diagnosis.findings
    if len({finding.sentence for finding in findings.values()}) == 1:
        yield from _notes(findings.values())
        return
    marks = {True: "✓", False: "!", None: "–"}
    rows = [
        (f"{marks[found.passed]} {FINDING_TITLES[name]}", found.sentence) for name, found in findings.items()
    ]
    yield _table((), rows, "words")
    if plot := quantile_plot(exported):
        yield _image(plot, "Normal Q-Q plot of the residuals")


def _comparison(exported: ExportedFit) -> Iterator[Markup]:
    if not exported.kept:
        return
    entries = with_present(exported.kept, exported.setup, exported.result)
    yield _table((), [(entry.name, entry.setup.formula) for entry in entries], "words")
    found = standings(entries)
    for comparison in found.comparisons:
        rows = [
            (
                one.name,
                str(one.parameters),
                *(short(each, 5) for each in (one.sse, one.aicc)),
                short(one.delta, 3),
                short(one.weight, 3),
            )
            for one in comparison.ranking
        ]
        yield _table(("Fit", "Parameters", "SSE", "AICc", "ΔAICc", "Akaike weight"), rows)
        yield from _notes(str(comparison).splitlines())
    yield from _notes(found.apart)


def _rows(exported: ExportedFit) -> Iterator[Markup]:
    sheet = fitted_sheet(exported).loc[:, :"residual"]
    listed = sheet.head(MAX_LISTED_ROWS)
    columns = [
        [
            short(cell, 5 if name in ("fitted", "residual") else 10) if isinstance(cell, float) else str(cell)
            for cell in column
        ]
        for name, column in listed.items()
    ]
    yield _table([exported.table.label(name) for name in listed.columns], zip(*columns, strict=True))
    if len(sheet) > len(listed):
        yield from _notes(
            [f"These are the first {len(listed)} of {len(sheet):,} rows. The CSV export has them all."]
        )
