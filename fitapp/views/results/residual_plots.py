"""Residuals against x and the fit, and a normal Q-Q plot. Imported on first use, as HoloViews is slow."""

from typing import Any

import holoviews as hv
import numpy as np
from bokeh import models

from engine.arrays import Floats, Ints
from engine.inference.diagnostics.diagnose import Diagnostics
from engine.problem import Problem
from fitapp.formatting.styles import INK, MUTED, group_colour
from fitapp.pictures.log_axis import ZeroBreak, placed
from fitapp.plots.elements import dots
from fitapp.views.stage.figures import wrapping
from fitapp.views.stage.log_break import show_break
from fitapp.views.stage.still import DRAWING, still_figure

MAX_POINTS = 2000
HEIGHT = 190
OUTLIER_COLOUR = "#a83200"


def residual_plots(
    problem: Problem, found: Diagnostics, x: Floats, x_label: str, log_x: bool
) -> models.Row | None:
    """Bokeh figures, so that a worker thread can do the rendering too. None if there is nothing to show."""
    shown = _drawn_rows(found)
    if not shown.size:
        return None
    groups = problem.groups
    log_x = log_x and bool((x >= 0).all() and x.any())
    zero = ZeroBreak.of(x[shown], log_x)
    columns = {
        "x": placed(x[shown], zero),
        "fitted": found.fitted[shown],
        "score": found.normal_scores[shown],
        "residual": found.standardized[shown],
        "row": found.rows[shown] + 1,
        "colour": np.array(
            [group_colour(at) for at in groups.of_row[shown]] if groups else [INK] * len(shown)
        ),
    }
    # Of a row's replicates, only the farthest is the outlier.
    misses = np.nan_to_num(abs(found.standardized))
    flagged = np.isin(shown, [np.where(found.rows == row, misses, -1).argmax() for row in found.outliers])
    guide = {"color": MUTED, "line_width": 1.5, "backend": "bokeh"}

    def plot(across: str, label: str, line: Any, log: bool = False) -> Any:
        size = 7 if len(shown) <= 200 else 4
        points = dots(columns, across, ["residual", "row", "colour"], "colour", size)
        rings = hv.Scatter(points.iloc[flagged].columns(), across, "residual").opts(
            size=15, fill_alpha=0, line_color=OUTLIER_COLOUR, line_width=2, backend="bokeh"
        )
        hover = models.HoverTool(tooltips=[("row", "@row"), ("residual / SD", "@residual{0.00}")])
        overlay = line.opts(**guide) * points.opts(tools=[hover], backend="bokeh") * rings
        return still_figure(overlay, (label, "residual / SD"), ticks=4, height=HEIGHT, logx=log, padding=0.12)

    with DRAWING:
        figures = [
            plot("x", x_label, hv.HLine(0), log_x),
            plot("fitted", "fitted value", hv.HLine(0)),
            plot("score", "Q-Q plot: expected if normal", hv.Slope(1, 0)),
        ]
    if log_x:
        show_break(figures[0], zero)
    return models.Row(
        children=figures, sizing_mode="stretch_width", styles=wrapping(290), name="residual-plots"
    )


def _drawn_rows(found: Diagnostics) -> Ints:
    """All of them, or the most extreme and a sample of the rest."""
    known = np.flatnonzero(np.isfinite(found.standardized))
    if len(known) <= MAX_POINTS:
        return known
    extreme = known[np.argsort(-abs(found.standardized[known]))[:100]]
    return np.union1d(extreme, np.random.default_rng(0).choice(known, MAX_POINTS - 100, replace=False))
