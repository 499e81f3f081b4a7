"""A system as the model of a run. Each group's rows are one block, which may hold several solutions."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from engine.formula.ode_system import OdeSystem
from engine.jit import compiled
from engine.kernel.ode.solutions import lay_out_rows, new_integration
from engine.kernel.ode.stepping import REMEMBERED, integrate
from engine.kernel.residuals.blocks import row_of
from engine.kernel.run import Run
from engine.kernel.vectors import copy, fill
from engine.problem import Problem

_LAYOUTS: WeakKeyDictionary[Problem, dict[str, Any]] = WeakKeyDictionary()


def connect_system(run: Run, problem: Problem, system: OdeSystem) -> None:
    if (layout := _LAYOUTS.get(problem)) is None:
        owners = problem.groups.of_row if problem.groups else None
        layout = _LAYOUTS[problem] = lay_out_rows(system, problem.inputs, owners)
    run.model.integration = ode = new_integration(system, layout)
    ode.wanted[:] = run.feasible.movable[run.data.parameter_index].any(axis=0)
    ode.max_steps = problem.max_steps or ode.max_steps
    run.model.values = ode_values
    if not problem.central_differences:
        run.model.fresh_jacobian = ode_jacobian


@compiled
def _is_remembered(run: Run, trajectory: int, place: int) -> bool:
    point = run.model.integration.remembered_at[trajectory * (REMEMBERED + 1) + place]
    for j in range(len(point)):  # noqa: SIM110 (compiled code has no generators)
        if point[j] != run.model.arguments[j]:
            return False
    return True


@compiled
def _recall(run: Run, trajectory: int, with_sensitivities: bool) -> int:
    """The first row of `results` that holds the answer at the run's arguments, once it is there."""
    ode = run.model.integration
    if with_sensitivities:
        if _is_remembered(run, trajectory, REMEMBERED):
            return REMEMBERED
        ode.chosen = REMEMBERED
    else:
        for place in range(REMEMBERED):
            if _is_remembered(run, trajectory, place):
                return place
        ode.chosen = (ode.newest[trajectory] + 1) % REMEMBERED
        ode.newest[trajectory] = ode.chosen
    integrate(ode, trajectory, run.model.arguments, with_sensitivities)
    copy(run.model.arguments, ode.remembered_at[trajectory * (REMEMBERED + 1) + ode.chosen])
    return ode.chosen


@compiled
def _fill_block(run: Run, with_sensitivities: bool) -> None:
    ode = run.model.integration
    first_register = 1 if with_sensitivities else 0
    height = len(run.model.arguments) if with_sensitivities else 1
    for j in range(height):
        fill(0.0, run.model.registers[first_register + j])
    trajectory = -1
    place = 0
    for i in range(run.block.count):
        row = row_of(run, i)
        is_reached = ode.trajectory_of_row[row] >= 0
        if is_reached and ode.trajectory_of_row[row] != trajectory:
            trajectory = ode.trajectory_of_row[row]
            place = _recall(run, trajectory, with_sensitivities)
        for j in range(height):
            run.model.registers[first_register + j, i] = ode.results[place + j, row] if is_reached else np.nan


@compiled
def ode_values(run: Run) -> None:
    _fill_block(run, False)


@compiled
def ode_jacobian(run: Run) -> None:
    _fill_block(run, True)
