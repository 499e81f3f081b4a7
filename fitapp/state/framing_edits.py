"""Changes to the part of the parameters' plane that is in view. Each returns the new set-up."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from engine.arrays import Bools, Floats
from engine.results.result import FitResult
from fitapp.fitting.runs import RaceEntry
from fitapp.formatting.ranges import framed, padded
from fitapp.pictures.plane import ParameterAxis, Plane
from fitapp.setups import Setup

# A point is near while it lies within this many widths of the window, or one on a log axis.
_NEAR_WIDTHS = 3
_ZOOM_STANDARD_ERRORS = 6
_ZOOM_SHARE = 0.25  # of a value that has no standard error


def with_start_in_view(setup: Setup, names: Iterable[str]) -> Setup:
    """Widen the ranges that these starts have left. An axis stops being logarithmic if it must."""
    ranges = dict(setup.view.ranges)
    logs = setup.view.log_parameters
    for name in names:
        if name in ranges and not ranges[name][0] <= setup.start[name] <= ranges[name][1]:
            (low, high) = ranges[name]
            value = setup.start[name]
            if value <= 0:
                logs = tuple(other for other in logs if other != name)
            wide = framed([low, high, value], log=name in logs)
            ranges[name] = ((wide[0] + value) / 2, high) if value < low else (low, (wide[1] + value) / 2)
    return setup.changed(view={"ranges": ranges, "log_parameters": logs})


def values_worth_framing(plane: Plane, runs: Sequence[RaceEntry]) -> dict[str, Floats]:
    """The starts, and the paths as far as they stay near. A run that leaves for good has run away."""
    kept = []
    for run in runs:
        path = run.result.trace.path
        near = np.logical_and.reduce([_is_near(axis, path[:, axis.index]) for axis in plane.axes])
        if run.result.converged:
            kept += [path[near], path[-1:]]
        elif near.all():
            kept.append(path)
        kept.append(path[:1])
    points = np.concatenate(kept)
    return {axis.name: points[:, axis.index] for axis in plane.axes}


@np.errstate(all="ignore")
def _is_near(axis: ParameterAxis, values: Floats) -> Bools:
    reach = _NEAR_WIDTHS * (axis.high - axis.low)
    near = (axis.low - reach <= values) & (values <= axis.high + reach)
    if axis.log:
        factor = axis.high / axis.low
        return (axis.low / factor <= values) & (values <= axis.high * factor) | (near & (values <= 0))
    return near


def with_paths_in_view(setup: Setup, visited: Mapping[str, Floats]) -> Setup:
    """Frame the values that these parameters took. An axis stops being logarithmic if it must."""
    logs = tuple(name for name in setup.view.log_parameters if name not in visited or visited[name].min() > 0)
    ranges = {name: padded(values, name in logs, margin=0.12, flat=1e-9) for name, values in visited.items()}
    return setup.changed(view={"ranges": setup.view.ranges | ranges, "log_parameters": logs})


def zoomed_to(setup: Setup, plane: Plane, answer: FitResult) -> Setup:
    """A few standard errors each way, and never more than is in view."""
    ranges = {}
    for axis in plane.axes:
        value = answer.params[axis.name]
        reach = _ZOOM_STANDARD_ERRORS * answer.stderr[axis.name]
        if not 1e-9 * abs(value) < reach < np.inf:
            reach = _ZOOM_SHARE * abs(value) or np.inf
        reach = min(reach, (axis.high - axis.low) / 4)
        if axis.log and value > 0:
            factor = min(1 + reach / value, (axis.high / axis.low) ** 0.25)
            ranges[axis.name] = (value / factor, value * factor)
        elif value - reach < value + reach:
            ranges[axis.name] = (value - reach, value + reach)
    before = {axis.name: (axis.low, axis.high) for axis in plane.axes}
    return setup.changed(view={"ranges": setup.view.ranges | ranges, "ranges_before_zoom": before})


def zoomed_back(setup: Setup) -> Setup:
    view = setup.view
    wide = setup.changed(view={"ranges": view.ranges | view.ranges_before_zoom, "ranges_before_zoom": {}})
    return with_start_in_view(wide, view.ranges_before_zoom.keys() & setup.start.keys())
