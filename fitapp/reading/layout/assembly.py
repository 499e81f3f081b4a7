"""From a header and rows to named columns of cells."""

from collections.abc import Sequence

import numpy as np

from fitapp.reading.cells.kinds import CellKind, as_text, kind_of
from fitapp.reading.columns.convert import RawColumn
from fitapp.reading.layout.names import made_unique, name_columns
from fitapp.reading.layout.table_layout import TableLayout
from fitapp.reading.limits import check_cells, check_columns
from fitapp.reading.log import ReadLog, first_few, quoted
from fitapp.reading.options import unreadable
from fitapp.reading.rows import ColumnPart, Row, column_parts


def to_columns(layout: TableLayout, log: ReadLog) -> list[RawColumn]:
    rows = layout.rows
    width = max(len(row.cells) if row.pack else len(row.kinds) for row in rows)
    width = max([width, *(index + 1 for cells in layout.header for index, cell in enumerate(cells) if cell)])
    check_columns(len({i for row in rows[:50] for i, kind in enumerate(row.kinds) if kind != CellKind.EMPTY}))
    check_cells(sum(row.count for row in rows), width)
    parts = column_parts(rows, width)
    filled = [index for index in range(width) if any(map(_has_content, parts[index]))]
    if not filled:
        raise unreadable("Every cell of the table is empty.")
    check_columns(len(filled))
    empty = {*range(width)} - {*filled}
    header = [_over_filled(cells, filled) for cells in layout.header]
    filled = _without_side_notes(filled, header, rows, log)
    if left_out := [
        cell for cells in header[-1:] for index, cell in enumerate(cells) if cell and index in empty
    ]:
        log.note(f"Left out, having no values: {first_few([*map(quoted, left_out)])}.")
    over_filled = [[cells[index] if index < len(cells) else "" for index in filled] for cells in header]
    written = sum(index < max(map(len, header), default=0) for index in filled)
    headings = dict(zip(filled, name_columns(over_filled or [[""] * len(filled)], written, log), strict=True))
    names = [name for name, _ in headings.values()]
    if len(names) > 1 and not names[0] and all(names[1:]) and _counts_rows(rows, filled[0]):
        # Last, so that it is not taken for x.
        filled = [*filled[1:], filled[0]]
        names = [*names[1:], "row"]
        log.note("The unnamed first column numbers the rows. It is the last column here, “row”.")
    return [
        RawColumn(name, headings[index][1], parts[index])
        for name, index in zip(made_unique(names, log), filled, strict=True)
    ]


def line_numbers(rows: Sequence[Row]) -> np.ndarray:
    counts = np.array([row.count for row in rows])
    shifts = np.array([row.line for row in rows]) - (np.cumsum(counts) - counts)
    return np.repeat(shifts, counts) + np.arange(counts.sum())


def _has_content(part: ColumnPart) -> bool:
    if part.numbers is not None:
        return not np.isnan(part.numbers).all()
    return any(map(as_text, part.cells()))


def _over_filled(cells: list[str], filled: Sequence[int]) -> list[str]:
    """Where tabs are used to line text up, the header may have more or fewer of them than the data."""
    named = [index for index, cell in enumerate(cells) if cell]
    if len(named) != len(filled) or named == filled or len(filled) == filled[-1] + 1 == len(cells):
        return cells
    if not cells[0] and CellKind.VALUE in map(kind_of, cells):  # doses or wells, after an empty corner
        return cells
    places = dict(zip(filled, named, strict=True))
    return [cells[places[index]] if index in places else "" for index in range(filled[-1] + 1)]


def _counts_rows(rows: Sequence[Row], column: int) -> bool:
    first = [as_text(row.cells[column]) if len(row.cells) > column else "" for row in rows[:100]]
    return any(first == [str(start + index) for index in range(len(first))] for start in (0, 1))


def _without_side_notes(
    filled: list[int], header: Sequence[list[str]], rows: Sequence[Row], log: ReadLog
) -> list[int]:
    """Settings and sums beside a table stand apart from it, fill few rows and have text among them."""
    groups = [group.tolist() for group in np.split(np.array(filled), np.flatnonzero(np.diff(filled) > 1) + 1)]
    if len(groups) == 1:
        return filled
    total = sum(row.count for row in rows)
    kept = []
    for group in groups:
        span = slice(group[0], group[-1] + 1)
        used = [row for row in rows if row.kinds[span].strip(CellKind.EMPTY)]
        labels = sum(row.kinds[span].lstrip(CellKind.EMPTY).startswith(CellKind.TEXT) for row in used)
        named = any(
            len(cells[span]) == len(group) and {*map(kind_of, cells[span])} == {CellKind.TEXT}
            for cells in header
        )
        sparse = sum(row.count for row in used) < (0.3 if named else 0.9) * total
        if used and sparse and labels > len(used) / 2 and (len(group) > 1 or not named):
            words = " ".join(as_text(cell) for row in used[:5] for cell in row.cells[span])
            where = f"column {group[0] + 1}" if len(group) == 1 else f"columns {group[0] + 1}–{group[-1] + 1}"
            log.note(f"Skipped {where}, beside the table: {quoted(words)}.")
        else:
            kept += group
    return kept or filled
