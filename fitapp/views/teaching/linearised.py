"""The Linearised tab: the straight-line fit of transformed data beside the true fit."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import panel as pn
from bokeh import models
from bokeh.core.properties import field

from engine.arrays import Floats
from engine.errors import InputError
from engine.fitting.linearized import LinearizedFit, fit_linearized
from engine.fitting.solve import solve
from engine.kernel.evaluation import sse_of
from engine.landscape.surface import grid_points
from engine.problem import Problem
from engine.results.result import FitResult
from engine.results.rounding import short
from fitapp.fitting.runs import Prepared
from fitapp.formatting.ranges import framed, padded
from fitapp.formatting.styles import INK
from fitapp.pictures.contours import Surface, filled_bands
from fitapp.pictures.plane import ParameterAxis, Plane
from fitapp.state import State
from fitapp.views.kit import HtmlView, Node, button, data_table, h, hint, watch_in_tab
from fitapp.views.kit.background_result import BackgroundResult
from fitapp.views.stage.figures import THEMED, add_layer, new_figure, set_axis
from fitapp.views.stage.surface_plot import PALETTE

TRUE_COLOUR, LINE_COLOUR = "#0072b2", "#b8437f"
_SIDE = 80


@dataclass(frozen=True, eq=False)
class LineComparison:
    """`points` is (2, 2): the true fit's parameters in the first column, and the line's in the second."""

    prepared: Prepared
    line: LinearizedFit
    points: Floats
    plain_sse: Floats
    transformed_sse: Floats
    plane: Plane
    bands: list[Any]  # of the two SSE surfaces
    notes: list[str]


@np.errstate(all="ignore")
def compare_with_line(prepared: Prepared, best: FitResult) -> LineComparison:
    setup, problem = prepared.setup, prepared.problem
    if problem.groups is not None:
        raise InputError("The straight-line fit is for one curve. Fit a single group to see it.")
    if problem.origins is not None or problem.control_scales or setup.cells_left_out:
        raise InputError("The straight-line fit is for one column as it stands. Fit one to see it.")
    line = fit_linearized(setup.formula, prepared.table.frame, x=setup.x, y=setup.y, exclude=setup.excluded)
    if best.problem is not problem:
        best = solve(problem, best.params, "geodesic-lm")
    points = np.column_stack([best.point, list(line.params.values())])
    axes = tuple(
        ParameterAxis(name, index, *framed(points[index], 6 * best.stderr[name]), log=False)
        for index, name in enumerate(problem.names)
    )
    plane = Plane(axes, tuple(best.point), hidden=False, profile=False)
    x, y = (axis.values(_SIDE) for axis in axes)
    grid = grid_points(best.point, {0: x, 1: y})
    heights = (
        sse(grid).reshape(_SIDE, _SIDE) for sse in (partial(sse_of, prepared.thinned), line.transformed_sse)
    )
    bands = [
        filled_bands(Surface(problem, plane, x, y, np.where(np.isfinite(z), z, np.nan))) for z in heights
    ]
    notes = [*line.notes, *_ignored(problem)]
    if not best.converged:
        notes.append("No true fit has converged; the best point found stands in for it.")
    return LineComparison(
        prepared, line, points, sse_of(problem, points), line.transformed_sse(points), plane, bands, notes
    )


def _ignored(problem: Problem) -> list[str]:
    limited = problem.space.limited or problem.space.size < len(problem.names)
    ignored = {
        "weights": problem.root_weights is not None,
        "scatter of counts": problem.has_counts,
        "errors in x": problem.uncertain_x,
        "robust loss": problem.loss,
        "constraints": limited,
    }
    names = [name for name, used in ignored.items() if used]
    return [f"The line ignores the {' and the '.join(names)}."] if names else []


class LinearisedSummary(HtmlView):
    watches = ()
    css = "teaching.css"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.found: LineComparison | str = "Fitting the line…"

    def render(self) -> Node:
        found = self.found
        if isinstance(found, str):
            return h("p", found, role="status")
        line = found.line
        titles = (
            h("b", "━ ● True fit", style=f"color: {TRUE_COLOUR}", cls="plotted"),
            h("b", "╍ ■ Straight line", style=f"color: {LINE_COLOUR}", cls="plotted"),
        )
        numbers = np.vstack([found.points, found.plain_sse, found.transformed_sse]).T
        rows: list[list[Node]] = [
            [title, *(short(value, 6) for value in values)]
            for title, values in zip(titles, numbers, strict=True)
        ]
        headings = ["", *line.params, "SSE, plain", "SSE, transformed"]
        aside = h(
            "div",
            button("Start from the line's values", lambda: self.state.move_start(line.params)),
            hint(" ".join([f"The line fits {line.y_label} against {line.x_label}.", *found.notes])),
            cls="stack beside",
        )
        return h(
            "div",
            h("div", data_table(headings, rows, "True fit and straight line"), cls="scroll"),
            aside,
            cls="columns",
        )


class _Chart:
    """One of the four small plots. Each shows both fits."""

    def __init__(self, name: str, title: str) -> None:
        self.plot = plot = new_figure(name, zoomable=False)
        plot.update(title=title, min_border_left=0, sizing_mode="stretch_width", height=205)
        plot.title.update(text_font_size="14px", text_color=INK, standoff=2)
        for axis in plot.axis:
            axis.update(
                axis_label_text_font_size="13px", major_label_text_font_size="12px", axis_label_standoff=0
            )
            axis.ticker.desired_num_ticks = 3


class CurveChart(_Chart):
    def __init__(self, name: str, title: str) -> None:
        super().__init__(name, title)
        at = {"x": field("x"), "y": field("y")}
        self._dots = add_layer(self.plot, models.Scatter(**at, size=5, fill_color=INK, line_color=None))
        self._curves = [
            add_layer(self.plot, models.Line(**at, line_color=colour, line_dash=dash, line_width=2.5))
            for colour, dash in ((TRUE_COLOUR, []), (LINE_COLOUR, [7, 4]))
        ]

    def show(
        self, names: tuple[str, str], data: tuple[Floats, Floats], curves: tuple[Floats, Floats]
    ) -> None:
        x, heights = curves
        self._dots.data = {"x": data[0], "y": data[1]}
        low, high = padded(data[1], margin=20)
        for source, y in zip(self._curves, heights.T, strict=True):
            source.data = {"x": x, "y": np.where((low < y) & (y < high), y, np.nan)}
        set_axis(self.plot, "x", names[0], padded(data[0]))
        set_axis(self.plot, "y", names[1], padded(data[1], margin=0.15))


class SurfaceChart(_Chart):
    def __init__(self, name: str, title: str) -> None:
        super().__init__(name, title)
        self._colours = models.LinearColorMapper(palette=PALETTE)
        fill = field("height", self._colours)
        bands = models.MultiPolygons(
            xs=field("xs"), ys=field("ys"), fill_color=fill, line_color="white", line_alpha=0.45
        )
        self._bands = add_layer(self.plot, bands)
        marks = models.Scatter(
            x=field("x"),
            y=field("y"),
            marker=field("marker"),
            fill_color=field("colour"),
            size=13,
            line_color="white",
        )
        self._marks = add_layer(self.plot, marks, name=f"{name}-fits")

    def show(self, found: LineComparison, bands: Any) -> None:
        self._bands.data, low, high = bands
        self._colours.update(low=low, high=high)
        x, y = found.points
        self._marks.data = {
            "x": x,
            "y": y,
            "marker": ["circle", "square"],
            "colour": [TRUE_COLOUR, LINE_COLOUR],
        }
        across, up = found.plane.axes
        set_axis(self.plot, "x", across.name, (across.low, across.high))
        set_axis(self.plot, "y", up.name, (up.low, up.high))


class LinearisedTab(pn.viewable.Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self.state = state
        self.summary = LinearisedSummary(state)
        self._plain = CurveChart("plain-axes", "Plain axes")
        self._transformed = CurveChart("transformed-axes", "Transformed axes")
        self._surfaces = (
            SurfaceChart("plain-sse", "SSE, plain"),
            SurfaceChart("transformed-sse", "SSE, transformed"),
        )
        charts = (self._plain, self._transformed, *self._surfaces)
        self._charts = pn.Row(
            *(pn.pane.Bokeh(chart.plot, sizing_mode="stretch_width", margin=0) for chart in charts),
            styles=THEMED
            | {
                "display": "grid",
                "grid-template-columns": "repeat(auto-fit, minmax(min(100%, 170px), 1fr))",
            },
            sizing_mode="stretch_width",
            visible=False,
        )
        self._comparison: BackgroundResult[LineComparison] = BackgroundResult(state, self._show)
        watch_in_tab(state, "linearised", self._update, "prepared", "reference_fit", "dragging")
        self._update()

    def __panel__(self) -> pn.Column:
        return pn.Column(self.summary, self._charts, sizing_mode="stretch_width", margin=0)

    def _update(self) -> None:
        wanted = (self.state.prepared, self.state.reference_fit)
        if not self.state.dragging:
            self._comparison.follow(wanted, lambda *_: compare_with_line(*wanted))

    @np.errstate(all="ignore")
    def _show(
        self,
    ) -> None:
        self.summary.found = found = self._comparison.value or self._comparison.error
        self.summary.refresh()
        self._charts.visible = not isinstance(found, str)
        if isinstance(found, str):
            return
        thinned, line, table = found.prepared.thinned, found.line, found.prepared.table
        assert thinned.formula is not None
        ((column, x),) = thinned.columns.items()
        grid = np.union1d(np.linspace(x.min(), x.max(), 200), np.quantile(x, np.linspace(0, 1, 100)))
        curves = thinned.formula.values(found.points, {column: grid})
        names = table.label(column), table.label(thinned.formula.response_columns[0])
        self._plain.show(names, (x, thinned.observed), (grid, curves))
        self._transformed.show(
            (line.x_label, line.y_label), line.transform(x, thinned.observed), line.transform(grid, curves)
        )
        for chart, bands in zip(self._surfaces, found.bands, strict=True):
            chart.show(found, bands)
