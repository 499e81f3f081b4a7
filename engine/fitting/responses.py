"""Which columns are measured, what the left side makes of them, and the group that each row is in."""

from typing import Any

import numpy as np

from engine import checks
from engine.arrays import Bools, Floats
from engine.errors import InputError
from engine.formula import Formula
from engine.formula.ode_system import OdeSystem, responses_of
from engine.problem.functions import CurveFunction
from engine.problem.table import rows_named


def column_names(given: Any, what: str) -> list[str]:
    if given is None:
        return []
    names = [given] if isinstance(given, int) else checks.several(given, what, "data")
    if not all(isinstance(name, str) for name in names) and not isinstance(given, int):
        raise InputError(f"{what} must name a column of the table, not {checks.shown(given)}.", topic="data")
    return [str(name) for name in names]


def response_sources(source: Formula | CurveFunction, responses: list[str]) -> list[dict[str, str]]:
    """For each response, the column that stands in for each name on the left side."""
    if isinstance(source, OdeSystem) and len(source.responses) > 1:
        return [{name: name for name in response.columns} for response in source.responses]
    left = source.response_columns if isinstance(source, Formula) else (source.response,)
    plain = {name: name for name in left}
    if len(responses) < 2:
        return [plain]
    named = [name for name in left if name in responses]
    if len(named) != 1 or len(set(responses)) < len(responses) or set(responses) & set(source.predictors):
        raise InputError(
            "To fit several y columns, list each once, and write y or one of them on the left only.",
            topic="model",
        )
    return [plain | {named[0]: column} for column in responses]


def response_values(
    source: Formula | CurveFunction, columns: dict[str, Floats], used: Bools, place: int
) -> Floats:
    """`place` says which of a system's responses."""
    side = responses_of(source)[place] if isinstance(source, Formula) else None
    if side is None or side.left.kind == "column":
        return next(iter(columns.values()))
    response = side.observed(columns)
    if (undefined := used & ~np.isfinite(response)).any():
        raise InputError(
            f"{side.text} is not finite in {rows_named(undefined)}. "
            "Exclude or correct the data there, or fit the column without the transform.",
            topic="data",
        )
    return response


def measured_column(source: Formula | CurveFunction, fed: dict[str, str], responses: list[str]) -> str:
    """Of the columns on the left side, the one that controls apply to."""
    found = [name for name in fed.values() if name in responses] or list(fed.values())
    if len(found) > 1 or found[0] in source.predictors:
        raise InputError("To normalise to controls, say with y which column was measured.", topic="data")
    return found[0]


def group_labels(condition: str, by: list[str], size: int) -> np.ndarray:
    """Each row's group, for a column of this condition."""
    if not by:
        return np.full(size, condition, dtype=object)
    return np.array([f"{condition}, {label}" if condition else label for label in by], dtype=object)
