"""Changes to a table's cells, rows and columns, each with the set-up that must go with it."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from engine.errors import InputError
from engine.formula import Formula, parse_expression, parse_formula, replace_columns
from engine.formula.ode_system import responses_of
from engine.formula.parsing.parser import names_by_side
from engine.formula.text.names import Scope
from fitapp.formatting.typed_numbers import read_number
from fitapp.reading import BadCell
from fitapp.reading.cells.kinds import is_missing
from fitapp.reading.cells.units import unit_in_name
from fitapp.reading.layout.names import LONGEST_NAME
from fitapp.reading.limits import MAX_COLUMNS, MAX_ROWS, check_cells
from fitapp.reading.log import quoted
from fitapp.setups import Setup, Source
from fitapp.setups.report import KeptFit
from fitapp.table import Table
from fitapp.tables.scatter_columns import ROW_OPTIONS, columns_of, scatter_columns

TYPED_NAME = "Typed data"
MAX_PASTED_CELLS = 50_000
ROLES = ("x", "y", "by")
WELLS = ("control", "blank")
# A decimal comma that cannot be a thousands separator.
DECIMAL_COMMA = re.compile(r"[-+−]?(0,\d+|\d+,(\d{1,2}|\d{4,}))")


@dataclass(frozen=True)
class TableEdit:
    table: Table
    setup: Setup
    follow: Callable[[BadCell], BadCell | None] = lambda cell: cell  # where a flawed cell now is, if anywhere


def empty_table() -> Table:
    return Table(pd.DataFrame({"x": [], "y": []}, dtype=float), TYPED_NAME)


def formula_of(table: Table, setup: Setup | KeptFit) -> Formula | None:
    try:
        return parse_formula(setup.formula, table.columns, x=setup.x, y=setup.y)
    except InputError:
        return None


def columns_in_use(table: Table, setup: Setup) -> set[str]:
    formula = formula_of(table, setup)
    named = (*formula.predictors, *formula.response_columns) if formula else ()
    roles = (*(getattr(setup, role) for role in ROLES), *scatter_columns(table.columns, setup))
    return {*named, *setup.responses, *setup.control_columns, *filter(None, roles)}


def rows_lacking(table: Table, setup: Setup) -> int:
    """How many more complete rows a fit needs, where it is only that the table is not filled in yet."""
    formula = formula_of(table, setup) if len(table.frame) < 1000 else None
    if formula is None:
        return 0
    sides = ([*formula.predictors, *response.columns] for response in responses_of(formula))
    complete = sum(table.frame[columns].notna().all(axis=1).sum() for columns in sides)
    return max(max(len({*formula.parameters} - {*setup.fixed}), 1) - int(complete), 0)


def with_cells(
    table: Table, setup: Setup, row: int, column: int, cells: Sequence[Sequence[str]]
) -> TableEdit:
    """Write a block of typed cells with its corner at this place. The table grows to hold it."""
    width = max(map(len, cells))
    if len(cells) * width > MAX_PASTED_CELLS:
        raise InputError(f"At most {MAX_PASTED_CELLS:,} cells go into the grid at once. Use Paste instead.")
    while len(table.columns) < column + width:
        table = with_new_column(table, setup).table
    frame = _lengthened(table.frame, row + len(cells))
    names = table.columns[column : column + width]
    numbers_needed = columns_in_use(table, setup) - {setup.by}
    for offset, name in enumerate(names):
        texts = [line[offset].strip() if offset < len(line) else "" for line in cells]
        frame[name] = _written(frame[name], row, texts, name in numbers_needed)

    def follow(cell: BadCell) -> BadCell | None:
        return None if cell.column in names and row < cell.row <= row + len(cells) else cell

    return _edit(table, setup, frame, follow)


def with_row_inserted(table: Table, setup: Setup, at: int) -> TableEdit:
    count = len(table.frame)
    frame = _lengthened(table.frame, count + 1).take(np.insert(np.arange(count), at, count))
    return _edit(
        table,
        _with_rows_moved(setup, lambda row: row + 1 if row >= at else row),
        frame.reset_index(drop=True),
        lambda cell: replace(cell, row=cell.row + 1) if cell.row > at else cell,
    )


def without_rows(table: Table, setup: Setup, rows: Collection[int]) -> TableEdit:
    kept = np.ones(len(table.frame), dtype=bool)
    kept[list(rows)] = False
    numbers = np.cumsum(kept)  # from 1
    return _edit(
        table,
        _with_rows_moved(setup, lambda row: int(numbers[row]) - 1 if row < len(kept) and kept[row] else None),
        table.frame[kept].reset_index(drop=True),
        lambda cell: replace(cell, row=int(numbers[cell.row - 1])) if kept[cell.row - 1] else None,
    )


def with_new_column(table: Table, setup: Setup, name: str = "", expression: str = "") -> TableEdit:
    """An empty column, or one worked out from the others, as by `1/y^2`."""
    if len(table.columns) >= MAX_COLUMNS:
        raise InputError(f"A table has at most {MAX_COLUMNS:,} columns. Remove one first.")
    check_cells(len(table.frame), len(table.columns) + 1)
    spare = (f"col{number}" for number in range(len(table.columns) + 1, 3 * MAX_COLUMNS))
    name = _checked_name(table, name.strip() or next(one for one in spare if one not in table.columns))
    values = _computed(table, setup, expression) if expression.strip() else np.nan
    added = pd.DataFrame({name: values}, index=table.frame.index, dtype=float)
    edit = _edit(table, setup, pd.concat([table.frame, added], axis=1))
    return _with_same_meaning(table, setup, edit, name, {})


def with_column_renamed(table: Table, setup: Setup, old: str, new: str) -> TableEdit:
    new = _checked_name(table, new.strip())
    mapping = {old: new}
    changes = _renamed(table, setup, old, new)
    kept = tuple(fit.changed(**_renamed(table, fit, old, new)) for fit in setup.report.kept)
    changes["report"] = {"kept": kept}
    changes["excluded_cells"] = tuple((row, mapping.get(name, name)) for row, name in setup.excluded_cells)
    if setup.view.against == old:
        changes["view"] = {"against": new}
    units = {mapping.get(name, name): unit for name, unit in table.units.items()}
    if unit_in_name(new) or unit_in_name(old):
        units[new] = unit_in_name(new)
    edit = _edit(
        replace(table, units=units),
        setup.changed(**changes),
        table.frame.rename(columns=mapping),
        lambda cell: replace(cell, column=mapping.get(cell.column, cell.column)),
    )
    return _with_same_meaning(table, setup, edit, new, mapping)


def without_column(table: Table, setup: Setup, name: str) -> TableEdit:
    if name in columns_in_use(table, setup):
        raise InputError(f"The fit uses {quoted(name)}. Choose another column in its place first.")
    units = {column: unit for column, unit in table.units.items() if column != name}
    frame = table.frame.drop(columns=name)
    setup = setup.changed(excluded_cells=tuple(cell for cell in setup.excluded_cells if cell[1] != name))
    return _edit(
        replace(table, units=units), setup, frame, lambda cell: None if cell.column == name else cell
    )


def filled_down(table: Table, setup: Setup, name: str) -> TableEdit:
    """Each empty cell of the column repeats the one above it."""
    frame = table.frame.copy(deep=False)
    frame[name] = frame[name].ffill()
    if frame[name].equals(table.frame[name]):
        raise InputError(f"{quoted(name)} has no empty cell below a filled one.")
    return _edit(table, setup, frame)


def is_written_once(table: Table, x: str, y: str) -> bool:
    """Whether most values of x are followed by a row that has a y and no x."""
    has_x, has_y = (table.frame[name].head(1000).notna().to_numpy() for name in (x, y))
    return bool((has_x[:-1] & ~has_x[1:] & has_y[1:]).sum() > max(1, 0.7 * has_x.sum()))


def rows_between(table: Table, column: str, low: float | None, high: float | None, inside: bool) -> list[int]:
    """The rows whose value is in the range, ends included, or else those outside it."""
    if low is None and high is None:
        raise InputError("Type at least one end of the range.")
    if low is None:
        low = -np.inf
    if high is None:
        high = np.inf
    if low > high:
        raise InputError("Type the lower end of the range first.")
    values = table.frame[column].to_numpy()
    chosen = (values >= low) & (values <= high) if inside else (values < low) | (values > high)
    if not chosen.any():
        raise InputError(f"No row has {quoted(column)} {'in' if inside else 'outside'} that range.")
    return list(np.flatnonzero(chosen).tolist())


def _edit(
    table: Table,
    setup: Setup,
    frame: pd.DataFrame,
    follow: Callable[[BadCell], BadCell | None] = TableEdit.follow,
) -> TableEdit:
    return TableEdit(replace(table, frame=frame), setup.changed(source=Source()), follow)


def _with_rows_moved(setup: Setup, moved: Callable[[int], int | None]) -> Setup:
    """`moved` gives a row's new position, or None if it has gone."""

    def rows(old: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(row for row in map(moved, old) if row is not None)

    def wells(fit: Setup | KeptFit) -> dict[str, Any]:
        return {role: rows(old) for role in WELLS if isinstance(old := getattr(fit, role), tuple)}

    return setup.changed(
        excluded=rows(setup.excluded),
        excluded_cells=tuple((new, name) for row, name in setup.excluded_cells for new in rows((row,))),
        report={"kept": tuple(fit.changed(**wells(fit)) for fit in setup.report.kept)},
        **wells(setup),
    )


def _renamed(table: Table, fit: Setup | KeptFit, old: str, new: str) -> dict[str, Any]:
    changes: dict[str, Any] = {role: new for role in (*ROLES, *WELLS) if getattr(fit, role) == old}
    for option in ROW_OPTIONS:
        if old in (columns_of(option, table.columns, fit) or ()):
            text = getattr(fit, option)
            changes[option] = new if text == old else replace_columns(text, table.columns, {old: new})
    for field in ("more_y", "system_y"):
        changes[field] = tuple(new if name == old else name for name in getattr(fit, field))
    changes["conditions"] = {
        label: tuple(new if name == old else name for name in columns)
        for label, columns in fit.conditions.items()
    }
    if formula_of(table, fit):
        changes["formula"] = replace_columns(fit.formula, table.columns, {old: new})
    return changes


def _lengthened(frame: pd.DataFrame, count: int) -> pd.DataFrame:
    if count <= len(frame):
        return frame.copy(deep=False)
    if count > MAX_ROWS:
        raise InputError(f"A table has at most {MAX_ROWS:,} rows.")
    return frame.reindex(range(count))


def _written(column: pd.Series, row: int, texts: list[str], numbers_needed: bool) -> pd.Series:
    """Text typed into an empty column makes it a column of labels."""
    values: list[Any] = [text or None for text in texts]
    if column.dtype.kind == "f":
        try:
            values = list(map(partial(_number, any(map(DECIMAL_COMMA.fullmatch, texts))), texts))
        except InputError:
            if numbers_needed or column.notna().any() or not any(map(str.isalpha, "".join(texts))):
                raise
            column = column.astype("str")
    column = column.copy()
    column.iloc[row : row + len(values)] = values
    return column


def _number(decimal_comma: bool, text: str) -> float:
    if not text or is_missing(text):
        return np.nan
    return read_number(text.replace(",", ".") if decimal_comma and "." not in text else text)


def _computed(table: Table, setup: Setup, text: str) -> np.ndarray:
    scope = Scope(tuple(table.numeric_columns), setup.x, setup.y)
    names = names_by_side(text)[1]
    if unknown := [name for name in names if scope.column(name) is None]:
        raise InputError(f"{quoted(unknown[0])} is not a column of numbers. Write a formula such as 1/y^2.")
    points = table.frame[[scope.column(name) for name in names]].to_numpy(dtype=float).T
    values = np.broadcast_to(parse_expression(text, names).values(points, {})[0], len(table.frame))
    return np.where(np.isfinite(values), values, np.nan)


def _checked_name(table: Table, name: str) -> str:
    if not 0 < len(name) <= LONGEST_NAME:
        raise InputError(f"A column's name has 1 to {LONGEST_NAME} characters.")
    if name in table.columns:
        raise InputError(f"There is already a column called {quoted(name)}. Choose another name.")
    return name


def _with_same_meaning(
    table: Table, setup: Setup, edit: TableEdit, name: str, mapping: dict[str, str]
) -> TableEdit:
    """A new name must not turn a parameter into data, or make x or y stand for another column."""
    before = formula_of(table, setup)
    after = formula_of(edit.table, edit.setup)
    if before is None:
        return edit
    used = [mapping.get(column, column) for column in (*before.predictors, *before.response_columns)]
    if (
        not after
        or after.parameters != before.parameters
        or [*after.predictors, *after.response_columns] != used
    ):
        raise InputError(f"The formula uses {quoted(name)} for something else. Choose another name.")
    return edit
