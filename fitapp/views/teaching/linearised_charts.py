"""The Linearised tab's four small plots, each of both fits. Imported on first use, as HoloViews is slow."""

from typing import Any

import holoviews as hv
import numpy as np
from bokeh import models

from engine.arrays import Floats
from fitapp.formatting.ranges import padded
from fitapp.formatting.styles import INK
from fitapp.pictures.contours import Surface
from fitapp.plots.elements import curve, dots, sse_map
from fitapp.views.stage.still import DRAWING, still_figure
from fitapp.views.teaching.line_comparison import LINE_COLOUR, TRUE_COLOUR, LineComparison

HEIGHT = 205


@np.errstate(all="ignore")
def linearised_charts(found: LineComparison) -> list[Any]:
    thinned = found.prepared.thinned
    line = found.line
    table = found.prepared.table
    assert thinned.formula is not None
    ((column, x),) = thinned.columns.items()
    grid = np.union1d(np.linspace(x.min(), x.max(), 200), np.quantile(x, np.linspace(0, 1, 100)))
    data = (x, thinned.observed)
    curves = (grid, thinned.formula.values(found.points, {column: grid}))
    names = table.label(column), table.label(thinned.formula.response_columns[0])
    with DRAWING:
        return [
            _curves("Plain axes", names, data, curves),
            _curves(
                "Transformed axes",
                (line.x_label, line.y_label),
                line.transform(*data),
                line.transform(*curves),
            ),
            _surface("SSE, plain", found.surfaces[0], found.points),
            _surface("SSE, transformed", found.surfaces[1], found.points),
        ]


def _curves(
    title: str, names: tuple[str, str], data: tuple[Floats, Floats], curves: tuple[Floats, Floats]
) -> Any:
    x, heights = curves
    low, high = padded(data[1], margin=20)
    true, line = np.where((low < heights) & (heights < high), heights, np.nan).T
    plot = (
        dots(data, "x", "y", INK, size=4)
        * curve((x, true), "x", "y", TRUE_COLOUR)
        * curve((x, line), "x", "y", LINE_COLOUR, dashed=True)
    )
    return _chart(plot, title, names, xlim=padded(data[0]), ylim=padded(data[1], margin=0.15))


def _surface(title: str, surface: Surface, points: Floats) -> Any:
    plot = sse_map(surface, "xy")
    for point, marker, colour in zip(points.T, ("circle", "square"), (TRUE_COLOUR, LINE_COLOUR), strict=True):
        mark = hv.Points([point], ["x", "y"])
        plot *= mark.opts(marker=marker, color=colour, size=13, line_color="white", backend="bokeh")
    across, up = surface.plane.axes
    return _chart(plot, title, (across.name, up.name))


def _chart(plot: Any, title: str, names: tuple[str, str], **limits: Any) -> Any:
    figure = still_figure(plot, names, ticks=3, height=HEIGHT, **limits)
    figure.update(
        name=title, title=models.Title(text=title, text_font_size="14px", text_color=INK, standoff=2)
    )
    for axis in figure.axis:
        axis.update(
            axis_label_text_font_size="13px", major_label_text_font_size="12px", axis_label_standoff=0
        )
    return figure
