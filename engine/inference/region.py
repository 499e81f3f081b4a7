"""The joint confidence region of two parameters, for drawing on the SSE surface."""

import math
from dataclasses import dataclass

import numpy as np

from engine import checks
from engine.arrays import Floats
from engine.errors import InputError
from engine.inference.levels import checked_level, why_no_interval
from engine.inference.propagation import sse_unit
from engine.inference.solution import Solution
from engine.kernel.bridge.evaluation import model_gradient


@dataclass(frozen=True, eq=False)
class Region:
    """The region is where the surface is at or below `sse`, which is NaN if there is none.

    `ellipse` is its linear approximation as a closed line, (2, m), and is empty if there is none. For one
    parameter it is the two ends of an interval, (1, 2).
    """

    sse: float
    ellipse: Floats
    level: float
    notes: tuple[str, ...]


def joint_region(
    result: Solution, first: str, second: str | None = None, level: float = 0.95, *, profiled: bool = True
) -> Region:
    """With `profiled`, for a surface on which the other parameters are refitted; otherwise for a slice."""
    from scipy.special import chdtri, fdtri

    level = checked_level(level)
    names = result.problem.names
    chosen = [first] if second is None else [first, second]
    axes = [names.index(checks.choice(name, "parameter", names, "model")) for name in chosen]
    if first == second:
        raise InputError("A joint region needs two different parameters.", topic="model")
    nothing = np.empty((len(axes), 0))
    if reason := why_no_interval(result):
        return Region(math.nan, nothing, level, (reason,))
    for part in result.separate.values():
        if set(chosen) <= set(part.problem.names):
            own = joint_region(part, first, second, level, profiled=profiled)
            return Region(own.sse + result.sse - part.sse, own.ellipse, level, own.notes)

    count = len(axes)
    dof = result.parameter_dof[axes].min()
    radius = math.sqrt(chdtri(count, 1 - level) if math.isinf(dof) else count * fdtri(count, dof, level))
    sse = result.sse + radius**2 * sse_unit(result)
    notes = []
    if result.separate and math.isfinite(dof):
        sse = math.nan
        notes.append("These groups each have their own scatter, so no one contour of SSE bounds the region.")
    root = _plane_root(result, axes, profiled)
    if root is None:
        notes.append("There is no ellipse: a parameter is fixed, constrained or not determined by the data.")
        return Region(sse, nothing, level, tuple(notes))
    if not profiled and result.uncertainty.rank > count:
        notes.append("The other parameters are held at their estimates, which makes the region too small.")
    angles = np.linspace(0, 2 * np.pi, 121)
    circle = np.array([np.cos(angles), np.sin(angles)] if count == 2 else np.sign(root) * [-1.0, 1.0])
    return Region(sse, result.point[axes, None] + radius * root @ circle, level, tuple(notes))


def _plane_root(result: Solution, axes: list[int], profiled: bool) -> Floats | None:
    """A square root of the covariance in the plane."""
    found = result.uncertainty
    if not np.isfinite(found.stderr[axes]).all() or found.rank < len(axes):
        return None
    if profiled:
        return np.linalg.qr(found.root[axes].T).R.T
    problem = result.weighted_sum
    point = result.point[:, None]
    weights = 1.0 if problem.root_weights is None else problem.root_weights
    with np.errstate(all="ignore"):
        columns = model_gradient(problem, point[:, 0])[axes] * weights
    parts = {name: part for part in result.separate.values() for name in part.problem.names}
    variances = [parts.get(problem.names[axis], result).uncertainty.variance for axis in axes]
    r_factor = np.linalg.qr(columns.T).R
    return np.sqrt(variances)[:, None] * np.linalg.inv(r_factor) if r_factor.diagonal().all() else None
