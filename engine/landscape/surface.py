"""SSE over a grid of one or two parameters."""

import threading
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from engine.arrays import Floats
from engine.cancelling import CancelScope, check_cancelled
from engine.jit.library import usable_cores
from engine.kernel.bridge.evaluation import sse_of
from engine.methods import LevenbergMarquardt
from engine.peaks import peaks_of
from engine.problem import Problem
from engine.solver.runs import run_batch
from engine.stopping import Stopping

# Enough for a picture: the refits begin at the best fit, and contours show about three digits.
_PROFILE_STOPPING = Stopping(max_iterations=30, sse_tolerance=1e-5)
# A larger slice of a system, or of a sum of peaks, takes long enough to be worth sharing among cores.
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
    problem: Problem, base: Floats, axes: Mapping[int, Floats], cancelled: Callable[[], bool] | None = None
) -> Floats:
    """SSE with the other parameters held at `base`. The first axis runs along the rows of the result."""
    points = grid_points(base, axes)
    sse = np.full(points.shape[1], np.nan)
    with CancelScope(cancelled):
        if is_costly(problem) and len(sse) > _CELLS_FOR_ONE_THREAD:
            _fill_on_several_cores(problem, points, sse)
        else:
            sse = sse_of(problem, points)
    return sse.reshape(_shape(axes))


def _fill_on_several_cores(problem: Problem, points: Floats, sse: Floats) -> None:
    """A cancel scope does not reach into other threads, so this one asks and tells them."""
    threads = min(usable_cores(), _MAX_THREADS)
    abandoned = threading.Event()

    def fill(cells: slice) -> None:
        with CancelScope(abandoned.is_set):
            sse[cells] = sse_of(problem, points[:, cells])

    with ThreadPoolExecutor(threads) as pool:  # compiled code does not hold the GIL
        parts = [pool.submit(fill, slice(own, None, threads)) for own in range(threads)]
        try:
            while wait(parts, _SECONDS_BETWEEN_CHECKS).not_done:
                check_cancelled()
        finally:
            abandoned.set()
    for part in parts:
        part.result()


def sse_profile(
    problem: Problem, base: Floats, axes: Mapping[int, Floats], cancelled: Callable[[], bool]
) -> Floats:
    """SSE with the other parameters refitted in each cell, from `base`. NaN where no refit is possible."""
    held = np.isin(np.arange(len(base)), list(axes))
    points = grid_points(base, axes)
    ends = run_batch(problem, points, LevenbergMarquardt(), _PROFILE_STOPPING, held=held, cancelled=cancelled)
    stayed = (ends.points[held] == points[held]).all(axis=0)
    return np.where(stayed, ends.sse, np.nan).reshape(_shape(axes))


def _shape(axes: Mapping[int, Floats]) -> list[int]:
    return [len(values) for values in reversed(list(axes.values()))]
