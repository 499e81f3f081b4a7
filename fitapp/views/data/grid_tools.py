"""Beside the grid: leaving out a range of x, and adding a column."""

from functools import partial
from typing import Any

from engine.checks import counted
from fitapp.state import State, edits
from fitapp.tables import editing
from fitapp.views.kit import Node, button, h, hint, number_field, row, select, text_field


class GridTools:
    def __init__(self, state: State) -> None:
        self.state = state
        self._typed: dict[str, Any] = {"low": None, "high": None, "name": "", "formula": ""}

    def render(self) -> Node:
        state = self.state
        typed = self._typed
        excluded = state.setup.excluded

        def end(label: str, which: str) -> Node:
            keep = partial(typed.__setitem__, which)
            return number_field(
                label, typed[which], keep, optional=True, placeholder="any", aria_label=f"Range {label}"
            )

        def text(label: str, which: str, example: str) -> Node:
            return text_field(
                label, typed[which], partial(typed.__setitem__, which), bare=True, placeholder=example
            )

        gappy = [name for name, gaps in state.table.frame.head(1000).isna().any().items() if gaps]
        remove = partial(state.loader.edit, partial(editing.without_rows, rows=excluded))
        return h(
            "div",
            h("h3", f"Exclude by {state.setup.x or 'x'}", cls="chip"),
            row(end("from", "low"), end("to", "high")),
            row(
                button("Exclude inside", partial(self._exclude, inside=True), disabled=not state.setup.x),
                button("Exclude outside", partial(self._exclude, inside=False), disabled=not state.setup.x),
            ),
            row(
                h("span", f"{counted(len(excluded), 'row')} excluded"),
                button("Restore all", lambda: state.change(excluded=()), cls="link"),
                button("Delete them", remove, cls="link"),
                cls="wrap status",
            )
            if excluded
            else hint("Or click a point on the plot."),
            select(
                "Fill down",
                gappy,
                None,
                self._fill,
                prompt="Column…",
                title="Each empty cell repeats the one above",
            )
            if gappy
            else None,
            h("h3", "New column", style="margin-top: 6px"),
            row(
                text("Name of the new column", "name", "name"),
                "=",
                text("Formula of the new column", "formula", "1/y^2"),
                button("Add", self._add, aria_label="Add the column"),
            ),
            hint("The formula is worked out once. Leave it empty to type the cells."),
            cls="stack",
        )

    def _exclude(self, inside: bool) -> None:
        state = self.state
        if state.setup.x:
            rows = editing.rows_between(
                state.table, state.setup.x, self._typed["low"], self._typed["high"], inside
            )
            state.apply(edits.with_rows_excluded(state.setup, rows))

    def _fill(self, name: Any) -> None:
        self.state.loader.edit(partial(editing.filled_down, name=name))

    def _add(self) -> None:
        typed = self._typed
        loader = self.state.loader
        loader.edit(partial(editing.with_new_column, name=typed["name"], expression=typed["formula"]))
        typed.update(name="", formula="")
        loader.show("table", column=len(self.state.table.columns))
