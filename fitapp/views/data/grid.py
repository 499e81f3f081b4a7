"""A window of a few rows and columns on the table, each cell of which can be typed in."""

import csv
import io
from functools import partial

import pandas as pd

from engine.errors import InputError
from fitapp.reading.cells.kinds import CellKind, kind_of
from fitapp.state import State, edits
from fitapp.tables import editing
from fitapp.views.kit import Node, button, checkbox, h, number_field, row, text_area, text_field

PAGE_ROWS = 25
PAGE_COLUMNS = 8
SPARE_ROWS = 4  # blank ones at the end, so that typing never waits for the server
LONGEST_PAGE = 200


class TableGrid:
    def __init__(self, state: State) -> None:
        self.state = state
        self._typed = (0, 0)  # the first row shown, and the row last typed in

    def render(self) -> Node:
        table = self.state.table
        loader = self.state.loader
        count = len(table.frame)
        names = table.columns
        top = loader.first_row if loader.first_row < count else max(count - PAGE_ROWS, 0)
        left = max(min(loader.first_column, len(names) - PAGE_COLUMNS), 0)
        # The page grows under someone who is typing down it.
        shown, typed = self._typed
        typing = min(typed + SPARE_ROWS + 1, top + LONGEST_PAGE) if shown == top else 0
        bottom = min(max(top + PAGE_ROWS, typing), count)
        end = bottom + SPARE_ROWS if bottom == count else bottom
        page = table.frame.iloc[top:bottom, left : left + PAGE_COLUMNS]
        return h(
            "div",
            self._pager(top, bottom, left),
            text_area("Pasted block", "", self._paste, bare=True, data_cell_block=True),
            h("div", self._table(page, range(top, end), left), cls="scroll grid", data_page=f"{top} {left}"),
            cls="stack",
        )

    def _pager(self, top: int, bottom: int, left: int) -> Node:
        count, width = self.state.table.frame.shape
        show = partial(self.state.loader.show, "table")
        right = min(left + PAGE_COLUMNS, width)
        rows = [
            button("‹", partial(show, row=top - PAGE_ROWS), aria_label="Earlier rows", disabled=top == 0),
            button("›", partial(show, row=bottom), aria_label="Later rows", disabled=bottom == count),
            button(
                "»", partial(show, row=count - PAGE_ROWS), aria_label="Last rows", disabled=bottom == count
            ),
            number_field(
                "Rows", top + 1, lambda at: show(row=at - 1), whole=True, aria_label="First row shown"
            ),
            h("span", f"to {bottom:,} of {count:,}"),
        ]
        columns = [
            h("span", cls="grow"),
            button(
                "‹",
                partial(show, column=left - PAGE_COLUMNS),
                aria_label="Earlier columns",
                disabled=left == 0,
            ),
            button("›", partial(show, column=right), aria_label="Later columns", disabled=right == width),
            number_field(
                "Columns",
                left + 1,
                lambda at: show(column=at - 1),
                whole=True,
                aria_label="First column shown",
            ),
            h("span", f"to {right:,} of {width:,}"),
        ]
        advice = h("span", "Type or paste into any cell. Tab moves across, and Enter down.", cls="hint")
        paged = top > 0 or bottom < count
        return row(rows if paged else advice, columns if width > PAGE_COLUMNS else None, cls="wrap pager")

    def _table(self, page: pd.DataFrame, rows: range, left: int) -> Node:
        state = self.state
        excluded = set(filter(rows.__contains__, state.setup.excluded))
        upload = state.loader.upload
        flaws = {}
        if upload and upload.reading and not state.loader.held:
            flaws = {(cell.row - 1, cell.column): cell.text for cell in upload.reading.bad_cells}
        texts = {name: [*map(_shown, page[name].tolist()), *[""] * SPARE_ROWS] for name in page.columns}
        kinds = {name: None if page[name].dtype.kind == "f" else "label" for name in page.columns}

        struck = set(state.setup.cells_left_out)
        replicates = (
            set(state.setup.responses) if len(state.setup.responses) > 1 else {name for _, name in struck}
        )

        def cell(at: int, column: int, name: str) -> Node:
            field = text_field(
                f"{name}, row {at + 1}",
                texts[name][at - rows.start],
                lambda text: self._write(at, column, [[text]]),
                bare=True,
                size=1,
                data_cell=f"{at} {column}",
                placeholder=flaws.get((at, name)),
            )
            kind = kinds[name]
            if (at, name) in flaws:
                kind = "flawed"
            elif (at, name) in struck:
                kind = "excluded"
            if name not in replicates or at >= len(state.table.frame):
                return h("td", field, cls=kind)
            return h("td", row(field, self._striker(at, name, (at, name) in struck)), cls=kind)

        def line(at: int) -> Node:
            exists = at < len(state.table.frame)
            return h(
                "tr",
                h("td", f"{at + 1:,}", cls="margin"),
                h("td", self._tick(at, at in excluded) if exists else None),
                (cell(at, column, name) for column, name in enumerate(texts, left)),
                h("td", self._row_buttons(at) if exists else None),
                cls="excluded" if at in excluded else None,
            )

        in_use = editing.columns_in_use(state.table, state.setup)
        head = h(
            "tr",
            h("th", "row", cls="margin"),
            h("th", "exclude", cls="margin"),
            (self._heading(name, texts[name], kinds[name], name in in_use) for name in texts),
            h(
                "th",
                button("+", self._add_column, aria_label="Add an empty column", title="Add an empty column"),
            ),
        )
        return h("table", h("thead", head), h("tbody", map(line, rows)), aria_label="Data")

    def _heading(self, name: str, texts: list[str], kind: str | None, in_use: bool) -> Node:
        edit = self.state.loader.edit
        table = self.state.table

        def rename(new: str) -> None:
            if new.strip() != name:
                edit(partial(editing.with_column_renamed, old=name, new=new), light=True)

        remove = button(
            "×",
            lambda: edit(partial(editing.without_column, name=name)),
            aria_label=f"Remove column {name}",
            title="Remove this column",
        )
        unit = h("small", table.units[name]) if table.label(name) != name else None
        width = min(max(*map(len, texts), len(name) + 1, 6), 24)
        field = text_field(f"Name of column {name}", name, rename, bare=True, size=1, title="Type to rename")
        return h(
            "th",
            row(field, unit, None if in_use else remove),
            scope="col",
            cls=kind,
            style=f"--width: {width + 2}ch",
        )

    def _tick(self, at: int, excluded: bool) -> Node:
        def tick(on: bool) -> None:
            if on != (at in self.state.setup.excluded):
                self.state.apply(edits.with_rows_toggled(self.state.setup, [at]))

        return checkbox("", excluded, tick, aria_label=f"Exclude row {at + 1}")

    def _striker(self, at: int, name: str, struck: bool) -> Node:
        label = f"{'Restore' if struck else 'Exclude'} {name} in row {at + 1}"
        return button(
            "↺" if struck else "⊘",
            lambda: self.state.apply(edits.with_point_toggled(self.state.setup, at, name)),
            aria_label=label,
            title=label,
            key=f"strike {at} {name}",
            tabindex="-1",
            disabled=at in self.state.setup.excluded,
        )

    def _row_buttons(self, at: int) -> Node:
        edit = self.state.loader.edit
        return [
            button(sign, partial(edit, change), aria_label=label, title=label)
            for sign, label, change in (
                ("+", f"Insert a row above row {at + 1}", partial(editing.with_row_inserted, at=at)),
                ("×", f"Remove row {at + 1}", partial(editing.without_rows, rows=[at])),
            )
        ]

    def _add_column(self) -> None:
        self.state.loader.edit(editing.with_new_column)
        self.state.loader.show("table", column=len(self.state.table.columns))

    def _write(self, at: int, column: int, cells: list[list[str]]) -> None:
        if at < len(self.state.table.frame) or any(text.strip() for line in cells for text in line):
            self._typed = (self.state.loader.first_row, at)
            light = at + len(cells) <= len(self.state.table.frame) and max(map(len, cells)) == 1
            self.state.loader.edit(
                partial(editing.with_cells, row=at, column=column, cells=cells), light=light
            )

    def _paste(self, message: str) -> None:
        place, _, text = message.partition("\n")
        if not text:
            return None
        at, column = map(int, place.split())
        loader = self.state.loader
        if self.state.table.frame.empty and (at, column) == (0, 0) and _is_table(text):
            return loader.open("pasted text", text)
        try:
            cells = [line or [""] for line in csv.reader(io.StringIO(text, newline=""), delimiter="\t")]
            self._write(at, column, cells)
        except (InputError, csv.Error) as error:
            loader.refuse(f"Nothing was pasted. {error}")


def _is_table(text: str) -> bool:
    """Anything but one column of numbers, which is the first of several to be pasted."""
    return any(kind_of(line.strip()) is not CellKind.VALUE for line in text[:2000].splitlines()[:2])


def _shown(value: object) -> str:
    if isinstance(value, str):
        return value
    if not isinstance(value, float) or value != value:
        return ""
    return f"{value:.16g}" if abs(value) >= 1e6 else f"{value:.10g}"
