"""The tabs under the plots."""

from functools import partial

from fitapp.state import State
from fitapp.views.data import DataTab
from fitapp.views.kit import HtmlView, Node, button, h, row
from fitapp.views.results import CompareTab, ResultTab
from fitapp.views.saving import FigureTab
from fitapp.views.starts import Starts
from fitapp.views.switcher import Builder, Switcher
from fitapp.views.teaching import LinearisedTab, StepsTab

TITLES = {
    "result": "Result",
    "steps": "Steps",
    "starts": "Starting points",
    "compare": "Compare",
    "data": "Data",
    "linearised": "Linearised",
}


class TabStrip(HtmlView):
    watches = ("setup_without_start",)
    css = "frame.css"

    def render(self) -> Node:
        view = self.state.setup.view
        # The Export menu opens the figure, whose tab is there only while it is shown.
        titles = TITLES | ({"figure": "Figure"} if view.tab == "figure" else {})
        tabs = (
            button(
                title,
                partial(self._open, name),
                role="tab",
                aria_selected=str(name == view.shown_tab).lower(),
            )
            for name, title in titles.items()
        )
        room = button(
            "Larger plots ▾" if view.tabs_take_room else "Open ▴",
            partial(self._set_room, not view.tabs_take_room),
            key="room",
            cls="quiet room",
        )
        return row(h("div", tabs, role="tablist", cls="row wrap grow", style="gap: 0"), room, cls="tabs")

    def _open(self, name: str) -> None:
        maps = {"landscape": None, "starts": {"show": "map"}} if name == "starts" else {}
        self.state.change(view={"tab": name, "tabs_open": True, **maps})

    def _set_room(self, taken: bool) -> None:
        view = self.state.setup.view
        kept = {"tab": view.shown_tab, "landscape": "3d"} if view.shown_landscape == "3d" else {}
        self.state.change(view={"tabs_open": taken, **kept})


def tab_body(state: State, starts: Starts) -> Switcher:
    builders: dict[str, Builder] = {
        "result": ResultTab,
        "steps": StepsTab,
        "starts": starts.tab,
        "compare": CompareTab,
        "data": DataTab,
        "linearised": LinearisedTab,
        "figure": FigureTab,
    }

    def chosen() -> str:
        return "" if state.hide_result else state.setup.view.shown_tab

    return Switcher(state, builders, chosen, sizing_mode="stretch_width", margin=0)
