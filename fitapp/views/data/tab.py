"""The Data tab: the table, how it was read, and the other ways to get one."""

from collections.abc import Callable
from functools import partial

from fitapp.state import State
from fitapp.state.table_loader import Panel
from fitapp.tables.words import MAX_TEXT_BYTES
from fitapp.views.data.file_grid import FileGrid
from fitapp.views.data.grid import TableGrid
from fitapp.views.data.grid_tools import GridTools
from fitapp.views.data.read_options import reading_panel
from fitapp.views.data.simulation import SimulationForm
from fitapp.views.kit import HtmlView, Node, button, file_button, h, hint, number_field, row, text_area
from fitapp.views.kit.scripts import stylesheet

PANELS: dict[Panel, str] = {
    "table": "Table",
    "reading": "File options",
    "paste": "Paste",
    "simulate": "Simulate",
    "words": "Word counts",
}


class DataTab(HtmlView):
    tab = "data"
    watches = ("table", "setup_without_start", "prepared", "loader", "error")
    css = "data.css"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._block.stylesheets = [*self._block.stylesheets, stylesheet("file_grid.css")]
        grid = TableGrid(state)
        tools = GridTools(state)
        self._panels: dict[Panel, Callable[[], Node]] = {
            "table": lambda: h("div", grid.render(), tools.render(), cls="halves with-tools"),
            "reading": partial(reading_panel, state, FileGrid(state.loader)),
            "paste": self._paste,
            "simulate": SimulationForm(state, self.refresh).render,
            "words": self._words,
        }

    def render(self) -> Node:
        loader = self.state.loader
        links = (
            button(title, partial(loader.show, panel), aria_pressed=str(panel == loader.panel).lower())
            for panel, title in PANELS.items()
        )
        # Each panel has a place of its own, so that none inherits another's open folds or focus.
        panels = (self._panels[panel]() if panel == loader.panel else None for panel in PANELS)
        return h("div", h("nav", links, cls="stack", aria_label="Data tools"), panels, cls="data-tab")

    def _paste(self) -> Node:
        loader = self.state.loader

        def typed(text: str) -> None:
            if text.strip():
                loader.open("pasted text", text)

        return h(
            "div",
            text_area(
                "Cells copied from a spreadsheet, with or without their headings",
                "",
                typed,
                rows=6,
                cls="code",
                placeholder="Click here and press Ctrl+V",
                aria_label="Cells to paste",
                data_paste=True,
            ),
            hint(
                "They replace the table, and Undo brings it back. You can also paste, or drop a file, "
                "anywhere on the page. To add to the table, paste into one of its cells."
            ),
            row(button("Type into an empty table", loader.start_typing)),
            cls="stack",
        )

    def _words(self) -> Node:
        loader = self.state.loader
        table = self.state.table

        def typed(text: str) -> None:
            if text.strip():
                loader.count("pasted text", text)

        counted = loader.words is not None and table.name == loader.words.table_name
        top = (
            zip(table.frame["word"][:12], table.frame["count"], strict=False)
            if counted and {"word", "count"} <= {*table.columns}
            else ()
        )
        text = h(
            "div",
            text_area(
                "Text in any language",
                "",
                typed,
                rows=5,
                placeholder="Paste a text here, or drop a text file on the page",
                data_paste=True,
            ),
            row(
                file_button("Text file…", loader.count, max_bytes=MAX_TEXT_BYTES),
                number_field("Commonest words to keep", loader.ranks, loader.rank, whole=True),
                cls="wrap",
            ),
            hint("Capitals, digits and punctuation are ignored. Frequency is the share of all words."),
            cls="stack",
        )
        found = [
            h("p", " ".join(table.notes)),
            h(
                "ol",
                (h("li", h("bdi", str(word)), f" · {count:,.0f}") for word, count in top),
                style="columns: 2; padding-left: 2em",
            ),
        ]
        return h("div", text, h("div", found if counted else None, cls="stack"), cls="halves")
