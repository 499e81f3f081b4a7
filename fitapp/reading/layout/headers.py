"""Finding the rows above the data that name its columns."""

import re
from collections.abc import Sequence
from itertools import pairwise

from fitapp.reading.cells.kinds import TO_SHAPE, Cell, CellKind, as_text, is_time, kind_of
from fitapp.reading.layout.alignment import split_heading
from fitapp.reading.layout.blocks import RowBlock
from fitapp.reading.layout.membership import kinds_in_value_columns
from fitapp.reading.layout.names import VARIABLE, is_setting, is_unit_row
from fitapp.reading.log import Ambiguity, ReadLog
from fitapp.reading.options import ReadOptions
from fitapp.reading.rows import Row

VALUE, TEXT, EMPTY = CellKind.VALUE, CellKind.TEXT, CellKind.EMPTY
MOST_HEADER_ROWS = 5
MARKER = re.compile(r"^\s*(?:#+|//|%+(?=\s*\w)|!|;(?=\s))")
WITH_UNIT = re.compile(r"[-+−]?[\d.,]+ ?(?:[^\W\deEdD]|[°%])\S*")


def find_header(
    rows: Sequence[Row], block: RowBlock, floor: int, spaces: bool, options: ReadOptions, log: ReadLog
) -> tuple[list[int], int]:
    """The positions of the header's rows, and that of the first row of data."""
    start = _first_data_row(rows, block, floor)
    if options.header_rows is not None and options.skip_lines is not None:
        heads = [index for index, row in enumerate(rows) if row.kinds][: options.header_rows]
        return heads, heads[-1] + 1 if heads else 0
    heads = _rows_above(rows, block, start, floor, spaces)
    if options.header_rows is not None:
        above = [index for index in range(floor, start) if rows[index].kinds]
        top = heads[0] if len(heads) >= max(1, options.header_rows) else None
        top = top if top is not None else (above[-options.header_rows :] or [start])[0]
        heads = [index for index in range(top, len(rows)) if rows[index].kinds][: options.header_rows]
        return heads, max(start, heads[-1] + 1) if heads else start
    has_names = any(len({*filter(None, rows[index].cells)}) >= block.kinds.count(VALUE) for index in heads)
    if not has_names and not options.transposed and _holds_numeric_names(rows[start : block.stop], log):
        heads, start = [index for index in heads if index == start - 1] + [start], start + 1
    if options.skip_lines is not None and not heads:
        heads = [index for index in range(start) if rows[index].kinds][:1]
    return heads, start


def _first_data_row(rows: Sequence[Row], block: RowBlock, floor: int) -> int:
    """Rows such as `blank, 0.02` between a full header and the numbers are data."""
    width = len(rows[block.start].cells)
    for index in range(block.start - 1, max(floor, block.start - 100) - 1, -1):
        row = rows[index]
        over = kinds_in_value_columns(row.kinds, block.kinds)
        if row.comment or len(row.cells) not in (width, width - 1):
            break
        if set(over) == {TEXT}:
            names = [as_text(cell) for cell in row.cells[: len(row.kinds)]]
            return index + 1 if len(set(names)) == len(names) and not is_setting(names) else block.start
        if (
            over.count(TEXT) > 1
            or not {VALUE, CellKind.MISSING} & {*over}
            or (VALUE not in over and is_unit_row([*map(as_text, row.cells)]))
        ):
            break
    return block.start


def _rows_above(rows: Sequence[Row], block: RowBlock, start: int, floor: int, spaces: bool) -> list[int]:
    heads: list[int] = []
    named, passed = False, 0
    for index in range(start - 1, floor - 1, -1):
        row = rows[index]
        if not row.kinds:
            if named and not row.text.strip("\t ,;"):
                break
            continue
        cells = header_cells(row, rows, block, spaces)
        kinds = "".join(map(kind_of, cells or ()))
        if cells and is_unit_row(cells) and VALUE not in kinds:
            heads.append(index)
        elif cells and _may_name(cells, kinds, block, adjacent=not passed and not named):
            heads.append(index)
            named = True
        elif cells and named and _spans_columns(cells, kinds, block):
            heads.append(index)
            break
        elif named or row.has_values or passed > (8 if row.comment else 2):
            break
        else:
            passed += 1
        if len(heads) == MOST_HEADER_ROWS:
            break
    return heads[::-1]


