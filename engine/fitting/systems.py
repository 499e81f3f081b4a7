"""What a system of differential equations asks of its data, and how its responses become curves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from engine import checks
from engine.arrays import Floats, Ints
from engine.errors import InputError
from engine.formula.ode_system import OUTPUT, OdeSystem
from engine.formula.parsing.row_formulas import by_response
from engine.problem.groups import Groups
from engine.problem.problem import Problem


def pooled_responses(source: OdeSystem, y: list[str], are_replicates: bool, **controls: Any) -> list[str]:
    """The measured column of each response, for a system that has several."""
    if are_replicates or (len(y) > 1 and not set(y) <= set(source.response_columns)):
        raise InputError(
            "A system with several responses names its columns itself, so y cannot list others. "
            "Give each replicate a line of its own, or put replicates in rows.",
            topic="model",
        )
    if given := [name for name, wells in controls.items() if wells is not None]:
        raise InputError(
            f"{given[0]} normalises one response, and this system has several. Normalise the table first.",
            topic="data",
        )
    return source.measured_columns


def options_by_response(
    options: Mapping[str, Any], columns: list[str], table: Sequence[str]
) -> list[dict[str, Any]]:
    """An option may be a mapping from the responses' columns, or lines of text that give one.

    A response that it leaves out has a weight of 1.
    """
    found = [dict(options) for _ in columns]
    for option, typed in options.items():
        given = by_response(typed, table) if isinstance(typed, str) else typed
        if not isinstance(given, Mapping):
            continue
        for name in given:
            checks.choice(name, f"response for {option} called", columns, "weights")
        missing = [name for name in columns if given.get(name) is None]
        if missing and option == "sigma":
            raise InputError(
                f"sigma is not given for {checks.listed(missing)}. Give it for all, or use weights.",
                topic="weights",
            )
        for own, name in zip(found, columns, strict=True):
            own[option] = 1.0 if name in missing else given[name]
    return found


def as_system_problem(problem: Problem, system: OdeSystem, sizes: list[int]) -> Problem:
    """Only the time stays a column. `sizes` are the numbers of rows of the responses, which lie in turn."""
    times = problem.columns[system.time]
    if (early := times < system.start_time).any():
        raise system.too_early(f"{system.time} is less than that in {problem.rows_named(early)}")
    groups = problem.groups
    rows = groups.rows if groups else [np.arange(len(times))]
    constants = {name: _by_group(problem, name, rows) for name in system.predictors[1:]}
    if len(system.responses) > 1:
        groups, responses, parents = _by_response(groups, system, sizes)
        constants = {name: values[parents] for name, values in constants.items()} | {OUTPUT: responses}
    return replace(
        problem,
        columns={system.time: times},
        constants=constants,
        groups=groups,
        central_differences=problem.central_differences or system.has_moving_jumps,
    )


def _by_group(problem: Problem, name: str, rows: list[Ints]) -> Floats:
    column = problem.columns[name]
    groups = problem.groups
    for at, own in enumerate(rows):
        if np.ptp(column[own]):
            where = f" within group {groups.labels[at]}" if groups else ""
            raise InputError(
                f"{name} varies{where}, but a column in a system must be constant along each solution. "
                "If it marks separate experiments, group the rows by it and share the parameters. "
                "If it changes with time, write it as a formula in the time.",
                topic="data",
            )
    return column[[own[0] for own in rows]]


def _by_response(groups: Groups | None, system: OdeSystem, sizes: list[int]) -> tuple[Groups, Floats, Ints]:
    """A group for each response of each group, with that response and that group."""
    names = [response.text for response in system.responses]
    if empty := [name for name, size in zip(names, sizes, strict=True) if not size]:
        raise InputError(
            f"There are no rows to fit in {checks.listed(empty)}. Check the data, or remove its line.",
            topic="data",
        )
    labels = groups.labels if groups else ("",)
    index = np.arange(len(system.parameters))[None]
    pairs = np.repeat(np.arange(len(names)), sizes) + len(names) * (groups.of_row if groups else 0)
    present, of_row = np.unique(pairs, return_inverse=True)
    parents, responses = np.divmod(present, len(names))
    curves = Groups(
        tuple(
            ", ".join(filter(None, [names[at], labels[of]]))
            for at, of in zip(responses, parents, strict=True)
        ),
        of_row,
        (groups.parameter_index if groups else index)[parents],
        whole=groups and replace(groups, of_row=parents),
    )
    return curves, responses.astype(float), parents
