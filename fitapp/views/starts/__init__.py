"""The Starting points tab: a map of where every start ends, and a race of methods and starts."""

from collections.abc import Callable

import panel as pn

from fitapp.state import State
from fitapp.views.starts.basin_view import basin_view
from fitapp.views.starts.race import race_view

_PARTS: dict[str, Callable[[State], pn.Column]] = {"map": basin_view, "race": race_view}


class StartsTab(pn.viewable.Viewer):
    """Each part is built when it is first shown."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self.state = state
        self._built: dict[str, pn.Column] = {}
        self._body = pn.Column(sizing_mode="stretch_width", margin=0)
        state.param.watch(lambda _: self._show(), "setup")
        self._show()

    def __panel__(self) -> pn.Column:
        return self._body

    def _show(self) -> None:
        shown = self.state.setup.view.starts.show
        if shown not in self._built:
            self._built[shown] = _PARTS[shown](self.state)
            self._body.append(self._built[shown])
        for name, part in self._built.items():
            part.visible = name == shown
