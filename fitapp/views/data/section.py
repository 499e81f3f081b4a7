"""Section 1: where the data comes from, and what its columns mean."""

from fitapp.files.reading import MAX_BYTES, read_table
from fitapp.samples import SAMPLES, open_sample
from fitapp.setups import Source
from fitapp.state import edits
from fitapp.views.kit import Node, file_button, h, row, select
from fitapp.views.sidebar.section import SidebarSection


class DataSection(SidebarSection):
    def render(self) -> Node:
        table, setup = self.state.table, self.state.setup
        titles = {name: sample.title for name, sample in SAMPLES.items()}
        return h(
            "div",
            row(
                self.heading(1, "Data"),
                select(
                    "Sample", titles, setup.source.sample, self._open_sample, prompt=table.name, bare=True
                ),
                file_button("File…", self._open_file, max_bytes=MAX_BYTES, drop=True),
            ),
            row(
                select(
                    "x",
                    table.numeric_columns,
                    setup.x,
                    lambda x: self._choose(x, setup.y),
                    aria_label="x column",
                ),
                select(
                    "y",
                    table.numeric_columns,
                    setup.y,
                    lambda y: self._choose(setup.x, y),
                    aria_label="y column",
                ),
            ),
            self.error_about("data", "weights"),
            cls="stack",
        )

    def _open_sample(self, name: str) -> None:
        table, setup = open_sample(name)
        self.state.apply(setup, table)

    def _open_file(self, name: str, content: bytes) -> None:
        table = read_table(content, name=name).table
        self.state.apply(edits.for_new_table(self.state.table, self.state.setup, table, Source()), table)

    def _choose(self, x: str | None, y: str | None) -> None:
        if x and y:
            self.state.apply(edits.with_columns(self.state.table, self.state.setup, x, y))
