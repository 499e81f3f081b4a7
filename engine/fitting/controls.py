"""Normalising to controls: y becomes 100·(y − blank)/(control − blank), by each group's own means."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine import checks
from engine.arrays import Bools, Floats
from engine.errors import InputError
from engine.fitting.replicates import row_position
from engine.problem.table import InputTable


@dataclass(frozen=True)
class Replicate:
    """The left side's columns, the one that was measured, the rows not excluded, and each row's group."""

    columns: dict[str, Floats]
    measured: str
    wanted: Bools
    groups: np.ndarray


def control_scales(
    replicates: Sequence[Replicate],
    data: InputTable,
    predictors: Mapping[str, Floats],
    control: Any,
    blank: Any,
) -> dict[str, tuple[float, float]]:
    """For each group, the offset and the factor of (y − offset)·factor. A blank alone is only subtracted."""
    scales = {}
    for group in dict.fromkeys(label for each in replicates for label in each.groups[each.wanted]):
        own = [(each.columns[each.measured], each.wanted & (each.groups == group)) for each in replicates]
        where = f" in {group}" if group else ""
        offset = 0.0 if blank is None else _mean(own, data, predictors, blank, "blank", where)
        factor = 1.0
        if control is not None:
            full = _mean(own, data, predictors, control, "control", where)
            if abs(full - offset) <= 1e-12 * max(abs(full), abs(offset)):
                raise InputError(
                    f"The control{where} averages {full:.6g}, which is also the level of 0%. "
                    "Choose another control.",
                    topic="data",
                )
            factor = 100 / (full - offset)
        scales[str(group)] = offset, factor
    return scales


def normalised(
    replicates: Sequence[Replicate], scales: Mapping[str, tuple[float, float]]
) -> tuple[list[dict[str, Floats]], list[Floats]]:
    """Each replicate's columns, and by how much each row's scatter has grown."""
    columns = []
    factors = []
    for each in replicates:
        offset, factor = scale_of_rows(scales, each.groups)
        columns.append(each.columns | {each.measured: (each.columns[each.measured] - offset) * factor})
        factors.append(abs(factor))
    return columns, factors


def scale_of_rows(scales: Mapping[str, tuple[float, float]], groups: np.ndarray) -> tuple[Floats, Floats]:
    """Each row's offset and factor, which are NaN in a group that is not fitted."""
    pairs = np.array([scales.get(group, (np.nan, np.nan)) for group in groups]).reshape(-1, 2)
    return pairs[:, 0], pairs[:, 1]


def _mean(
    own: list[tuple[Floats, Bools]],
    data: InputTable,
    predictors: Mapping[str, Floats],
    given: Any,
    option: str,
    where: str,
) -> float:
    """`given` is a column of such wells, a list of row positions, or the x at which they were measured."""
    if isinstance(given, str):
        values = data.numbers(given)[np.logical_or.reduce([rows for _, rows in own])]
    else:
        chosen = _chosen_rows(given, data.size, predictors, option)
        values = np.concatenate([column[rows & chosen] for column, rows in own])
    if not np.isfinite(values).any():
        raise InputError(
            f"The {option}{where} has no value that is not missing or excluded. "
            f"Restore one, or choose another {option}.",
            topic="data",
        )
    return float(values[np.isfinite(values)].mean())


def _chosen_rows(given: Any, size: int, predictors: Mapping[str, Floats], option: str) -> Bools:
    if np.iterable(given):
        return np.isin(np.arange(size), [row_position(row, size, option) for row in given])
    place = checks.number(given, option, "data")
    if len(predictors) != 1:
        raise InputError(
            f"A {option} at a value of x needs one predictor. Give its column or its rows.", topic="data"
        )
    ((name, x),) = predictors.items()
    if not (chosen := np.isclose(x, place, rtol=1e-9, atol=0)).any():
        raise InputError(f"No row has {name} = {place:.12g}, so there is no {option} there.", topic="data")
    return chosen
