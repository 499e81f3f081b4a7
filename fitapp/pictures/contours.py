"""The SSE surface as shapes to draw. Pure functions, run off the event loop."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import contourpy
import numpy as np

from engine.arrays import Floats
from engine.landscape.surface import grid_points, is_costly, sse_profile, sse_slice
from engine.problem import Problem
from fitapp.pictures.plane import Plane

BANDS = 14
# Model evaluations that one picture may cost; a refit takes some ten steps with a Jacobian each.
_BUDGET = 2.5e7
_REFIT_STEPS = 10
_COSTLY_SECONDS = 0.8  # the same budget for differential equations and sums of peaks


@dataclass(frozen=True)
class Surface:
    problem: Problem
    plane: Plane
    x: Floats
    y: Floats | None  # None with one parameter
    sse: Floats  # NaN where the model is undefined

    @property
    def heights(self) -> Floats:
        """log10 of SSE, with an exact fit raised to the next lowest value."""
        positive = self.sse[self.sse > 0]
        return np.log10(np.maximum(self.sse, positive.min() if positive.size else 1e-300))


def surface_of(problem: Problem, plane: Plane, cancelled: Callable[[], bool]) -> Surface:
    cost = len(problem.observed) * (_REFIT_STEPS * len(problem.names) if plane.profile else 1)
    if is_costly(problem):
        side = _affordable_side(problem, plane)
    elif len(plane.axes) == 1:
        side = 800
    else:
        fewest, most = (16, 90) if plane.profile else (100, 200)
        side = int(np.clip(np.sqrt(_BUDGET / cost), fewest, most))
    axes = {axis.index: axis.values(side) for axis in plane.axes}
    anchor = np.array(plane.anchor)
    sse_over = sse_profile if plane.profile else sse_slice
    sse = sse_over(problem, anchor, axes, cancelled)
    x, *y = axes.values()
    return Surface(problem, plane, x, y[0] if y else None, np.where(np.isfinite(sse), sse, np.nan))


def _affordable_side(problem: Problem, plane: Plane) -> int:
    """The cost hangs on how fast solutions change, or on the peaks' shapes, so a few cells are timed."""
    began = time.thread_time()
    tried = sse_slice(problem, np.array(plane.anchor), {axis.index: axis.values(5) for axis in plane.axes})
    each = max(time.thread_time() - began, 1e-4) / tried.size
    cells = _COSTLY_SECONDS / each / (_REFIT_STEPS * len(problem.names) / 3 if plane.profile else 1)
    if len(plane.axes) == 1:
        return int(np.clip(cells, 50, 800))
    return int(np.clip(np.sqrt(cells), *((12, 60) if plane.profile else (40, 150))))


@np.errstate(all="ignore")
def sse_at(problem: Problem, plane: Plane, place: Sequence[float], cancelled: Callable[[], bool]) -> float:
    """The surface's exact height at one place."""
    axes = {axis.index: np.array([value]) for axis, value in zip(plane.axes, place, strict=True)}
    anchor = np.array(plane.anchor)
    sse = sse_profile(problem, anchor, axes, cancelled) if plane.profile else sse_slice(problem, anchor, axes)
    return float(sse.item())


def band_levels(surface: Surface) -> Floats:
    """The edges of the bands of log SSE, on a surface that is defined somewhere."""
    heights = surface.heights
    # A pole or an overflow would otherwise spend all the colours on one corner.
    low, middle, high = np.quantile(heights[np.isfinite(heights)], [0, 0.5, 0.98])
    return np.linspace(low, max(min(high, middle + max(middle - low, 1.0)), low + 1e-9), BANDS + 1)


def filled_bands(surface: Surface) -> tuple[dict[str, Any], float, float]:
    """Polygons for each band of log SSE, and the range that the bands divide evenly."""
    heights = surface.heights
    defined = heights[np.isfinite(heights)]
    if not defined.size:
        return {"xs": [], "ys": [], "height": []}, 0.0, 1.0
    levels = band_levels(surface)
    low = levels[0]
    high = levels[-1]
    edges = [low - 1, *levels[1:-1], defined.max() + 1]
    generator = contourpy.contour_generator(surface.x, surface.y, heights, fill_type="OuterOffset")
    shapes = [_polygons(*filled) for filled in generator.multi_filled(edges)]
    data = {
        "xs": [xs for xs, _ in shapes],
        "ys": [ys for _, ys in shapes],
        "height": (levels[1:] + levels[:-1]) / 2,
    }
    return data, float(low), float(high)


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
    shown = [axis.index for axis in plane.axes]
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
