"""The fit as a figure for print: the data and the curve, with the residuals below."""

import io
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from engine.arrays import Floats
from engine.errors import InputError
from engine.inference.bands import bands
from engine.peaks import baseline_at, peaks_of
from engine.results.report.contents import NOT_CONVERGED
from fitapp.files.export.drawing import DataPicture, drawable, drawing, plain
from fitapp.files.export.exported_fit import ExportedFit
from fitapp.files.export.log_break import break_axis
from fitapp.fitting.analysis import CONFIDENCE_BAND, KEPT_FITS, PREDICTION_BAND
from fitapp.fitting.kept_fits import kept_colour
from fitapp.fitting.ranking_report import sharing
from fitapp.fitting.report import percent
from fitapp.formatting.styles import INK, METHOD_STYLES, MUTED
from fitapp.pictures.log_axis import placed
from fitapp.pictures.means import POINT_STYLES, Marks, marks_of, shows_means
from fitapp.pictures.solutions import HIDDEN_STATES, state_colours, state_curves
from fitapp.setups.figure import FigureChoices

MAX_DRAWN_ROWS = 100_000
MAX_NAMED_GROUPS = 40
_CURVE_COLOUR = METHOD_STYLES["lm"].colour
_PEAK_COLOUR = METHOD_STYLES["gn"].colour
_VISIBLE_SHARE = 0.005  # of a peak's height; below it, its line would only cover the baseline
MM_PER_INCH = 25.4
_UNDATED: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}
_REMARKS_FIELD = {"svg": "Description", "pdf": "Subject", "png": "Description"}

Legend = list[tuple[Any, str]]


def svg(exported: ExportedFit) -> bytes:
    return _render(exported, "svg")


def pdf(exported: ExportedFit) -> bytes:
    return _render(exported, "pdf")


def png(exported: ExportedFit) -> bytes:
    return _render(exported, "png")


def _render(exported: ExportedFit, form: str) -> bytes:
    choices = exported.setup.figure
    if KEPT_FITS in exported.setup.view.layers:
        _ = exported.kept  # refitted before the lock is taken
    # Remarks go in the file's properties, where no journal prints them.
    about = {_REMARKS_FIELD[form]: " ".join(said)} if (said := figure_notes(exported)) else {}
    with drawing(choices.font_size), warnings.catch_warnings():
        warnings.filterwarnings("error", "constrained_layout not applied")
        try:
            return _saved(build_figure(exported), form, choices.dpi, about)
        except UserWarning:
            raise InputError(
                "The labels and the legend leave no room for the plot. "
                "Make the figure larger or the font smaller, or leave out the legend."
            ) from None


def _saved(figure: Figure, form: str, dpi: int = 300, about: dict[str, str] | None = None) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format=form, dpi=dpi, metadata=_UNDATED[form] | (about or {}))
    return file.getvalue()


def _scale() -> float:
    """Lines and marks keep their proportion to the letters."""
    return float(rcParams["font.size"]) / 10


