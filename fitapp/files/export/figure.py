"""The fit as a figure for print: the data and the curve, with the residuals below."""

import io
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from engine.arrays import Floats
from engine.inference.bands import bands
from engine.results.report import NOT_CONVERGED
from fitapp.files.export.drawing import DataPicture, drawable, drawing, plain
from fitapp.files.export.exported_fit import ExportedFit
from fitapp.fitting.analysis import CONFIDENCE_BAND, KEPT_FITS, PREDICTION_BAND
from fitapp.fitting.kept_fits import kept_colour
from fitapp.fitting.report import percent
from fitapp.formatting.styles import INK, METHOD_STYLES, MUTED

MAX_DRAWN_ROWS = 100_000
MAX_NAMED_GROUPS = 40
_CURVE_COLOUR = METHOD_STYLES["lm"].colour
_ALARM = "#a83200"
_UNDATED: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}

Legend = list[tuple[Any, str]]


def svg(exported: ExportedFit) -> bytes:
    return _render(exported, "svg")


def pdf(exported: ExportedFit) -> bytes:
    return _render(exported, "pdf")


def png(exported: ExportedFit) -> bytes:
    return _render(exported, "png")


def _render(exported: ExportedFit, form: str) -> bytes:
    if KEPT_FITS in exported.setup.view.layers:
        _ = exported.kept  # refitted before the lock is taken
    with drawing(font_size=10):
        return _saved(build_figure(exported), form)


def _saved(figure: Figure, form: str) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format=form, dpi=300, metadata=_UNDATED[form])
    return file.getvalue()


def build_figure(exported: ExportedFit) -> Figure:
    picture, result = DataPicture(exported, MAX_DRAWN_ROWS), exported.result
    figure = Figure(figsize=(6.5, 4.8), layout="constrained")
    top, bottom = figure.subplots(2, 1, sharex=True, height_ratios=(3.2, 1))
    x = drawable(picture.x(result.point))
    heights: list[Floats] = []
    legend = _draw_points(top, picture, x)
    if picture.mode == "curve":
        legend += _draw_curves(top, picture, heights) + _draw_kept(top, picture)
    elif picture.mode == "predictor":
        heights.append(drawable(picture.fitted(result.point)))
        legend.append((top.plot(x, heights[0], "+", color=_CURVE_COLOUR, rasterized=len(x) > 5000)[0], "fit"))
    picture.frame(top, result.point, heights)
    if picture.mode == "fitted":
        diagonal = picture.diagonal(top)
        legend.append((top.plot(diagonal, diagonal, color=_CURVE_COLOUR)[0], "observed = fitted"))
    _draw_residuals(bottom, picture, x)
    bottom.set_xlabel(top.get_xlabel())
    top.set_xlabel("")
    figure.align_ylabels()
    _draw_legend(figure, top, legend)
    if remarks := _remarks(picture, x):
        top.set_title(
            "\n".join(remarks), loc="left", fontsize=8.5, color=MUTED if result.converged else _ALARM
        )
    return figure


def _draw_points(axes: Axes, picture: DataPicture, x: Floats) -> Legend:
    observed, sigma = picture.used.observed, picture.problem.sigma
    legend: Legend = []
    for group, rows in enumerate(picture.rows):
        style = picture.dots(group)
        if sigma is not None:
            limits = observed[rows] - sigma[rows], observed[rows] + sigma[rows]
            axes.vlines(x[rows], *limits, color=style["color"], linewidth=0.8, rasterized=style["rasterized"])
        axes.plot(x[rows], observed[rows], zorder=3 if len(x) <= 400 else 1.5, **style)
        name = picture.labels[group] or ("data" if sigma is None else "data ± σ")
        legend.append((Line2D([], [], **style | {"markersize": 5, "rasterized": False}), name))
    if len(legend) > MAX_NAMED_GROUPS:
        legend[MAX_NAMED_GROUPS - 1 :] = [(Line2D([], [], linestyle=""), f"… {len(legend)} groups in all")]
    if np.isfinite(picture.excluded_x(picture.exported.result.point)).any():
        legend.append((picture.draw_excluded(axes, picture.exported.result.point), "excluded"))
    return legend


