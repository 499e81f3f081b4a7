"""Keeps the work in the visitor's browser, and takes it back from there or from a link.

The browser speaks first: it opens a link, restores stored work, or just begins. Until then nothing
is sent to it, so the default view cannot take the place of stored work. See js/keeper.js.
"""

import base64
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

import panel as pn

from engine.errors import InputError
from fitapp.background.jobs import Job
from fitapp.files.link import unpack_link
from fitapp.files.project import ENDING, SUFFIX, Project, file_stem, load_project, project_head
from fitapp.files.project_table import table_json
from fitapp.state import State
from fitapp.state.history import History
from fitapp.table import Table
from fitapp.views.kit import watch_in_tab
from fitapp.views.kit.panel_internals import TextComponent
from fitapp.views.kit.scripts import script, stylesheet
from fitapp.views.saving.opening import start_afresh

MAX_KEPT_CELLS = 4_000_000
MAX_KEPT_BYTES = 100_000_000
_PIECE = 2_000_000  # characters of a table in one message

Reply = Callable[..., None]


class BrowserStore(TextComponent):
    _esm = script("keeper.js")
    _stylesheets: ClassVar = [stylesheet(name) for name in ("controls.css", "frame.css", "keeper.css")]


class Autosave(pn.viewable.Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self.state = state
        self._bridge = BrowserStore(sizing_mode="stretch_width", margin=0)
        self._bridge.on_msg(lambda event: self._receive(event.data))
        self._job = Job(state.visitor)
        self._begun = False
        self._sent = Project(state.table, state.setup)
        self._table_number = 0  # counts the tables, so that the browser asks for each only once
        self._table_text = ""  # while the browser is fetching it
        self._upload = bytearray()
        watch_in_tab(state, None, self._offer, "table", "setup", live=False)

    def __panel__(self) -> BrowserStore:
        return self._bridge

    def _receive(self, message: dict[str, Any]) -> None:
        def reply(**answer: Any) -> None:
            self._bridge.send({"reply": message["id"], **answer})

        self.state.visitor.connect()  # the page may speak before it has loaded
        match message["order"]:
            case "link":
                self._open(partial(unpack_link, message["link"]), reply)
            case "restore":
                self._gather(message, reply)
            case "table":
                self._send_table(message["offset"], reply)
            case "begin":
                self._begun = True
                self._offer()
                reply()
            case "ping":
                reply()
            case "afresh":
                start_afresh(self.state)
                reply()

    def _gather(self, message: dict[str, Any], reply: Reply) -> None:
        if message["first"]:
            self._upload = bytearray()
        self._upload += base64.b64decode(message["chunk"])
        if len(self._upload) > 2 * MAX_KEPT_BYTES:
            self._upload = bytearray()
            reply(error="The work kept in this browser is too large.")
        elif message["last"]:
            content = bytes(self._upload)
            self._upload = bytearray()
            self._open(partial(load_project, content, "The work kept in this browser"), reply)
        else:
            reply()

    def _open(self, load: Callable[[], Project], reply: Reply) -> None:
        def take(project: Project) -> None:
            state = self.state
            untouched = not state.history.past
            self._sent = project
            self._table_number += 1
            state.apply(project.setup, project.table)
            if untouched:  # the default view is nothing to go back to
                state.history = History()
                state.param.trigger("setup")
            reply(tableNumber=self._table_number)

        self._job.start(lambda _task: load(), take, lambda error: reply(error=str(error)))

    def _offer(self) -> None:
        work = Project(self.state.table, self.state.setup)
        table, setup = work
        if not self._begun or self.state.dragging or work == self._sent:
            return
        if table is not self._sent.table:
            self._table_number += 1
        self._sent = work
        offer = {
            "beginning": project_head(setup),
            "ending": ENDING,
            "filename": file_stem(table) + SUFFIX,
            "tableNumber": self._table_number,
        }
        self._bridge.send({"offer": offer})

    def _send_table(self, offset: int, reply: Reply) -> None:
        """The table of the latest offer, a piece at a time. The first piece says which table it is."""
        table = self._sent.table
        number = self._table_number

        def send(text: str) -> None:
            end = offset + _PIECE
            self._table_text = text if end < len(text) else ""
            reply(text=text[offset:end], next=end if self._table_text else None, tableNumber=number)

        def refuse(error: InputError) -> None:
            reply(error=str(error), tableNumber=number)

        if offset:
            send(self._table_text)
        else:
            self._job.start(lambda _task: _kept_json(table), send, refuse)


def _kept_json(table: Table) -> str:
    if table.frame.size <= MAX_KEPT_CELLS and len((text := table_json(table)).encode()) <= MAX_KEPT_BYTES:
        return text
    raise InputError("This data is too large for the browser to keep.")
