"""From a file's content to a table."""

from dataclasses import replace
from typing import Any

import numpy as np

from fitapp.reading.cells.kinds import as_text
from fitapp.reading.columns.convert import to_frame
from fitapp.reading.columns.uncertainties import with_uncertainties_apart
from fitapp.reading.formats.decoding import to_utf8
from fitapp.reading.formats.json_tables import json_rows
from fitapp.reading.formats.markup import markup_rows
from fitapp.reading.formats.text import text_rows
from fitapp.reading.formats.workbooks import is_workbook, workbook_rows
from fitapp.reading.layout.assembly import line_numbers, to_columns
from fitapp.reading.layout.find import Layout, find_layout
from fitapp.reading.layout.orientation import is_transposed, transposed
from fitapp.reading.layout.ragged import evened
from fitapp.reading.limits import check_bytes, check_rows
from fitapp.reading.log import Account, Reading
from fitapp.reading.options import ReadOptions, unreadable
from fitapp.reading.rows import Row
from fitapp.table import Table

PREVIEW_LINES = 40
DETECT = ReadOptions()


def read_table(content: bytes | str, options: ReadOptions = DETECT, name: str = "") -> Reading:
    """Read a file's bytes, or pasted text. The content decides the format; `name` only names the table."""
    check_bytes(len(content))
    account = Account()
    rows = _rows(content, options, account)
    if not any(row.kinds for row in rows):
        raise unreadable("There is no data: the file is empty.")
    layout = _layout(rows, options, account)
    turned = is_transposed(layout, options, account)
    if turned:
        layout = transposed(layout, account)
    elif account.format == "text":
        layout = evened(layout, options, account)
    if not layout.rows:
        raise unreadable("No data is left when the table is transposed. Read it as it stands.")
    count = sum(row.count for row in layout.rows)
    check_rows(count)
    lines = np.zeros(count, int) if turned or account.has_names else line_numbers(layout.rows)
    columns = with_uncertainties_apart(to_columns(layout, account), account)
    frame = to_frame(columns, lines, options, account)
    if not layout.header:
        account.note("No header: the columns are called col1, col2 and so on.")
    return Reading(
        Table(frame, name, account.units, tuple(account.notes)),
        replace(options, transposed=turned, **_unchosen(account, options)),
        account.format,
        account.sheets,
        account.blocks,
        tuple(account.ambiguities),
        tuple(account.bad_cells),
        tuple(_preview(row) for row in rows[:PREVIEW_LINES]),
    )


def _rows(content: bytes | str, options: ReadOptions, account: Account) -> list[Row]:
    if isinstance(content, bytes) and is_workbook(content):
        return workbook_rows(content, options, account)
    data = to_utf8(content, options.encoding, account)
    return (
        json_rows(data, options, account) or markup_rows(data, account) or text_rows(data, options, account)
    )


def _layout(rows: list[Row], options: ReadOptions, account: Account) -> Layout:
    if account.has_names:
        return Layout([[as_text(cell) for cell in rows[0].cells]], rows[1:])
    return find_layout(rows, options, account)


def _unchosen(account: Account, options: ReadOptions) -> dict[str, Any]:
    found = {option: value for option, value in account.resolved.items() if getattr(options, option) is None}
    if found.get("decimal", "") == options.thousands:
        found.pop("decimal", None)
    return found


def _preview(row: Row) -> str:
    return (row.text or "\t".join(map(as_text, row.cells[:100])))[:500]
