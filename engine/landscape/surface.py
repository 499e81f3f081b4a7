"""SSE over a grid of one or two parameters."""

import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from itertools import product

import numpy as np

from engine.arrays import Bools, Floats
from engine.cancelling import CancelCheck, CancelScope, check_cancelled
from engine.jit.library import usable_cores
from engine.kernel.bridge.evaluation import sse_of
from engine.methods import LevenbergMarquardt
from engine.peaks import peaks_of
from engine.problem import Problem
from engine.search.projection import Projection, linear_parameters
from engine.solver.runs import run_batch
from engine.stopping import Stopping

# Enough for a picture: contours show about three digits.
_PROFILE_STOPPING = Stopping(max_iterations=30, sse_tolerance=1e-5, gradient_tolerance=1e-3)
_ROUGHLY = 1e-3
_MAX_FURTHER_STARTS = 4
_MAX_RESIZED = 4
_OTHER_SIZES = (4.0, 0.25)
_CLEARLY_LOWER = 0.9
_OFTEN = 0.04  # a share of the points
# More cells than this take long enough to be worth sharing among cores, unless each is a short formula.
_CELLS_FOR_ONE_THREAD = 500
_SECONDS_BETWEEN_CHECKS = 0.02
_MAX_THREADS = 4


def is_costly(problem: Problem) -> bool:
    """Whether a row may cost many times what a row of a short formula does."""
    return problem.is_system or (problem.formula is not None and len(peaks_of(problem.formula)) > 1)


def grid_points(base: Floats, axes: Mapping[int, Floats]) -> Floats:
    """(p, cells) copies of `base`, with each parameter of `axes` running over its values, first fastest."""
    mesh = np.meshgrid(*axes.values())
    points = np.repeat(np.asarray(base, dtype=float)[:, None], mesh[0].size, axis=1)
    for index, values in zip(axes, mesh, strict=True):
        points[index] = values.ravel()
    return points


def sse_slice(
    problem: Problem, base: Floats, axes: Mapping[int, Floats], cancelled: CancelCheck | None = None
) -> Floats:
    """SSE with the other parameters held at `base`. The first axis runs along the rows of the result."""
    sse = _evaluate(partial(sse_of, problem), grid_points(base, axes), is_costly(problem), cancelled)
    return sse.reshape(_shape(axes))


def sse_profile(
    problem: Problem,
    base: Floats,
    axes: Mapping[int, Floats],
    cancelled: CancelCheck | None = None,
    further_starts: Sequence[Floats] = (),
) -> Floats:
    """The least SSE over the other parameters in each cell. NaN where the cell's own values are not feasible.

    Those that enter linearly are solved for. The rest are refitted from `base` and from `further_starts`.
    """
    profile = Profile(problem, list(axes), [base, *further_starts])
    sse = _evaluate(profile.under, grid_points(base, axes), problem.formula is not None, cancelled)
    return sse.reshape(_shape(axes))


class Profile:
    """The least SSE over the parameters that are not `shown`, as far as refits from `starts` can find it."""

    def __init__(self, problem: Problem, shown: Sequence[int], starts: Sequence[Floats]) -> None:
        self.problem = problem
        self.starts = list(starts)
        self._held: Bools = np.isin(np.arange(len(problem.names)), shown)
        hidden = problem.space.movable & ~self._held
        linear = linear_parameters(problem, hidden)
        self._nonlinear = hidden & ~linear
        self._project = Projection(problem.as_weighted_sum(), linear) if linear.any() else None
        is_plain = problem.is_weighted_sum and not problem.loss and not problem.feasible.constraints
        self.is_exact = bool(self._project and is_plain and (linear == hidden).all())
        self._method = self._project.method if self._project and is_plain else LevenbergMarquardt()

    def under(self, points: Floats) -> Floats:
        """At the places of these points, (p, B), whatever their other parameters are."""
        return np.fmin.reduce([self._refit(points, start) for start in self.starts])

    def try_other_sizes(self, points: Floats) -> None:
        """Take as further starts the first with one parameter resized, where that often leads lower."""
        lowest = self.under(points)
        for index, factor in product(np.flatnonzero(self._nonlinear)[:_MAX_RESIZED], _OTHER_SIZES):
            start = self.starts[0].copy()
            start[index] *= factor
            sse = self._refit(points, start)
            if len(self.starts) <= _MAX_FURTHER_STARTS and (sse < _CLEARLY_LOWER * lowest).mean() > _OFTEN:
                self.starts.append(start)
                lowest = np.fmin(lowest, sse)

    def go_below(self, points: Floats, sse: Floats) -> None:
        """Take those of the points as further starts that show SSE to be lower than the refits found."""
        if self.is_exact or not len(sse):
            return
        for _ in range(_MAX_FURTHER_STARTS):
            with np.errstate(all="ignore"):
                excess = np.nan_to_num(self.under(points), nan=np.inf) / sse
            worst = int(np.nan_to_num(excess, nan=0.0).argmax())
            if not excess[worst] > 1 + _ROUGHLY:
                return
            self.starts.append(points[:, worst])

    @np.errstate(all="ignore")
    def _refit(self, places: Floats, start: Floats) -> Floats:
        held = self._held
        points = np.where(held[:, None], places, start[:, None])
        starts = points
        if self._project:
            projected, sse = self._project.with_sse(points)
            if self.is_exact:
                return np.where((projected[held] == points[held]).all(axis=0), sse, np.nan)
            projected[held] = points[held]
            # For counts the nearest curve in squares may dip below zero.
            starts = np.where(np.isfinite(sse_of(self.problem, projected)), projected, points)
        ends = run_batch(self.problem, starts, self._method, _PROFILE_STOPPING, held=held, examine=False)
        return np.where((ends.points[held] == points[held]).all(axis=0), ends.sse, np.nan)


def _evaluate(
    function: Callable[[Floats], Floats], points: Floats, may_share: bool, cancelled: CancelCheck | None
) -> Floats:
    """NaN if it is cancelled."""
    with CancelScope(cancelled):
        if may_share and points.shape[1] > _CELLS_FOR_ONE_THREAD:
            return _on_several_cores(function, points)
        return function(points)
    return np.full(points.shape[1], np.nan)


def _on_several_cores(function: Callable[[Floats], Floats], points: Floats) -> Floats:
    """A cancel scope does not reach into other threads, so this one asks and tells them."""
    threads = min(usable_cores(), _MAX_THREADS)
    abandoned = threading.Event()
    sse = np.empty(points.shape[1])

    def fill(cells: slice) -> None:
        with CancelScope(abandoned.is_set):
            sse[cells] = function(points[:, cells])

    with ThreadPoolExecutor(threads) as pool:  # compiled code does not hold the GIL
        parts = [pool.submit(fill, slice(own, None, threads)) for own in range(threads)]
        try:
            while wait(parts, _SECONDS_BETWEEN_CHECKS).not_done:
                check_cancelled()
        finally:
            abandoned.set()
    for part in parts:
        part.result()
    return sse


def _shape(axes: Mapping[int, Floats]) -> list[int]:
    return [len(values) for values in reversed(list(axes.values()))]
