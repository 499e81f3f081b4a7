"""A fitted file, as one line of strict JSON."""

import json
import math
from dataclasses import asdict
from typing import Any

import numpy as np

from engine.inference.peaks import MeasuredPeak
from engine.peaks.outline import MEASURES
from fitapp.cli.fitted_file import FittedFile
from fitapp.cli.options.flags import ReportFlags
from fitapp.fitting.analysis import Answer
from fitapp.fitting.differences import Difference
from fitapp.fitting.ranking_report import choices_of


def strict(value: Any) -> str:
    """ASCII, with null for a number that is not finite."""
    return json.dumps(_plain(value), allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def record(fitted: FittedFile, flags: ReportFlags) -> dict[str, Any]:
    analysis = fitted.analysis
    found = fitted.analysis.intervals
    fields = {
        "file": fitted.file,
        "model": fitted.source.setup.formula,
        **fitted.result.to_dict(),
        "observations": fitted.result.problem.count,
        "units": fitted.units,
        "notes": fitted.source.table.notes,
        "intervals": {
            "level": found.level,
            "method": found.method,
            "limits": {name: _interval(*ends) for name, ends in found.items()},
            "notes": found.notes,
        },
    }
    for name in ("derived", "y_at", "x_at"):
        if answers := getattr(analysis, name):
            fields[name] = [_answer(answer, measured=name != "derived") for answer in answers]
    if analysis.peaks:
        fields["peaks"] = list(map(_peak, analysis.peaks))
    if conditions := fitted.source.setup.conditions:
        fields["conditions"] = conditions
    if fitted.differences:
        fields["differs"] = list(map(_difference, fitted.differences))
    if flags.diagnose:
        findings = {name: asdict(each) for name, each in analysis.diagnosis.findings.items()}
        fields["diagnostics"] = {"findings": findings, "outlier_rows": analysis.diagnosis.outliers + 1}
    if fitted.standings:
        fields["fits"] = [
            {"name": entry.name, "model": entry.setup.formula, "choices": choices_of(entry)}
            | (entry.result.to_dict() if entry.result else {"error": entry.error})
            for entry in fitted.entries
        ]
        fields["comparisons"] = [asdict(each) for each in fitted.standings.comparisons]
        fields["not_ranked"] = fitted.standings.apart
    if flags.history:
        fields["history"] = fitted.result.trace.to_frame().to_dict("records")
    return fields


def _peak(peak: MeasuredPeak) -> dict[str, Any]:
    return {"name": peak.name, "group": peak.group} | {
        name: {
            "value": each.value,
            "stderr": each.stderr,
            "confidence": _interval(*each.interval),
            "note": " ".join(each.notes),
        }
        for name in MEASURES
        for each in [getattr(peak, name)]
    }


def _difference(difference: Difference) -> dict[str, Any]:
    if (found := difference.found) is None:
        return {"parameter": difference.parameter, "error": difference.refusal}
    return {
        "parameter": found.parameter,
        "sentence": found.sentence,
        "contrasts": list(map(asdict, found.contrasts)),
        "f_test": found.f_test and asdict(found.f_test),
        "fits": [{"what": what, "sse": fit.sse, "dof": fit.dof} for what, fit in difference.fits.items()],
        "notes": found.notes,
    }


def _interval(low: float, high: float) -> dict[str, Any]:
    """JSON has no infinity, so `open` tells an open side from one that is unknown."""
    ends = {"low": low, "high": high}
    return ends | {"open": [side for side, end in ends.items() if math.isinf(end)]}


def _answer(answer: Answer, measured: bool) -> dict[str, Any]:
    return {
        "question": answer.question,
        "group": answer.group or None,
        "value": answer.value,
        "stderr": answer.stderr,
        "confidence": _interval(answer.low, answer.high),
        **({"prediction": _interval(answer.prediction_low, answer.prediction_high)} if measured else {}),
        "note": answer.note,
    }
