"""The SSE surface as shapes to draw. Pure functions, run off the event loop."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import contourpy
import numpy as np
from bokeh.palettes import interp_palette

from engine.arrays import Floats
from engine.landscape.objective import objective_at
from engine.landscape.surface import Profile, grid_points, is_costly, sse_profile, sse_slice
from engine.problem import Problem
from engine.results.result import FitResult
from fitapp.formatting.ranges import padded
from fitapp.formatting.styles import SURFACE_COLOURS
from fitapp.pictures.plane import Plane

BANDS = 14
PALETTE = interp_palette(SURFACE_COLOURS, BANDS)
_BUDGET = 2.5e7  # evaluations of the model for one slice
# Where the cost of a cell cannot be foretold, a few are timed. These are the processor's seconds for all.
_SHARP_SECONDS = 0.6
_ROUGH_SECONDS = 0.05
_SHARPEST = 140  # cells along a side
_CURVE_CELLS = 800
_TRIED_SIDE = 7
_MAX_TRIALS = 500
_MAX_FURTHER_STARTS = 8
# An SSE curve has a linear axis while its top is within this many times its median.
_MODEST_RISE = 10


@dataclass(frozen=True)
class Surface:
    problem: Problem
    plane: Plane
    x: Floats
    y: Floats | None  # None with one parameter
    sse: Floats  # NaN where the model is undefined
    is_rough: bool = False

    @property
    def heights(self) -> Floats:
        """log10 of SSE, with an exact fit raised to the next lowest value."""
        positive = self.sse[self.sse > 0]
        return np.log10(np.maximum(self.sse, positive.min() if positive.size else 1e-300))


def surface_of(
    problem: Problem, plane: Plane, cancelled: Callable[[], bool], *, at_once: bool = False
) -> Surface:
    """`at_once` asks for a rough one where the sharp one would keep a person waiting."""
    rough_side, sharp_side = _sides(problem, plane)
    side = rough_side if at_once else sharp_side
    axes = {axis.index: axis.values(side) for axis in plane.axes}
    sse = _sse_over(problem, plane, axes, cancelled)
    x, *y = axes.values()
    defined = np.where(np.isfinite(sse), sse, np.nan)
    return Surface(problem, plane, x, y[0] if y else None, defined, side < sharp_side)


def _sse_over(
    problem: Problem, plane: Plane, axes: dict[int, Floats], cancelled: Callable[[], bool] | None = None
) -> Floats:
    anchor = np.array(plane.anchor)
    if plane.profile:
        return sse_profile(problem, anchor, axes, cancelled, list(np.array(plane.further_starts)))
    return sse_slice(problem, anchor, axes, cancelled)


def _sides(problem: Problem, plane: Plane) -> tuple[int, int]:
    """The cells along a side of a rough picture, and of a sharp one."""
    is_curve = len(plane.axes) == 1
    if not (plane.profile or is_costly(problem)):
        side = _CURVE_CELLS if is_curve else int(np.clip(np.sqrt(_BUDGET / len(problem.observed)), 100, 200))
        return side, side
    began = time.thread_time()
    tried = _sse_over(problem, plane, {axis.index: axis.values(_TRIED_SIDE) for axis in plane.axes})
    cells_per_second = tried.size / max(time.thread_time() - began, 1e-4)
    if is_curve:
        side = int(np.clip(_SHARP_SECONDS * cells_per_second, 50, _CURVE_CELLS))
        return side, side
    sharp = int(np.clip(np.sqrt(_SHARP_SECONDS * cells_per_second), 14 if plane.profile else 40, _SHARPEST))
    return int(np.clip(np.sqrt(_ROUGH_SECONDS * cells_per_second), 10, sharp)), sharp


@np.errstate(all="ignore")
def below_trials(problem: Problem, plane: Plane, results: Sequence[FitResult]) -> Plane:
    """The plane, with any further starts that its profile needs to lie below these runs' trials in view."""
    if not plane.profile:
        return plane
    profile = Profile(problem, plane.indices, list(np.array([plane.anchor, *plane.further_starts])))
    if profile.is_exact:
        return plane
    if not plane.further_starts:
        grid = {axis.index: axis.values(_TRIED_SIDE) for axis in plane.axes}
        profile.try_other_sizes(grid_points(np.array(plane.anchor), grid))
    points = np.concatenate([result.trace.points for result in results])
    for axis in plane.axes:
        points = points[(axis.low <= points[:, axis.index]) & (points[:, axis.index] <= axis.high)]
    if len(points):
        trials = points[:: len(points) // _MAX_TRIALS + 1].T
        profile.go_below(trials, objective_at(problem, trials))
    further = tuple(tuple(start.tolist()) for start in profile.starts[1:])
    return replace(plane, further_starts=further[-_MAX_FURTHER_STARTS:])


@np.errstate(all="ignore")
def sse_at(problem: Problem, plane: Plane, place: Sequence[float], cancelled: Callable[[], bool]) -> float:
    """The surface's exact height at one place."""
    axes = {axis.index: np.array([value]) for axis, value in zip(plane.axes, place, strict=True)}
    return float(_sse_over(problem, plane, axes, cancelled).item())


def curve_axis(surface: Surface) -> tuple[tuple[float, float], bool]:
    """The span of SSE over one parameter, and whether it is logarithmic, which flattens the high valleys."""
    sse = 10**surface.heights
    defined = sse[np.isfinite(sse)]
    if not defined.size:
        return padded(defined, log=True), True
    log = bool(defined.max() > _MODEST_RISE * np.median(defined))
    return padded(np.minimum(defined, 1e3 * np.median(defined)), log=log), log


def band_levels(surface: Surface) -> Floats:
    """The edges of the bands of log SSE, on a surface that is defined somewhere.

    Even steps would show the deep valley alone, and equal areas the shallow ones alone, so they lie between.
    """
    heights = np.sort(surface.heights[np.isfinite(surface.heights)])
    # A pole or an overflow would otherwise spend all the colours on one corner.
    low, middle, high = np.quantile(heights, [0, 0.5, 0.98])
    top = max(min(high, middle + max(middle - low, 1.0)), low + 1e-9)
    candidates = np.linspace(low, top, 2000)
    areas = np.searchsorted(heights, candidates, side="right").astype(float)
    shares = np.linspace(0, 1, len(candidates)) + (areas - areas[0]) / max(areas[-1] - areas[0], 1)
    levels = np.interp(np.linspace(0, shares[-1], BANDS + 1), shares, candidates)
    if has_limits(surface.problem) and not surface.plane.hidden:
        # A fit on a constraint lies where that touches a contour, so one is drawn through the fit.
        answer = np.log10(
            max(objective_at(surface.problem, np.array(surface.plane.anchor)[:, None])[0], 1e-300)
        )
        if low + 0.01 * (top - low) < answer < top:
            levels[1 + np.abs(levels[1:-1] - answer).argmin()] = answer
    return levels


def has_limits(problem: Problem) -> bool:
    feasible = problem.feasible
    is_bounded = np.isfinite(feasible.lower) | np.isfinite(feasible.upper)
    return bool(feasible.constraints) or bool((is_bounded & (feasible.lower != feasible.upper)).any())


def filled_bands(surface: Surface) -> tuple[dict[str, Any], Floats]:
    """Polygons for each band, and the bands' edges in log SSE."""
    heights = surface.heights
    defined = heights[np.isfinite(heights)]
    if not defined.size:
        return {"xs": [], "ys": [], "band": []}, np.linspace(0, 1, BANDS + 1)
    levels = band_levels(surface)
    edges = [levels[0] - 1, *levels[1:-1], max(defined.max(), levels[-1]) + 1]
    generator = contourpy.contour_generator(surface.x, surface.y, heights, fill_type="OuterOffset")
    shapes = [_polygons(*filled) for filled in generator.multi_filled(edges)]
    data = {"xs": [xs for xs, _ in shapes], "ys": [ys for _, ys in shapes], "band": np.arange(BANDS) + 0.5}
    return data, levels


def forbidden_regions(
    problem: Problem, plane: Plane, y_span: tuple[float, float]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Polygons over what the bounds and inequalities rule out, and lines along every constraint."""
    axes = {axis.index: axis.values(40) for axis in plane.axes}
    x, *others = axes.values()
    y = others[0] if others else np.array(y_span)
    points = grid_points(np.array(plane.anchor), axes)
    shading: dict[str, Any] = {"xs": [], "ys": []}
    borders: dict[str, Any] = {"xs": [], "ys": []}
    for coefficients, bound, is_equality in _limits(problem, plane):
        excess = np.broadcast_to((coefficients @ points - bound).reshape(-1, len(x)), (len(y), len(x)))
        generator = contourpy.contour_generator(x, y, excess, fill_type="OuterOffset", line_type="Separate")
        for line in generator.lines(0):
            borders["xs"].append(np.array(line)[:, 0].copy())
            borders["ys"].append(np.array(line)[:, 1].copy())
        if not is_equality:
            for name, polygons in zip(shading, _polygons(*generator.filled(0, np.inf)), strict=True):
                shading[name].append(polygons)
    return shading, borders


def _limits(problem: Problem, plane: Plane) -> Iterator[tuple[Floats, float, bool]]:
    feasible = problem.feasible
    shown = plane.indices
    for index in shown:
        unit = (np.arange(len(problem.names)) == index).astype(float)
        for sign, bound in ((-1, feasible.lower[index]), (1, feasible.upper[index])):
            if np.isfinite(bound):
                yield sign * unit, sign * bound, False
    for constraint in feasible.constraints:
        coefficients = np.asarray(constraint.coefficients)
        # In a profile the hidden parameters move, so a constraint on them has no fixed line.
        if coefficients[shown].any() and not (plane.profile and np.delete(coefficients, shown).any()):
            yield coefficients, constraint.bound, constraint.is_equality


def _polygons(outlines: Any, offsets: Any) -> tuple[list[list[Floats]], list[list[Floats]]]:
    """contourpy's filled contours as Bokeh wants them: for each polygon, its outline and then its holes."""
    rings = [np.split(points, starts[1:-1]) for points, starts in zip(outlines, offsets, strict=True)]
    xs, ys = ([[ring[:, axis].copy() for ring in polygon] for polygon in rings] for axis in (0, 1))
    return xs, ys
