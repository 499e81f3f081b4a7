"""What the layers of a result share."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from engine.arrays import Bools
from engine.results.result import FitResult
from fitapp.state import State
from fitapp.views.kit import Node, h
from fitapp.views.kit.background_result import BackgroundResult, Work
from fitapp.views.stage.layers import Layer

# The data for each of a layer's sources, and notes on it.
Drawing = tuple[list[dict[str, Any]], list[str]]


class ResultLayer(Layer):
    """Drawn in the background for a settled fit, and absent at all other times."""

    watches = ("setup", "runs", "plane", "solving", "dragging", "error", "hide_result")
    heavy = False

    def __init__(self, state: State, plot: Any) -> None:
        self._follower: BackgroundResult[Drawing] = BackgroundResult(state, self._arrived)
        self._drawn: Drawing | None = None
        super().__init__(state, plot)

    def task(self, result: FitResult) -> tuple[object, Work[Drawing]]:
        """What the drawing depends on, and the work that makes it."""
        raise NotImplementedError

    def legend(self) -> Node:
        raise NotImplementedError

    def draw(self) -> None:
        if self.state.settled and not self.state.hide_result:
            self._follower.follow(*self.task(self.state.result), heavy=self.heavy)
        else:
            self._follower.drop()
        self._show()

    def clear(self) -> None:
        self._follower.drop()
        self._show()

    def notes(self) -> list[str]:
        if self._drawn:
            return self._drawn[1]
        return [self._follower.error] if self._follower.error else []

    def key(self) -> Node:
        notes = " ".join(self.notes())
        return h("span", self.legend(), h("b", " (!)") if notes else None, title=notes or None)

    def controls(self) -> Node:
        return [h("p", note, cls="warning") for note in self.notes()]

    def _arrived(self) -> None:
        self._show()
        self.key_changed()

    def _show(self) -> None:
        drawing = self._follower.value
        if drawing is self._drawn:
            return
        self._drawn = drawing
        if drawing is None or not drawing[0]:
            super().clear()
        else:
            for source, data in zip(self._sources or (), drawing[0], strict=True):
                source.data = data


def stretches(holds: Bools) -> Iterator[slice]:
    """Each unbroken run of True."""
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False))
    return map(slice, edges[::2], edges[1::2])


def swatch(colour: str, *, fill: float = 0.0, dashed: bool = False, line: bool = True) -> Node:
    area = h("rect", width=22, height=10, fill=colour, fill_opacity=fill)
    dashes = "5 3" if dashed else None
    stroke = h("line", x1=0, x2=22, y1=5, y2=5, stroke=colour, stroke_width=2.5, stroke_dasharray=dashes)
    return [
        h("svg", area, stroke if line else None, width=22, height=10, aria_hidden="true", cls="plotted"),
        " ",
    ]
