"""The one or two parameters that the SSE surface shows, and the part of them in view."""

from dataclasses import dataclass

import numpy as np

from engine import checks
from engine.arrays import Floats
from engine.problem import Problem
from engine.results.report.rounding import short
from fitapp.formatting.ranges import framed
from fitapp.setups import View

_MAX_NAMED = 4


@dataclass(frozen=True)
class ParameterAxis:
    name: str
    index: int
    low: float
    high: float
    log: bool

    def values(self, count: int) -> Floats:
        spaced = np.geomspace if self.log else np.linspace
        return spaced(self.low, self.high, count)


@dataclass(frozen=True)
class Plane:
    axes: tuple[ParameterAxis, ...]
    anchor: tuple[float, ...]  # where the parameters that are not shown are held, or refitted from
    hidden: bool  # whether any of those is free
    profile: bool  # whether they are refitted instead of held
    further_starts: tuple[tuple[float, ...], ...] = ()  # of those refits, besides the anchor

    @property
    def indices(self) -> list[int]:
        return [axis.index for axis in self.axes]

    @property
    def hidden_values(self) -> tuple[float, ...]:
        return tuple(np.delete(self.anchor, self.indices).tolist())


def free_names(problem: Problem) -> list[str]:
    free = problem.feasible.lower != problem.feasible.upper
    return [name for name, is_free in zip(problem.names, free, strict=True) if is_free]


def plane_of(problem: Problem, anchor: Floats, view: View) -> Plane:
    free = free_names(problem) or list(problem.names)
    chosen = [name for name in view.axes if name in free]
    usual = [name for name in view.usual_axes if name in free and name not in chosen][
        : max(2 - len(chosen), 0)
    ]
    names = list(dict.fromkeys([*chosen, *sorted(usual, key=free.index), *free]))[:2]
    axes = []
    for name in names:
        index = problem.names.index(name)
        low, high = view.ranges.get(name) or framed([anchor[index]])
        log = name in view.log_parameters and high > 0
        if log and low <= 0:
            low = min(high / 100, anchor[index] / 3) if anchor[index] > 0 else high / 1000
        axes.append(ParameterAxis(name, index, low, high, log))
    hidden = len(free) > 2
    return Plane(
        tuple(axes), tuple(anchor), hidden, hidden and (view.surface or view.usual_surface) == "profile"
    )


def others_in(problem: Problem, plane: Plane) -> str:
    """What becomes of the free parameters that are not shown, as in "best K in each cell" or "K = 660"."""
    shown = [axis.name for axis in plane.axes]
    hidden = [name for name in free_names(problem) if name not in shown]
    if not hidden:
        return ""
    if plane.profile:
        if len(hidden) > _MAX_NAMED:
            return f"{len(hidden)} others refitted in each cell"
        return f"best {checks.listed(hidden)} in each cell"
    if len(hidden) > _MAX_NAMED:
        return f"{len(hidden)} others held where the run stands"
    return ", ".join(f"{name} = {short(plane.anchor[problem.names.index(name)], 4)}" for name in hidden)
