"""The Result tab. Each of its parts is built when it is first opened."""

from functools import partial

import panel as pn

from fitapp.state import State
from fitapp.views.kit import HtmlView, Node, button, h, watch_in_tab
from fitapp.views.results.checks import Checks
from fitapp.views.results.estimates import Estimates
from fitapp.views.results.questions import Questions

PARTS = {
    "estimates": ("Estimates", Estimates),
    "questions": ("Derive and read off", Questions),
    "checks": ("Is the model right?", Checks),
}


class PartList(HtmlView):
    watches = ("runs",)
    live = False
    tab = "result"
    css = "results.css"

    def render_key(self) -> object:
        return self.state.runs[0].style, len(self.state.runs)

    def render(self) -> Node:
        def show(name: str) -> None:
            self.state.change(view={"result_part": name, "tabs_open": True})

        shown = self.state.setup.view.result_part
        buttons = (
            button(title, partial(show, name), aria_pressed=str(name == shown).lower())
            for name, (title, _) in PARTS.items()
        )
        runs = self.state.runs
        whose = h("span", f"Of {runs[0].style.short}, from the ◆", cls="hint") if len(runs) > 1 else None
        return h("div", buttons, whose, cls="parts", role="group", aria_label="Parts of the result")


class ResultTab(pn.viewable.Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self.state = state
        self._list = PartList(state)
        self._body = pn.Column(self._list, sizing_mode="stretch_width", margin=0, styles={"min-width": "0"})
        self._built: dict[str, pn.viewable.Viewable] = {}
        self._showing = ""
        watch_in_tab(state, "result", self._show, "setup_without_start")
        self._show()

    def __panel__(self) -> pn.Column:
        return self._body

    def _show(self) -> None:
        name = self.state.setup.view.result_part
        if name == self._showing:
            return
        self._showing = name
        if name not in self._built:
            self._built[name] = PARTS[name][1](self.state).__panel__()
            self._body.append(self._built[name])
        for other, content in self._built.items():
            content.visible = other == name
        self._list.refresh()
