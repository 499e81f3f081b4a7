"""Finding the rows above the data that name its columns."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate

from fitapp.reading.cells.kinds import CellKind, as_text, is_time, kind_of
from fitapp.reading.cells.units import unit_in_name
from fitapp.reading.layout.alignment import LABEL, split_heading
from fitapp.reading.layout.blocks import RowBlock
from fitapp.reading.layout.membership import is_header_like, kinds_in_value_columns
from fitapp.reading.layout.names import VARIABLE, is_setting, is_unit_row
from fitapp.reading.layout.numeric_names import WITH_UNIT, odds_of_names, texts
from fitapp.reading.log import Ambiguity, ReadLog, quoted
from fitapp.reading.options import ReadOptions
from fitapp.reading.rows import Row

VALUE = CellKind.VALUE
TEXT = CellKind.TEXT
EMPTY = CellKind.EMPTY
MOST_HEADER_ROWS = 5
MARKER = re.compile(r"^\s*(?:#+|//|%+(?=\s*\w)|!|;(?=\s))")
LINES_SEARCHED = 300
# One of a list of names, as in `Sig2 Temperature` or `# column 2: mass`.
NUMBERED = re.compile(r"\W*([^\W\d]{2,20})[ _\[#]*(\d+)\]?[\s:=,;.)-]+(\S.*)")
NOT_NAMES = re.compile(r"\b(of|the|for|and|from|with|\d+)\b|:")
# Each name stands over several columns of replicates.
SPREAD = re.compile(r"[te]t*(?:te+)+t+")
# Evidence for a row of names: less than this is none, and less than SURE is asked about.
LIKELY = 0.5
SURE = 0.75


def find_header(
    rows: Sequence[Row], block: RowBlock, floor: int, spaces: bool, options: ReadOptions, log: ReadLog
) -> tuple[list[int], int]:
    """The positions of the header's rows, and that of the first row of data."""
    given = next((at for at, row in enumerate(rows) if row.line >= (options.first_line or 0)), 0)
    start = given if options.first_line else _first_data_row(rows, block, floor)
    count = options.header_rows
    if count is not None and options.skip_lines is not None:
        heads = [index for index, row in enumerate(rows) if row.kinds][:count]
        return _without_titles(rows, block, heads), max(given, heads[-1] + 1 if heads else 0)
    # Rows of data that were passed over on purpose do not hide the header.
    own = start
    while options.first_line and own > floor and rows[own - 1].kinds == block.kinds:
        own -= 1
    heads = _rows_above(rows, block, own, floor, spaces)
    above = [index for index in range(floor, start) if rows[index].kinds]
    listed = _list_above(rows, block, start, floor)
    if listed and (not heads or heads[-1] in listed or heads[-1] != above[-1]):
        heads = listed
    if count is not None:
        top = heads[0] if heads else (above[-count:] or [start])[0]
        if options.first_line and len(heads) < count:
            top = (above[-count:] or [start])[0]
        heads = [index for index in range(top, len(rows)) if rows[index].kinds][:count]
        return _without_titles(rows, block, heads), max(start, heads[-1] + 1) if heads else start
    if not options.first_line and not options.transposed:
        heads, start = _with_numeric_rows(rows, block, heads, start, log)
    if not spaces:
        heads = _with_groups(rows, block, heads, floor)
    if options.skip_lines is not None and not heads:
        heads = above[:1]
    if not heads and not options.first_line:
        _ask_about_header(rows, block, start, log)
    return heads, start


def count_header_rows(rows: Sequence[Row], block: RowBlock, heads: Sequence[int]) -> int:
    """The number that asks for this header again, in which a title among its rows counts."""
    between = range(heads[0], heads[-1] + 1) if heads else ()
    return sum(index in heads or _is_title(rows[index], block) for index in between)


def _is_title(row: Row, block: RowBlock) -> bool:
    return (
        row.kinds == TEXT and len(block.kinds) > 1 and not (row.comment or is_header_like(row, block.kinds))
    )


def _without_titles(rows: Sequence[Row], block: RowBlock, heads: list[int]) -> list[int]:
    if all(len(rows[index].kinds) == 1 for index in heads[:1]):  # such as a list of names
        return heads
    return [index for index in heads if index == heads[-1] or not _is_title(rows[index], block)]


def _next_above(rows: Sequence[Row], block: RowBlock, index: int, floor: int) -> int | None:
    """The position of the row above, past a few empty lines and titles."""
    nearest = range(index - 1, max(floor, index - MOST_HEADER_ROWS) - 1, -1)
    return next((at for at in nearest if rows[at].kinds and not _is_title(rows[at], block)), None)


