"""The run, or the race, as a GIF for slides: the data plot beside the SSE surface.

What stands still is drawn once, or for a slice once a step. Each frame adds only the curves and the paths.
"""

import io
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from engine.arrays import Floats
from engine.formula import on_one_line
from engine.landscape.objective import objective_at
from engine.results.report.contents import NOT_CONVERGED
from engine.results.report.rounding import short
from engine.results.result import FitResult
from engine.solver.trace import Trace
from fitapp.files.export.drawing import DataPicture, drawable, drawing, plain
from fitapp.files.export.exported_fit import ExportedFit
from fitapp.fitting.runs import THINNED_ROWS, RaceEntry, RaceRequest, solve_request
from fitapp.formatting.styles import INK, MUTED
from fitapp.pictures.contours import (
    PALETTE,
    Surface,
    band_levels,
    below_trials,
    curve_axis,
    forbidden_regions,
    surface_of,
)
from fitapp.pictures.plane import Plane, others_in, plane_of

MAX_FRAMES = 90
_FRAMES_PER_TRIAL = 8
_MILLISECONDS = {"first": 1000, "moving": 70, "last": 2500}
_MAX_CURVES = 60


def gif(exported: ExportedFit) -> bytes:
    runs, best, plane = _race(exported)
    picture = DataPicture(exported, THINNED_ROWS)
    with drawing(font_size=12):
        stage = _Stage(picture, runs, best, plane)
        times = _times(max(len(run.result.trace) for run in runs) - 1)
        # One palette for all frames keeps the colours from flickering and the file small.
        samples = [np.asarray(stage.frame(time)) for time in times[[0, len(times) // 2, -1]]]
        palette = Image.fromarray(np.vstack(samples)).quantize(255, Image.Quantize.FASTOCTREE)
        # The nearest colour to the background becomes pure white, to vanish into a white slide.
        colours = np.reshape(palette.getpalette() or [], (-1, 3))
        colours[np.asarray(palette)[0, 0]] = 255
        palette.putpalette(colours.ravel().tolist())
        frames = []
        for time in times:
            exported.stop_if_cancelled()
            frames.append(stage.frame(time).quantize(palette=palette, dither=Image.Dither.NONE))
    durations = [_MILLISECONDS["moving"]] * len(frames)
    durations[0] = _MILLISECONDS["first"]
    durations[-1] = _MILLISECONDS["last"]
    file = io.BytesIO()
    frames[0].save(
        file, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0, optimize=False
    )
    return file.getvalue()


def _race(exported: ExportedFit) -> tuple[Sequence[RaceEntry], FitResult, Plane]:
    runs = exported.runs
    best = exported.lowest_known
    view = exported.setup.view
    if not runs or best is None:
        setup = exported.setup.changed(start=exported.result.start)
        solved = solve_request(RaceRequest(exported.table, setup, None, None), exported.cancelled)
        runs = (replace(solved.runs[0], result=exported.result), *solved.runs[1:])
        best = solved.reference_fit
        view = solved.framing.filling(view)
    plane = plane_of(best.problem, best.point, view)
    return runs, best, below_trials(best.problem, plane, [run.result for run in runs])


def _times(trials: int) -> Floats:
    """Positions along the traces. A long run slows for its first steps, where most happens."""
    if trials * _FRAMES_PER_TRIAL < MAX_FRAMES:
        return np.arange(trials * _FRAMES_PER_TRIAL + 1) / _FRAMES_PER_TRIAL
    times = np.geomspace(3, trials + 3, MAX_FRAMES) - 3
    times[0] = 0
    times[-1] = trials
    return times


def _walked(trace: Trace, time: float) -> tuple[Floats, Floats, Floats]:
    """The path so far, ending part of the way along an accepted step; its SSE; and the rejected trials."""
    row = min(int(time), len(trace) - 1)
    accepted = trace.accepted[: row + 1]
    path = trace.points[: row + 1][accepted]
    sse = trace.sse[: row + 1][accepted]
    if time > row and row + 1 < len(trace) and trace.accepted[row + 1]:
        path = np.vstack([path, path[-1] + (time - row) * (trace.points[row + 1] - path[-1])])
    return path, sse, trace.points[: row + 1][~accepted]


class _Stage:
    def __init__(
        self, picture: DataPicture, runs: Sequence[RaceEntry], best: FitResult, plane: Plane
    ) -> None:
        self._picture = picture
        self._runs = runs
        self._best = best
        self._levels = np.zeros(0)
        self._plane = plane
        self._surface = self._surface_at(0)
        self._figure = figure = Figure(figsize=(10, 4.8), dpi=100, layout="constrained")
        self._canvas = FigureCanvasAgg(figure)
        self._left, self._right = figure.subplots(1, 2)
        self._draw_data()
        self._draw_surface()
        self._left.set_title(plain(on_one_line(picture.exported.setup.formula), 48), fontsize=12, loc="left")
        self._status = self._right.set_title(" ", fontsize=12, loc="left")
        for axes in figure.axes:
            if axes.get_xscale() == "linear":
                axes.locator_params("x", nbins=5)
        self._draw_legend()
        self._draw_background()
        figure.set_layout_engine("none")  # a slice's changing caption must not move the plots

    def _draw_background(self) -> None:
        figure = self._figure
        self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(figure.bbox)
        self._pens = {axes: axes.plot([], [], scalex=False, scaley=False)[0] for axes in figure.axes}

    def _surface_at(self, time: float) -> Surface:
        plane = self._plane_at(time)
        follows = plane.hidden and not plane.profile
        return surface_of(self._best.problem, plane, self._picture.exported.cancelled, at_once=follows)

    def _plane_at(self, time: float) -> Plane:
        """A slice passes through the last point that the first run has accepted."""
        if self._plane.profile or not self._plane.hidden:
            return self._plane
        present = _walked(self._runs[0].result.trace, int(time))[0][-1]
        return replace(self._plane, anchor=tuple(present.tolist()))

    def _follow(self, time: float) -> None:
        if self._plane_at(time) == self._surface.plane:
            return
        self._surface = self._surface_at(time)
        for pen in self._pens.values():
            pen.remove()
        for shape in (*self._right.collections, *self._right.patches, *self._right.lines):
            shape.remove()
        self._status.set_text(" ")
        self._draw_surface()
        self._draw_background()

    def frame(self, time: float) -> Image.Image:
        self._follow(time)
        self._canvas.restore_region(self._background)
        for place, run in enumerate(self._runs):
            path, sse, rejected = _walked(run.result.trace, time)
            if place * len(self._picture.labels) < _MAX_CURVES:
                self._draw_model(run, path)
            self._draw_path(run, path, sse, rejected)
        trace = self._runs[0].result.trace
        row = min(int(time), len(trace) - 1)
        name = f"{self._runs[0].style.short.partition(' (')[0]}: " if len(self._runs) > 1 else ""
        done = trace.iteration[row] if trace.accepted[row] else trace.iteration[row] - 1
        self._status.set_text(f"{name}iteration {done} · SSE {short(_walked(trace, time)[1][-1], 5)}")
        self._right.draw_artist(self._status)
        return Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")

    def _stroke(self, axes: Axes, x: Floats, y: Floats, **style: Any) -> None:
        pen = self._pens[axes]
        plain_line = {"linestyle": "-", "marker": "", "alpha": 1, "markerfacecolor": style["color"]}
        pen.set(**plain_line | {"markeredgewidth": 1, "markeredgecolor": style["color"]} | style)
        pen.set_data(drawable(x), drawable(y))
        axes.draw_artist(pen)

    def _draw_data(self) -> None:
        picture = self._picture
        axes = self._left
        best = self._best.point
        if picture.mode != "fitted":
            for group, rows in enumerate(picture.rows):
                style = picture.dots(group)
                style["markersize"] *= 1.4
                axes.plot(picture.x(best)[rows], picture.used.observed[rows], **style)
            picture.draw_excluded(axes, best)
        picture.frame(axes, best, [picture.fitted(best)])
        if picture.mode == "fitted":
            diagonal = picture.diagonal(axes)
            axes.plot(diagonal, diagonal, color=MUTED)

    def _draw_model(self, run: RaceEntry, path: Floats) -> None:
        picture = self._picture
        axes = self._left
        if picture.mode != "curve":
            fitted = picture.fitted(path[-1])
            y = picture.used.observed if picture.mode == "fitted" else fitted
            self._stroke(axes, picture.x(path[-1]), y, color=run.style.colour, linestyle="", marker="o", ms=4)
            return
        x = picture.grid()
        for group in range(len(picture.labels)):
            colour = picture.colour(group, run.style.colour)
            if len(self._runs) * len(picture.labels) == 1:
                for earlier in path[-5:-1]:
                    self._stroke(axes, x, picture.curve(earlier, group, x), color=colour, alpha=0.25, lw=1.2)
            self._stroke(
                axes, x, picture.curve(path[-1], group, x), color=colour, lw=2.2, linestyle=_dash(run)
            )

    def _draw_surface(self) -> None:
        axes = self._right
        surface = self._surface
        across, *up = surface.plane.axes
        if surface.y is None:
            axes.plot(surface.x, drawable(surface.sse), color=MUTED, linewidth=2)
            heights, log = curve_axis(surface)
            axes.set(ylim=heights, yscale="log" if log else "linear", ylabel="SSE")
        else:
            if np.isfinite(surface.heights).any():
                self._levels = levels = band_levels(surface)
                axes.contourf(surface.x, surface.y, surface.heights, levels, colors=PALETTE, extend="max")
                axes.contour(
                    surface.x, surface.y, surface.heights, levels[1:], colors="white", linewidths=0.5
                )
            axes.set(ylim=(up[0].low, up[0].high), yscale="log" if up[0].log else "linear")
            axes.set(ylabel=plain(up[0].name, 36), facecolor="#4a4a4a")
        axes.set(xlim=(across.low, across.high), xscale="log" if across.log else "linear")
        others = plain(others_in(surface.problem, surface.plane), 44)
        label = plain(across.name, 24)
        axes.set_xlabel(f"{label} ({others})" if others else label)
        shading, borders = forbidden_regions(surface.problem, surface.plane, axes.get_ylim())
        for xs, ys in zip(shading["xs"], shading["ys"], strict=True):
            for x, y in zip(xs, ys, strict=True):
                axes.fill(x[0], y[0], color=INK, alpha=0.3, linewidth=0)
        for x, y in zip(borders["xs"], borders["ys"], strict=True):
            axes.plot(x, y, color=INK, linewidth=1.2)

    def _draw_path(self, run: RaceEntry, path: Floats, sse: Floats, rejected: Floats) -> None:
        axes = self._right
        colour = run.style.colour
        x, y = self._places(path)
        self._stroke(
            axes,
            *self._places(rejected),
            color=colour,
            linestyle="",
            marker="o",
            markerfacecolor="none",
            ms=6,
        )
        self._stroke(axes, x, y, color=colour, lw=2, linestyle=_dash(run), marker="o", ms=4)
        self._stroke(
            axes,
            x[:1],
            y[:1],
            color=INK,
            marker="D",
            ms=12 if self._plane.hidden else 8,
            markeredgecolor="white",
        )
        self._stroke(axes, x[-1:], y[-1:], color=colour, marker="o", ms=9, markeredgecolor="white")
        if self._plane.hidden:  # a point's own SSE then differs from that of the ground under it
            bands = np.searchsorted(self._levels[1:-1], np.log10(np.maximum(sse, 1e-300)))
            for band in np.unique(bands):
                own = np.flatnonzero(bands == band)
                style = {"linestyle": "", "marker": "o", "ms": 7, "markerfacecolor": PALETTE[band]}
                self._stroke(axes, x[own], y[own], color=colour, **style)

    def _places(self, points: Floats) -> tuple[Floats, Floats]:
        across, *up = self._surface.plane.axes
        return points[:, across.index], points[:, up[0].index] if up else objective_at(
            self._surface.problem, points.T
        )

    def _draw_legend(self) -> None:
        handles = []
        names = []
        for run in (run for run in self._runs if run.start_number == 0):
            results = [other.result for other in self._runs if other.style == run.style]
            failed = sum(not result.converged for result in results)
            name = plain(run.style.short if len(self._runs) > 1 else run.style.title, 40)
            if failed:
                name += f": {NOT_CONVERGED.lower()}"
                if len(results) > 1:
                    name += f" from {failed} of {len(results)} starts"
            handles.append(Line2D([], [], color=run.style.colour, linewidth=2.2, linestyle=_dash(run)))
            names.append(name)
        columns = max(1, 100 // (max(map(len, names)) + 8))
        self._figure.legend(
            handles,
            names,
            loc="outside lower center",
            ncols=columns,
            handlelength=3,
            frameon=False,
            fontsize=11,
        )


def _dash(run: RaceEntry) -> Any:
    return (0, [length / 2 for length in run.style.dash]) if run.style.dash else "-"
