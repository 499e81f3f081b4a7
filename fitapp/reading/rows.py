"""The rows of a file, whatever its format. Long runs of like rows are packed and stand as one."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby, zip_longest
from operator import mul

import numpy as np

from engine.cancelling import cancellable, check_cancelled
from fitapp.reading.cells.kinds import Cell, CellKind, kind_of

# Rows this near either end of a file, or of a run, are never packed: titles and footers are there.
LOOSE_ENDS = 200
RUN_ENDS = 3


@dataclass(frozen=True, eq=False)
class PackedRows:
    """Consecutive rows of one width, by column."""

    count: int
    cells: Callable[[int], Sequence[Cell]]
    numbers: dict[int, np.ndarray]  # columns that are already converted,
    decimal: str = "."  # with this decimal mark


@dataclass(slots=True)
class Row:
    line: int  # from 1
    cells: Sequence[Cell]
    text: str = ""  # the line as it stands, in a text file
    comment: bool = False
    pack: PackedRows | None = None  # the rows that this one stands for, itself the first
    kinds: str = ""  # a letter for each cell, up to the last that is not empty

    def __post_init__(self) -> None:
        self.kinds = "".join(map(kind_of, self.cells)).rstrip(CellKind.EMPTY)

    @property
    def count(self) -> int:
        return self.pack.count if self.pack else 1

    @property
    def last_line(self) -> int:
        return self.line + self.count - 1

    @property
    def has_values(self) -> bool:
        return CellKind.VALUE in self.kinds and not self.comment


def packed(lines: Sequence[Sequence[Cell]], first_line: int, make_row: Callable[[int], Row]) -> Iterator[Row]:
    """Rows for `lines`, with each run that has one width and a value in one column packed."""
    middle = [kind_of(cell) for cell in lines[len(lines) // 2]] if lines else []
    column = middle.index(CellKind.VALUE) if CellKind.VALUE in middle else 0

    def width_if_data(cells: Sequence[Cell]) -> int:
        return len(cells) if len(cells) > column and kind_of(cells[column]) is CellKind.VALUE else 0

    start = 0
    for width, run in groupby(map(width_if_data, cancellable(lines))):
        stop = start + len(list(run))
        if width and stop - start > 4 * RUN_ENDS:
            inner = range(start + RUN_ENDS, stop - RUN_ENDS)
            yield from map(make_row, range(start, inner.start))
            columns = list(zip(*lines[inner.start : inner.stop], strict=True))
            pack = PackedRows(len(inner), columns.__getitem__, {})
            yield Row(first_line + inner.start, lines[inner.start], pack=pack)
            start = inner.stop
        # Of many empty lines, one is enough to mark the gap.
        kept = (
            index
            for index in range(start, stop)
            if index in (start, stop - 1) or lines[index] != [""] or lines[index - 1] != [""]
        )
        yield from map(make_row, kept)
        start = stop


def rows_of_grid(grid: Sequence[Sequence[Cell]], first_line: int = 1, may_pack: bool = True) -> list[Row]:
    """Rows for cells that need no splitting: a sheet, or JSON."""

    def row(index: int) -> Row:
        first = grid[index][0] if grid[index] else ""
        return Row(first_line + index, grid[index], comment=isinstance(first, str) and first.startswith("# "))

    if len(grid) <= 10 * LOOSE_ENDS or not may_pack:
        return [row(index) for index in cancellable(range(len(grid)))]
    middle = packed(grid[LOOSE_ENDS:-LOOSE_ENDS], first_line + LOOSE_ENDS, lambda i: row(LOOSE_ENDS + i))
    return [
        *map(row, range(LOOSE_ENDS)),
        *cancellable(middle),
        *map(row, range(len(grid) - LOOSE_ENDS, len(grid))),
    ]


def rows_on_lines(rows: Sequence[Row], first_line: int, last_line: int) -> list[Row]:
    """The rows on these lines. A pack that lies across either end is cut."""
    kept = []
    for row in rows:
        start = max(0, first_line - row.line)
        stop = min(row.count, last_line + 1 - row.line)
        if start < stop:
            kept.append(_cut(row, row.pack, start, stop) if row.pack and stop - start < row.count else row)
    return kept


def _cut(row: Row, pack: PackedRows, start: int, stop: int) -> Row:
    columns = [pack.cells(column)[start:stop] for column in range(len(row.cells))]
    return Row(
        row.line + start,
        [cells[0] for cells in columns],
        pack=PackedRows(stop - start, columns.__getitem__, {}),
    )


@dataclass(frozen=True)
class ColumnPart:
    """A stretch of one column."""

    cells: Callable[[], Sequence[Cell]]
    numbers: np.ndarray | None = None  # the cells, if they are already converted,
    decimal: str = "."  # with this decimal mark


def column_parts(rows: Sequence[Row], width: int) -> list[list[ColumnPart]]:
    columns: list[list[ColumnPart]] = [[] for _ in range(width)]
    for pack, run in groupby(rows, key=lambda row: row.pack):
        check_cancelled()
        lines = [row.cells[:width] for row in cancellable(run)]
        known = list(zip_longest(*lines, fillvalue=""))
        for index, parts in enumerate(columns):
            if index >= len(known):
                parts.append(ColumnPart(partial(mul, [""], pack.count if pack else len(lines))))
            elif pack:
                parts.append(ColumnPart(partial(pack.cells, index), pack.numbers.get(index), pack.decimal))
            else:
                parts.append(ColumnPart(partial(known.__getitem__, index)))
    return columns
