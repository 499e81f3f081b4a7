"""A table as JSON, to the last bit. A missing cell is null, and infinities are "inf" and "-inf"."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
import pydantic_core
from pydantic import AfterValidator, Field, StrictStr, model_validator

from fitapp.reading.limits import MAX_COLUMNS, MAX_ROWS
from fitapp.setups.base import FrozenModel
from fitapp.table import Table

_SPELLED = {None: math.nan, "inf": math.inf, "-inf": -math.inf}
_ROWS_AT_ONCE = 50_000  # between two pieces, other visitors' threads get their turn


def _numbers(cells: list[Any]) -> Any:
    try:
        if not set(map(type, cells)) <= {float, int, type(None)}:
            return np.array([_number(cell, row) for row, cell in enumerate(cells, 1)])
        return np.array(cells, dtype=float)
    except OverflowError:
        raise ValueError("a number is too large") from None


def _number(cell: Any, row: int) -> float:
    if type(cell) in (float, int):
        return float(cell)
    if isinstance(cell, str | None) and cell in _SPELLED:
        return _SPELLED[cell]
    raise ValueError(f'row {row:,} should be a number, null, "inf" or "-inf"')


class StoredColumn(FrozenModel):
    name: StrictStr = Field(min_length=1)
    numbers: Annotated[list[Any], Field(max_length=MAX_ROWS), AfterValidator(_numbers)] | None = None
    text: Annotated[list[StrictStr | None], Field(max_length=MAX_ROWS, fail_fast=True)] | None = None

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if (self.numbers is None) == (self.text is None):
            raise ValueError("a column holds either numbers or text")
        return self

    @property
    def cells(self) -> Any:
        return self.numbers if self.text is None else self.text


class StoredTable(FrozenModel):
    name: str = ""
    units: dict[str, str] = Field(default={})
    notes: tuple[str, ...] = ()
    columns: list[StoredColumn] = Field(min_length=1, max_length=MAX_COLUMNS, fail_fast=True)

    @model_validator(mode="after")
    def _is_rectangular(self) -> Self:
        if len({column.name for column in self.columns}) < len(self.columns):
            raise ValueError("two columns have the same name")
        lengths = {len(column.cells) for column in self.columns}
        if len(lengths) > 1:
            raise ValueError(f"one column has {min(lengths):,} rows and another has {max(lengths):,}")
        return self

    def as_table(self) -> Table:
        columns = {
            column.name: pd.Series(column.cells, dtype=float if column.text is None else "str")
            for column in self.columns
        }
        return Table(pd.DataFrame(columns), self.name, self.units, self.notes)


def table_json(table: Table) -> str:
    return "".join(table_json_parts(table))


def table_json_parts(table: Table) -> Iterator[str]:
    """One line for each column."""
    numeric = set(table.numeric_columns)
    about = "".join(
        f'    "{field}": {_json(getattr(table, field))},\n' for field in ("name", "units", "notes")
    )
    yield f'{{\n{about}    "columns": [\n'
    for place, name in enumerate(table.columns):
        kind = "numbers" if name in numeric else "text"
        if place:
            yield ",\n"
        yield f'      {{"name": {_json(name)}, "{kind}": ['
        yield from _cells_json(table.frame[name], name in numeric)
        yield "]}"
    yield "\n    ]\n  }"


def _cells_json(column: pd.Series, numeric: bool) -> Iterator[str]:
    values = column.to_numpy() if numeric else column.astype("str").to_numpy(dtype=object, na_value=None)
    for first in range(0, len(values), _ROWS_AT_ONCE):
        piece = values[first : first + _ROWS_AT_ONCE]
        cells = piece.tolist()
        if numeric:
            for row in np.flatnonzero(np.isinf(piece)):
                cells[row] = str(cells[row])
        if first:
            yield ","
        yield _json(cells)[1:-1]


def _json(value: Any) -> str:
    return pydantic_core.to_json(value, inf_nan_mode="null").decode()
