"""The app as one Panel component, for a notebook or a dashboard."""

import re
from typing import Any, ClassVar

import panel as pn
import param

from engine.results.result import FitResult
from fitapp.state import State
from fitapp.views.kit.panel_internals import TextComponent, bundled
from fitapp.views.kit.scripts import maths_font, script, stylesheet
from fitapp.views.layout import PageLayout
from fitapp.views.page import BODY, PAGE_STYLES, build_views

# What the page's style sheets say of the window, and the same said of the frame.
_FROM_PAGE_TO_FRAME = {
    r"(?<![\w.-])body\b": ".fitapp",
    r":root\b": ":host",
    r"@media \((?=m..-width)": "@container (",
    r"(?<=\d)v([hw])\b": r"cq\1",
}


def _for_frame(css: str) -> str:
    for pattern, replacement in _FROM_PAGE_TO_FRAME.items():
        css = re.sub(pattern, replacement, css)
    return css


class Frame(TextComponent):
    names = param.String()
    views = pn.custom.Children()
    slots = param.List()
    markup = param.String(re.sub(r"\{\{ embed\(roots\.(\w+)\) \}\}", r'<div data-view="\1"></div>', BODY))
    font = param.String(maths_font())
    katex = param.String(bundled("katex")[1])

    _esm = script("embedded.js")
    _stylesheets: ClassVar = [
        *(_for_frame(stylesheet(name)) for name in PAGE_STYLES),
        stylesheet("embedded.css"),
    ]


class App(pn.viewable.Viewer):
    result: FitResult | None = param.Parameter(
        constant=True, doc="The fit on show, once a drag has ended. None while the set-up has an error."
    )

    def __init__(self, state: State, **layout: Any) -> None:
        super().__init__(result=state.result)
        self._state = state
        views = build_views(state)
        self._frame = Frame(views=list(map(pn.panel, views.values())), slots=list(views), **layout)
        self._layout = PageLayout(state, self._frame)
        self._frame.on_msg(lambda _: self._on_show())
        state.param.watch(lambda *_: self._follow(), ["runs", "error", "solving", "dragging"])

    def __panel__(self) -> Frame:
        return self._frame

    def _on_show(self) -> None:
        self._state.visitor.connect_to_kernel()
        self._state.seek_second_opinion()

    def _follow(self) -> None:
        state = self._state
        if not (state.settled or state.error):
            return
        result = None if state.error else state.result
        if result is not self.result:
            with param.edit_constant(self):
                self.result = result
