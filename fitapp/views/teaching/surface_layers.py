"""The geometry of a step, drawn over the SSE surface."""

from collections.abc import Callable
from typing import Any

import contourpy
import numpy as np
from bokeh import models
from bokeh.core.properties import field

from engine.arrays import Floats
from engine.landscape.step_geometry import Step
from engine.landscape.surface import grid_points
from engine.methods.newton import newton_step_at
from engine.results.report.rounding import short
from fitapp.formatting.styles import INK, METHOD_STYLES
from fitapp.views.kit import Node, h, hint
from fitapp.views.stage.figures import add_layer
from fitapp.views.teaching.step_layer import Columns, StepLayer, SurfaceFrame, add_labels, labels

MODEL_COLOUR = "#5b2a9d"
_AREAS = (0.003, 0.025, 0.09, 0.22)  # the shares of the picture that the model's contours enclose
_SADDLE_AREAS = (0.08, 0.25, 0.45, 0.75, 0.92)
_MAX_SEARCH_LABELS = 6
_ARROW_ENDS = ("x_start", "y_start", "x_end", "y_end")


class SurfaceLayer(StepLayer):
    def frame(self) -> SurfaceFrame:
        return SurfaceFrame(self.state.plane, self.state.prepared.thinned)


class QuadraticModel(SurfaceLayer):
    name = "quadratic"
    title = "The quadratic model that the method believes"

    def build(self) -> list[models.ColumnDataSource]:
        lines = models.MultiLine(
            xs=field("xs"),
            ys=field("ys"),
            line_color=MODEL_COLOUR,
            line_width=field("width"),
            line_alpha=0.85,
        )
        return [
            add_layer(self.plot, lines, name="quadratic-model"),
            _add_arrows(self.plot, "quadratic-step"),
            add_labels(self.plot, "quadratic-label"),
        ]

    def key(self) -> Node:
        return h(
            "span", "◯ the model of SSE", style=f"color: {MODEL_COLOUR}; font-weight: 600", cls="plotted"
        )

    def controls(self) -> Node:
        hidden = self.on and self.state.plane.hidden
        return hint("It is cut where the step puts the parameters that are not shown.") if hidden else None

    def sketcher(self) -> Callable[[Step], list[Columns]]:
        frame = self.frame()

        def sketch(step: Step) -> list[Columns]:
            axes = {axis.index: axis.values(400 if frame.flat else 130) for axis in frame.plane.axes}
            believed = step.believed_sse(grid_points(step.end, axes))
            if not np.isfinite(believed).all():
                return []
            if frame.flat:
                (x,) = axes.values()
                return [
                    {"xs": [x], "ys": [np.where(believed > 0, believed, np.nan)], "width": [2.5]},
                    *_way_to_centre(frame, step),
                ]
            x, y = axes.values()
            generator = contourpy.contour_generator(x, y, believed.reshape(len(y), len(x)))
            levels = [(step.local.sse, 2.6), *((level, 1.3) for level in np.quantile(believed, _AREAS))]
            if "indefinite" in step.trace.outcome[step.row]:  # a saddle, best seen by the contours that cross
                centre = step.believed_sse(step.local.ends(newton_step_at(step.local, free=True)[:, None]))[0]
                levels = [(centre, 2.6), *((level, 1.3) for level in np.quantile(believed, _SADDLE_AREAS))]
            lines: list[Any] = [(line, width) for level, width in levels for line in generator.lines(level)]
            xs, ys = ([line[:, axis].copy() for line, _ in lines] for axis in (0, 1))
            return [
                {"xs": xs, "ys": ys, "width": [width for _, width in lines]},
                *_way_to_centre(frame, step),
            ]

        return sketch


def _way_to_centre(frame: SurfaceFrame, step: Step) -> list[Columns]:
    """An arrow to where the quadratic model is level, and its label."""
    local = step.local
    update = step.update
    matrix = local.normal_matrix if update is None or update.believed is None else update.believed
    origin = frame.places(step.origin[:, None])
    arrows = []
    captions = []
    if not local.singular and np.isfinite(matrix).all() and frame.near(origin)[0]:
        scaled = matrix / np.outer(local.column_norms, local.column_norms)
        move = np.linalg.lstsq(scaled, -local.gradient / 2 / local.column_norms)[0] / local.column_norms
        centre = local.ends(move[:, None])
        place = frame.places(centre)
        if frame.flat:
            place[1] = step.believed_sse(centre)
        tip, left = frame.cut(origin[:, 0], place[:, 0])
        if _is_visible(frame, origin[:, 0], tip, 0.05):
            if np.linalg.eigvalsh(scaled)[0] > 0:
                name = "bottom"
            else:
                name = "top" if frame.flat else "centre"
            arrows.append((*origin[:, 0], *tip, MODEL_COLOUR))
            captions.append((tip, name + (" (further)" if left else ""), MODEL_COLOUR))
    return [_arrow_columns(arrows), labels(frame, captions, origin)]


