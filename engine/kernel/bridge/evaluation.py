"""SSE, residuals and derivatives for Python. `points` is (p, B), and B is last in results too."""

from dataclasses import replace
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.constraints.space import Space
from engine.jit import Matrix, Vector, compiled
from engine.kernel.bridge.workspace import Workspace
from engine.kernel.residuals.blocks import block_jacobian, block_residuals, choose_response, row_of
from engine.kernel.residuals.counts import LEAST_COUNT
from engine.kernel.residuals.orthogonal_distance import x_register
from engine.kernel.run import Run
from engine.kernel.stepping.curvature import measure_curvature
from engine.kernel.stepping.linear_model import sse_at
from engine.kernel.vectors import copy
from engine.problem import Problem


def by_member(points: Any) -> Floats:
    """(B, p), as compiled code takes them. It is a copy, which that code may write in."""
    return np.array(np.transpose(points), dtype=float, order="C")


def sse_of(problem: Problem, points: Floats, observed: Floats | None = None) -> Floats:
    """The objective, (B,)."""
    sse = np.empty(np.shape(points)[1])
    with Workspace(problem, observed=observed) as run:
        _each_sse(run, by_member(points), sse)
    return sse


def residuals_and_jacobian(problem: Problem, point: Floats) -> tuple[Floats, Floats]:
    """(n,) and (p, n) at one point, whatever the constraints. A fixed parameter's row is zero."""
    space = problem.space.without_equalities()
    system = np.empty((space.size + 1, len(problem.observed)))
    with Workspace(problem, space) as run:
        _whole_system(run, np.array(point, dtype=float), system)
    jacobian = np.zeros((len(point), system.shape[1]))
    jacobian[space.independent] = system[:-1]
    return system[-1], jacobian


def model_gradient(problem: Problem, point: Floats) -> Floats:
    """∂f/∂θ, (p, n)."""
    bare = replace(problem.as_weighted_sum(), loss=None, precision=None, frequencies=None)
    return -residuals_and_jacobian(bare, point)[1]


@np.errstate(all="ignore")
def weighted_sum_at(problem: Problem, point: Floats) -> Problem:
    """The plain weighted problem that has this one's gradient and expected information at a point.

    Counts are weighted by 1/f. With errors in x each row moves along the tangent to its nearest point.
    """
    if problem.has_counts:
        sigma = np.sqrt(np.fmax(problem.fitted(point[:, None])[:, 0], LEAST_COUNT))
        return replace(problem, has_counts=False, sigma=sigma, precision=1 / sigma)
    if problem.uncertain_x is None:
        return problem
    x, observed, precision = moved = np.empty((3, len(problem.observed)))
    with Workspace(replace(problem, loss=None, frequencies=None)) as run:
        _moved_rows(run, np.array(point, dtype=float), moved)
    return replace(
        problem.as_weighted_sum(),
        columns={**problem.columns, problem.uncertain_x: x},
        observed=observed,
        precision=precision,
        sigma=None if problem.sigma is None else 1 / precision,
    )


def curvature_of(problem: Problem, space: Space, points: Floats, observed: Floats | None = None) -> Floats:
    """Σ rᵢ∇²rᵢ in the independent parameters, (q, q, B)."""
    out = np.empty((points.shape[1] * space.size, space.size))
    with Workspace(problem, space, observed) as run:
        _each_curvature(run, by_member(points), out)
    return out.reshape(points.shape[1], space.size, space.size).transpose(1, 2, 0)


@compiled
def _each_sse(run: Run, points: Matrix, out: Vector) -> None:
    for member in range(len(points)):
        choose_response(run, member)
        out[member] = sse_at(run, points[member])


@compiled
def _whole_system(run: Run, point: Vector, out: Matrix) -> None:
    for block in range(len(run.data.blocks)):
        block_residuals(run, block, point)
        block_jacobian(run)
        for column in range(len(out)):
            for i in range(run.data.blocks[block, 1]):
                out[column, row_of(run, i)] = run.block.system[column, i]


@compiled
def _moved_rows(run: Run, point: Vector, out: Matrix) -> None:
    for block in range(len(run.data.blocks)):
        block_residuals(run, block, point)
        for i in range(run.data.blocks[block, 1]):
            row = row_of(run, i)
            out[0, row] = x_register(run)[i]
            out[1, row] = run.block.observed[i]
            out[2, row] = run.block.precision[i]


@compiled
def _each_curvature(run: Run, points: Matrix, out: Matrix) -> None:
    for member in range(len(points)):
        choose_response(run, member)
        copy(points[member], run.point)
        measure_curvature(run)
        for row in range(len(run.scratch.curvature)):
            copy(run.scratch.curvature[row], out[member * len(run.scratch.curvature) + row])
