"""A Python function as the model. The compiled code calls it back, once for each group's rows."""

from collections.abc import Callable

from engine.arrays import Floats
from engine.kernel.machine import call, compiled
from engine.kernel.run import Run
from engine.problem import Problem
from engine.problem.functions import CurveFunction, ResidualFunction


@compiled
def values_of_usual_function(run: Run) -> None:
    """It may write in its x, so that is filled afresh, which is quicker here than in Python."""
    for i in range(run.rows):
        run.registers[len(run.registers) - 1, i] = run.columns[0, i]
    call(run.call_function, run)


def connect_function(run: Run, problem: Problem, source: CurveFunction | ResidualFunction) -> None:
    arguments, registers, count = run.arguments, run.registers, len(run.arguments)
    if (
        isinstance(source, CurveFunction)
        and source.is_usual
        and problem.central_differences
        and not problem.groups
    ):
        size = len(problem.observed)
        run.borrow(columns=problem.column_matrix)
        run.values, run.call_function = (
            values_of_usual_function,
            source.writer(registers[-1, :size], arguments, registers[0, :size]),
        )
        return
    parts = [(columns, len(rows)) for columns, rows in problem.columns_by_group]
    functions = [source.bound_to(columns, size) for columns, size in parts]

    def writing(calls: list[Callable[[Floats], Floats]], targets: list[Floats]) -> Callable[[], None]:
        def write() -> None:
            targets[run.group][...] = calls[run.group](arguments)

        return write

    run.values = writing([values for values, _ in functions], [registers[0, :size] for _, size in parts])
    if not problem.central_differences:
        jacobians = [jacobian for _, jacobian in functions if jacobian]
        run.fresh_slopes = writing(jacobians, [registers[1 : 1 + count, :size].T for _, size in parts])
