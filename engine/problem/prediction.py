"""A fitted model on rows that it has not seen."""

from dataclasses import replace
from typing import Any

import numpy as np

from engine import checks
from engine.arrays import Floats
from engine.errors import InputError
from engine.formula.ode_system import OdeSystem
from engine.problem.functions import ResidualFunction
from engine.problem.problem import Problem
from engine.problem.table import InputTable


def on_table(problem: Problem, table: Any) -> Problem:
    """The problem's model on every row of a table. A grouped model needs each row's group too."""
    if isinstance(problem.source, ResidualFunction):
        raise InputError("A residual function has no model to predict with. Use engine.fit.", topic="model")
    data = InputTable(table)
    columns = {name: data.numbers(name) for name in problem.columns}
    columns |= {name: data.numbers(name) for name in problem.constants or () if name in data.names}
    groups = problem.groups
    if groups is not None:
        column = groups.column or "group"
        if column not in data.names:
            raise InputError(
                f"To predict from a fit of groups, add a column {column} that holds each row's group: "
                f"{checks.listed(groups.labels)}.",
                topic="data",
            )
        numbers = {label: number for number, label in enumerate(groups.labels)}
        labels = data.labels(column)[0]
        if strange := [label for label in labels if label not in numbers]:
            raise checks.unknown("group", strange[0], groups.labels, "data")
        groups = replace(groups, of_row=np.array([numbers[label] for label in labels], dtype=np.intp))
    return Problem(
        problem.names,
        problem.source,
        problem.feasible,
        np.arange(data.size),
        columns,
        np.zeros(data.size),
        groups=groups,
        central_differences=problem.central_differences,
        constants=problem.constants,
    )


def predict(problem: Problem, point: Floats, table: Any) -> Floats:
    there = on_table(problem, table)
    system = problem.source
    if isinstance(system, OdeSystem) and (early := there.columns[system.time] < system.start_time).any():
        raise system.too_early(f"{system.time} is less than that in {there.rows_named(early)}")
    return there.fitted(point[:, None])[:, 0]
