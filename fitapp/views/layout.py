"""Tells the page's style sheet what is shown, as classes of the body."""

from typing import Any

import panel as pn
import param

from fitapp.state import State
from fitapp.state.race_edits import raced_methods
from fitapp.views.kit.panel_internals import TextComponent
from fitapp.views.kit.scripts import script
from fitapp.views.stage.bars import lower_plot

MAX_VERDICT_LINES = 5  # that the plots make room for


class BodyClasses(TextComponent):
    names = param.String()

    _esm = script("layout.js")


class PageLayout(pn.viewable.Viewer):
    def __init__(self, state: State, body: TextComponent | None = None) -> None:
        """`body` takes the classes as its `names`, in place of the page's body."""
        super().__init__()
        self.state = state
        self._body = body or BodyClasses(margin=0, height=0)
        self._body.on_msg(lambda event: self._receive(event.data))
        state.param.watch(
            lambda *_: self._send(), ["setup_without_start", "presenting", "maximised", "hide_result"]
        )
        self._send()

    def __panel__(self) -> TextComponent:
        return self._body

    def _receive(self, message: dict[str, Any]) -> None:
        self.state.param.update(address=str(message["address"]), narrow=bool(message["narrow"]))

    def _send(self) -> None:
        state = self.state
        view = self.state.setup.view
        classes = {
            "presenting": state.presenting,
            "in-lesson": state.setup.teaching.lesson is not None,
            f"methods-{min(len(raced_methods(state.setup)), MAX_VERDICT_LINES)}": True,
            "shows-sticks": "residuals" in view.layers,
            "asking": state.hide_result,
            "tabs-open": view.tabs_take_room,
            "maximised": bool(state.maximised),
            f"maximised-{state.maximised}": bool(state.maximised),
            f"shows-{state.landscape}": True,
            f"shows-{lower_plot(state.setup)}": True,
        }
        self._body.names = " ".join(name for name, applies in classes.items() if applies)
