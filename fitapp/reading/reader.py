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
from fitapp.reading.formats.prism import prism_rows
from fitapp.reading.formats.text import text_rows
from fitapp.reading.formats.workbooks import is_workbook, workbook_rows
from fitapp.reading.layout.assembly import line_numbers, to_columns
from fitapp.reading.layout.implied import with_implied_cells
from fitapp.reading.layout.orientation import is_transposed, transposed
from fitapp.reading.layout.ragged import with_even_rows
from fitapp.reading.layout.table_layout import TableLayout, find_layout
from fitapp.reading.limits import check_bytes, check_rows
from fitapp.reading.log import FileLine, ReadLog, ReadResult
from fitapp.reading.options import ReadOptions, unreadable
from fitapp.reading.rows import Row
from fitapp.table import Table

SHOWN_LINES = 300
SHOWN_CELLS = 30
DETECT = ReadOptions()
BY_LINE = ("skip_lines", "header_rows", "first_line", "last_line")
# Option -> what a file must have for it to apply.
NEEDS = {
    "encoding": "An encoding applies only to text, and this is a workbook",
    "separator": "A separator applies only to plain text, and this file has cells of its own",
    "sheet": "A sheet was chosen, but this file has no sheets",
    "block": "A table was chosen by number, but this file's format has no numbered tables",
    **dict.fromkeys(BY_LINE, "Lines were chosen, but this file's format fixes its names and its data"),
    "day_first": "An order of day and month was chosen, but the table has no dates",
    "clock": "A form of clock times was chosen, but the table has none",
    "time_unit": "A unit of elapsed time was chosen, but the table has no dates or clock times",
    "percent": "A reading of percentages was chosen, but no cell has a percent sign",
    "extra_cells": "A reading of extra cells was chosen, but no line of text has more cells than names",
}


def read_table(content: bytes | str, options: ReadOptions = DETECT, name: str = "") -> ReadResult:
    """Read a file's bytes, or pasted text. The content decides the format; `name` only names the table."""
    check_bytes(len(content))
    log = ReadLog()
    rows = _rows(content, options, log)
    if not any(row.kinds for row in rows):
        raise unreadable("There is no data: the file is empty.")
    layout = _layout(rows, options, log)
    turned = is_transposed(layout, options, log)
    if turned:
        layout = transposed(layout, log)
    elif log.format == "text":
        layout = with_even_rows(layout, options, log)
    if not layout.rows:
        raise unreadable("No data is left when the table is transposed. Read it as it stands.")
    layout = with_implied_cells(layout, options, log)
    count = sum(row.count for row in layout.rows)
    check_rows(count)
    lines = np.zeros(count, int) if turned or log.has_names else line_numbers(layout.rows)
    columns = with_uncertainties_apart(to_columns(layout, log), log)
    frame = to_frame(columns, lines, options, log)
    for option, reason in NEEDS.items():
        if getattr(options, option) is not None and option not in {*log.applicable, *log.resolved}:
            raise unreadable(f"{reason}. Leave that option out.")
    if not layout.header:
        log.note("No header: the columns are called col1, col2 and so on.")
    return ReadResult(
        Table(frame, name, log.units, log.notes_said_once(list(frame))),
        replace(options, transposed=turned, **_unchosen(log, options)),
        log.format,
        log.sheets,
        log.blocks,
        tuple(log.ambiguities),
        tuple(log.bad_cells),
        _shown(rows, log),
    )


def _rows(content: bytes | str, options: ReadOptions, log: ReadLog) -> list[Row]:
    if isinstance(content, bytes) and is_workbook(content):
        return workbook_rows(content, options, log)
    data = to_utf8(content, options.encoding, log)
    log.applicable.add("encoding")
    return (
        json_rows(data, options, log)
        or prism_rows(data, options, log)
        or markup_rows(data, log)
        or text_rows(data, options, log)
    )


def _layout(rows: list[Row], options: ReadOptions, log: ReadLog) -> TableLayout:
    if log.has_names:
        return TableLayout([[as_text(cell) for cell in rows[0].cells]], rows[1:])
    return find_layout(rows, options, log)


def _unchosen(log: ReadLog, options: ReadOptions) -> dict[str, Any]:
    found = {option: value for option, value in log.resolved.items() if getattr(options, option) is None}
    if found.get("decimal", "") == options.thousands:
        found.pop("decimal", None)
    return found


def _shown(rows: list[Row], log: ReadLog) -> tuple[FileLine, ...]:
    end = rows[-1].last_line
    marks = (0, log.resolved.get("first_line", 0), log.resolved.get("last_line", 0), end)
    near = {row.line: row for row in rows if any(abs(row.line - mark) < SHOWN_LINES for mark in marks)}
    return tuple(
        FileLine(
            line, tuple(as_text(cell)[:200] for cell in row.cells[:SHOWN_CELLS]), row.kinds[:SHOWN_CELLS]
        )
        for line, row in sorted(near.items())
    )