def build_figure(exported: ExportedFit) -> Figure:
    choices = exported.setup.figure
    result = exported.result
    picture = DataPicture(exported, MAX_DRAWN_ROWS, choices.excluded)
    width, height = (round(side / MM_PER_INCH, 6) for side in (choices.width, choices.height))
    figure = Figure(figsize=(width, height), layout="constrained")
    ratios = (3.2, 1) if choices.residuals else (1,)
    panels = figure.subplots(len(ratios), sharex=True, height_ratios=ratios, squeeze=False)[:, 0]
    top = panels[0]
    bottom = panels[-1]
    x = drawable(picture.x(result.point))
    heights: list[Floats] = []
    states: list[Floats] = []
    marks = marks_of(result.problem, picture.problem, x, picture.column, picture.view.points, MAX_DRAWN_ROWS)
    legend = _draw_points(top, picture, replace(marks, x=drawable(placed(marks.x, picture.zero))), heights)
    if picture.mode == "curve":
        legend += (
            _draw_curves(top, picture, heights)
            + _draw_peaks(top, picture, heights)
            + _draw_states(top, picture, states)
            + _draw_kept(top, picture)
        )
    elif picture.mode == "predictor":
        heights.append(drawable(picture.fitted(result.point)))
        legend.append(
            (top.plot(x, heights[-1], "+", color=_CURVE_COLOUR, rasterized=len(x) > 5000)[0], "fit")
        )
    picture.frame(top, result.point, heights, states)
    if picture.mode == "fitted":
        diagonal = picture.diagonal(top)
        legend.append((top.plot(diagonal, diagonal, color=_CURVE_COLOUR)[0], "observed = fitted"))
    if choices.residuals:
        _draw_residuals(bottom, picture, x)
        top.set_xlabel("")
    bottom.set_xlabel(plain(choices.x_label, 200) or plain(picture.x_label))
    if choices.y_label:
        top.set_ylabel(plain(choices.y_label, 200))
    if choices.title:
        top.set_title(plain(choices.title, 200), fontsize="medium", wrap=True)
    figure.align_ylabels()
    _draw_legend(figure, top, legend, choices)
    return figure


def _dots(picture: DataPicture, group: int, count: int) -> dict[str, Any]:
    style = picture.dots(group, count)
    return style | {"markersize": style["markersize"] * _scale()}


def _draw_points(axes: Axes, picture: DataPicture, marks: Marks, heights: list[Floats]) -> Legend:
    means = shows_means(picture.problem, picture.view.points)
    count = len(marks.x)
    what = "data" if picture.problem.sigma is None else "data ± σ"
    if means:
        what = POINT_STYLES[picture.view.points].replace("Mean", "mean")
    legend: Legend = []
    for group, label in enumerate(picture.labels):
        style = _dots(picture, group, count)
        own = marks.group == group
        x = marks.x[own]
        y = marks.y[own]
        error = marks.error[own]
        if np.isfinite(error).any():
            pen = {"color": style["color"], "rasterized": style["rasterized"]}
            heights += [y - error, y + error]
            low = np.maximum(y - error, 1e-300) if picture.view.log_y else y - error
            axes.vlines(x, low, y + error, linewidth=0.8, **pen)
            if means:
                axes.plot(np.r_[x, x], np.r_[y - error, y + error], "_", ms=5 * _scale(), mew=0.8, **pen)
        if np.isfinite(x_error := marks.x_error[own]).any():
            left = np.maximum(x - x_error, 1e-300) if picture.view.log_x else x - x_error
            axes.hlines(
                y, left, x + x_error, linewidth=0.8, color=style["color"], rasterized=style["rasterized"]
            )
        axes.plot(x, y, zorder=3 if count <= 400 else 1.5, **style)
        key = Line2D([], [], **style | {"markersize": 5 * _scale(), "rasterized": False})
        legend.append((key, label or what))
    if len(legend) > MAX_NAMED_GROUPS:
        legend[MAX_NAMED_GROUPS - 1 :] = [(Line2D([], [], linestyle=""), f"… {len(legend)} groups in all")]
    if means and picture.problem.groups:
        legend.append((Line2D([], [], linestyle="", marker="|", color=INK, ms=9 * _scale(), mew=0.8), what))
    point = picture.exported.result.point
    if np.isfinite(picture.excluded_x(point) + picture.excluded.observed).any():
        legend.append((picture.draw_excluded(axes, point, 5 * _scale()), "excluded"))
    return legend


