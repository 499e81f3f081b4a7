"""A system as the model of a run. Each group's rows are one block, which may hold several solutions."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from engine.formula.system import System
from engine.kernel.blocks import row_of
from engine.kernel.machine import compiled
from engine.kernel.run import Run
from engine.kernel.systems.solutions import lay_out_rows, new_integration
from engine.kernel.systems.stepping import REMEMBERED, integrate
from engine.kernel.vectors import copy, fill
from engine.problem import Problem

_LAYOUTS: WeakKeyDictionary[Problem, dict[str, Any]] = WeakKeyDictionary()


def connect_system(run: Run, problem: Problem, system: System) -> None:
    if (layout := _LAYOUTS.get(problem)) is None:
        owners = problem.groups.of_row if problem.groups else None
        layout = _LAYOUTS[problem] = lay_out_rows(system, problem.inputs, owners)
    run.integration = ode = new_integration(system, layout)
    ode.wanted[:] = run.movable[run.parameter_index].any(axis=0)
    ode.max_steps = problem.max_steps or ode.max_steps
    run.values = system_values
    if not problem.central_differences:
        run.fresh_slopes = system_slopes


@compiled
def _recall(run: Run, course: int, with_slopes: bool) -> int:
    """The first row of `results` that holds the answer at the run's arguments, once it is there."""
    ode, first = run.integration, course * (REMEMBERED + 1)
    for place in range(REMEMBERED if with_slopes else 0, REMEMBERED + with_slopes):
        is_known = True
        for j in range(len(run.arguments)):
            is_known &= ode.remembered_at[first + place, j] == run.arguments[j]
        if is_known:
            return place
    ode.chosen = REMEMBERED
    if not with_slopes:
        ode.chosen = ode.newest[course] = (ode.newest[course] + 1) % REMEMBERED
    integrate(ode, course, run.arguments, with_slopes)
    copy(run.arguments, ode.remembered_at[first + ode.chosen])
    return ode.chosen


@compiled
def _fill_block(run: Run, with_slopes: bool) -> None:
    ode, course, place, count = run.integration, -1, 0, run.blocks[run.block, 1]
    height = len(run.arguments) if with_slopes else 1
    for j in range(height):
        fill(0.0, run.registers[j + with_slopes])
    for i in range(count):
        row = row_of(run, i)
        if ode.course_of_row[row] != course and ode.course_of_row[row] >= 0:
            course = ode.course_of_row[row]
            place = _recall(run, course, with_slopes)
        for j in range(height):
            is_reached = ode.course_of_row[row] >= 0
            run.registers[j + with_slopes, i] = ode.results[place + j, row] if is_reached else np.nan


@compiled
def system_values(run: Run) -> None:
    _fill_block(run, False)


@compiled
def system_slopes(run: Run) -> None:
    _fill_block(run, True)
