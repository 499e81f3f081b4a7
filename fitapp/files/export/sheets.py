"""The estimates, the fitted values and the trace as tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Floats
from engine.errors import InputError
from engine.formula import on_one_line
from engine.inference.bands import bands
from engine.peaks import baseline_at, peak_names, peaks_of
from engine.results.comparison import FTest
from engine.results.report.contents import DEVIANCE, NOT_CONVERGED, ROBUST_SSE, SSE, statistics, why_no_error
from fitapp.files.export.exported_fit import ExportedFit
from fitapp.fitting.analysis import derived_method
from fitapp.fitting.kept_fits import standings
from fitapp.fitting.ranking_report import choices_of
from fitapp.tables.scatter_columns import scatter_columns

CURVE_POINTS = 200
_ESTIMATE_COLUMNS = (
    *("kind", "name", "group", "value", "stderr", "low", "high", "level", "interval", "t", "p"),
    *("prediction low", "prediction high", "note", "unit"),
)
_BAND_COLUMNS = {
    "stderr of fitted": "stderr",
    "confidence low": "confidence_low",
    "confidence high": "confidence_high",
    "prediction low": "prediction_low",
    "prediction high": "prediction_high",
}


def estimates_sheet(exported: ExportedFit) -> pd.DataFrame:
    result = exported.result
    analysis = exported.analysis
    report = exported.setup.report
    reasons = why_no_error(result)
    rows: list[dict[str, Any]] = [
        {
            "kind": "parameter",
            "name": name,
            "value": value,
            "stderr": result.stderr[name],
            "low": analysis.intervals[name][0],
            "high": analysis.intervals[name][1],
            "level": report.level,
            "interval": report.intervals,
            "t": result.t_values[name],
            "p": result.p_values[name],
            "note": reasons.get(name, ""),
            "unit": exported.units.get(name, ""),
        }
        for name, value in result.params.items()
    ]
    for kind, answers, interval in (
        ("peak", analysis.peak_measures, derived_method(report)),
        ("derived", analysis.derived, derived_method(report)),
        ("reading", analysis.y_at, "wald"),
        ("reading", analysis.x_at, "inverted band"),
    ):
        rows += [
            vars(answer)
            | {"kind": kind, "name": answer.question, "level": report.level, "interval": interval}
            | {"prediction low": answer.prediction_low, "prediction high": answer.prediction_high}
            for answer in answers
        ]
    rows += [*_difference_rows(exported), *_kept_rows(exported)]
    for label, cell in statistics(result).items():
        # Programs find the SSE by this name, whatever the loss.
        name, note = (SSE, label) if label in (ROBUST_SSE, DEVIANCE) else (label, "")
        rows.append({"kind": "statistic", "name": name, "value": cell.values[0], "note": note})
    rows += [
        {"kind": "multiplier", "name": name, "value": value} for name, value in result.multipliers.items()
    ]
    rows.append({"kind": "outcome", "name": str(result.stop), "note": result.message})
    rows += [
        {"kind": "warning", "note": str(note)} for note in (*exported.warnings, *analysis.intervals.notes)
    ]
    return _sheet(exported, {}, pd.DataFrame(rows, columns=_ESTIMATE_COLUMNS).to_dict("series"))


def _difference_rows(exported: ExportedFit) -> Iterator[dict[str, Any]]:
    for difference in exported.differences:
        if (found := difference.found) is None:
            yield {"kind": "warning", "note": difference.refusal}
            continue
        for kind, each, unit in difference.quantities(exported.units):
            figures = {
                "value": each.value,
                "stderr": each.stderr,
                "low": each.interval[0],
                "high": each.interval[1],
            }
            yield {
                "kind": kind,
                "name": each.text,
                **figures,
                "level": each.level,
                "interval": each.method,
                "unit": unit,
            }
        for what, fit in difference.fits.items():
            yield {
                "kind": "SSE of a compared fit",
                "name": what,
                "value": fit.sse,
                "note": on_one_line(exported.setup.formula),
            }
        if found.f_test:
            yield _test_row(found.f_test, found.sentence)
        yield from ({"kind": "warning", "note": note} for note in found.notes)


def _kept_rows(exported: ExportedFit) -> Iterator[dict[str, Any]]:
    for fit in exported.compared:
        note = "; ".join(filter(None, [on_one_line(fit.setup.formula), *choices_of(fit), fit.error]))
        sse = fit.result.sse if fit.result and fit.result.converged else np.nan
        yield {"kind": "SSE of a compared fit", "name": fit.name, "value": sse, "note": note}
    for comparison in standings(exported.compared).comparisons:
        yield from (_test_row(test, test.sentence) for test in comparison.f_tests)


def _test_row(test: FTest, sentence: str) -> dict[str, Any]:
    name = f"{test.simple} against {test.full}"
    return {"kind": "F test", "name": name, "value": test.f, "p": test.p_value, "note": sentence}


def curve_sheet(exported: ExportedFit) -> pd.DataFrame:
    """Each group's smooth curve and bands, across the data. On a log axis the steps are equal ratios."""
    result = exported.result
    problem = exported.result.problem
    if len(problem.columns) != 1:
        raise InputError("A smooth curve needs exactly one predictor. Export the fitted values instead.")
    ((name, x),) = problem.columns.items()
    grid = np.linspace(x.min(), x.max(), CURVE_POINTS)
    if exported.setup.view.log_x and x.min() >= 0 and x.max() > 0:
        grid = np.geomspace(x[x > 0].min(), x.max(), CURVE_POINTS)
        if x.min() == 0:
            grid = np.r_[0.0, grid]
    labels: tuple[str | None, ...] = problem.groups.labels if problem.groups else (None,)
    found = [bands(result, grid, exported.setup.report.level, group=label) for label in labels]
    own: dict[str, Any] = {
        "group": np.repeat(np.array([label or "" for label in labels], dtype=object), len(grid))
    }
    for heading, field in ({"fitted": "fitted"} | _BAND_COLUMNS).items():
        own[heading] = np.concatenate([getattr(each, field) for each in found])
    own["level"] = exported.setup.report.level
    sheet = _sheet(exported, {name: np.tile(grid, len(labels))}, own | _components(exported, grid, own))
    return sheet if problem.groups else sheet.drop(columns="group")


