"""The one or two parameters that the SSE surface shows, and the part of them in view."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.problem import Problem
from fitapp.formatting.ranges import framed
from fitapp.setups import View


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
    anchor: tuple[float, ...]  # where the parameters that are not shown are held
    hidden: bool  # whether any of those is free
    profile: bool  # whether they are refitted instead of held


def free_names(problem: Problem) -> list[str]:
    free = problem.feasible.lower != problem.feasible.upper
    return [name for name, is_free in zip(problem.names, free, strict=True) if is_free]


def plane_of(problem: Problem, anchor: Floats, view: View) -> Plane:
    free = free_names(problem) or list(problem.names)
    chosen = [name for name in view.axes if name in free]
    names = list(dict.fromkeys([*chosen, *free]))[:2]
    axes = []
    for name in names:
        index = problem.names.index(name)
        low, high = view.ranges.get(name) or framed([anchor[index]])
        log = name in view.log_parameters and high > 0
        if log and low <= 0:
            low = min(high / 100, anchor[index] / 3) if anchor[index] > 0 else high / 1000
        axes.append(ParameterAxis(name, index, low, high, log))
    hidden = len(free) > 2
    return Plane(tuple(axes), tuple(anchor), hidden, hidden and view.surface == "profile")
