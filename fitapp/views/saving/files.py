"""The header's New, Open, Save and Export."""

from functools import partial

from engine.errors import InputError
from fitapp.background.jobs import Job
from fitapp.files.export import KINDS, export_parts
from fitapp.files.project import MAX_PROJECT_BYTES, SUFFIX, file_stem, project_parts
from fitapp.state import State
from fitapp.views.kit import HtmlView, Node, button, file_button, h, menu, row
from fitapp.views.kit.download import Download
from fitapp.views.saving.opening import open_project, start_afresh

# Each line of the menu: what it gives, and the caption of each kind of file.
_EXPORTS = {
    "Report": {"html": "HTML"},
    "Figure for print": {"svg": "SVG", "pdf": "PDF", "png": "PNG"},
    "Animation for slides": {"gif": "GIF"},
    "Estimates": {"estimates": "CSV"},
    "Fitted values": {"fitted": "CSV"},
    "Smooth curve and bands": {"smooth": "CSV"},
    "Iterations": {"trace": "CSV"},
    "All the tables": {"xlsx": "Excel"},
    "Script that repeats the fit": {"py": "Python"},
}


class FileMenus(HtmlView):
    watches = ("error", "runs")
    live = False
    css = "exports.css"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._opening = Job(state.visitor)
        self._saving: Download | None = None
        self._exporting: Download | None = None
        self._queue: list[str] = []  # the first is being made

    def render_key(self) -> object:
        return self.state.error, self.state.result.converged

    def render(self) -> Node:
        state = self.state
        return row(
            button("New", partial(start_afresh, state), title="Start afresh from the first example"),
            file_button(
                "Open",
                partial(open_project, state, self._opening),
                max_bytes=MAX_PROJECT_BYTES,
                accept=".json",
            ),
            button("Save", self._save, title="Ctrl+S", data_hotkey="ctrl+s", data_while_typing=True),
            menu("Exporting…" if self._queue else "Export", self._choices()),
        )

    def _choices(self) -> Node:
        if self.state.error:
            return h("p", "There is no fit to export until the error is mended. Save still keeps your work.")
        lines = [
            row(
                h("span", title, cls="grow"),
                button("Preview…", self._preview, aria_label="Preview the figure", data_closes=True)
                if "pdf" in captions
                else None,
                [
                    button(
                        caption,
                        partial(self._ask, kind),
                        aria_label=f"{title} as {caption}",
                        disabled=kind in self._queue,
                    )
                    for kind, caption in captions.items()
                ],
            )
            for title, captions in _EXPORTS.items()
        ]
        unconverged = h("p", "This fit did not converge, so its values are not estimates.", cls="warning")
        return [
            lines,
            None if self.state.result.converged else unconverged,
            row(h("progress", cls="grow", aria_label="Exporting"), button("Cancel", self._cancel))
            if self._queue
            else None,
        ]

    def _preview(self) -> None:
        self.state.change(view={"tab": "figure", "tabs_open": True})

    def _save(self) -> None:
        table = self.state.table
        setup = self.state.setup
        if self._saving:
            self._saving.cancel()
        self._saving = self.download(file_stem(table) + SUFFIX, lambda _: project_parts(table, setup))

    def _ask(self, kind: str) -> None:
        if kind not in self._queue:
            self._queue.append(kind)
            if len(self._queue) == 1:
                self.state.when_solved(self._export)

    def _export(self) -> None:
        state = self.state
        if not self._queue or (self._exporting and self._exporting.active):
            return
        if not state.settled:
            state.notice = "There is no finished fit to export."
            self._queue.clear()
            self.refresh()
            return
        kind = self._queue[0]
        table = state.table
        make = partial(
            export_parts,
            kind,
            table,
            state.setup,
            state.result,
            runs=state.runs,
            lowest_known=state.lowest_known,
        )
        filename = file_stem(table) + KINDS[kind].ending
        self._exporting = self.download(filename, lambda cancelled: make(cancelled=cancelled), self._ended)

    def _ended(self, error: InputError | None) -> None:
        self._queue = [] if error else self._queue[1:]
        self.state.when_solved(self._export)
        self.refresh()

    def _cancel(self) -> None:
        if self._exporting:
            self._exporting.cancel()
        self._queue.clear()
