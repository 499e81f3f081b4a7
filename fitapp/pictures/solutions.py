"""The curves of a system of differential equations, which only the engine can work out."""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats, Ints
from engine.formula.ode_system import OUTPUT, OdeSystem
from engine.problem import Problem
from engine.solver.trace import Trace
from fitapp.fitting.runs import Prepared
from fitapp.formatting.ranges import padded
from fitapp.formatting.styles import group_colour
from fitapp.pictures.points import excluded_points

HIDDEN_STATES = "states"  # the layer's name
_FINE = 280
_COARSE = 100
_MANY_CURVES = 6
# Heights sent for all runs together, and the trials of one run that may have curves of their own.
_MAX_HEIGHTS = 40_000
_FEWEST_TRIALS = 3
_MOST_TRIALS = 40


def on_grid(problem: Problem, column: str, x: Floats) -> Problem:
    """The same model at these values of x, once for each group."""
    firsts = [rows[0] for rows in problem.groups.rows if len(rows)] if problem.groups else [0]
    return replace(problem.on_rows(np.repeat(firsts, len(x))), columns={column: np.tile(x, len(firsts))})


def drawn_times(prepared: Prepared, log: bool) -> Floats:
    """Fine across the data, with their own times where those are few, and coarse for a view that is wider."""
    problem = prepared.thinned
    system = prepared.thinned.source
    assert isinstance(system, OdeSystem)
    times = np.union1d(problem.columns[system.time], excluded_points(prepared).x(system.time))
    times = times[np.isfinite(times)]
    count = _FINE if _curve_count(problem) <= _MANY_CURVES else _COARSE
    low, high = padded(times, log, 0.1)
    spaced = np.geomspace if log else np.linspace
    fine = spaced(low, high, count)
    wide = np.linspace(system.start_time, high + (high - low) / 2, count // 8)
    grid = np.union1d(fine, wide)
    if len(times) <= count:
        grid = np.union1d(grid, times)
    return grid[grid >= system.start_time]


def _curve_count(problem: Problem) -> int:
    return len(problem.groups.labels) if problem.groups else 1


class RunCurves:
    """The curves of the trials of runs, on one grid of times."""

    def __init__(self, prepared: Prepared, log: bool) -> None:
        problem = prepared.thinned
        self.times = drawn_times(prepared, log)
        self._on_grid = on_grid(problem, next(iter(problem.columns)), self.times).with_responses_pooled

    def of(self, trace: Trace, last: int, runs: int) -> tuple[Ints, Floats]:
        """Some of the trials up to `last`, and their heights: (trials, groups × times).

        A long run changes most at first, so there all are taken, and later ever fewer.
        """
        count = np.clip(_MAX_HEIGHTS // (runs * len(self._on_grid.rows)), _FEWEST_TRIALS, _MOST_TRIALS)
        trials = np.arange(last + 1)
        if len(trials) > count:
            accepted = np.flatnonzero(trace.accepted[: last + 1])
            spread = np.geomspace(1, len(accepted), count - count // 3).round().astype(int) - 1
            trials = np.union1d(trials[: count // 3], accepted[spread])
        return trials, self._on_grid.fitted(trace.points[trials].T).T


def state_colours(problem: Problem) -> dict[str, str]:
    """For each hidden state, one that no group has."""
    states = problem.source.hidden_states if isinstance(problem.source, OdeSystem) else ()
    return {state: group_colour(_curve_count(problem) + 1 + at) for at, state in enumerate(states)}


def state_curves(problem: Problem, point: Floats, times: Floats) -> list[tuple[str, Floats]]:
    """Each hidden state of each solution."""
    system = problem.source
    curves = list[tuple[str, Floats]]()
    if not isinstance(system, OdeSystem):
        return curves
    index = problem.groups.parameter_index if problem.groups else np.arange(len(point))[None]
    constants = [values for name, values in (problem.constants or {}).items() if name != OUTPUT]
    for group in np.unique(np.column_stack([index, *constants]), axis=0, return_index=True)[1]:
        inputs = problem.inputs_along(group, {system.time: times})
        for state in system.hidden_states:
            shown = {**inputs, OUTPUT: np.full(len(times), float(system.output_of(state)))}
            curves.append((state, system.values(point[index[group], None], shown)[:, 0]))
    return curves
