"""Marks the true parameters of simulated data on the surface."""

import numpy as np
from bokeh import models
from bokeh.core.properties import field

from engine.problem.groups import base_name
from fitapp.formatting.styles import INK
from fitapp.state import State
from fitapp.views.kit.background_result import BackgroundResult
from fitapp.views.stage.figures import add_layer
from fitapp.views.teaching.step_layer import Columns, SurfaceFrame, add_labels, labels


def true_point(state: State) -> np.ndarray | None:
    """None unless the truth names every parameter that the surface shows."""
    truth = state.setup.teaching.truth
    plane = state.plane
    point = np.array(plane.anchor)
    for axis in plane.axes:
        if (value := truth.get(axis.name, truth.get(base_name(axis.name)))) is None:
            return None
        point[axis.index] = value
    return point


class TruthMark:
    def __init__(self, state: State, plot: models.Plot) -> None:
        self._state = state
        self._plot = plot
        self._sources: list[models.ColumnDataSource] = []
        self._mark: BackgroundResult[list[Columns]] = BackgroundResult(state, self._draw)
        state.param.watch(lambda *_: self._update(), ["setup", "plane", "prepared"])
        self._update()

    def _update(self) -> None:
        state = self._state
        truth = self._state.setup.teaching.truth
        if not (truth or self._sources or self._mark.running):
            return
        frame = SurfaceFrame(state.plane, state.prepared.thinned)
        point = true_point(state)

        @np.errstate(all="ignore")
        def work(*_: object) -> list[Columns]:
            places = np.empty((2, 0)) if point is None else frame.places(point[:, None])
            captions = [(place, "truth", INK) for place in places.T[frame.near(places)]]
            return [{"x": places[0], "y": places[1]}, labels(frame, captions)]

        self._mark.follow_promptly((truth, state.plane, state.prepared), work)

    def _draw(self) -> None:
        if not self._sources:
            star = models.Scatter(
                x=field("x"), y=field("y"), marker="star", size=30, fill_color="#f0e442", line_color=INK
            )
            self._sources = [add_layer(self._plot, star, name="truth"), add_labels(self._plot, "truth-label")]
        for source, data in zip(self._sources, self._mark.value or [], strict=False):
            source.data = data
