"""Shows one of several views at a time, and builds each when it is first shown."""

from collections.abc import Callable, Mapping
from typing import Any

import panel as pn

from fitapp.state import State

Builder = Callable[[State], pn.viewable.Viewer | pn.Column]


class Switcher(pn.viewable.Viewer):
    """`chosen` names the view to show. A name that `builders` lacks shows nothing."""

    def __init__(
        self, state: State, builders: Mapping[str, Builder], chosen: Callable[[], str], **sizing: Any
    ) -> None:
        super().__init__()
        self._state = state
        self._builders = builders
        self._chosen = chosen
        self._built: dict[str, pn.viewable.Viewable] = {}
        self._body = pn.Column(**sizing)
        self._showing: str | None = None
        state.param.watch(lambda *_: self._show(), ["setup_without_start", "hide_result"])
        self._show()
        if not self._built:  # or Bokeh warns a host of an empty layout
            self._body.append(pn.Spacer(visible=False))

    def __panel__(self) -> pn.Column:
        return self._body

    def _show(self) -> None:
        name = self._chosen()
        if name == self._showing:
            return
        self._showing = name
        if name in self._builders and name not in self._built:
            self._built[name] = pn.panel(self._builders[name](self._state))
            self._body.append(self._built[name])
        for other, content in self._built.items():
            content.visible = other == name
