"""Tells distinct minima apart, as the ends of runs come in.

Two ends are the same minimum if they have the same SSE and the linear model at one sees no difference
between them. Where J is singular the minimum is a valley, and the SSE alone decides.
"""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.linalg import positive
from engine.loop import Cancelled, run_batch
from engine.methods import LevenbergMarquardt
from engine.problem import Problem
from engine.stopping import Stopping

MAX_MINIMA = 400
UNLISTED = -1  # a minimum met when the list was full

_RELATIVE = 1e-6
_ROUNDING = 1e-10  # of the size of the data; it decides for exact fits
_SINGULAR = 1e-7
_SETTLING = Stopping(max_iterations=100)


@dataclass(frozen=True, eq=False)
class Minimum:
    point: Floats
    sse: float
    slack: float  # a difference in SSE that means nothing
    factor: Floats | None  # R of J = QR over the free parameters; None in a valley
    free: Ints

    @classmethod
    def at(cls, problem: Problem, point: Floats, sse: float) -> "Minimum":
        free = np.flatnonzero(problem.feasible.lower < problem.feasible.upper)
        jacobian = np.nan_to_num(problem.residuals_and_jacobian(point[:, None])[1][free, :, 0].T)
        with np.errstate(all="ignore"):
            values = np.linalg.svd(jacobian / positive(np.abs(jacobian).max(axis=0)), compute_uv=False)
            valley = (values > _SINGULAR * values[0]).sum() < problem.feasible.freedom
            factor = None if valley else np.linalg.qr(jacobian, mode="r")
        return cls(point.copy(), sse, _RELATIVE * sse + (_ROUNDING * problem.data_size) ** 2, factor, free)

    @np.errstate(all="ignore")
    def includes(self, points: Floats, sse: Floats) -> Bools:
        same = np.abs(sse - self.sse) <= self.slack
        if self.factor is not None:
            gaps = (points[:, same] - self.point[:, None])[self.free]
            # A local minimum can be held by the residuals' curvature, where J is nearly blind.
            near = (np.abs(gaps) <= 1e-3 * np.abs(self.point[self.free, None])).all(axis=0)
            same[same] = near | (((self.factor @ gaps) ** 2).sum(axis=0) <= self.slack)
        return same


def settled(problem: Problem, points: Floats, cancelled: Cancelled | None = None) -> tuple[Floats, Floats]:
    """The minima, and their SSE, that these ends are near. A loose tolerance scatters ends around one."""
    ends = run_batch(problem, points, LevenbergMarquardt(), _SETTLING, cancelled=cancelled)
    return np.where(ends.converged, ends.points, points), np.where(
        ends.converged, ends.sse, problem.sse(points)
    )


def group(problem: Problem, points: Floats, sse: Floats) -> tuple[list[Minimum], Ints]:
    """The distinct minima among settled ends, lowest first, and each end's place in that list."""
    minima: list[Minimum] = []
    places = np.full(len(sse), UNLISTED)
    left = np.argsort(sse)
    while left.size and len(minima) < MAX_MINIMA:
        minimum = Minimum.at(problem, points[:, left[0]], float(sse[left[0]]))
        same = minimum.includes(points[:, left], sse[left])
        same[0] = True
        places[left[same]], left = len(minima), left[~same]
        minima.append(minimum)
    return minima, places


class Register:
    """The minima met so far. Each keeps its number, and so its name and colour, on every map and zoom."""

    def __init__(self) -> None:
        self.minima: list[Minimum] = []
        self._sse = np.empty(0)

    def number(self, found: Minimum) -> int:
        for known in np.flatnonzero(np.abs(self._sse - found.sse) <= 2 * found.slack):
            if self.minima[known].includes(found.point[:, None], np.array([found.sse]))[0]:
                return int(known)
        if len(self.minima) >= MAX_MINIMA and found.sse >= self._sse.min() - found.slack:
            return UNLISTED
        self.minima.append(found)
        self._sse = np.append(self._sse, found.sse)
        return len(self.minima) - 1
