"""The rows that the data plot draws, and what it draws them against."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from engine.arrays import Floats, Ints
from fitapp.fitting.runs import THINNED_ROWS, Prepared

# "curve": one predictor. "predictor": against one of several. "fitted": observed against fitted.
Mode = Literal["curve", "predictor", "fitted"]


@dataclass(frozen=True)
class Points:
    rows: Ints
    columns: dict[str, Floats]
    observed: Floats
    group: Ints

    def x(self, column: str | None) -> Floats:
        return self.columns[column] if column else self.rows.astype(np.float64) + 1


def layout_of(prepared: Prepared, against: str | None) -> tuple[Mode, str | None]:
    """The kind of plot, and its x column."""
    predictors = list(prepared.problem.columns)
    if len(predictors) <= 1:
        return "curve", next(iter(predictors), None)
    return ("predictor", against) if against in predictors else ("fitted", None)


def used_points(prepared: Prepared) -> Points:
    thinned = prepared.thinned
    group = thinned.groups.of_row if thinned.groups else np.zeros(len(thinned.rows), dtype=np.intp)
    return Points(thinned.rows, dict(thinned.columns), thinned.observed, group)


def excluded_points(prepared: Prepared) -> Points:
    formula, setup, frame = prepared.problem.formula, prepared.setup, prepared.table.frame
    assert formula is not None
    rows = np.array(setup.excluded[:: len(setup.excluded) // THINNED_ROWS + 1], dtype=np.intp)

    def column(name: str) -> Floats:
        return np.asarray(frame[name].to_numpy()[rows], dtype=float)

    sides = [
        formula.response(
            {name: column(y if y and name == setup.y else name) for name in formula.response_columns}
        )
        for y in (setup.y, *setup.more_y)
    ]
    return Points(
        np.tile(rows, len(sides)),
        {name: np.tile(column(name), len(sides)) for name in formula.predictors},
        np.concatenate(sides),
        np.zeros(len(rows) * len(sides), dtype=np.intp),
    )
