"""The plane that the surface shows, which follows the view, the runs and the player."""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.landscape.framing import Window
from engine.results.result import FitResult
from fitapp.fitting.framing import converged_ends, plausible_point
from fitapp.fitting.runs import RaceEntry
from fitapp.pictures.plane import Plane, plane_of
from fitapp.setups import View

# Runs that end at one minimum differ by less than this share, which no picture shows.
_SAME = 1e-6


def standing_point(run: RaceEntry, trial: int) -> Floats:
    """Where the run stands once that trial has been judged."""
    trace = run.result.trace
    taken = np.flatnonzero(trace.accepted[: min(trial, run.last_trial) + 1])
    return trace.points[taken[-1] if taken.size else 0]


def next_plane(shown: Plane | None, best: FitResult, present: Floats, view: View) -> Plane:
    """A slice passes through `present`. `shown` is the last plane of the same problem, if there was one."""
    plane = plane_of(best.problem, plausible_point(best, [best]), view)
    if plane.hidden and not plane.profile:
        plane = replace(plane, anchor=tuple(present.tolist()))
    if shown is None or not plane.hidden or (shown.indices, shown.profile) != (plane.indices, plane.profile):
        return plane
    if np.allclose(plane.hidden_values, shown.hidden_values, rtol=_SAME, atol=0):
        return replace(shown, axes=plane.axes)
    return plane


def with_ends_in_view(view: View, best: FitResult, runs: tuple[RaceEntry, ...]) -> View:
    ends = converged_ends([run.result for run in runs])
    ranges = dict(view.ranges)
    logs = view.log_parameters
    for axis in plane_of(best.problem, best.point, view).axes:
        window = Window(axis.low, axis.high, axis.log)
        wide = window.holding([float(end[axis.index]) for end in ends])
        if wide != window and np.isfinite(wide.high - wide.low):
            ranges[axis.name] = (wide.low, wide.high)
            logs = tuple(name for name in logs if wide.log or name != axis.name)
    return view if ranges == view.ranges else view.changed(ranges=ranges, log_parameters=logs)