def _draw_curves(axes: Axes, picture: DataPicture, heights: list[Floats]) -> Legend:
    result, setup, x = picture.exported.result, picture.exported.setup, picture.grid()
    grouped, level = picture.problem.groups is not None, setup.report.level
    wanted = {"confidence": (CONFIDENCE_BAND, 0.25), "prediction": (PREDICTION_BAND, 0.1)}
    shades = {kind: alpha for kind, (layer, alpha) in wanted.items() if layer in setup.view.layers}
    legend = {}
    for group, label in enumerate(picture.labels):
        colour = picture.colour(group, _CURVE_COLOUR)
        heights.append(picture.curve(result.point, group, x))
        line = axes.plot(
            x, heights[-1], color=colour, linewidth=1.5, linestyle="-" if result.converged else "--"
        )
        if not grouped:
            legend["fit" if result.converged else "where the method stopped"] = line[0]
        found = bands(result, x, level, group=label if grouped else None) if shades else None
        for kind, alpha in shades.items():
            low, high = (drawable(getattr(found, f"{kind}_{end}")) for end in ("low", "high"))
            if np.isfinite(low).any():
                heights += [low, high]
                floor = np.maximum(low, 1e-300) if setup.view.log_y else low
                axes.fill_between(x, floor, high, color=colour, alpha=alpha, linewidth=0, zorder=1.7)
                key = Line2D(
                    [], [], color=INK if grouped else colour, alpha=alpha, lw=8, solid_capstyle="butt"
                )
                legend[f"{percent(level)} {kind} band"] = key
    return [(handle, name) for name, handle in legend.items()]


def _draw_kept(axes: Axes, picture: DataPicture) -> Legend:
    """The kept fits whose curves belong on these axes."""
    exported, legend = picture.exported, []
    for place, entry in enumerate(exported.kept if KEPT_FITS in picture.view.layers else ()):
        other = entry.result and DataPicture(ExportedFit(exported.table, entry.setup, entry.result), 100)
        if other and (other.mode, other.x_label, other.y_label) == (
            "curve",
            picture.x_label,
            picture.y_label,
        ):
            result, x = other.exported.result, picture.grid()
            for group in range(len(other.labels)):
                y = other.curve(result.point, group, x)
                line = axes.plot(x, y, color=kept_colour(place), linewidth=1.1, dashes=(4 + place, 2))[0]
            legend.append((line, entry.name + ("" if result.converged else f", {NOT_CONVERGED.lower()}")))
    return legend


def _draw_residuals(axes: Axes, picture: DataPicture, x: Floats) -> None:
    problem = picture.problem
    residuals = drawable(problem.standardised(picture.exported.result.point))
    axes.axhline(0, color=MUTED, linewidth=0.8)
    for group, rows in enumerate(picture.rows):
        axes.plot(x[rows], residuals[rows], scalex=False, **picture.dots(group))
    reach = 1.25 * np.nanmax(abs(residuals), initial=0) or 1.0
    axes.set_ylim(-reach, reach)
    weighted = "residual / σ" if problem.sigma is not None else "weighted\nresidual"
    axes.set_ylabel("residual" if problem.precision is None else weighted)


def _draw_legend(figure: Figure, axes: Axes, legend: Legend) -> None:
    handles, names = [handle for handle, _ in legend], [plain(name, 36) for _, name in legend]
    if len(legend) <= 5:
        axes.legend(handles, names, fontsize=9)
        return
    columns = max(1, min(6, 80 // (max(map(len, names)) + 6)))
    figure.set_figheight(figure.get_figheight() + 0.19 * -(-len(names) // columns))
    figure.legend(handles, names, loc="outside lower center", ncols=columns, fontsize=8.5, frameon=False)


def _remarks(picture: DataPicture, x: Floats) -> list[str]:
    """What a reader would otherwise be misled about."""
    result, view = picture.exported.result, picture.view
    remarks = []
    if not result.converged:
        remarks += [plain(line, 200) for line in textwrap.wrap(picture.exported.verdict, 90)[:4]]
    if len(x) < len(result.problem.rows):
        remarks.append(f"{len(x):,} of the {len(result.problem.rows):,} fitted points are drawn.")
    if hidden := int((((x <= 0) & view.log_x) | ((picture.used.observed <= 0) & view.log_y)).sum()):
        remarks.append(f"Fitted, but not positive and so off the log axis: {hidden:,} of the points.")
    return remarks


def quantile_plot(exported: ExportedFit) -> bytes | None:
    """The normal Q-Q plot as SVG, where the residuals allow one."""
    diagnosis = exported.analysis.diagnosis
    known = np.isfinite(diagnosis.standardized)
    if not known.any():
        return None
    scores, residuals = diagnosis.normal_scores[known], diagnosis.standardized[known]
    with drawing(font_size=10):
        figure = Figure(figsize=(3.4, 3), layout="constrained")
        axes = figure.subplots()
        axes.axline((0, 0), slope=1, color=MUTED, linewidth=0.8)
        axes.plot(scores, residuals, "o", color=INK, markersize=3.5, rasterized=len(scores) > 2000)
        axes.set(xlabel="normal quantile", ylabel="standardized residual")
        return _saved(figure, "svg")
