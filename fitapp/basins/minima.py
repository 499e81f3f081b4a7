"""Keeps track of the distinct minima, as the ends of runs come in."""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Floats, Ints
from engine.cancelling import CancelCheck
from engine.landscape.minima import Minima, Minimum, distinct_minima
from engine.methods import LevenbergMarquardt
from engine.problem import Problem
from engine.problem.sse_levels import (
    NOTICEABLE,
    highest_tie,
    is_lower,
)
from engine.solver.runs import EndPoints, run_batch
from engine.stopping import Stopping

MAX_MINIMA = 400
UNLISTED = -1  # a minimum met when the list was full

_SETTLING = Stopping(max_iterations=100)


def minima_near(
    problem: Problem, points: Floats, cancelled: CancelCheck | None = None
) -> tuple[list[Minimum], Ints]:
    """The distinct minima at which runs converged, and each run's place in that list.

    A loose tolerance scatters the ends around a minimum, so they are first settled on it.
    """
    ends = run_batch(problem, points, LevenbergMarquardt(), _SETTLING, cancelled=cancelled, examine=False)
    found = _grouped(problem, ends.points, ends.sse)
    minima = [Minimum.at(problem, point) for point in found.points.T]
    return minima, np.where(found.labels < len(minima), found.labels, UNLISTED)


def match_minima(problem: Problem, known: Sequence[Minimum], found: Sequence[Minimum]) -> list[int]:
    """For each minimum found, the place of the known one that it is, or UNLISTED."""
    if not known or not found:
        return [UNLISTED] * len(found)
    old, new = (np.array([minimum.sse for minimum in minima]) for minima in (known, found))
    reach = highest_tie(problem, new.max(), NOTICEABLE) - new.max()
    near = np.flatnonzero((np.abs(old[:, None] - new) <= reach).any(axis=1)).tolist()
    both = [*(known[place] for place in near), *found]
    points = np.array([minimum.point for minimum in both]).T
    grouped = _grouped(problem, points, np.concatenate([old[near], new]))
    labels = grouped.labels.tolist()
    place_of = dict(zip(labels[: len(near)][::-1], near[::-1], strict=True)) | {len(grouped.sse): UNLISTED}
    return [place_of.get(label, UNLISTED) for label in labels[len(near) :]]


class KnownMinima:
    """The minima met so far. Each keeps its number, and so its name and colour, on every map and zoom."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.minima: list[Minimum] = []

    def numbers(self, found: Sequence[Minimum]) -> list[int]:
        numbers = match_minima(self.problem, self.minima, found)
        for place, minimum in enumerate(found):
            if numbers[place] == UNLISTED and (len(self.minima) < MAX_MINIMA or self._is_record(minimum)):
                numbers[place] = len(self.minima)
                self.minima.append(minimum)
        return numbers

    def _is_record(self, minimum: Minimum) -> bool:
        return is_lower(self.problem, minimum.sse, min(known.sse for known in self.minima))


def _grouped(problem: Problem, points: Floats, sse: Floats) -> Minima:
    converged = np.zeros(len(sse), dtype=int)
    return distinct_minima(problem, EndPoints(points, sse, converged, converged, converged))