def _may_name(cells: Sequence[str], kinds: str, block: RowBlock, adjacent: bool) -> bool:
    over = kinds_in_value_columns(kinds, block.kinds)
    if is_setting(cells) and not (adjacent and cells[0][-1] not in ":="):
        return False
    if VALUE in over and len(kinds.rstrip(EMPTY)) < len(block.kinds) and EMPTY not in kinds:
        return False
    if len(block.kinds) == 1:
        return adjacent and (kinds.rstrip(EMPTY) == TEXT or kinds == TEXT * block.width)
    if over.count(VALUE) > over.count(TEXT) or (over.count(VALUE) == 1 and len(over) == 2):
        # Numbers as names, after a name for x. A lone number is more likely a setting.
        several = (
            over.count(VALUE) > 1
            or any(map(WITH_UNIT.fullmatch, cells))
            or (bool(VARIABLE.fullmatch(cells[0])) and not any(map(is_time, cells)))
        )
        return adjacent and over[0] == TEXT and several and over.count(EMPTY) <= len(over) / 2
    filled = len(over) - over.count(EMPTY)
    return (TEXT in over and len(kinds.rstrip(EMPTY)) > 1 and filled >= len(over) / 2) or _lacks_one(
        kinds, block
    )


def _lacks_one(kinds: str, block: RowBlock) -> bool:
    """R names every column but the first."""
    return len(kinds) == len(block.kinds) - 1 > 1 and set(kinds) == {TEXT}


def _spans_columns(cells: Sequence[str], kinds: str, block: RowBlock) -> bool:
    """Merged cells, each over several columns. A title is one cell, on the left."""
    inside = 1 < len(kinds.rstrip(EMPTY)) <= len(block.kinds) + 1
    return inside and EMPTY in kinds[: len(block.kinds)] and len(block.kinds) > 2 and not is_setting(cells)


def header_cells(row: Row, rows: Sequence[Row], block: RowBlock, spaces: bool) -> list[str] | None:
    """The row's cells, one to a column of the block. None if a line of words cannot be shared out so."""
    cells = [" ".join(as_text(cell).split()) for cell in row.cells]
    if row.text.startswith("@ "):
        return None
    if spaces or (row.comment and len(row.kinds) == 1 < len(block.kinds)):
        below = [other for other in rows[block.start : min(block.stop, block.start + 30)] if other.has_values]
        text = MARKER.sub(lambda match: " " * len(match[0]), row.text) if row.comment else row.text
        return split_heading(text, below) if row.text and below else None
    if cells and MARKER.fullmatch(cells[0]):
        return cells[1:] if len(row.kinds) > len(rows[block.start].cells) else cells
    if row.comment and cells:
        name = MARKER.sub("", cells[0]).strip()
        # "% ethanol" and "# of cells" are names.
        is_name = name.startswith("of ") or (
            cells[0][:2] == "% " and row.line == 1 and not VARIABLE.fullmatch(name)
        )
        cells[0] = cells[0] if is_name else name
    return cells


def _holds_numeric_names(rows: Sequence[Row], log: ReadLog) -> bool:
    """Whether the first row, though it reads as data, names the columns: wells, doses or wavelengths."""
    first, *rest = [row for row in rows[:30] if row.kinds] or rows[:1]
    if len(rest) < 2 or len(first.kinds) < 2:
        return False
    if any(
        WITH_UNIT.fullmatch(as_text(name)) and all(as_text(cell)[-1:].isdigit() for cell in cells)
        for name, *cells in zip(first.cells, *(row.cells for row in rest), strict=False)
    ):
        return True
    corner, names = first.kinds[0], [as_text(cell) for cell in first.cells[1 : len(first.kinds)]]
    if len(names) < 2 or set(first.kinds[1:]) != {VALUE} or len(set(names)) < len(names):
        return False
    if corner == EMPTY:
        return all(row.kinds[0] != EMPTY for row in rest)
    steps = {int(b) - int(a) for a, b in pairwise(names)} if all(map(str.isdecimal, names)) else set()
    counting = steps == {1}
    unlike = not any(_all_whole(row.cells[1:]) for row in rest)
    if corner == VALUE:  # pandas numbers the columns that have no names
        return counting and unlike and (as_text(first.cells[0]), names[0]) == ("0", "1")
    labels = [as_text(row.cells[0]) for row in (first, *rest)]
    if any(map(VARIABLE.fullmatch, labels[:2])):
        return False
    if counting and len(names) > 2 and (labels[1:3] == ["A", "B"] or (len(rest) > 3 and unlike)):
        return True
    if len(names) > 2 and len(rest) >= len(names) and steps and (unlike or len(steps) == 1):
        choices = {1: "names of the columns", 0: "data"}
        log.doubt(Ambiguity("header_rows", "The first row's numbers may be names or data.", choices))
        return True
    return False


def _all_whole(cells: Sequence[Cell]) -> bool:
    return all(set(as_text(cell).translate(TO_SHAPE)) <= {"9", "-"} for cell in cells)
