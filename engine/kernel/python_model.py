"""A Python function as the model. The compiled code calls it back, once for each group's rows."""

from collections.abc import Callable

from engine.arrays import Floats
from engine.kernel.run import Run
from engine.problem import Problem
from engine.problem.functions import CurveFunction, ResidualFunction


def connect_function(run: Run, problem: Problem, source: CurveFunction | ResidualFunction) -> None:
    arguments, registers, count = run.arguments, run.registers, len(run.arguments)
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
