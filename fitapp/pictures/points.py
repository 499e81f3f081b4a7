"""The rows that the data plot draws, and what it draws them against."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from engine.arrays import Floats, Ints
from engine.fitting.controls import scale_of_rows
from engine.formula import Formula, parse_formula
from engine.formula.ode_system import OdeSystem, responses_of
from engine.problem.table import InputTable
from fitapp.fitting.runs import THINNED_ROWS, Prepared
from fitapp.fitting.units import response_unit, with_unit
from fitapp.pictures.log_axis import ZeroBreak

# "curve": one predictor. "predictor": against one of several. "fitted": observed against fitted.
Mode = Literal["curve", "predictor", "fitted"]
_LONGEST_LIST = 24  # characters of responses' names on an axis; the key names them in any case


@dataclass(frozen=True)
class Points:
    rows: Ints
    columns: dict[str, Floats]
    observed: Floats
    group: Ints
    origins: list[str | None]  # each point's column, where a row has several points
    ratios: dict[str, Floats] = field(default_factory=dict)  # σx/σy, for a column that has errors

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
    origins = [None] * len(group) if thinned.origins is None else thinned.origins.tolist()
    ratios = {} if thinned.x_ratios is None else {str(thinned.uncertain_x): thinned.x_ratios}
    return Points(thinned.rows, dict(thinned.columns), thinned.observed, group, origins, ratios)


def excluded_points(prepared: Prepared) -> Points:
    problem = prepared.problem
    setup = prepared.setup
    frame = prepared.table.frame
    formula = problem.formula
    assert formula is not None
    if isinstance(formula, OdeSystem) and len(formula.responses) > 1:
        return _excluded_responses(prepared, formula)
    condition_of = {name: label for label, names in setup.columns_by_condition.items() for name in names}
    several = problem.origins is not None
    measured = next(
        (name for name in formula.response_columns if name in condition_of), formula.response_columns[0]
    )
    whole = setup.excluded[:: len(setup.excluded) // THINNED_ROWS + 1]
    cells = [(row, name) for name in (condition_of if several else [measured]) for row in whole]
    cells += setup.cells_left_out
    rows = np.array([row for row, _ in cells], dtype=np.intp)

    def column(name: str) -> Floats:
        return np.asarray(frame[name].to_numpy()[rows], dtype=float)

    values = {name: frame[name].to_numpy() for name in {name for _, name in cells}}
    y = np.array([values[name][row] for row, name in cells], dtype=float)
    if problem.control_scales:
        parts = [[condition_of[name] for _, name in cells]] if len(setup.columns_by_condition) > 1 else []
        parts += [InputTable(frame.iloc[rows]).labels(setup.by)[0]] if setup.by else []
        labels = [", ".join(part[at] for part in parts) for at in range(len(rows))]
        offset, factor = scale_of_rows(problem.control_scales, np.array(labels, dtype=object))
        y = (y - offset) * factor
    return Points(
        rows,
        {name: column(name) for name in formula.predictors},
        formula.response({name: column(name) for name in formula.response_columns} | {measured: y}),
        np.zeros(len(rows), dtype=np.intp),
        [name if several else None for _, name in cells],
    )


def _excluded_responses(prepared: Prepared, system: OdeSystem) -> Points:
    setup = prepared.setup
    frame = prepared.table.frame
    whole = setup.excluded[:: len(setup.excluded) // THINNED_ROWS + 1]
    rows: list[int] = []
    observed = []
    origins = list[str | None]()
    for response, measured in zip(system.responses, system.measured_columns, strict=True):
        own = [*whole, *(row for row, name in setup.cells_left_out if name == measured)]
        observed.append(
            response.observed({name: frame[name].to_numpy(float)[own] for name in response.columns})
        )
        rows = rows + own
        origins = origins + [measured] * len(own)
    times = {system.time: frame[system.time].to_numpy(float)[rows]}
    return Points(
        np.array(rows, np.intp), times, np.concatenate(observed), np.zeros(len(rows), np.intp), origins
    )


def zero_break(prepared: Prepared, column: str | None, log: bool) -> ZeroBreak | None:
    if not (column and log):
        return None
    excluded = prepared.table.frame[column].to_numpy()[list(prepared.setup.excluded)]
    return ZeroBreak.of(np.concatenate([prepared.thinned.columns[column], excluded]), log)


def for_all_replicates(prepared: Prepared) -> Formula:
    """The formula to typeset, in which y stays y and is not named after the first replicate."""
    setup = prepared.setup
    return parse_formula(setup.formula, list(dict.fromkeys([*prepared.table.columns, "y"])), x=setup.x, y="y")


def response_label(prepared: Prepared) -> str:
    """What the y axis shows, with its unit."""
    table = prepared.table
    setup = prepared.setup
    formula = prepared.problem.formula
    assert formula is not None
    if len(responses_of(formula)) > 1:
        name = formula.response_text if len(formula.response_text) <= _LONGEST_LIST else "Response"
        return with_unit(name, response_unit(table, setup, formula))
    if not formula.response_is_column:
        several = prepared.problem.origins is not None
        return formula.response_text.replace(str(setup.y), "y") if several else formula.response_text
    if setup.control is not None:
        return "% of control"
    less = "" if setup.blank is None else " − blank"
    if len(setup.responses) < 2:
        return table.label(formula.response_columns[0]) + less
    name, *others = setup.columns_by_condition
    unit = response_unit(table, setup, formula)
    if others:
        name = "Response"
    return (name if unit and name.rstrip(")] ").endswith(unit) else with_unit(name, unit)) + less
