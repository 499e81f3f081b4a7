"""Whether a row that is unlike a run of data still belongs with it."""

from collections.abc import Sequence
from itertools import zip_longest

from fitapp.reading.cells.kinds import CellKind, as_text
from fitapp.reading.rows import Row
from fitapp.reading.splitting import WIDE_GAP

VALUE = CellKind.VALUE
TEXT = CellKind.TEXT
EMPTY = CellKind.EMPTY


def kinds_in_value_columns(kinds: str, usual: str) -> list[str]:
    """The kinds of a row's cells in the columns that usually hold values."""
    return [mine for mine, other in zip_longest(kinds, usual, fillvalue=EMPTY) if other == VALUE]


def adjoins_data(row: Row, edge: Row, beyond: Row | None, kinds: str, upward: bool) -> bool:
    """Odd rows that are data only if nothing parts them from the rest. `edge` is the last row taken."""
    if not row.has_values:
        return False
    neighbours = [edge, beyond] if beyond else [edge]
    if row.kinds.startswith(kinds) and any(row.kinds == other.kinds for other in neighbours):
        return True  # wider, where one series outlasts another
    if len(row.cells) != len(edge.cells):
        return False
    found = kinds_in_value_columns(row.kinds, kinds)
    first = kinds.index(VALUE)
    if found[0] == VALUE:  # every channel says OVER
        return len(_words(row, kinds)) == 1
    if found[0] != TEXT or TEXT in found[1:] or VALUE not in found:
        return False
    # "control" among doses
    repeated = any(
        other.has_values and other.cells[first : first + 1] == row.cells[first : first + 1]
        for other in neighbours
    )
    return repeated or (not upward and found.count(VALUE) > 1)


def belongs_with_data(row: Row, kinds: str, width: int, strict: bool, upward: bool) -> bool:
    """`strict` is for a row that something parts from the run."""
    if not row.has_values:
        return False
    found = kinds_in_value_columns(row.kinds, kinds)
    hits = found.count(VALUE)
    misses = found.count(TEXT)
    if found[0] == TEXT or misses > hits or not hits or (misses == hits and len(row.cells) > width):
        return False
    if not strict and not upward:
        return True
    if strict and upward and len(row.cells) != width and len(row.kinds) != len(kinds):
        return False
    if len(row.kinds) > width + 1 and row.kinds[width:].count(VALUE) > 1:
        return False
    # Sums under a table and counts above it fill few of its columns.
    whole = len(row.cells) >= min(width, len(kinds)) or hits > 1
    settings = len(found) == 1 and row.kinds != kinds
    return whole and not settings and (not strict or (found[0] != EMPTY and (hits > 1 or not misses)))


def opens_another_table(
    passed: Sequence[Row], kinds: str, rows: Sequence[Row], above: int, below: int
) -> bool:
    """Whether these rows, with data at the positions `above` and `below`, open another table."""
    words = [row for row in passed if row.kinds and not row.comment]
    headers = [row for row in words if is_header_like(row, kinds) or _names(row, rows[below])]
    gap = any(not row.kinds for row in passed)
    if not words or (len(headers) == len(words) and _repeat_the_header(headers, rows, above)):
        return False
    if not (gap and headers) and _carries_on(rows, above, below):
        return False
    # With a variable to a row, a row of text is one more variable.
    long_rows = kinds[0] == TEXT and len(kinds) > 3 * len(rows)
    if long_rows and not gap and {len(row.kinds) for row in words} == {len(kinds)}:
        return False
    titles = [row for row in words if not row.has_values and CellKind.MISSING not in row.kinds]
    lone_damage = len(passed) == 1 and len(headers) == 1 and len(_words(headers[0], kinds)) == 1
    return (bool(headers) and not lone_damage) or (gap and bool(titles)) or len(titles) > 3


def _words(row: Row, kinds: str) -> set[str]:
    """The distinct texts in the columns that usually hold values."""
    cells = zip(row.cells, row.kinds, kinds, strict=False)
    return {as_text(cell) for cell, mine, usual in cells if (mine, usual) == (TEXT, VALUE)}


def is_header_like(row: Row, kinds: str) -> bool:
    if row.kinds == TEXT and len(WIDE_GAP.split(as_text(row.cells[0]))) == len(kinds) > 1:
        return True
    over = kinds_in_value_columns(row.kinds, kinds).count(TEXT)
    return VALUE not in row.kinds and over > kinds.count(VALUE) / 2 and len(kinds) > 1


def _names(row: Row, below: Row) -> bool:
    return below.kinds.count(VALUE) > 1 and row.kinds == below.kinds.replace(VALUE, TEXT)


def _repeat_the_header(headers: Sequence[Row], rows: Sequence[Row], top: int) -> bool:
    while top and (rows[top - 1].has_values or not rows[top - 1].kinds):
        top -= 1
    earlier = {tuple(row.cells) for row in rows[max(0, top - 8) : top]}
    return all(tuple(row.cells) in earlier for row in headers)


def _carries_on(rows: Sequence[Row], above: int, below: int) -> bool:
    """Whether the first column goes on below at the pace that it had above."""
    if not above or not rows[above - 1].kinds == rows[above].kinds == rows[below].kinds:
        return False
    try:
        a, b, c = (
            float(as_text(rows[index].cells[0]).replace(",", ".")) for index in (above - 1, above, below)
        )
    except ValueError:
        return False
    return a != b and 0 < (c - b) / (b - a) < 5
