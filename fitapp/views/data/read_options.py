"""How a file was read, with a control for each choice."""

from collections.abc import Mapping
from dataclasses import fields
from functools import partial
from typing import Any

from fitapp.reading import (
    CLOCKS,
    DECIMALS,
    EXTRA_CELLS,
    PERCENTS,
    SEPARATORS,
    THOUSANDS,
    TIME_UNITS,
    ReadOptions,
    ReadResult,
)
from fitapp.reading.columns.times import ORDERS
from fitapp.reading.layout.implied import FILLS
from fitapp.state import State
from fitapp.tables.uploads import Upload
from fitapp.views.data.file_grid import FileGrid, has_lines
from fitapp.views.data.file_warnings import show_cell
from fitapp.views.kit import Node, button, data_table, fold, h, hint, number_field, row, select, text_field

MOST_CELLS_LISTED = 100
ENCODINGS = {
    "utf-8": "UTF-8",
    "utf-16": "UTF-16",
    "utf-16-le": "UTF-16, little-endian",
    "utf-16-be": "UTF-16, big-endian",
    "cp1252": "Western (Windows)",
    "mac_roman": "Western (Mac)",
    "cp850": "Western (DOS)",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp1257": "Baltic",
    "cp874": "Thai",
    "cp932": "Japanese",
    "gb18030": "Chinese, simplified",
    "cp950": "Chinese, traditional",
    "cp949": "Korean",
}
WAYS = {False: "columns", True: "rows"}
LINES = {
    "skip_lines": "Lines to skip",
    "header_rows": "Header rows",
    "first_line": "First line",
    "last_line": "Last line",
}


def reading_panel(state: State, grid: FileGrid) -> Node:
    upload = state.loader.upload
    held = state.loader.held
    if upload is None:
        notes = h("ul", (h("li", note) for note in state.table.notes), cls="notes")
        return h(
            "div",
            hint("Open or drop a file, or paste cells, to see here how it was read."),
            notes,
            cls="stack",
        )
    # After a failure the last good reading is kept only for its lists of sheets and tables.
    reading = None if held and held.table is None else upload.reading
    file = h(
        "div",
        h("p", held.reason, cls="calm" if reading else "error") if held else None,
        grid.render(upload, reading),
        h("ul", (h("li", note) for note in reading.table.notes), cls="notes") if reading else None,
        _bad_cells(state, reading) if reading and reading.bad_cells else None,
        cls="stack",
    )
    return h("div", file, _Controls(state, upload, reading).render(), cls="halves with-preview")


class _Controls:
    """Each shows the person's own choice, or else what was detected."""

    def __init__(self, state: State, upload: Upload, reading: ReadResult | None) -> None:
        self._read = state.loader.read_again
        self._upload = upload
        self._own = upload.options
        self._found = reading.options if reading else ReadOptions()

    def render(self) -> Node:
        upload = self._upload
        is_text = self._upload.format == "text"
        usual = [
            self._part(),
            self._choice("Separator", "separator", SEPARATORS) if is_text else None,
            self._choice("Decimal mark", "decimal", DECIMALS),
            [self._count(label, option) for option, label in LINES.items()] if has_lines(upload) else None,
            self._choice("Variables in", "transposed", WAYS),
            self._choice("Thousands", "thousands", THOUSANDS),
            self._choice("Encoding", "encoding", ENCODINGS) if upload.format != "workbook" else None,
        ]
        rare = [
            self._list("Also missing", "missing", "-999; n.d."),
            self._list("Text columns", "text_columns", "name; name"),
            self._list("Number columns", "number_columns", "name; name"),
            self._choice("Empty on the left", "fill_down", FILLS),
            self._choice("Dates", "day_first", ORDERS),
            self._choice("12:30 is", "clock", CLOCKS),
            self._choice("Elapsed time in", "time_unit", TIME_UNITS),
            self._choice("Percentages", "percent", PERCENTS),
            self._choice("Extra cells", "extra_cells", EXTRA_CELLS) if is_text else None,
            text_field(
                "Other separator",
                "" if self._own.separator in (None, *SEPARATORS) else str(self._own.separator),
                lambda sign: self._read(separator=sign or None),
            )
            if is_text
            else None,
        ]
        reset = partial(self._read, **dict.fromkeys(field.name for field in fields(ReadOptions)))
        return h(
            "div",
            row(
                h("h3", upload.name, cls="grow chip"),
                button("Detect everything again", reset, cls="link") if self._own != ReadOptions() else None,
            ),
            h("p", "Reading it again replaces your edits. Undo brings them back.", cls="warning")
            if upload.edited
            else None,
            h("div", usual, cls="form"),
            fold("Missing values, dates and more", h("div", rare, cls="form")),
            cls="stack",
        )

    def _part(self) -> Node:
        """The sidebar lists the sheets, unless not even the first could be read."""
        if self._upload.reading or self._upload.format != "workbook":
            return None
        return text_field("Sheet name", self._own.sheet or "", lambda name: self._read(sheet=name or None))

    def _choice(self, label: str, option: str, captions: Mapping[Any, str]) -> Node:
        own = getattr(self._own, option)
        found = getattr(self._found, option)
        detected = "auto" if own is not None or found is None else f"{captions.get(found, found)} (auto)"
        choices = {None: detected, **captions}
        return select(label, choices, own, lambda value: self._read(**{option: value}), prompt=str(own))

    def _count(self, label: str, option: str) -> Node:
        found = getattr(self._found, option)
        return number_field(
            label,
            getattr(self._own, option),
            lambda value: self._read(**{option: value}),
            optional=True,
            whole=True,
            placeholder="auto" if found is None else f"{found} (auto)",
        )

    def _list(self, label: str, option: str, example: str) -> Node:
        def typed(text: str) -> None:
            self._read(**{option: tuple(filter(None, map(str.strip, text.split(";")))) or None})

        return text_field(label, "; ".join(getattr(self._own, option) or ()), typed, placeholder=example)


def _bad_cells(state: State, reading: ReadResult) -> Node:
    cells = sorted(reading.bad_cells, key=lambda cell: cell.row)[:MOST_CELLS_LISTED]
    rows: list[list[Node]] = [
        [
            button(
                f"{cell.row:,}",
                partial(show_cell, state, cell),
                cls="link",
                key=f"{cell.row} {cell.column}",
                disabled=bool(state.loader.held),
            ),
            f"{cell.line:,}" if cell.line else "",
            cell.column,
            cell.text[:40],
        ]
        for cell in cells
    ]
    return data_table(["Row", "Line", "Column", "Not a number"], rows, "Cells that are not numbers")
