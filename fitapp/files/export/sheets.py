"""The estimates, the fitted values and the trace as tables."""

from typing import Any

import numpy as np
import pandas as pd

from engine.inference.bands import bands
from engine.results.report import NOT_CONVERGED, ROBUST_SSE, SSE, statistics, why_no_error
from fitapp.files.export.exported_fit import ExportedFit
from fitapp.fitting.analysis import derived_method

_ESTIMATE_COLUMNS = (
    *("kind", "name", "group", "value", "stderr", "low", "high", "level", "interval", "t", "p"),
    *("prediction low", "prediction high", "note"),
)


def estimates_sheet(exported: ExportedFit) -> pd.DataFrame:
    result, analysis, report = exported.result, exported.analysis, exported.setup.report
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
        }
        for name, value in result.params.items()
    ]
    for kind, answers, interval in (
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
    for label, cell in statistics(result).items():
        # Programs find the SSE by this name, whatever the loss.
        name, note = (SSE, label) if label == ROBUST_SSE else (label, "")
        rows.append({"kind": "statistic", "name": name, "value": cell.values[0], "note": note})
    rows += [
        {"kind": "multiplier", "name": name, "value": value} for name, value in result.multipliers.items()
    ]
    rows.append({"kind": "outcome", "name": str(result.stop), "note": result.message})
    rows += [
        {"kind": "warning", "note": str(note)} for note in (*exported.warnings, *analysis.intervals.notes)
    ]
    return _sheet(exported, {}, pd.DataFrame(rows, columns=_ESTIMATE_COLUMNS).to_dict("series"))


def fitted_sheet(exported: ExportedFit) -> pd.DataFrame:
    """The rows that were fitted. Under a transform such as log(y), the figures are on its scale."""
    result, setup, frame = exported.result, exported.setup, exported.table.frame
    problem, formula = result.problem, exported.formula
    responses = () if setup.more_y else formula.response_columns
    named = (*problem.columns, *responses, setup.weights, setup.sigma, setup.frequencies)
    data = {name: frame[name].to_numpy()[problem.rows] for name in named if name}
    found = bands(result, None, setup.report.level)
    own: dict[str, Any] = {"row": problem.rows + 1}
    if problem.groups:
        own["group"] = np.array(problem.groups.labels, dtype=object)[problem.groups.of_row]
    if setup.more_y or not formula.response_is_column:
        own["observed"] = problem.observed
    own |= {
        "fitted": result.fitted,
        "residual": result.residuals,
        "stderr of fitted": found.stderr,
        "confidence low": found.confidence_low,
        "confidence high": found.confidence_high,
        "prediction low": found.prediction_low,
        "prediction high": found.prediction_high,
    }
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
    return pd.DataFrame(dict([first, *renamed.items(), *others]))
