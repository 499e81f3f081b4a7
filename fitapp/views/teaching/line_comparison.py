"""The straight-line fit of transformed data, worked out beside the true fit."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from engine.arrays import Floats
from engine.errors import InputError
from engine.fitting.linearized import LinearizedFit, fit_linearized
from engine.fitting.solve import solve
from engine.landscape.objective import objective_at
from engine.landscape.surface import grid_points
from engine.problem import Problem
from engine.results.result import FitResult
from fitapp.fitting.runs import Prepared
from fitapp.formatting.ranges import framed
from fitapp.pictures.contours import Surface
from fitapp.pictures.plane import ParameterAxis, Plane

TRUE_COLOUR = "#0072b2"
LINE_COLOUR = "#b8437f"
_SIDE = 80


@dataclass(frozen=True, eq=False)
class LineComparison:
    """`points` is (2, 2): the true fit's parameters in the first column, and the line's in the second."""

    prepared: Prepared
    line: LinearizedFit
    points: Floats
    plain_sse: Floats
    transformed_sse: Floats
    surfaces: list[Surface]  # of the plain SSE and the transformed
    notes: list[str]


@np.errstate(all="ignore")
def compare_with_line(prepared: Prepared, best: FitResult) -> LineComparison:
    setup = prepared.setup
    problem = prepared.problem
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
        sse(grid).reshape(_SIDE, _SIDE)
        for sse in (partial(objective_at, prepared.thinned), line.transformed_sse)
    )
    surfaces = [Surface(problem, plane, x, y, np.where(np.isfinite(z), z, np.nan)) for z in heights]
    notes = [*line.notes, *_ignored(problem)]
    if not best.converged:
        notes.append("No true fit has converged; the best point found stands in for it.")
    return LineComparison(
        prepared, line, points, objective_at(problem, points), line.transformed_sse(points), surfaces, notes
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
