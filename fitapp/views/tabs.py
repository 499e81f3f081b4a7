"""The tabs under the plots. Each is built when it is first shown."""

from collections.abc import Callable
from functools import partial

import panel as pn

from fitapp.state import State
from fitapp.views.data import DataTab
from fitapp.views.kit import HtmlView, Node, button, h, row
from fitapp.views.results import CompareTab, ResultTab
from fitapp.views.starts import StartsTab
from fitapp.views.teaching import LinearisedTab, StepsTab, Surface3DTab

TABS: dict[str, tuple[str, Callable[[State], pn.viewable.Viewer]]] = {
    "result": ("Result", ResultTab),
    "steps": ("Steps", StepsTab),
    "starts": ("Starting points", StartsTab),
    "compare": ("Compare", CompareTab),
    "data": ("Data", DataTab),
    "surface-3d": ("3-D", Surface3DTab),
    "linearised": ("Linearised", LinearisedTab),
}


class TabStrip(HtmlView):
    watches = ("setup_without_start",)
    css = "frame.css"

    def render(self) -> Node:
        view = self.state.setup.view

        def show(**changes: object) -> None:
            self.state.change(view=changes)

        tabs = (
            button(
                title,
                partial(show, tab=name, tabs_open=True),
                role="tab",
                aria_selected=str(name == view.tab).lower(),
            )
            for name, (title, _) in TABS.items()
        )
        room = button(
            "Larger plots ▾" if view.tabs_open else "More room ▴",
            partial(show, tabs_open=not view.tabs_open),
            key="room",
            cls="quiet",
        )
        return row(h("div", tabs, role="tablist", cls="row grow", style="gap: 0"), room, cls="tabs")


class TabBody(pn.viewable.Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self.state = state
        self._built: dict[str, pn.Column] = {}
        self._body = pn.Column(sizing_mode="stretch_width", margin=0)
        self._showing: tuple[str, bool] | None = None
        state.param.watch(lambda *_: self._show(), ["setup", "hide_result"])
        self._show()

    def __panel__(self) -> pn.Column:
        return self._body

    def _show(self) -> None:
        view = self.state.setup.view
        self._body.visible = not self.state.hide_result
        if self._showing == (view.tab, view.tabs_open):
            return
        self._showing = (view.tab, view.tabs_open)
        self._body.css_classes = ["tabs-open"] if view.tabs_open else []  # page.css looks for it
        if view.tab not in self._built:
            self._built[view.tab] = pn.Column(
                TABS[view.tab][1](self.state), sizing_mode="stretch_width", margin=0
            )
            self._body.append(self._built[view.tab])
        for name, content in self._built.items():
            content.visible = name == view.tab
