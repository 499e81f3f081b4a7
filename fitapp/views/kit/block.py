"""Puts a tree of elements on the page, and routes its events back."""

import base64
from collections.abc import Callable
from typing import Any, ClassVar

import panel as pn
import param
from pydantic import ValidationError

from engine.errors import InputError
from fitapp.state import State
from fitapp.views.kit.download import Content, Download
from fitapp.views.kit.nodes import Control, Node, h
from fitapp.views.kit.panel_internals import TextComponent
from fitapp.views.kit.scripts import stylesheet, to_json
from fitapp.views.kit.watching import watch_in_tab

MAX_TEXT_BYTES = 50_000_000
# Options for a component that fills its parent, and shrinks with it.
FILLING: dict[str, Any] = {"sizing_mode": "stretch_both", "margin": 0, "styles": {"min-height": "0"}}


@param.parameterized.no_instance_params  # or each block would copy all of its parameters
class Block(TextComponent):
    tree = param.String("[]")

    # Panel compiles a script once for each instance, so the page holds block.js instead.
    _esm = "export const render = (context) => window.renderBlock(context);"
    _stylesheets: ClassVar = [stylesheet("controls.css")]


class HtmlView(pn.viewable.Viewer):
    """A view that is a function of the state. Subclasses write `render`.

    It is rendered again when a state parameter named in `watches` changes, and after each of its
    own events. The browser patches what differs, so focus and half-typed text survive.
    """

    watches: ClassVar[tuple[str, ...]] = ("table", "setup")
    tab: ClassVar[str | None] = None  # if set, the view rests while another tab is shown
    live: ClassVar[bool] = True  # if not, the view rests during a drag
    css: ClassVar[str | None] = None  # a further file of views/css

    def __init__(self, state: State) -> None:
        super().__init__()
        self.state = state
        self._controls: dict[str, Control] = {}
        self._upload = bytearray()
        self._downloads: list[Download] = []
        extra = [stylesheet(self.css)] if self.css else []
        self._block = Block(sizing_mode="stretch_width", margin=0, stylesheets=extra)
        self._block.on_msg(lambda event: self._receive(event.data))
        self._shown = False
        self._rendering = False
        self._rendered_key: object = None
        watch_in_tab(state, self.tab, self._refresh_if_shown, *self.watches, live=self.live)

    def render(self) -> Node:
        raise NotImplementedError

    def render_key(self) -> object:
        """All that `render` reads of what is watched, for a view that most changes leave as it is."""
        return object()

    def refresh(self) -> None:
        if self._rendering:  # a value that `render` has just asked for, and is about to read
            return
        self._controls = {}
        self._rendered_key = self.render_key()
        self._rendering = True
        try:
            whole = h("div", self.render())
        finally:
            self._rendering = False
        for control in whole.controls:
            key = control.key
            while key in self._controls:
                key += "'"
            self._controls[key] = control
            control.attributes["data-key"] = key
        self._block.put(tree=to_json(whole.encoded[2]))

    def download(
        self,
        filename: str,
        content: bytes | Content,
        ended: Callable[[InputError | None], None] | None = None,
    ) -> Download:
        """Have the browser save a file."""

        def end(error: InputError | None) -> None:
            if error:
                self.state.notice = str(error)
            if ended:
                ended(error)

        parts = content if callable(content) else lambda _: [content]
        download = Download(self.state.visitor, self._block.send, filename, parts, end)
        self._downloads = [*(each for each in self._downloads if each.active), download]
        download.send_next()
        return download

    def __panel__(self) -> Block:
        self._shown = True
        self.refresh()
        return self._block

    def _refresh_if_shown(self) -> None:
        if self._shown and self.render_key() != self._rendered_key:
            self.refresh()

    def _receive(self, message: dict[str, Any]) -> None:
        if "received" in message:
            for download in self._downloads:
                if download.key == message["received"]:
                    download.send_next()
            return
        reply = {"reply": message["id"]}
        try:
            if control := self._controls.get(message["key"]):
                self._dispatch(control, message)
        except InputError as error:
            reply["error"] = str(error)
        except ValidationError as error:
            reply["error"] = error.errors()[0]["msg"].removeprefix("Value error, ").capitalize() + "."
        finally:
            self._acknowledge(reply, paced=bool(message.get("paced")))

    def _dispatch(self, control: Control, message: dict[str, Any]) -> None:
        _, limits, handler = control
        if "chunk" not in message:
            handler(message.get("value"))
            return
        # Files and long texts come in pieces, because one large message would close the connection.
        if message["first"]:
            self._upload = bytearray()
        self._upload += base64.b64decode(message["chunk"])
        if len(self._upload) > limits.get(
            "data-max-project-bytes", limits.get("data-max-bytes", MAX_TEXT_BYTES)
        ):
            self._upload = bytearray()
            raise InputError("That is too large to send.")
        if message["last"]:
            content = bytes(self._upload)
            self._upload = bytearray()
            handler((message["name"], content) if "name" in message else content.decode(errors="replace"))

    def _acknowledge(self, reply: dict[str, Any], paced: bool) -> None:
        def send() -> None:
            self.refresh()
            self._block.send(reply)

        # A slider's next position is asked for only when the last one has been drawn.
        if paced:
            self.state.when_solved(send)
        else:
            send()