def _with_groups(rows: Sequence[Row], block: RowBlock, heads: list[int], floor: int) -> list[int]:
    """Names that repeat belong with a row above that tells them apart, even if something lies between."""
    top = _next_above(rows, block, heads[0], floor) if heads else None
    if top is None or rows[top].comment or len(rows[top].kinds) > len(block.kinds):
        return heads
    groups, *header = (texts(rows[index], len(block.kinds)) for index in (top, *heads))
    groups_spread: Iterator[str] = accumulate(groups, lambda last, cell: cell or last)
    names = [*zip(*header, strict=True)]
    named = [(group, name) for group, name in zip(groups_spread, names, strict=True) if any(name)]
    told_apart = len({name for _, name in named}) < len({*named}) == len(named)
    shared = any(group and count > 1 for group, count in Counter(group for group, _ in named).items())
    return [top, *heads] if told_apart and shared and not is_setting(groups) else heads


def _ask_about_header(rows: Sequence[Row], block: RowBlock, start: int, log: ReadLog) -> None:
    """With no names to show where the table begins, the lines at its top are less certain."""
    words = as_text(rows[start - 1].cells[0]).split() if start and rows[start - 1].kinds == TEXT else []
    if len(words) == len(block.kinds) > 2 and not NOT_NAMES.search(" ".join(words)):
        message = f"{quoted(' '.join(words))} has a word for each column."
        log.ask(Ambiguity("header_rows", message, {0: "a title", 1: "names of the columns"}))
    full = next((row for row in rows[start : start + 5] if len(row.cells) >= len(block.kinds)), rows[start])
    if full is not rows[start]:
        message = f"The table begins with short rows, on {log.lines(rows[start].line, full.line - 1)}."
        log.ask(Ambiguity("first_line", message, {rows[start].line: "data", full.line: "settings"}))


def _with_numeric_rows(
    rows: Sequence[Row], block: RowBlock, heads: list[int], start: int, log: ReadLog
) -> tuple[list[int], int]:
    """The header, with those first rows of numbers that describe the columns."""
    while len(heads) < MOST_HEADER_ROWS and not rows[start].pack:
        named = [rows[index] for index in heads]
        odds = odds_of_names(rows[start : block.stop], named)
        if odds < LIKELY:
            break
        if odds < SURE:
            message = f"The numbers on {log.lines(rows[start].line, rows[start].line)} may be names or data."
            with_it, without = (count_header_rows(rows, block, own) for own in ([*heads, start], heads))
            choices = {with_it: "names of the columns", without: "data"}
            log.ask(Ambiguity("header_rows", message, choices))
        heads = [*heads, start]
        start = start + 1
        if odds < SURE or not named:
            break
    return heads, start


def listed_names(rows: Sequence[Row], block: RowBlock) -> list[str]:
    """The names in rows that each name one column by its number, if these rows are such."""
    matches = [NUMBERED.fullmatch(" ".join(map(as_text, row.cells[:20])).strip()) for row in rows]
    found = [match for match in matches if match and kind_of(match[3]) == TEXT]
    if not 1 < len(found) == len(rows) == len(block.kinds) or len({match[1] for match in found}) > 1:
        return []
    numbers = [int(match[2][:9]) for match in found]
    names = [match[3] for match in found]
    counted = numbers[0] < 2 and numbers == [*range(numbers[0], numbers[0] + len(rows))]
    return names if counted and re.match("(?i)col|sig|chan|ch$|var|field|name|label", found[0][1]) else []


def _list_above(rows: Sequence[Row], block: RowBlock, start: int, floor: int) -> list[int]:
    width = len(block.kinds)
    tops = range(start - width, max(floor, start - LINES_SEARCHED) - 1, -1) if width < 50 else ()
    return next(([*range(at, at + width)] for at in tops if listed_names(rows[at : at + width], block)), [])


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
            return block.start if is_setting(names) else index + 1
        if (
            over.count(TEXT) > 1
            or (len(row.cells) < width and over[0] == VALUE and TEXT in over)  # a message with its time
            or not {VALUE, CellKind.MISSING} & {*over}
            or (VALUE not in over and is_unit_row([*map(as_text, row.cells)]))
        ):
            break
    return block.start


def _rows_above(rows: Sequence[Row], block: RowBlock, start: int, floor: int, spaces: bool) -> list[int]:
    """The nearest row with enough evidence of names, and the rows of units and groups beside it."""
    heads: list[int] = []
    named = False
    passed = list[Row]()
    for index in range(start - 1, max(floor, start - LINES_SEARCHED) - 1, -1):
        row = rows[index]
        if not row.kinds:
            if named and not row.text.strip("\t ,;"):
                break
            continue
        cells = header_cells(row, rows, block, spaces) or []
        kinds = "".join(map(kind_of, cells))
        # Further than a comment or two, only a full row of words counts.
        far = any(other.has_values for other in passed) or len(passed) > (9 if row.comment else 3)
        evidence = _evidence(cells, kinds, block, adjacent=not passed and not named) if cells else 0
        if not named and any(not other.comment for other in passed):
            in_list = sum(len(other.kinds) == 2 for other in rows[max(floor, index - 1) : index + 2]) > 1
            evidence -= 0.6 if in_list and len(row.kinds) == 2 else 0.3
        if far and (spaces or row.comment or VALUE in kinds or len(kinds.rstrip(EMPTY)) != len(block.kinds)):
            evidence = 0
        if len(cells) >= min(2, len(block.kinds)) and is_unit_row(cells) and VALUE not in kinds and not far:
            heads.append(index)
        elif evidence >= LIKELY and (not far or named or len(kinds) > 2):
            heads.append(index)
            named = True
        elif cells and named and _spans_columns(cells, kinds, block):
            heads.append(index)
            break
        elif not named and not far and _numbers_the_names(rows, block, index, floor):
            heads.append(index)
        elif named or (
            row.has_values and row.kinds[0] != EMPTY and 2 * row.kinds.count(VALUE) > block.values
        ):
            break
        else:
            passed.append(row)
        if len(heads) == MOST_HEADER_ROWS:
            break
    return heads[::-1]