def _draw_curves(axes: Axes, picture: DataPicture, heights: list[Floats]) -> Legend:
    result = picture.exported.result
    setup = picture.exported.setup
    x = picture.grid()
    grouped = picture.problem.groups is not None
    level = setup.report.level
    wanted = {"confidence": (CONFIDENCE_BAND, 0.25), "prediction": (PREDICTION_BAND, 0.1)}
    shades = {kind: alpha for kind, (layer, alpha) in wanted.items() if layer in setup.view.layers}
    legend = {}
    for group, label in enumerate(picture.labels):
        colour = picture.colour(group, _CURVE_COLOUR)
        heights.append(picture.curve(result.point, group, x))
        line = axes.plot(
            x,
            heights[-1],
            color=colour,
            linewidth=1.5 * _scale(),
            linestyle="-" if result.converged else "--",
        )
        if not (grouped and result.converged):
            legend["fit" if result.converged else "where the method stopped"] = line[0]
        found = (
            bands(result, picture.value_at(x), level, group=label if grouped else None) if shades else None
        )
        for kind, alpha in shades.items():
            low, high = (picture.broken(x, getattr(found, f"{kind}_{end}")) for end in ("low", "high"))
            if np.isfinite(low).any():
                heights += [low, high]
                floor = np.maximum(low, 1e-300) if setup.view.log_y else low
                axes.fill_between(x, floor, high, color=colour, alpha=alpha, linewidth=0, zorder=1.7)
                key = Line2D(
                    [],
                    [],
                    color=INK if grouped else colour,
                    alpha=alpha,
                    lw=8 * _scale(),
                    solid_capstyle="butt",
                )
                legend[f"{percent(level)} {kind} band"] = key
    return [(handle, name) for name, handle in legend.items()]


def _draw_peaks(axes: Axes, picture: DataPicture, heights: list[Floats]) -> Legend:
    """Each of several, standing on the baseline. One alone would only repeat the fitted curve."""
    formula = picture.exported.formula
    x = picture.grid()
    legend = {}
    peaks = peaks_of(formula)
    values = picture.value_at(x)
    for group, used in enumerate(picture.parameters if len(peaks) > 1 else ()):
        point = picture.exported.result.point[used]
        colour = picture.colour(group, _PEAK_COLOUR)
        baseline = baseline_at(formula, point, values)
        for peak in peaks:
            own = peak.values(point, values)
            shown = np.where(np.abs(own) > _VISIBLE_SHARE * np.abs(own).max(), baseline + own, np.nan)
            heights.append(picture.broken(x, shown))
            legend["peaks"] = axes.plot(x, heights[-1], color=colour, linewidth=0.8 * _scale())[0]
        heights.append(picture.broken(x, baseline))
        legend["baseline"] = axes.plot(x, heights[-1], ":", color=picture.colour(group), lw=0.8 * _scale())[0]
    return [] if picture.problem.groups else [(handle, name) for name, handle in legend.items()]


def _draw_states(axes: Axes, picture: DataPicture, heights: list[Floats]) -> Legend:
    """A system's hidden states, where they are asked for."""
    if HIDDEN_STATES not in picture.view.layers:
        return []
    x = picture.grid()
    colours = state_colours(picture.problem)
    legend = {}
    for name, curve in state_curves(picture.problem, picture.exported.result.point, picture.value_at(x)):
        heights.append(picture.broken(x, curve))
        legend[name] = axes.plot(x, heights[-1], ":", color=colours[name], linewidth=1.5 * _scale())[0]
    return [(line, name) for name, line in legend.items()]


def _draw_kept(axes: Axes, picture: DataPicture) -> Legend:
    """The kept fits whose curves belong on these axes."""
    exported = picture.exported
    legend = []
    for place, entry in enumerate(exported.kept if KEPT_FITS in picture.view.layers else ()):
        other = entry.result and DataPicture(ExportedFit(exported.table, entry.setup, entry.result), 100)
        if other and (other.mode, other.x_label, other.y_label) == (
            "curve",
            picture.x_label,
            picture.y_label,
        ):
            result = other.exported.result
            x = picture.grid()
            other.zero = picture.zero
            for group in range(len(other.labels)):
                y = other.curve(result.point, group, x)
                line = axes.plot(x, y, color=kept_colour(place), linewidth=1.1, dashes=(4 + place, 2))[0]
            shares = sharing(result.problem).partition(";")[0]
            facts = [entry.name, shares] if shares else [entry.name]
            if not result.converged:
                facts.append(NOT_CONVERGED.lower())
            legend.append((line, ", ".join(facts)))
    return legend


