"""Rows with more or fewer cells than the header has names."""

import re
from collections import Counter
from collections.abc import Sequence

from engine.checks import plural
from fitapp.reading.cells.kinds import CellKind, as_text
from fitapp.reading.layout.table_layout import TableLayout
from fitapp.reading.log import Ambiguity, ReadLog, first_few
from fitapp.reading.options import EXTRA_CELLS, ReadOptions, unreadable
from fitapp.reading.rows import PackedRows, Row


def with_even_rows(layout: TableLayout, options: ReadOptions, log: ReadLog) -> TableLayout:
    if options.extra_cells in ("keep", "skip"):  # these hold even where no row is concerned
        log.applicable.add("extra_cells")
    rows = layout.rows
    widths = Counter[int]()
    for row in rows:
        widths[len(row.cells)] += row.count
    usual = widths.most_common(1)[0][0]
    names = max(map(len, layout.header), default=usual)
    if short := [
        row for row in rows if len(row.cells) < min(names, usual) and len(row.kinds) < len(rows[0].kinds)
    ]:
        log.note(f"Too few cells on {_where(short)}: those on the right are taken as missing.")
        if log.resolved.get("separator") == " ":
            log.note("With spaces between the cells, check that the right ones are missing.")
    long = [row for row in rows if row.kinds[names:].strip(CellKind.EMPTY)]
    filled = {
        index
        for kinds in {row.kinds for row in rows}
        for index, kind in enumerate(kinds)
        if kind != CellKind.EMPTY
    }
    if not long or len(filled) <= max((sum(map(bool, cells)) for cells in layout.header), default=0):
        return layout
    choice = options.extra_cells or _choose(layout, long, names, log)
    if choice is None:
        return layout
    log.resolved["extra_cells"] = choice
    log.note(f"More cells than names on {_where(long)}: {EXTRA_CELLS[choice]}.")
    if choice == "row-names":
        return TableLayout([["", *cells] for cells in layout.header], rows)
    if choice == "decimals":
        if len(long) < len(rows) or {len(row.kinds) for row in rows} != {2 * names}:
            raise unreadable("Commas can be read as decimal commas only if every number has one.")
        return TableLayout(layout.header, [_paired(row, names) for row in rows])
    if choice == "skip":
        rows = [row for row in rows if not row.kinds[names:].strip(CellKind.EMPTY)]
        if not rows:
            raise unreadable("Every row has more cells than the header has names, so none would be left.")
    return TableLayout(layout.header, rows)


def _choose(layout: TableLayout, long: Sequence[Row], names: int, log: ReadLog) -> str | None:
    """None if the extra cells are plainly comments, or stand apart."""
    rows = layout.rows
    commas = log.resolved.get("separator") == ","
    top = rows[:100]
    firsts = [as_text(row.cells[0]) for row in top]
    whole = all(
        re.fullmatch(r"\d+([eE][-+]?\d+)?", as_text(row.cells[len(row.kinds) - 1])) for row in long[:100]
    )
    choices = []
    # An empty corner is the place of the row names already.
    shifted = layout.header and layout.header[-1][0] and all(len(row.cells) == names + 1 for row in rows)
    if shifted and len(set(firsts)) == len(firsts):
        if all(row.text.lstrip().startswith('"') for row in top):
            return "row-names"
        if firsts == [str(number + 1) for number in range(len(top))] or all(
            row.kinds[0] == CellKind.TEXT for row in top
        ):
            choices = ["keep", "row-names"] if commas else ["row-names", "keep"]
    if not any(row.kinds[names] == CellKind.VALUE for row in long) and "row-names" not in choices[:1]:
        return None
    if len(long) < len(rows):
        few = 2 * len(long) < len(rows)
        choices = choices or (["skip", "keep"] if few and (commas or not layout.header) else ["keep", "skip"])
    elif commas and whole and {len(row.kinds) for row in rows} == {2 * names}:
        choices = ["decimals", "keep"]
    elif commas and whole and not choices:
        choices = ["keep", "row-names"]
    if not choices:
        return "keep"
    cause = " A comma inside a number splits it in two." if commas and whole else ""
    message = f"There are more cells than {'names' if layout.header else 'usual'} on {_where(long)}.{cause}"
    log.ask(Ambiguity("extra_cells", message, {choice: EXTRA_CELLS[choice] for choice in choices}))
    return choices[0]


def _where(rows: Sequence[Row]) -> str:
    total = sum(row.count for row in rows)
    return f"{plural('line', total)} {first_few([row.line for row in rows[:5]], total)}"


def _paired(row: Row, width: int) -> Row:
    cells = [f"{row.cells[2 * column]}.{row.cells[2 * column + 1]}" for column in range(width)]
    if not (pack := row.pack):
        return Row(row.line, cells, row.text)

    def joined(column: int) -> list[str]:
        return [f"{a}.{b}" for a, b in zip(pack.cells(2 * column), pack.cells(2 * column + 1), strict=True)]

    return Row(row.line, cells, row.text, pack=PackedRows(pack.count, joined, {}))
