"""The SSE surface: filled contours over two parameters, or a curve over one."""

from collections.abc import Callable
from typing import Any

import numpy as np
import param
from bokeh import events, models
from bokeh.core.properties import field
from bokeh.palettes import interp_palette

from engine.problem import Problem
from fitapp.formatting.ranges import padded
from fitapp.formatting.styles import INK, SURFACE_COLOURS
from fitapp.pictures.contours import BANDS, Surface, filled_bands, forbidden_regions, surface_of
from fitapp.pictures.plane import Plane
from fitapp.state import State
from fitapp.views.kit.background_result import BackgroundResult
from fitapp.views.stage.figures import LazyGlyphs, new_figure, set_axis

PALETTE = interp_palette(SURFACE_COLOURS, BANDS)
# Enough digits to tell neighbouring ticks apart, however flat the surface.
_SSE_TICK = """
const gap = Math.LN10 * Math.abs(ticks[1] - ticks[0]) || 1;
const digits = Math.min(Math.max(1 - Math.floor(Math.log10(gap)), 2), 10);
const sse = 10 ** tick;
const rounded = +sse.toPrecision(digits);
return sse >= 1e5 || sse < 1e-3 ? rounded.toExponential().replace("+", "") : String(rounded);
"""


class SurfacePlot(param.Parameterized):
    """Draws what stands still. The player draws the start and the paths."""

    caption = param.String()

    def __init__(self, state: State) -> None:
        super().__init__()
        self.state = state
        self.figure = new_figure("surface")
        self._colours = models.LinearColorMapper(palette=PALETTE)
        self._glyphs = LazyGlyphs(self.figure)
        self._glyphs.declare("bands", lambda: _bands(self._colours), "image")
        self._glyphs.declare("undefined", _undefined_cells, "image")
        self._glyphs.declare("sse-curve", _curve)
        self._glyphs.declare("infeasible", _shading)
        self._glyphs.declare("constraints", _borders)
        self._colour_bar = models.ColorBar(
            color_mapper=self._colours,
            formatter=models.CustomJSTickFormatter(code=_SSE_TICK),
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
        state.param.watch(lambda *_: self._update(), ["plane", "prepared", "dragging"])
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
        # The anchor matters only through the parameters that are not shown.
        wanted = (
            problem,
            plane.axes,
            plane.profile,
            tuple(np.delete(plane.anchor, [axis.index for axis in plane.axes])),
        )
        if wanted == self._contours.question or (self.state.dragging and plane.profile):
            return
        if self._shown and [axis.name for axis in self._shown.axes] != [axis.name for axis in plane.axes]:
            self._glyphs.clear_all()
        elif problem.is_system and problem is not self._shown_problem:
            self._glyphs.clear_all()  # the new one is slow enough for the old to be taken for it
        for place, axis in enumerate(plane.axes):
            set_axis(self.figure, "y" if place else "x", axis.name, (axis.low, axis.high), axis.log)

        def work(_: object, cancelled: Callable[[], bool]) -> tuple[Surface, Any]:
            surface = surface_of(problem, plane, cancelled)
            return surface, None if surface.y is None else filled_bands(surface)

        if plane.profile:
            self.caption = "Refitting the others…"
        elif problem.is_system:
            self.caption = "Working out the surface…"
        else:
            self.caption = ""  # it comes too soon for a caption to be read
        self._contours.start(work, wanted, heavy=plane.profile)

    def _arrived(self) -> None:
        if self._contours.value:
            self._draw(*self._contours.value)
        else:
            self._glyphs.clear_all()
            self.caption = f"Not drawn. {self._contours.error}"

    def _draw(self, surface: Surface, bands: Any) -> None:
        self.caption = "Plain grey: model undefined" if np.isnan(surface.sse).any() else ""
        plane = surface.plane
        self._shown = plane
        self._shown_problem = surface.problem
        self._place_colour_bar()
        self.figure.grid.visible = surface.y is None
        if surface.y is None:
            self._draw_curve(surface)
        else:
            polygons, low, high = bands
            self._glyphs.show("bands", polygons)
            self._colours.update(low=low, high=high)
            self._draw_cells(surface.heights, *((axis.low, axis.high) for axis in plane.axes))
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
        sse = 10**surface.heights
        defined = sse[np.isfinite(sse)]
        span = padded(np.minimum(defined, 1e3 * np.median(defined)) if defined.size else defined, log=True)
        set_axis(self.figure, "y", "SSE", span, log=True)
        self._glyphs.show("sse-curve", {"x": surface.x, "y": sse})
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


def _bands(colours: models.LinearColorMapper) -> models.MultiPolygons:
    return models.MultiPolygons(
        xs=field("xs"),
        ys=field("ys"),
        fill_color=field("height", colours),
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
