"""The SSE surface: filled contours over two parameters, or a curve over one."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import param
from bokeh import events, models
from bokeh.core.properties import field

from engine.arrays import Floats
from engine.problem import Problem
from fitapp.formatting.styles import INK
from fitapp.pictures.contours import (
    BANDS,
    PALETTE,
    Surface,
    curve_axis,
    filled_bands,
    forbidden_regions,
    has_limits,
    surface_of,
)
from fitapp.pictures.plane import Plane, others_in
from fitapp.state import State
from fitapp.views.kit.background_result import BackgroundResult
from fitapp.views.stage.figures import LazyGlyphs, new_figure, set_axis

_LABELLED = list(range(1, BANDS, 2))  # edges of bands; the lowest and the highest band are open-ended


class SurfacePlot(param.Parameterized):
    """Draws what stands still. The player draws the start and the paths."""

    caption = param.String()

    def __init__(self, state: State) -> None:
        super().__init__()
        self.state = state
        self.figure = new_figure("surface")
        self._colours = models.LinearColorMapper(palette=PALETTE, low=0, high=BANDS)
        self._glyphs = LazyGlyphs(self.figure)
        self._glyphs.declare("bands", lambda: _bands(self._colours), "image")
        self._glyphs.declare("undefined", _undefined_cells, "image")
        self._glyphs.declare("sse-curve", _curve)
        self._glyphs.declare("infeasible", _shading)
        self._glyphs.declare("constraints", _borders)
        self._colour_bar = models.ColorBar(
            color_mapper=self._colours,
            ticker=models.FixedTicker(ticks=_LABELLED),
            width=10,
            padding=6,
            major_label_text_font_size="12px",
            major_label_text_color=INK,
            background_fill_color="white",
        )
        self.figure.add_layout(self._colour_bar, "right")
        self.figure.on_event(events.RangesUpdate, self._zoomed)

        self._contours: BackgroundResult[tuple[Surface, Any]] = BackgroundResult(state, self._arrived)
        self._shown: Plane | None = None
        self._shown_problem: Problem | None = None
        self._awaited_frame: object = None
        state.param.watch(lambda *_: self._update(), ["plane", "prepared"])
        state.param.watch(lambda _: self._sharpen(), "dragging")
        state.param.watch(lambda _: self._place_colour_bar(), "narrow")
        self._update()

    def _zoomed(self, event: events.RangesUpdate) -> None:
        spans = [(event.x0, event.x1), (event.y0, event.y1)]
        moved = {
            axis.name: span
            for axis, span in zip(self.state.plane.axes, spans, strict=False)
            if span[0] < span[1]
        }
        self.state.change(view={"ranges": self.state.setup.view.ranges | moved})

    def _update(self) -> None:
        plane = self.state.plane
        problem = self.state.prepared.thinned
        frame = (problem, plane.axes, plane.profile)
        # The anchor matters only through the parameters that are not shown.
        wanted = (frame, plane.hidden_values, plane.further_starts)
        if wanted == self._contours.question:
            return
        if frame == self._awaited_frame:
            return  # cutting it short at each step of the player would leave no picture at all
        if self._shown and self._shown.indices != plane.indices:
            self._glyphs.clear_all()
        elif problem is not self._shown_problem and (problem.is_system or plane.profile):
            self._glyphs.clear_all()  # the new one is slow enough for the old to be taken for it
            self.caption = "Working out the surface…"
        for place, axis in enumerate(plane.axes):
            set_axis(self.figure, "y" if place else "x", axis.name, (axis.low, axis.high), axis.log)
        self._awaited_frame = frame
        self._contours.start(partial(_picture, problem, plane, True), wanted, heavy=False)

    def _arrived(self) -> None:
        self._awaited_frame = None
        if self._contours.value is None:
            self._glyphs.clear_all()
            self.caption = f"Not drawn. {self._contours.error}"
        else:
            self._draw(*self._contours.value)
        self._update()
        self._sharpen()

    def _sharpen(self) -> None:
        """Not during a drag, whose next move would make the work useless."""
        if self._contours.value is None or self.state.dragging:
            return
        surface, _ = self._contours.value
        if surface.is_rough:
            work = partial(_picture, surface.problem, surface.plane, False)
            self._contours.start(work, self._contours.question)

    def _draw(self, surface: Surface, bands: Any) -> None:
        plane = surface.plane
        self.caption = _caption(surface)
        self._shown = plane
        self._shown_problem = surface.problem
        self._place_colour_bar()
        self.figure.grid.visible = surface.y is None
        if surface.y is None:
            self._draw_curve(surface)
        else:
            polygons, levels = bands
            self._glyphs.show("bands", polygons)
            self._colour_bar.major_label_overrides = dict(
                zip(_LABELLED, _sse_labels(levels[_LABELLED]), strict=True)
            )
            self._draw_cells(surface.heights, *((axis.low, axis.high) for axis in plane.axes))
        # Where parameters are hidden, the player fills each marker with the colour of its own SSE.
        self.figure.tags = [bands[1][1:-1].tolist(), list(PALETTE)] if plane.hidden else []
        span = (self.figure.y_range.start, self.figure.y_range.end)
        shading, borders = forbidden_regions(surface.problem, plane, span)
        self._glyphs.show("infeasible", shading)
        self._glyphs.show("constraints", borders)

    def _place_colour_bar(self) -> None:
        shown = len(self.state.plane.axes) == 2 and not self.state.narrow
        self._colour_bar.visible = shown
        # Bokeh does not widen the border when the bar's labels grow.
        self.figure.min_border_right = 72 if shown else 12

    def _draw_curve(self, surface: Surface) -> None:
        span, log = curve_axis(surface)
        set_axis(self.figure, "y", "SSE", span, log)
        self._glyphs.show("sse-curve", {"x": surface.x, "y": 10**surface.heights})
        self._draw_cells(surface.heights[None, :], (surface.x[0], surface.x[-1]), span)

    def _draw_cells(self, heights: Any, x: tuple[float, float], y: tuple[float, float]) -> None:
        """An image that is clear where the model is defined."""
        if not np.isnan(heights).any():
            self._glyphs.clear("undefined")
            return
        cells = {
            "image": [heights.astype(np.float32)],
            "x": [x[0]],
            "y": [y[0]],
            "dw": [x[1] - x[0]],
            "dh": [y[1] - y[0]],
        }
        self._glyphs.show("undefined", cells)


def _picture(
    problem: Problem, plane: Plane, at_once: bool, _: object, cancelled: Callable[[], bool]
) -> tuple[Surface, Any]:
    surface = surface_of(problem, plane, cancelled, at_once=at_once)
    return surface, None if surface.y is None else filled_bands(surface)


def _caption(surface: Surface) -> str:
    parts = [others_in(surface.problem, surface.plane)]
    if surface.is_rough:
        parts.append("rough")
    if np.isnan(surface.sse).any():
        may_be_infeasible = surface.plane.profile and has_limits(surface.problem)
        parts.append(
            "dark grey: ruled out or undefined" if may_be_infeasible else "plain grey: model undefined"
        )
    return " · ".join(filter(None, parts))


def _sse_labels(heights: Floats) -> list[str]:
    """With enough digits to tell neighbours apart, however flat the surface."""
    gap = np.log(10) * np.diff(heights).min()
    digits = int(np.clip(1 - np.floor(np.log10(max(gap, 1e-9))), 2, 10))
    labels = []
    for sse in 10**heights:
        if 1e-3 <= sse < 1e5:
            labels.append(np.format_float_positional(sse, digits, fractional=False, trim="-"))
        else:
            mantissa, exponent = f"{sse:.{digits - 1}e}".split("e")
            labels.append(f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}")
    return labels


def _bands(colours: models.LinearColorMapper) -> models.MultiPolygons:
    return models.MultiPolygons(
        xs=field("xs"),
        ys=field("ys"),
        fill_color=field("band", colours),
        line_color="white",
        line_alpha=0.45,
    )


def _undefined_cells() -> models.Image:
    colours = models.LinearColorMapper(["#00000000"], nan_color="#4a4a4a")
    return models.Image(
        **{name: field(name) for name in ("image", "x", "y", "dw", "dh")}, color_mapper=colours
    )


def _curve() -> models.Line:
    return models.Line(x=field("x"), y=field("y"), line_color="#66718a", line_width=2.5)


def _shading() -> models.MultiPolygons:
    return models.MultiPolygons(
        xs=field("xs"),
        ys=field("ys"),
        fill_color="#444",
        fill_alpha=0.3,
        hatch_pattern="/",
        hatch_color="#444",
        hatch_alpha=0.45,
        line_color=None,
    )


def _borders() -> models.MultiLine:
    return models.MultiLine(xs=field("xs"), ys=field("ys"), line_color=INK, line_width=2)
