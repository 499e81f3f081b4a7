"""A Python script that repeats the fit with `engine`.

The person's text enters it only through `repr`, and never in a comment or a name.
"""

import textwrap
from collections.abc import Iterator
from typing import Any

import pandas as pd

from engine.errors import InputError
from engine.methods import METHODS
from engine.peaks import peaks_of
from fitapp.files.export.exported_fit import ExportedFit
from fitapp.fitting import columns_read, problem_options, stopping_options
from fitapp.fitting.analysis import derived_method, predictor_values, quantity_by_group
from fitapp.fitting.kept_fits import standings

_WIDTH = 100
_MAX_LISTED = 2000  # Python compiles a long list of numbers slowly, so a longer column is one string


def python(exported: ExportedFit) -> bytes:
    result = exported.result
    setup = exported.setup
    needed = columns_read(exported.table, exported.formula, setup) | {
        setup.x,
        setup.y,
    }  # the call names these two
    for fit in exported.kept:
        if fit.result and fit.result.problem.formula:
            needed |= columns_read(exported.table, fit.result.problem.formula, fit.setup) | {
                fit.setup.x,
                fit.setup.y,
            }
    outcome = "converged" if result.converged else f"DID NOT CONVERGE ({result.stop})"
    lines = [
        f'"""Repeats a fit made in fitapp, where it {outcome}. It needs only the fitapp package."""',
        "",
        "import sys",
        "",
        "import numpy as np",
        "",
        "import engine",
        "",
        "# On Windows, a pipe or a file would get a code page that lacks Greek letters.",
        'if hasattr(sys.stdout, "reconfigure"):',
        '    sys.stdout.reconfigure(encoding="utf-8")',
        "",
        'nan, inf = float("nan"), float("inf")',
        "table = {",
        *(_column(name, exported.table.frame[name]) for name in exported.table.columns if name in needed),
        "}",
        "",
        "result = engine.fit(",
        f"    {setup.formula!r},",
        "    table,",
        *_arguments(exported),
        ")",
        "print(result.summary())",
        "",
        *_questions(exported),
        *_comparisons(exported),
    ]
    return ("\n".join(lines) + "\n").encode()


def _column(name: str, column: pd.Series) -> str:
    if column.dtype.kind != "f":
        cells = [repr(cell) if isinstance(cell, str) else "None" for cell in column]
        return f"    {name!r}: [\n{_wrapped(cells, ',')}\n    ],"
    cells = list(map(repr, column.tolist()))
    if len(cells) <= _MAX_LISTED:
        return f"    {name!r}: np.array([\n{_wrapped(cells, ',')}\n    ]),"
    return f'    {name!r}: np.array("""\n{_wrapped(cells, "")}\n    """.split(), dtype=float),'


def _wrapped(cells: list[str], comma: str) -> str:
    count = max(1, (_WIDTH - 8) // (max(map(len, cells)) + 2))
    rows = (f"{comma} ".join(cells[first : first + count]) + comma for first in range(0, len(cells), count))
    return textwrap.indent("\n".join(rows), " " * 8)


def _arguments(exported: ExportedFit) -> Iterator[str]:
    setup = exported.setup
    loss = exported.result.problem.loss
    yield f"    start={setup.start!r},"
    if settings := {name: value for name, value in setup.method.settings.items() if value is not None}:
        # The fit has run, so these names are fields of the method's class.
        given = ", ".join(f"{name}={value!r}" for name, value in settings.items())
        yield f"    method=engine.{METHODS[setup.method.name].__name__}({given}),"
    else:
        yield f"    method={setup.method.name!r},"
    yield from _keywords(problem_options(setup) | stopping_options(setup))
    if loss and loss.estimated:
        yield f"    loss_scale={float(loss.scale)!r},  # as estimated from these data"


def _keywords(options: dict[str, Any]) -> Iterator[str]:
    for name, value in options.items():
        comment = "  # row positions, from 0" if name == "exclude" else ""
        yield f"    {name}={list(value) if isinstance(value, tuple) else value!r},{comment}"


def _comparisons(exported: ExportedFit) -> Iterator[str]:
    """The kept fits, each from its estimates, and their ranking."""
    fits = [(fit, fit.result) for fit in exported.compared if fit.result and fit.result.converged]
    if fits:
        yield "\nfits = {}"
    for fit, result in fits:
        yield f"fits[{fit.name!r}] = engine.fit(\n    {fit.setup.formula!r},\n    table,"
        yield from _keywords({"start": result.params} | problem_options(fit.setup))
        yield ")"
    for comparison in standings([fit for fit, _ in fits]).comparisons:
        names = [rank.name for rank in comparison.ranking]
        yield f"print(engine.compare({{name: fits[name] for name in {names!r}}}))"


def _questions(exported: ExportedFit) -> Iterator[str]:
    report = exported.setup.report
    problem = exported.result.problem
    resampling = ""
    if report.intervals == "bootstrap":
        resampling = f", seed={report.seed}, resamples={report.resamples}"
    yield f"level = {report.level!r}"
    yield f"intervals = result.confint(level, {report.intervals!r}{resampling})"
    yield "print(intervals)"
    if peaks_of(exported.formula):
        yield f"for peak in engine.measure_peaks(result, level, {derived_method(report)!r}{resampling}):"
        yield '    print(peak.group or "", peak.centre, peak.height, peak.width, peak.area, sep="\\n")'
    for text in report.derived:
        try:
            quantities = quantity_by_group(problem, text).values()
        except InputError:
            continue  # asked of an earlier model
        for quantity in quantities:
            yield f"print(engine.derive(result, {quantity!r}, level, {derived_method(report)!r}{resampling}))"
    for name in (each.parameter for each in exported.differences if each.found):
        yield f"print(engine.compare_groups(result, {name!r}, level, {derived_method(report)!r}{resampling}))"
    groups = [f", group={label!r}" for label in problem.groups.labels] if problem.groups else [""]
    for place in report.y_at:
        try:
            at: Any = {name: [value] for name, value in predictor_values(problem, place).items()} or [0.0]
        except InputError:
            continue
        yield from (f"print(engine.bands(result, {at!r}, level{group}).to_frame().T)" for group in groups)
    if len(problem.columns) == 1:
        for y in report.x_at:
            yield from (f"print(engine.x_at(result, {y!r}, level{group}))" for group in groups)
    yield "print(engine.diagnose(result))"
