"""A Python function as the model. The compiled code calls it back, once for each group's rows."""

from collections.abc import Callable

import numpy as np

from engine.arrays import Floats
from engine.jit import call, compiled
from engine.kernel.run import Run
from engine.linalg import nonzero_or_one
from engine.problem import Problem
from engine.problem.functions import CurveFunction, ResidualFunction

# The step for a function's slope in x, as a share of the distance between neighbouring rows.
_X_STEP = 1e-3


@compiled
def values_of_usual_function(run: Run) -> None:
    """It may write in its x, so that is filled afresh, which is quicker here than in Python."""
    for i in range(run.data.rows):
        run.model.registers[len(run.model.registers) - 1, i] = run.data.columns[0, i]
    call(run.model.call_function, run)


def connect_function(run: Run, problem: Problem, source: CurveFunction | ResidualFunction) -> None:
    arguments = run.model.arguments
    registers = run.model.registers
    count = len(run.model.arguments)
    if problem.uncertain_x is not None:
        _connect_at_shifted_x(run, problem, source, problem.uncertain_x)
        return
    if (
        isinstance(source, CurveFunction)
        and source.is_usual
        and problem.central_differences
        and not problem.groups
    ):
        size = len(problem.observed)
        run.data.borrow(columns=problem.column_matrix)
        run.model.values = values_of_usual_function
        run.model.call_function = source.writer(registers[-1, :size], arguments, registers[0, :size])
        return
    parts = [(columns, len(rows)) for columns, rows in problem.columns_by_group]
    functions = [source.bound_to(columns, size) for columns, size in parts]

    def writing(calls: list[Callable[[Floats], Floats]], targets: list[Floats]) -> Callable[[], None]:
        def write() -> None:
            targets[run.block.group][...] = calls[run.block.group](arguments)

        return write

    run.model.values = writing(
        [values for values, _ in functions], [registers[0, :size] for _, size in parts]
    )
    if not problem.central_differences:
        jacobians = [jacobian for _, jacobian in functions if jacobian]
        run.model.fresh_jacobian = writing(
            jacobians, [registers[1 : 1 + count, :size].T for _, size in parts]
        )


def _connect_at_shifted_x(
    run: Run, problem: Problem, source: CurveFunction | ResidualFunction, x: str
) -> None:
    """The kernel moves x, so it is read from the registers at each call. f′ and f″ are differences."""
    arguments = run.model.arguments
    registers = run.model.registers
    count = len(run.model.arguments)
    parts = [(columns, len(rows), _x_steps(columns[x])) for columns, rows in problem.columns_by_group]
    shifted = registers[1 + 2 * count + run.data.uncertain_column]

    def write_values() -> None:
        columns, size, steps = parts[run.block.group]
        below, here, above = (
            source.bound_to({**columns, x: shifted[:size] + side * steps}, size)[0](arguments)
            for side in (-1, 0, 1)
        )
        found = here, (above - below) / (2 * steps), (above - 2 * here + below) / steps**2
        for row, values in zip(
            (0, run.model.x_derivative_row, run.model.x_derivative_row + 1), found, strict=True
        ):
            registers[row, :size] = values

    def write_jacobian() -> None:
        columns, size, _ = parts[run.block.group]
        if jacobian := source.bound_to({**columns, x: shifted[:size]}, size)[1]:
            registers[1 : 1 + count, :size] = jacobian(arguments).T

    run.model.values = write_values
    if not problem.central_differences:
        run.model.fresh_jacobian = write_jacobian


def _x_steps(x: Floats) -> Floats:
    """The rows' spacing shows the scale on which the model changes, whatever x's offset or range."""
    known = np.unique(x)
    spacing = np.interp(x, known, np.gradient(known)) if len(known) > 1 else nonzero_or_one(np.abs(x))
    return (x + np.maximum(_X_STEP * spacing, 64 * np.spacing(np.abs(x)))) - x
