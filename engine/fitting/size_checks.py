"""Refuses a problem that has too little in it, or too much, to be solved."""

from typing import Any

import numpy as np

from engine import checks
from engine.errors import InputError
from engine.problem.problem import Problem

# A Jacobian may hold this many numbers: 3.2 GB.
MAX_JACOBIAN = 400_000_000
_LEAST_RESPONSE = 1e-135
_MOST_RESPONSE = 1e145


def refuse_empty(conditions: list[str], parts: list[Any], warnings: list[str]) -> None:
    """A replicate may be empty, but not a whole condition."""
    filled = {name for name, part in zip(conditions, parts, strict=True) if len(part)}
    if empty := [name for name in dict.fromkeys(conditions) if name not in filled]:
        where = f" in {checks.listed(empty)}" if filled else ""
        raise InputError(
            " ".join([f"There are no rows to fit{where}.", *warnings, "Check the data."]), topic="data"
        )


def check_size(problem: Problem) -> None:
    count = problem.count
    needed = problem.space.size
    if count < needed:
        raise InputError(
            f"Too few rows: {checks.counted(needed, 'parameter')} cannot be found from "
            f"{checks.counted(count, 'usable row')}. Add data, fix a parameter or choose a simpler model.",
            topic="data",
        )
    if len(problem.observed) * len(problem.names) > MAX_JACOBIAN:
        raise InputError(
            f"Rows times parameters may be at most {MAX_JACOBIAN:,}. Fit fewer rows or groups at once.",
            topic="data",
        )
    if problem.groups is not None:
        free = problem.feasible.lower < problem.feasible.upper
        own = np.delete(problem.groups.parameter_index, problem.groups.shared, axis=1)
        counts = np.bincount(problem.groups.of_row, problem.frequencies)
        short = counts < free[own].sum(axis=1)
        if short.any() and not any(item.is_equality for item in problem.feasible.constraints):
            raise InputError(
                f"Too few rows in group {checks.listed(np.array(problem.groups.labels)[short])}: each needs "
                "one for every parameter of its own. Exclude the group, or share or fix a parameter.",
                topic="data",
            )


def check_range(problem: Problem) -> None:
    """SSE must neither overflow nor vanish, or every point would look alike."""
    if _LEAST_RESPONSE * len(problem.observed) <= problem.data_size <= _MOST_RESPONSE:
        return
    weighted = problem.observed
    with np.errstate(all="ignore"):
        if problem.root_weights is not None:
            weighted = weighted * problem.root_weights
    if (largest := max(weighted.max(), -weighted.min())) and not _LEAST_RESPONSE <= largest <= _MOST_RESPONSE:
        raise InputError(
            f"The response, with any weights, is of size {largest:.1e}, too extreme for its squares to be "
            "computed. Change its units.",
            topic="data",
        )