def _add_arrows(plot: models.Plot, name: str) -> models.ColumnDataSource:
    source = models.ColumnDataSource(_arrow_columns([]), name=name)
    head = models.VeeHead(size=13, fill_color=field("colour"), line_color=INK, line_width=0.7)
    ends = {end: field(end) for end in _ARROW_ENDS}
    plot.add_layout(models.Arrow(**ends, source=source, end=head, line_color=field("colour"), line_width=3.5))
    return source


def _arrow_columns(arrows: list[tuple[Any, ...]]) -> Columns:
    return {name: [arrow[at] for arrow in arrows] for at, name in enumerate((*_ARROW_ENDS, "colour"))}


def _is_visible(frame: SurfaceFrame, start: Floats, tip: Floats, least_share: float = 0.01) -> bool:
    return bool(np.ptp(frame.shares(np.column_stack([start, tip])), axis=1).max() > least_share)


class StepArrows(SurfaceLayer):
    name = "arrows"
    title = "Arrows: GN, steepest descent and Newton"

    def build(self) -> list[models.ColumnDataSource]:
        return [_add_arrows(self.plot, "step-arrows"), add_labels(self.plot, "arrow-labels")]

    def controls(self) -> Node:
        note = "Under LM or dogleg, steepest descent is scaled by their D, and Newton shows if it is on."
        return hint(note) if self.on else None

    def sketcher(self) -> Callable[[Step], list[Columns]]:
        frame = self.frame()
        newton_is_on = any(run.choice.name == "newton" for run in self.state.runs)

        def sketch(step: Step) -> list[Columns]:
            local = step.local
            scaled = np.isfinite(step.trace.scales[step.row]).any()
            origin = frame.places(step.origin[:, None])
            if not frame.near(origin)[0]:
                return []
            steps = {"newton": newton_step_at(local)} if newton_is_on or not scaled else {}
            if not local.singular:
                steps = {"gn": local.gauss_newton()} | steps
            if not frame.flat:  # with one parameter it is the Gauss-Newton step
                steps["steepest-descent"] = local.best_downhill(step.scales if scaled else 1.0)
            arrows = []
            captions = []
            for order, (name, move) in enumerate(steps.items()):
                start = origin[:, 0].copy()
                tip = frame.places(local.ends(move[:, None]))[:, 0]
                if frame.flat:
                    start[1] = local.sse * 0.8**order
                    tip[1] = start[1]
                tip, left = frame.cut(start, tip)
                if _is_visible(frame, start, tip):
                    style = METHOD_STYLES[name]
                    arrows.append((*start, *tip, style.colour))
                    caption = "steepest" if name == "steepest-descent" else style.short
                    captions.append((tip, caption + (" (further)" if left else ""), INK))
            return [_arrow_columns(arrows), labels(frame, captions, origin)]

        return sketch


class LineSearch(SurfaceLayer):
    name = "search"
    title = "The trial points of this step's search"

    def build(self) -> list[models.ColumnDataSource]:
        rings = models.Scatter(
            x=field("x"), y=field("y"), size=17, fill_color=None, line_color=INK, line_width=1.5
        )
        return [add_layer(self.plot, rings, name="search-points"), add_labels(self.plot, "search-labels")]

    def sketcher(self) -> Callable[[Step], list[Columns]]:
        frame = self.frame()
        begun = self.state.trial > 0

        def sketch(step: Step) -> list[Columns]:
            places: Floats = frame.places(step.trace.points[step.siblings].T)
            shown = np.flatnonzero(frame.near(places) & begun)
            captions = [
                (places[:, at], _caption(step, step.siblings[at]), INK)
                for at in shown[::-1][:_MAX_SEARCH_LABELS]
            ]
            return [{"x": places[0, shown], "y": places[1, shown]}, labels(frame, captions)]

        return sketch


def _caption(step: Step, row: int) -> str:
    damping = step.trace.damping[row]
    length = step.trace.step_length[row]
    if np.isfinite(damping):
        return f"μ = {short(damping, 3)}"
    if np.isfinite(radius := step.trace.radius[row]):
        return f"Δ = {short(radius, 3)}"
    if np.isnan(length):
        return "restart"
    return f"α = 1/{1 / length:.0f}" if length in 0.5 ** np.arange(1, 11) else f"α = {short(length, 3)}"
