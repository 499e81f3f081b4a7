"""The joint confidence region on the SSE surface, beside its linear approximation."""

from collections.abc import Callable
from typing import Any

import contourpy
import numpy as np
from bokeh import models
from bokeh.core.properties import field

from engine.arrays import Bools, Floats
from engine.constraints.feasible import Feasible
from engine.errors import InputError
from engine.inference.region import Region, joint_region
from engine.landscape.surface import grid_points, sse_profile, sse_slice
from engine.results.result import FitResult
from fitapp.fitting.analysis import JOINT_REGION
from fitapp.fitting.report import percent
from fitapp.formatting.ranges import framed
from fitapp.pictures.plane import Plane
from fitapp.views.kit import Node, button, hint
from fitapp.views.kit.background_result import Work
from fitapp.views.results.drawing import Drawing, ResultLayer, stretches, swatch
from fitapp.views.stage.figures import add_layer

COLOUR = "#aa1f6e"
ELLIPSE_COLOUR = "#1c2733"
MAX_WORK = 3e8  # model evaluations, in rows times parameters


class JointRegion(ResultLayer):
    name = JOINT_REGION
    title = "Joint confidence region"
    heavy = True

    def build(self) -> list[models.ColumnDataSource]:
        shape = {"xs": field("xs"), "ys": field("ys")}
        outline = models.MultiLine(**shape, line_color=COLOUR, line_width=3)
        ellipse = models.MultiLine(**shape, line_color=ELLIPSE_COLOUR, line_width=1.5, line_dash=[5, 3])
        return [
            add_layer(self.plot, outline, name=self.name),
            add_layer(self.plot, ellipse, name="linear-ellipse"),
        ]

    def task(self, result: FitResult) -> tuple[object, Work[Drawing]]:
        plane = self.state.plane
        level = self.state.setup.report.level
        question = (result, plane.axes, plane.profile, level)
        return question, lambda _, cancelled: _drawing(result, plane, level, cancelled)

    def legend(self) -> Node:
        level = percent(self.state.setup.report.level)
        return [swatch(COLOUR), f"{level} region ", swatch(ELLIPSE_COLOUR, dashed=True), "linear"]

    def controls(self) -> Node:
        if not self.on:
            return None
        about = hint(
            "The values that the data allow together. Where the dashed ellipse strays from the region, "
            "prefer profile intervals to Wald's."
        )
        return [about, super().controls(), button("Zoom to the region", self._zoom, data_closes=True)]

    def _zoom(self) -> None:
        state = self.state
        shapes = self._drawn[0] if self._drawn else []
        if not any(each["xs"] for each in shapes):
            raise InputError("There is no region to zoom to.")
        ranges = {}
        for axis, side in zip(state.plane.axes, ("xs", "ys"), strict=False):
            values = np.concatenate([line for each in shapes for line in each[side]])
            ranges[axis.name] = framed((values[values > 0] if axis.log else values).tolist(), log=axis.log)
        state.change(view={"ranges": state.setup.view.ranges | ranges})


def _drawing(result: FitResult, plane: Plane, level: float, cancelled: Callable[[], bool]) -> Drawing:
    first = plane.axes[0].name
    second = plane.axes[1].name if len(plane.axes) > 1 else None
    region = joint_region(result, first, second, level, profiled=plane.profile or not plane.hidden)
    notes = list(region.notes)
    problem = result.problem
    if second is None:
        steps = 400
    elif plane.profile:
        steps = 24
    else:
        steps = 60
    cost = (2 * steps) ** len(plane.axes) * len(problem.rows)
    if plane.profile:
        cost *= 30 * len(problem.names)
    outlines: list[Any] = []
    if cost > MAX_WORK:
        notes.append("This fit is too large to trace the region, so only its linear approximation is drawn.")
    elif np.isfinite(region.sse):
        outlines = _outlines(result, plane, region, steps, cancelled)
    linear = [region.ellipse] if region.ellipse.size else []
    if second is None:
        linear = [np.array([ends[0], [result.sse] * 2]) for ends in linear]
    sources = [{"xs": [x for x, _ in lines], "ys": [y for _, y in lines]} for lines in (outlines, linear)]
    return sources, notes


def _outlines(
    result: FitResult, plane: Plane, region: Region, steps: int, cancelled: Callable[[], bool]
) -> list[Floats]:
    """(2, m) lines. The grid spans the view, and is fine around the ellipse, which may be a speck in it."""
    grid = {}
    for axis, around in zip(plane.axes, region.ellipse, strict=True):
        centre = result.point[axis.index]
        if around.size:
            near = centre + np.linspace(-1, 1, steps) * np.ptp(around)
        else:
            reach = np.geomspace(1e-4, 0.5, steps // 2) * (axis.high - axis.low)
            near = centre + np.concatenate([-reach, [0], reach])
        values = np.union1d(axis.values(steps), near)
        grid[axis.index] = values[values > 0] if axis.log else values
    problem = result.problem
    point = result.point
    sse = sse_profile(problem, point, grid, cancelled) if plane.profile else sse_slice(problem, point, grid)
    # The root of the rise in SSE is nearly linear in the parameters, so it interpolates well.
    with np.errstate(all="ignore"):
        heights = np.sqrt(np.maximum(sse - result.sse, 0) / (region.sse - result.sse))
    # The outline stops where the constraints begin. A profile is NaN there already.
    allowed = plane.profile | _feasible(problem.feasible, grid_points(point, grid)).reshape(sse.shape)
    heights = np.where(allowed, np.minimum(heights, 1e6), np.nan)
    x, *y = grid.values()
    if y:
        return [np.asarray(line).T for line in contourpy.contour_generator(x, y[0], heights).lines(1.0)]
    return [np.array([x[part][[0, -1]], [region.sse] * 2]) for part in stretches(heights <= 1)]


def _feasible(feasible: Feasible, points: Floats) -> Bools:
    within = (feasible.lower[:, None] <= points) & (points <= feasible.upper[:, None])
    holds: Bools = np.logical_and.reduce(within)
    for each in feasible.constraints:
        excess = each.coefficients @ points - each.bound
        rounding = 1e-9 * (abs(each.coefficients) @ abs(points))
        holds &= (abs(excess) if each.is_equality else excess) <= rounding
    return holds
