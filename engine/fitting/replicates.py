"""Data laid out as a lab writes it: replicates side by side, single cells struck out, a dose written once."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from engine import checks
from engine.arrays import Bools, Floats
from engine.errors import InputError
from engine.problem.table import InputTable


def read_conditions(y: Mapping[Any, Any]) -> tuple[list[str], list[str]]:
    """The columns of `y={"WT": ["a", "b"], …}`, and the condition of each."""
    condition_of: dict[str, str] = {}
    labels = [str(label) for label in y]
    if not labels or len(set(labels)) < len(labels) or not all(map(str.strip, labels)):
        raise InputError(
            "y must give each condition a name of its own, as in {'WT': ['a', 'b'], 'KO': ['c', 'd']}.",
            topic="data",
        )
    for label, given in zip(labels, y.values(), strict=True):
        columns = checks.several(given, f"The columns of {label}", "data")
        if not columns or not all(isinstance(column, str | int) for column in columns):
            raise InputError(
                f"The condition {label} must name its columns, not {checks.shown(given)}.", topic="data"
            )
        for column in map(str, columns):
            if column in condition_of:
                raise InputError(
                    f"Column {column} is listed twice in y, so its values would count twice. Keep one.",
                    topic="data",
                )
            condition_of[column] = label
    return list(condition_of), list(condition_of.values())


def split_exclusions(exclude: Any, fitted: Sequence[str], size: int) -> tuple[list[Any], dict[str, Bools]]:
    """The whole rows that are excluded, and for each column that has (row, column) pairs, the rows left."""
    rows = []
    spared = dict[str, Bools]()
    for item in checks.several(exclude, "exclude", "data"):
        if not (isinstance(item, tuple | list) and len(item) == 2 and isinstance(item[1], str)):
            rows.append(item)
            continue
        row, column = item
        if column not in fitted:
            raise InputError(
                f"exclude names a cell of {column}, which is not fitted. "
                f"Choose from {checks.listed(fitted)}.",
                topic="data",
            )
        if column not in spared:
            spared[column] = np.ones(size, dtype=bool)
        spared[column][row_position(row, size, "exclude")] = False
    return rows, spared


def without_gaps(
    wanted: list[Bools],
    measured: list[dict[str, Floats]],
    predictors: Mapping[str, Floats],
    warnings: list[str],
) -> list[Bools]:
    """Each replicate's rows that hold a value. One note counts the gaps, which cost no other cell."""
    placed = np.logical_and.reduce([np.isfinite(x) for x in predictors.values()])
    left = []
    gaps = {}
    for rows, own in zip(wanted, measured, strict=True):
        filled = np.logical_and.reduce([np.isfinite(column) for column in own.values()])
        left.append(rows & filled)
        if count := int((rows & placed & ~filled).sum()):
            gaps[" or ".join(own)] = count
    if gaps:
        cells = checks.counted(sum(gaps.values()), "cell")
        warnings.append(f"Left out {cells} without a finite value, in {checks.listed(gaps)}.")
    return left


def row_position(row: Any, size: int, option: str) -> int:
    if isinstance(row, bool | np.bool_) or not isinstance(row, int | np.integer) or not 0 <= row < size:
        raise InputError(
            f"{option} names position {checks.shown(row)}; the rows are 0 to {size - 1}.", topic="data"
        )
    return int(row)


class FilledDown(InputTable):
    """A table in which an empty cell of the named columns repeats the one above it."""

    def __init__(self, source: Any, columns: Any) -> None:
        super().__init__(source)
        self._filled = [
            checks.choice(name, "column to fill down called", self.names, "data")
            for name in checks.several(columns, "fill_down", "data")
        ]

    def cells(self, column: Any, what: str = "column") -> Any:
        cells = super().cells(column, what)
        if not (isinstance(column, str) and column in self._filled):
            return cells
        present = self.labels(np.asarray(cells))[1]
        return np.asarray(cells)[np.maximum.accumulate(np.arange(len(present)) * present)]
