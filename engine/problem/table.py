"""Columns of numbers from whatever the caller gave as a table."""

import sys
from collections import Counter
from typing import Any

import numpy as np

from engine import checks
from engine.arrays import Bools, Floats
from engine.errors import InputError

_BLANKS = {"", "na", "n/a", "nan", "null", "none", "<na>", "nat"}


class InputTable:
    """A DataFrame, a mapping of columns or a structured array. Rows are matched by position."""

    def __init__(self, source: Any) -> None:
        if isinstance(source, np.ndarray) and source.dtype.names:
            keys = list(source.dtype.names)
        elif hasattr(source, "columns"):
            keys = list(source.columns)
        elif hasattr(source, "keys") and not hasattr(source, "dtype"):
            keys = list(source.keys())
        else:
            raise InputError(
                "The table must be a DataFrame or a mapping of columns such as {'x': [...], 'y': [...]}, "
                f"not {type(source).__name__}.",
                topic="data",
            )
        if not keys:
            raise InputError("The table has no columns. Load some data first.", topic="data")
        self._source = source
        self._keys = {str(key): key for key in keys}
        counts = Counter(map(str, keys)) if len(self._keys) < len(keys) else {}
        self._repeated = {name for name, count in counts.items() if count > 1}
        self._first: tuple[str, int] | None = None
        self.names = tuple(self._keys)

    @property
    def size(self) -> int:
        """The length of the columns read so far."""
        if self._first is None:
            self.cells(self.names[0])
        assert self._first is not None
        return self._first[1]

    def cells(self, column: Any, what: str = "column") -> Any:
        """A column by name, or an array given in its place."""
        if isinstance(column, str):
            if column not in self._keys:
                raise checks.unknown("column", column, self.names, "data" if what == "column" else "weights")
            if column in self._repeated:
                raise InputError(f"Several columns are called {column}. Rename all but one.", topic="data")
            return self._one_per_row(self._source[self._keys[column]], f"Column {column}")
        return self._one_per_row(self._aligned(column), what)

    def _aligned(self, column: Any) -> Any:
        """A Series that has the table's labels in another order is put in the table's order."""
        own = getattr(column, "index", None)
        labels = getattr(self._source, "index", None)
        if own is None or labels is None or not (hasattr(own, "is_unique") and hasattr(labels, "is_unique")):
            return column
        reordered = own.is_unique and len(own) == len(labels) and not own.equals(labels)
        return column.loc[labels] if reordered and labels.is_unique and labels.isin(own).all() else column

    def _one_per_row(self, cells: Any, what: str) -> Any:
        if not hasattr(cells, "dtype"):
            try:
                listed = cells
                cells = np.asarray(listed)
                if cells.dtype.kind in "US":
                    cells = np.asarray(listed, dtype=object)
            except ValueError:
                cells = np.empty((0, 0))
        if len(cells.shape) == 2 and cells.shape[1] == 1:
            cells = np.asarray(cells)[:, 0]
        if len(cells.shape) != 1:
            raise InputError(f"{what} must be a list or array with one value for each row.", topic="data")
        self._first = self._first or (what, len(cells))
        if len(cells) != self._first[1]:
            first = self._first[0].replace("Column", "column", 1)
            raise InputError(
                f"{what} has {checks.counted(len(cells), 'value')} but {first} has {self._first[1]:,}. "
                "They must have the same length.",
                topic="data",
            )
        return cells

    def numbers(self, column: Any, what: str = "column") -> Floats:
        """A fresh array, with NaN for what is missing."""
        cells = self.cells(column, what)
        if type(cells) is np.ndarray and cells.dtype.kind == "f":
            return cells.astype(float)
        if isinstance(column, str):
            what = f"Column {column}"
        if isinstance(cells, np.ma.MaskedArray):
            return np.where(np.ma.getmaskarray(cells), np.nan, self.numbers(cells.data, what))
        kind = getattr(cells.dtype, "kind", "O")
        if kind in "mM":
            raise InputError(
                f"{what} holds dates or times. Convert it to numbers, such as seconds since the first row.",
                topic="data",
            )
        if kind in "fiub" and isinstance(cells.dtype, np.dtype):
            return np.array(getattr(cells, "values", cells), dtype=float)
        return np.array([_number(cell, what, row) for row, cell in enumerate(cells)], dtype=float)

    def labels(self, column: Any) -> tuple[list[str], Bools]:
        """Each row's cell as text, and whether it has one."""
        cells = list(self.cells(column, "by"))
        present = np.array([not _is_missing(cell) for cell in cells], dtype=bool)
        return [_label(cell) for cell in cells], present


def _is_missing(cell: Any) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    pandas = sys.modules.get("pandas")
    return cell is None or (pandas is not None and cell is pandas.NA) or bool(np.any(cell != cell))


def _label(cell: Any) -> str:
    is_whole = isinstance(cell, (float, np.floating)) and cell.is_integer() and abs(float(cell)) < 1e15
    return str(int(cell)) if is_whole else str(cell)


def _number(cell: Any, what: str, row: int) -> float:
    if _is_missing(cell) or (isinstance(cell, str) and cell.strip().lower() in _BLANKS):
        return np.nan
    try:
        if np.iscomplexobj(cell) or np.ndim(cell) or (isinstance(cell, str) and "_" in cell):
            raise TypeError
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{what} holds {checks.shown(cell)} in row {row + 1}, which is not a real number. "
            "Correct that cell, empty it, or choose another column.",
            topic="data",
        ) from None


def rows_named(chosen: Bools) -> str:
    """ "row 3" or "rows 3, 5 and 8", counting from 1."""
    rows = np.flatnonzero(chosen) + 1
    return f"row{'s' if len(rows) > 1 else ''} {checks.listed(rows.tolist(), 20)}"