def _draw_residuals(axes: Axes, picture: DataPicture, x: Floats) -> None:
    problem = picture.exported.result.weighted_sum
    residuals = drawable(problem.standardised(picture.exported.result.point))
    axes.axhline(0, color=MUTED, linewidth=0.8)
    for group, rows in enumerate(picture.rows):
        axes.plot(x[rows], residuals[rows], scalex=False, **_dots(picture, group, len(x)))
    if picture.zero:
        break_axis(axes, picture.zero)
    reach = 1.25 * np.nanmax(abs(residuals), initial=0) or 1.0
    axes.set_ylim(-reach, reach)
    weighted = "residual / σ" if problem.sigma is not None else "weighted\nresidual"
    axes.set_ylabel("residual" if problem.precision is None else weighted)


def _draw_legend(figure: Figure, axes: Axes, legend: Legend, choices: FigureChoices) -> None:
    place = choices.legend
    handles = [handle for handle, _ in legend]
    names = [plain(name, 60) for _, name in legend]
    style: dict[str, Any] = {
        "fontsize": 9 * _scale(),
        "frameon": False,
        "handlelength": 1.4,
        "handletextpad": 0.5,
    }
    if place == "none":
        return
    if place != "below" and (place != "auto" or len(legend) <= 5):
        inside = axes.legend(
            handles, names, loc="best" if place == "auto" else place, labelspacing=0.3, **style
        )
        inside.set_in_layout(False)
        if place != "auto" or not _covers_data(figure, axes):
            return
        inside.remove()
    letters = figure.get_figwidth() * 72 / (0.58 * style["fontsize"])
    columns = max(1, min(6, int(letters / (max(map(len, names)) + 5))))
    if choices.height == FigureChoices().height:  # nobody chose it, so the legend need not squeeze the plot
        figure.set_figheight(figure.get_figheight() + 0.19 * _scale() * -(-len(names) // columns))
    figure.legend(handles, names, loc="outside lower center", ncols=columns, columnspacing=1, **style)


def _covers_data(figure: Figure, axes: Axes) -> bool:
    """Whether even the best place inside the axes hides a point or a curve, or is too small."""
    figure.draw_without_rendering()
    legend = axes.get_legend()
    assert legend is not None
    box = legend.get_window_extent().padded(-2)
    drawn = (axes.transData.transform(line.get_xydata()) for line in axes.lines if line.get_clip_on())
    return box.width > axes.bbox.width or any(box.count_contains(places) for places in drawn)


def figure_notes(exported: ExportedFit) -> list[str]:
    """What a reader of the figure could be misled about. It is said beside the figure, never in it."""
    picture = DataPicture(exported, MAX_DRAWN_ROWS)
    result = exported.result
    x = picture.x(result.point)
    view = picture.view
    notes = [] if result.converged else [exported.verdict]
    if len(x) < len(result.problem.rows) and not shows_means(result.problem, view.points):
        notes.append(f"{len(x):,} of the {len(result.problem.rows):,} fitted points are drawn.")
    if hidden := int((((x <= 0) & view.log_x) | ((picture.used.observed <= 0) & view.log_y)).sum()):
        notes.append(f"Fitted, but not positive and so off the log axis: {hidden:,} of the points.")
    return notes


def quantile_plot(exported: ExportedFit) -> bytes | None:
    """The normal Q-Q plot as SVG, where the residuals allow one."""
    diagnosis = exported.analysis.diagnosis
    known = np.isfinite(diagnosis.standardized)
    if not known.any():
        return None
    scores = diagnosis.normal_scores[known]
    residuals = diagnosis.standardized[known]
    with drawing(font_size=10):
        figure = Figure(figsize=(3.4, 3), layout="constrained")
        axes = figure.subplots()
        axes.axline((0, 0), slope=1, color=MUTED, linewidth=0.8)
        axes.plot(scores, residuals, "o", color=INK, markersize=3.5, rasterized=len(scores) > 2000)
        axes.set(xlabel="normal quantile", ylabel="standardized residual")
        return _saved(figure, "svg")
