"""What the pointer does to peaks on the data plot."""

from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.formula import Formula
from engine.peaks import baseline_at, peak_names, peaks_of
from engine.peaks.placing import placed
from engine.problem import Problem
from fitapp.formatting.styles import group_colour
from fitapp.setups import Setup
from fitapp.state import State
from fitapp.state.peak_edits import with_peak_added

MAX_DRAWN_PEAKS = 40  # in all groups together; more would hide the data


def describe_peaks(formula: Formula, groups: int) -> list[dict[str, Any]]:
    peaks = peaks_of(formula)
    if len(peaks) * groups > MAX_DRAWN_PEAKS:
        return []
    return [
        {"name": name, "tree": peak.tree(), "colour": group_colour(number + 2)}
        for number, (name, peak) in enumerate(zip(peak_names(formula), peaks, strict=True))
    ]


def add_peak(state: State, x: float, y: float | None) -> None:
    """Quick clicks wait their turn, since each adds to the model that the last one made."""
    if state.busy:
        state.when_solved(lambda: add_peak(state, x, y))
        return
    prepared = state.prepared
    setup = state.setup
    tool = state.peak_tool

    def use(with_peak: Setup) -> None:
        if state.setup is setup:
            state.apply(with_peak)
        else:  # it would take back a change of view that was made meanwhile
            add_peak(state, x, y)

    if tool and prepared.serves(state.table, setup):
        state.edit(lambda _: with_peak_added(prepared, setup, tool, x, y), use)


def dragged(problem: Problem, point: Floats, message: dict[str, Any]) -> Floats:
    """The point with a peak's top, or one of its half-height points, at the pointer."""
    formula = problem.formula
    if formula is None or message["peak"] >= len(peaks_of(formula)):  # the model has changed meanwhile
        return point
    peak = peaks_of(formula)[message["peak"]]
    (x, y) = message["place"]
    used = problem.groups.parameter_index[message["group"]] if problem.groups else np.arange(len(point))
    own = point[used]
    feasible = problem.feasible.among(used)
    moved = point.copy()
    if message["part"] == "top":
        height = y - float(baseline_at(formula, own, np.array([x]))[0])
        moved[used] = placed(formula, peak, own, feasible, centre=x, height=height)
    else:
        now = peak.outline(own[:, None])
        side = now.left if x < now.centre[0] else now.right
        width = float((now.width * (x - now.centre) / (side - now.centre))[0])
        moved[used] = placed(formula, peak, own, feasible, width=width)
    return moved
