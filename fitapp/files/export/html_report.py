"""The fit as one HTML page that needs no other file and no network."""

import base64
from collections.abc import Iterable
from pathlib import Path

from engine.errors import InputError
from engine.results.report.contents import details, verdict
from engine.results.report.markup import Markup, as_html, tag
from engine.results.report.parts import ReportCell, ReportPart, ReportTable, Sentences
from engine.results.report.rounding import short
from fitapp import __version__
from fitapp.files.export.exported_fit import ExportedFit
from fitapp.files.export.figure import figure_notes, quantile_plot, svg
from fitapp.files.export.sheets import fitted_sheet
from fitapp.fitting.differences import difference_report
from fitapp.fitting.kept_fits import standings
from fitapp.fitting.peak_report import peak_table
from fitapp.fitting.ranking_report import comparison_report
from fitapp.fitting.report import derived_quantities, estimates_with_intervals, readings, residual_checks
from fitapp.fitting.units import peak_units

MAX_LISTED_ROWS = 500
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def html(exported: ExportedFit) -> bytes:
    result = exported.result
    table = exported.table
    analysis = exported.analysis
    report = exported.setup.report
    title = f"Fit of {table.name}" if table.name else "Fit"
    choices = [list(map(ReportCell, each)) for each in exported.description().items()]
    sections = {
        "Estimates": _markup(estimates_with_intervals(result, report, analysis.intervals, exported.units)),
        "Do the groups differ?": _markup(
            part for each in exported.differences for part in difference_report(each, report, exported.units)
        ),
        "Figure": _figure(exported),
        "Peaks": _markup(peak_table(analysis.peaks, peak_units(table, exported.setup, result.problem))),
        "Derived quantities": _markup(derived_quantities(report, analysis.derived)),
        "Readings from the curve": _markup(readings(report, analysis.readings)),
        "Goodness of fit": tag("div", _markup(details(result)), cls="beside"),
        "Is the model right?": _diagnosis(exported),
        "Kept fits": _comparison(exported),
        "How it was fitted": _markup(
            [ReportTable("Choices", (), choices, prose=True), Sentences(table.notes)]
        ),
        "Data and fitted values": _fitted_values(exported),
    }
    body = tag(
        "body",
        tag("h1", title),
        tag("pre", exported.setup.formula),
        _markup([verdict(result, result.message), Sentences(exported.warnings, "warning")]),
        *(tag("section", tag("h2", heading), content) for heading, content in sections.items() if content),
        tag("footer", f"Made with fitapp {__version__}."),
    )
    return f"<!doctype html>\n{tag('html', _head(title), body, lang='en')}".encode()


def _markup(parts: Iterable[ReportPart]) -> Markup:
    return Markup("".join(map(as_html, parts)))


def _image(content: bytes, description: str) -> Markup:
    return tag("img", src="data:image/svg+xml;base64," + base64.b64encode(content).decode(), alt=description)


def _figure(exported: ExportedFit) -> Markup:
    try:
        image = _image(svg(exported), "The data and the fitted curve")
    except InputError as error:  # a size that is too small must not cost the whole report
        return _markup([Sentences([str(error)], "warning")])
    return Markup(image + _markup([Sentences(figure_notes(exported))]))


def _head(title: str) -> Markup:
    metas = (
        '<meta charset="utf-8">\n<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
    )
    style = Path(__file__).with_name("report.css").read_text(encoding="utf-8")
    return tag("head", Markup(metas), tag("title", title), tag("style", Markup(style)))


def _diagnosis(exported: ExportedFit) -> Markup:
    conclusion, tests = residual_checks(exported.analysis.diagnosis)
    plot = quantile_plot(exported) if tests.rows else None
    image = _image(plot, "Normal Q-Q plot of the residuals") if plot else ""
    return Markup(_markup([conclusion, tests]) + image)


def _comparison(exported: ExportedFit) -> Markup:
    fits = exported.compared
    return _markup(comparison_report(fits, standings(fits)) if fits else [])


def _fitted_values(exported: ExportedFit) -> Markup:
    first = fitted_sheet(exported, 0, MAX_LISTED_ROWS).loc[:, :"residual"]
    count = len(exported.result.problem.rows)
    columns = [
        [
            short(cell, 5 if name in ("fitted", "residual") else 10) if isinstance(cell, float) else str(cell)
            for cell in column
        ]
        for name, column in first.items()
    ]
    rows = [list(map(ReportCell, texts)) for texts in zip(*columns, strict=True)]
    table = ReportTable(
        "Data and fitted values", [exported.table.label(name) for name in first.columns], rows
    )
    cut = f"These are the first {len(first)} of {count:,} rows. The CSV export has them all."
    return _markup([table, Sentences([cut] if count > len(first) else [])])
