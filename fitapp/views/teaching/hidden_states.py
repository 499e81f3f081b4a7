"""The states of a system that were not measured, drawn over the data."""

from typing import Any

import numpy as np
from bokeh import models
from bokeh.core.properties import field

from fitapp.formatting.ranges import padded
from fitapp.pictures.solutions import HIDDEN_STATES, drawn_times, state_colours, state_curves
from fitapp.state import State
from fitapp.views.kit import Node, h
from fitapp.views.kit.background_result import BackgroundResult
from fitapp.views.stage.figures import add_layer
from fitapp.views.stage.layers import Layer


class HiddenStates(Layer):
    """They follow the first method's run as it is played."""

    name = HIDDEN_STATES
    title = "States that were not measured"
    watches = ("runs", "trial", "hide_result", "setup_without_start")

    def __init__(self, state: State, plot: models.Plot) -> None:
        self._lines: BackgroundResult[dict[str, Any]] = BackgroundResult(state, self._show)
        super().__init__(state, plot)

    @property
    def is_offered(self) -> bool:
        return bool(state_colours(self.state.prepared.problem))

    def build(self) -> list[models.ColumnDataSource]:
        lines = models.MultiLine(
            xs=field("xs"), ys=field("ys"), line_color=field("colour"), line_width=2.5, line_dash=[2, 4]
        )
        return [add_layer(self.plot, lines, name=self.name)]

    def key(self) -> Node:
        return [
            h("span", h("b", "••• ", style=f"color: {colour}", cls="plotted"), state)
            for state, colour in state_colours(self.state.prepared.problem).items()
        ] or None

    def draw(self) -> None:
        state = self.state
        view = self.state.setup.view
        problem = state.prepared.thinned
        trace = state.result.trace
        if not self.is_offered or trace.names != problem.names:
            self.clear()
            return
        standing = 0 if state.hide_result else np.flatnonzero(trace.accepted[: state.trial + 1])[-1]
        prepared = state.prepared
        point = trace.points[standing]

        def work(*_: object) -> dict[str, Any]:
            times = drawn_times(prepared, view.log_x)
            colours = state_colours(problem)
            curves = state_curves(problem, point, times)
            reach = padded(problem.observed, view.log_y, margin=1e6)  # a canvas cannot draw towards 1e100
            return {
                "xs": [times] * len(curves),
                "ys": [np.clip(heights, *reach) for _, heights in curves],
                "colour": [colours[name] for name, _ in curves],
            }

        self._lines.follow((prepared, point.tolist(), view.log_x, view.log_y), work, heavy=False)

    def clear(self) -> None:
        self._lines.drop()
        super().clear()

    def _show(self) -> None:
        if self._lines.value and self._sources:
            self._sources[0].data = self._lines.value
        else:
            super().clear()
