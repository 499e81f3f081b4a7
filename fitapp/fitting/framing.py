"""The view of a fit that nobody has chosen one for: its axes, its windows, and profile or slice."""

import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Floats
from engine.cancelling import CancelScope
from engine.landscape.framing import Window, by_influence, plausible_windows
from engine.landscape.surface import Profile, grid_points
from engine.problem import Problem
from engine.results.result import FitResult
from fitapp.setups import View

# A profile is the usual surface if one of 30 × 30 cells takes under a second.
_SECONDS_PER_CELL = 1 / 900
_TRIED_SIDE = 5
_RANKED = 6  # enough that axes are left when a few parameters are locked
_FARTHEST = 1e300


@dataclass(frozen=True)
class Framing:
    windows: dict[str, Window] = field(default_factory=dict)
    axes: tuple[str, ...] = ()  # the most telling first
    profile: bool = False

    def filling(self, view: View) -> View:
        """A view that states any range, as a sample's or a saved one does, keeps its axes and its kind."""
        windows = {name: window for name, window in self.windows.items() if name not in view.ranges}
        if self.axes and (view.usual_axes or not view.ranges):
            view = view.changed(usual_axes=self.axes, usual_surface="profile" if self.profile else "slice")
        if not windows:
            return view
        logs = [name for name in view.log_parameters if name in view.ranges]
        logs += [name for name, window in windows.items() if window.log]
        ranges = {name: (window.low, window.high) for name, window in windows.items()}
        if not view.ranges:
            view = view.changed(ranges_before_zoom={})
        return view.changed(ranges=ranges | view.ranges, log_parameters=tuple(logs))


def framing_of(best: FitResult, results: Sequence[FitResult], framed: Collection[str] = ()) -> Framing:
    """The windows hold the starts and the converged ends of `results`. `framed` have their ranges already."""
    problem = best.problem
    if set(problem.names) <= set(framed):
        return Framing()
    centre = plausible_point(best, results)
    held = np.array([*(each.trace.points[0] for each in results), *converged_ends(results)])
    windows = [
        window.holding(values[np.abs(values) < _FARTHEST].tolist())
        for window, values in zip(plausible_windows(problem, centre), held.T, strict=True)
    ]
    named = dict(zip(problem.names, windows, strict=True))
    if framed:
        return Framing(named)
    ranked = by_influence(problem)[:_RANKED]
    has_hidden = len(ranked) > 2
    profile = has_hidden and _is_affordable(problem, centre, {index: windows[index] for index in ranked[:2]})
    axes = tuple(problem.names[index] for index in ranked)
    return Framing(named, axes, profile)


def converged_ends(results: Sequence[FitResult]) -> list[Floats]:
    return [each.point for each in results if each.converged]


def plausible_point(best: FitResult, results: Sequence[FitResult]) -> Floats:
    """Where a fit that ran away ended says nothing of the sizes that are plausible."""
    is_sound = best.converged or best.stop.endswith("limit")
    if is_sound and (np.abs(best.point) < _FARTHEST).all():
        return best.point
    return [*converged_ends(results), results[0].trace.points[0]][0]


def _is_affordable(problem: Problem, centre: Floats, windows: dict[int, Window]) -> bool:
    profile = Profile(problem, list(windows), [centre])
    if profile.is_exact:
        return True
    points = grid_points(centre, {index: window.values(_TRIED_SIDE) for index, window in windows.items()})
    limit = time.thread_time() + _SECONDS_PER_CELL * points.shape[1]
    with CancelScope(lambda: time.thread_time() > limit):
        profile.under(points)
    return time.thread_time() <= limit