def _components(exported: ExportedFit, x: Floats, taken: dict[str, Any]) -> dict[str, Floats]:
    """The baseline and each peak alone, group after group. They add up to the fitted curve."""
    formula = exported.formula
    result = exported.result
    if not (peaks := peaks_of(formula)):
        return {}
    groups = result.problem.groups
    points = result.point[groups.parameter_index] if groups else [result.point]
    columns = {"baseline": np.concatenate([baseline_at(formula, point, x) for point in points])}
    for name, peak in zip(peak_names(formula), peaks, strict=True):
        heading = f"{name} (peak)" if name in {*taken, *columns, "fit"} else name
        columns[heading] = np.concatenate([peak.values(point, x) for point in points])
    return columns


def fitted_sheet(exported: ExportedFit, first: int, count: int) -> pd.DataFrame:
    """Some of the rows that were fitted. Under a transform such as log(y), the figures are on its scale."""
    result = exported.result
    setup = exported.setup
    frame = exported.table.frame
    shown = np.arange(first, min(first + count, len(result.problem.rows)))
    problem = result.problem.on_rows(shown)
    formula = exported.formula
    responses = () if problem.origins is not None else formula.response_columns
    scatter = [name for name in scatter_columns(exported.table.columns, setup) if name not in setup.responses]
    named = (*problem.columns, *responses, *scatter)
    data = {name: frame[name].iloc[problem.rows].to_numpy() for name in named if name}
    found = bands(result, problem, setup.report.level)
    own: dict[str, Any] = {"row": problem.rows + 1}
    if problem.groups:
        own["group"] = np.array(problem.groups.labels, dtype=object)[problem.groups.of_row]
    if setup.conditions and problem.origins is not None:
        own["replicate"] = problem.origins
    if not responses or problem.control_scales or not formula.response_is_column:
        own["observed"] = problem.observed
    own |= {"fitted": result.fitted[shown], "residual": result.residuals[shown]}
    if problem.uncertain_x is not None:
        own["x shift"] = result.x_shifts[shown]
    own |= {heading: getattr(found, field) for heading, field in _BAND_COLUMNS.items()}
    return _sheet(exported, data, own)


def trace_sheet(exported: ExportedFit) -> pd.DataFrame:
    trace = exported.result.trace
    frame = trace.to_frame()
    parameters = frame.columns[1 : 1 + len(trace.names)]
    return _sheet(
        exported, frame[parameters].to_dict("series"), frame.drop(columns=parameters).to_dict("series")
    )


def _sheet(exported: ExportedFit, theirs: dict[Any, Any], own: dict[Any, Any]) -> pd.DataFrame:
    """The person's columns come after the first of ours, and give way where a name is taken.

    The outcome is on every row, where no sorting or filtering can lose it.
    """
    outcome = "converged" if exported.result.converged else NOT_CONVERGED.lower()
    first, *others = (own | {"fit": outcome}).items()
    taken = {*own, "fit"}
    renamed = {}
    for name, values in theirs.items():
        label = name
        while label in taken or (label != name and label in theirs):
            label += " (yours)"
        taken.add(label)
        renamed[label] = values
    return pd.DataFrame(dict([first, *renamed.items(), *others]), copy=False)
