"""Tables that give each variable a row."""

import re
from collections.abc import Sequence

from fitapp.reading.cells.kinds import CellKind, as_text
from fitapp.reading.layout.names import VARIABLE
from fitapp.reading.layout.numeric_names import is_dose_series
from fitapp.reading.layout.table_layout import TableLayout
from fitapp.reading.limits import check_columns
from fitapp.reading.log import Ambiguity, ReadLog
from fitapp.reading.options import ReadOptions
from fitapp.reading.rows import Row, rows_of_grid

WAYS = {True: "a variable to a row", False: "a variable to a column"}


def is_transposed(layout: TableLayout, options: ReadOptions, log: ReadLog) -> bool:
    if options.transposed is not None:
        return options.transposed
    rows = layout.rows
    if len(rows) > 1000 or any(row.pack for row in rows):
        return False
    labels = _label_count(rows)
    length = max(len(row.kinds) for row in rows) - len(re.findall("^[te]*", rows[0].kinds)[0])
    names = [" ".join(map(as_text, row.cells[:labels])).strip() for row in rows]
    starts_with_x = any(VARIABLE.fullmatch(name) and names.count(name) == 1 for name in names[:2])
    top = layout.header[-1] if layout.header else [*map(as_text, rows[0].cells)]
    # One row with a label of its own, over rows that share theirs, is x over its replicates.
    over_replicates = (
        len(names) > 2 and names[0] not in names[1:] and all(names[1:].count(n) > 1 for n in names[1:])
    )
    doses_on_top = labels > 0 and (
        (is_dose_series(top[labels:]) and bool(layout.header or names[0] not in names[1:]))
        or (over_replicates and not layout.header and length > 3)
    )
    if doses_on_top and not starts_with_x:
        likely = True
        sure = not layout.header and len({*names}) == len(rows) <= 3
    elif length < 3 or (labels and len(set(names)) < len(names) and not starts_with_x):
        return False
    elif layout.header:
        likely = bool(labels) and starts_with_x and length > len(rows) > 1
        sure = False
    elif labels:
        likely = starts_with_x or length > len(rows)
        sure = starts_with_x or len(rows) <= max(3, length / 3)
    else:
        likely = length >= max(4, 2 * len(rows))
        sure = len(rows) <= 2
    if likely and not sure:
        message = f"Each of the table's {len(rows)} rows may be a variable, with x across the top."
        log.ask(Ambiguity("transposed", message, WAYS))
    return likely


def _label_count(rows: Sequence[Row]) -> int:
    """How many columns on the left hold no values, if one of them holds text."""
    count = min(len(row.kinds.partition(CellKind.VALUE)[0]) for row in rows)
    while count and not any(row.kinds[count - 1] == CellKind.TEXT for row in rows):
        count -= 1
    return count


def transposed(layout: TableLayout, log: ReadLog) -> TableLayout:
    check_columns(sum(row.count for row in layout.rows))
    rows = [*(Row(0, cells) for cells in layout.header), *layout.rows]
    labels = _label_count(layout.rows)
    width = max(len(row.kinds) for row in rows)
    grid = list(zip(*([*row.cells[:width], *[""] * (width - len(row.cells))] for row in rows), strict=True))
    header = [[as_text(cell) for cell in cells] for cells in grid[:labels]]
    log.note("Each row of the file is a variable, so the table was transposed.")
    return TableLayout(
        [cells for cells in header if any(cells)], [row for row in rows_of_grid(grid[labels:]) if row.kinds]
    )
