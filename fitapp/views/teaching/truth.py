"""Marks the true parameters of simulated data on the surface."""

import numpy as np
from bokeh import models
from bokeh.core.properties import field

from engine.problem.groups import base_name
from fitapp.formatting.styles import INK
from fitapp.state import State
from fitapp.views.stage.figures import add_layer
from fitapp.views.teaching.step_layer import SurfaceFrame, add_labels, labels


def true_point(state: State) -> np.ndarray | None:
    """None unless the truth names every parameter that the surface shows."""
    truth, plane = state.setup.teaching.truth, state.plane
    point = np.array(plane.anchor)
    for axis in plane.axes:
        if (value := truth.get(axis.name, truth.get(base_name(axis.name)))) is None:
            return None
        point[axis.index] = value
    return point


class TruthMark:
    def __init__(self, state: State, plot: models.Plot) -> None:
        self._state, self._plot = state, plot
        self._sources: list[models.ColumnDataSource] = []
        self._drawn: object = None
        state.param.watch(lambda *_: self._draw(), ["setup", "plane", "prepared"])
        self._draw()

    @np.errstate(all="ignore")
    def _draw(self) -> None:
        state = self._state
        wanted = (state.setup.teaching.truth, state.plane, state.prepared)
        if wanted == self._drawn or not (state.setup.teaching.truth or self._sources):
            return
        self._drawn = wanted
        if not self._sources:
            star = models.Scatter(
                x=field("x"), y=field("y"), marker="star", size=30, fill_color="#f0e442", line_color=INK
            )
            self._sources = [add_layer(self._plot, star, name="truth"), add_labels(self._plot, "truth-label")]
        frame, point = SurfaceFrame(state.plane, state.prepared.thinned), true_point(state)
        places = np.empty((2, 0)) if point is None else frame.places(point[:, None])
        self._sources[0].data = {"x": places[0], "y": places[1]}
        self._sources[1].data = labels(
            frame, [(place, "truth", INK) for place in places.T[frame.near(places)]]
        )
