"""What the layers that follow the player have in common."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from bokeh import models
from bokeh.core.properties import field

from engine.arrays import Bools, Floats
from engine.landscape.objective import objective_at
from engine.landscape.step_geometry import Step
from engine.problem import Problem
from fitapp.fitting.runs import RaceEntry
from fitapp.pictures.plane import Plane
from fitapp.state import State
from fitapp.views.kit.background_result import BackgroundResult
from fitapp.views.stage.figures import add_layer
from fitapp.views.stage.layers import Layer

Columns = dict[str, Any]
_INSET = 0.015
_LETTER = 0.025  # of the frame's width
_SPOTS = ((1, 1), (-1, 1), (1, -1), (-1, -1), (0, 1), (0, -1))  # to the right of a place, and below it


class StepLayer(Layer):
    """Draws the step at which the player stands, on the rows that the pictures use."""

    watches: ClassVar[tuple[str, ...]] = ("runs", "trial", "plane")

    def __init__(self, state: State, plot: models.Plot) -> None:
        self._sketch: BackgroundResult[list[Columns]] = BackgroundResult(state, self._show)
        super().__init__(state, plot)

    def sketcher(self) -> Callable[[Step], list[Columns]]:
        """Makes what gives each source's data. That runs in another thread, and must not read the state."""
        raise NotImplementedError

    def run(self) -> RaceEntry:
        return self.state.runs[0]

    def draw(self) -> None:
        run = self.run()
        thinned = self.state.prepared.thinned
        result = run.result
        trial = min(self.state.trial, run.last_trial)
        sketch = self.sketcher()

        @np.errstate(all="ignore")
        def work(*_: object) -> list[Columns]:
            step = Step(result, trial, thinned)
            return sketch(step) if step.local.usable else []

        self._sketch.start(work, heavy=False)

    def clear(self) -> None:
        self._sketch.drop()
        super().clear()

    def _show(self) -> None:
        drawings = self._sketch.value or []
        if not drawings:
            self.clear()
        for source, data in zip(self._sources or (), drawings, strict=False):
            source.data = data


@dataclass(frozen=True)
class SurfaceFrame:
    """Places on the surface plot, (2, B). With one parameter, the second coordinate is SSE."""

    plane: Plane
    problem: Problem

    @property
    def flat(self) -> bool:
        return len(self.plane.axes) == 1

    def places(self, points: Floats) -> Floats:
        shown = points[[axis.index for axis in self.plane.axes]]
        return np.vstack([shown, objective_at(self.problem, points)]) if self.flat else shown

    def shares(self, places: Floats) -> Floats:
        """How far along each axis, from 0 to 1 in view. What a log axis cannot show is far below."""
        shares = np.full(places.shape, 0.5)
        for row, axis in enumerate(self.plane.axes):
            scale = np.log if axis.log else np.positive
            share = (scale(places[row]) - scale(axis.low)) / (scale(axis.high) - scale(axis.low))
            shares[row] = np.where(axis.log & (places[row] <= 0), -30.0, share)
        return shares

    def near(self, places: Floats, reach: float = 0.0) -> Bools:
        within = np.abs(self.shares(places) - 0.5) <= 0.5 + reach
        return np.logical_and.reduce(within & np.isfinite(places))

    def cut(self, origin: Floats, tip: Floats) -> tuple[Floats, bool]:
        """Where the line from a place in view to `tip` ends or leaves the frame, and whether it left."""
        start, end = self.shares(np.column_stack([origin, tip])).T
        edges = np.clip(end, np.minimum(start, _INSET), np.maximum(start, 1 - _INSET))
        part = float(np.where(edges == end, 1.0, (edges - start) / (end - start)).min())
        cut = tip.copy()
        for row, (axis, share) in enumerate(zip(self.plane.axes, start + part * (end - start), strict=False)):
            low = axis.low
            high = axis.high
            cut[row] = low * (high / low) ** share if axis.log else low + share * (high - low)
        return cut, part < 1


def add_labels(plot: models.Plot, name: str) -> models.ColumnDataSource:
    text = models.Text(
        **{column: field(column) for column in ("x", "y", "text", "anchor", "x_offset", "y_offset")},
        text_color=field("colour"),
        text_font_size="15px",
        text_font_style="bold",
        background_fill_color="white",
        background_fill_alpha=0.85,
        padding=2,
        border_radius=3,
    )
    return add_layer(plot, text, "annotation", name=name)


def labels(
    frame: SurfaceFrame, entries: list[tuple[Floats, str, str]], origin: Floats | None = None
) -> Columns:
    """Sets each (place, text, colour) where it is in view, and clear of `origin` and the labels before it."""
    data: Columns = {name: [] for name in ("x", "y", "text", "anchor", "x_offset", "y_offset", "colour")}
    taken: list[tuple[float, float, float]] = []
    if origin is not None and not frame.flat:
        across, up = frame.shares(origin)[:, 0]
        taken.append((across, up + 0.03, 0.2))
    for place, text, colour in entries:
        across, up = frame.shares(place[:, None])[:, 0]
        width = _LETTER * len(text)
        spots = [(across + side * (width / 2 + 0.02), up - down * 0.07, side, down) for side, down in _SPOTS]
        spots = [spot for spot in spots if width / 2 < spot[0] < 1 - width / 2 and 0.04 < spot[1] < 0.96]
        if origin is not None and place[0] < origin[0, 0]:  # beyond an arrow's tip, not across its shaft
            spots.sort(key=lambda spot: spot[2] != -1)
        clear = [
            (x, y, side, down)
            for x, y, side, down in spots
            if all(abs(x - u) > (width + w) / 2 or abs(y - v) > 0.09 for u, v, w in taken)
        ]
        for x, y, side, down in (clear if data["x"] else clear + spots)[:1]:  # the first matters most
            taken.append((x, y, width))
            anchor = f"{'top' if down > 0 else 'bottom'}_{('right', 'center', 'left')[side + 1]}"
            cells = (*place, text, anchor, 7 * side, (6 if side else 11) * down, colour)
            for column, cell in zip(data.values(), cells, strict=True):
                column.append(cell)
    return data
