"""Section 1: where the data comes from, and what its columns mean."""

from functools import partial

from engine.checks import counted
from fitapp.files.project import MAX_PROJECT_BYTES, is_project
from fitapp.reading import MAX_BYTES
from fitapp.state import edits
from fitapp.tables.editing import rows_lacking
from fitapp.tables.samples import SAMPLES, open_comparison
from fitapp.tables.words import MAX_TEXT_BYTES
from fitapp.views.data.column_roles import roles
from fitapp.views.data.conditions import offers
from fitapp.views.data.file_warnings import file_warnings, loading_status
from fitapp.views.kit import Node, button, file_button, h, row, select
from fitapp.views.saving.opening import open_project
from fitapp.views.sidebar import SidebarSection

OTHER_SOURCES = {
    "paste": "Paste cells…",
    "type": "Type into an empty table…",
    "simulate": "Simulate from the model…",
    "words": "Count the words of a text…",
}


class DataSection(SidebarSection):
    watches = (*SidebarSection.watches, "loader")
    css = "data.css"

    def render(self) -> Node:
        state = self.state
        table = state.table
        setup = state.setup
        loader = state.loader
        titles = {name: sample.title for name, sample in SAMPLES.items()} | OTHER_SOURCES
        awaiting = bool(state.error and rows_lacking(table, setup))
        self._block.css_classes = ["awaiting-rows"] if awaiting else []  # page.css looks for it
        counting = loader.panel == "words" and setup.view.tab == "data"
        numeric = table.numeric_columns
        several = counted(len(setup.responses), "column") if setup.conditions else "Choose…"
        sheets, blocks = self._parts()
        return h(
            "div",
            row(
                self.heading(1, "Data"),
                h("span", cls="grow"),
                file_button(
                    "File…",
                    self._open,
                    max_bytes=MAX_BYTES,
                    max_project_bytes=MAX_PROJECT_BYTES,
                    drop=not counting,
                ),
                h(
                    "span",
                    file_button("Dropped text", loader.count, max_bytes=MAX_TEXT_BYTES, drop=True),
                    cls="unseen",
                )
                if counting
                else None,
            ),
            select("Sample", titles, setup.source.sample, self._pick, prompt=table.name, bare=True),
            row(sheets, blocks) if sheets or blocks else None,
            row(
                select("x", numeric, setup.x, lambda x: self._choose(x, setup.y), aria_label="x column"),
                select(
                    "y",
                    numeric,
                    None if setup.conditions else setup.y,
                    self._choose_y,
                    prompt=several,
                    aria_label="y column",
                ),
            ),
            loading_status(loader) or self._status(),
            h("div", file_warnings(state), cls="stack asides", role="status", aria_label="About the data"),
            None if awaiting else self.error_about("data", "weights"),
            offers(state),
            roles(state),
            cls="stack",
        )

    def _parts(self) -> tuple[Node, Node]:
        loader = self.state.loader
        reading = loader.upload and loader.upload.reading
        if not (loader.upload and reading):
            return None, None
        own = loader.upload.options
        found = reading.options
        sheet = select(
            "Sheet", reading.sheets, own.sheet or found.sheet, lambda name: loader.read_again(sheet=name)
        )
        block = select(
            "Table", reading.blocks, own.block or found.block, lambda at: loader.read_again(block=at)
        )
        return sheet if len(reading.sheets) > 1 else None, block if len(reading.blocks) > 1 else None

    def _status(self) -> Node:
        state = self.state
        loader = self.state.loader
        excluded = len(state.setup.excluded) + len(state.setup.cells_left_out)
        link = partial(button, cls="link")
        restore = link(
            "restore", lambda: state.change(excluded=(), excluded_cells=()), aria_label="Restore all rows"
        )
        return row(
            link(
                counted(len(state.table.frame), "row"),
                partial(loader.show, "table"),
                key="rows",
                title="See and edit the table",
            ),
            h("span", f"{excluded:,} excluded (", restore, ")") if excluded else None,
            link("How it was read", partial(loader.show, "reading"))
            if loader.upload and not loader.held
            else None,
            link("Simulation settings", partial(loader.show, "simulate"))
            if state.setup.source.simulation
            else None,
            cls="wrap status",
        )

    def _pick(self, name: str) -> None:
        if name in SAMPLES:
            table, setup = open_comparison(name)
            view = self.state.setup.view
            self.state.loader.show_from_top()
            self.state.apply(setup.changed(view=view.panels), table)
        elif name == "type":
            self.state.loader.start_typing()
        elif name == "paste":
            self.state.loader.show("paste")
        elif name == "words":
            self.state.loader.show("words")
        else:
            self.state.loader.show("simulate")

    def _open(self, name: str, content: bytes) -> None:
        loader = self.state.loader
        if is_project(content):
            loader.dismiss()
            open_project(self.state, loader.job, name, content)
        else:
            loader.open(name, content)

    def _choose_y(self, y: str) -> None:
        """One column is fitted alone."""
        table = self.state.table
        setup = self.state.setup
        if setup.x:
            alone = edits.with_conditions(table, setup, {}) if setup.conditions else setup
            self.state.apply(edits.with_columns(table, alone, setup.x, y))

    def _choose(self, x: str | None, y: str | None) -> None:
        if x and y:
            self.state.apply(edits.with_columns(self.state.table, self.state.setup, x, y))