def _numbers_the_names(rows: Sequence[Row], block: RowBlock, index: int, floor: int) -> bool:
    """For a row of numbers under the names, which units, a title or a gap part from the data."""
    top = _next_above(rows, block, index, floor)
    if top is None or not rows[index].has_values:
        return False
    body = rows[block.start : min(block.stop, block.start + 30)]
    return is_header_like(rows[top], block.kinds) and odds_of_names([rows[index], *body], [rows[top]]) >= SURE


def _evidence(cells: Sequence[str], kinds: str, block: RowBlock, adjacent: bool) -> float:
    """The share of the columns of values that the cells name, and more if they read like names."""
    over = kinds_in_value_columns(kinds, block.kinds)
    width = len(kinds.rstrip(EMPTY))
    labels = [cell[-1] in ":=" for cell in cells if cell]
    if (is_setting(cells) and (not adjacent or cells[0][-1] in ":=")) or (
        any(labels[:2]) and not all(labels)
    ):
        return 0
    if VALUE in over and ((width < len(block.kinds) and EMPTY not in kinds) or width > len(block.kinds) + 2):
        return 0
    if len(block.kinds) == 1:
        beside_settings = block.width > 1 and width > 2 and kinds[0] == TEXT
        return beside_settings or (adjacent and (kinds.rstrip(EMPTY) == TEXT or kinds == TEXT * block.width))
    if over.count(VALUE) > over.count(TEXT) or (over.count(VALUE) == 1 and len(over) == 2):
        # Numbers as names, after a name for x. A lone number is more likely a setting.
        several = (
            over.count(VALUE) > 1
            or any(map(WITH_UNIT.fullmatch, cells))
            or (bool(VARIABLE.fullmatch(cells[0])) and not any(map(is_time, cells)))
        )
        return adjacent and over[0] == TEXT and several and over.count(EMPTY) <= len(over) / 2
    if _lacks_one(kinds, block) or (adjacent and SPREAD.fullmatch(kinds.rstrip(EMPTY))):
        return 1
    if TEXT not in over or width < 2:
        return 0
    familiar = VARIABLE.fullmatch(cells[0]) or any(map(unit_in_name, cells))
    filled = 1 - over.count(EMPTY) / len(over)
    return filled + 0.4 if familiar and len(cells) >= len(block.kinds) else filled


def _lacks_one(kinds: str, block: RowBlock) -> bool:
    """R names every column but the first."""
    return len(kinds) == len(block.kinds) - 1 > 1 and set(kinds) == {TEXT}


def _spans_columns(cells: Sequence[str], kinds: str, block: RowBlock) -> bool:
    """Merged cells, each over several columns. A title is one cell, on the left."""
    inside = 1 < len(kinds.rstrip(EMPTY)) <= len(block.kinds) + 1
    return inside and EMPTY in kinds[: len(block.kinds)] and len(block.kinds) > 2 and not is_setting(cells)


def header_cells(
    row: Row, rows: Sequence[Row], block: RowBlock, spaces: bool, chosen: bool = False
) -> list[str] | None:
    """The row's cells, one to a column of the block. None if a line of words cannot be shared out so."""
    cells = [" ".join(as_text(cell).split()) for cell in row.cells]
    if row.text.startswith("@ "):
        return None
    lone = len(row.kinds) == 1 < len(block.kinds)
    if spaces or (lone and (row.comment or chosen or is_header_like(row, block.kinds))):
        below = [other for other in rows[block.start : min(block.stop, block.start + 30)] if other.has_values]
        text = row.text if spaces or row.comment else as_text(row.cells[0])
        if row.comment:
            text = MARKER.sub(lambda match: " " * len(match[0]), text)
        return split_heading(text, below) if text and below else None
    if cells and MARKER.fullmatch(cells[0]):
        return cells[1:] if len(row.kinds) > len(rows[block.start].cells) else cells
    if row.comment and cells:
        name = MARKER.sub("", cells[0]).strip()
        # "% ethanol" and "# of cells" are names.
        is_name = name.startswith("of ") or (
            cells[0][:2] == "% " and row.line == 1 and not VARIABLE.fullmatch(name)
        )
        if not is_name:
            cells[0] = LABEL.sub("", name).strip()
    return cells
