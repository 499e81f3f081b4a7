"""Says so when a run has ended on a wave that evenly spaced rows cannot tell from a slower one."""

import numpy as np

from engine.inference.solution import Solution
from engine.search.sampling.roles import Roles
from engine.search.sampling.waves import WaveFinder, are_even


@np.errstate(all="ignore")
def alias_warnings(result: Solution) -> list[str]:
    problem = result.problem
    formula = result.problem.formula
    sentences = {}
    if formula is None or not formula.has_waves:
        return []
    indices = problem.groups.parameter_index if problem.groups else [np.arange(len(problem.names))]
    for (columns, _), used in zip(problem.columns_by_group, indices, strict=True):
        point = result.point[used]
        movable = problem.space.movable[used]
        for wave in WaveFinder(formula, Roles.of(formula, movable), columns).at(point):
            at = used[wave.index]
            slower = wave.slowest_alias(point[wave.index])
            is_allowed = problem.feasible.lower[at] <= slower <= problem.feasible.upper[at]
            if (
                is_allowed
                and are_even(wave.places)
                and not np.isclose(slower, abs(point[wave.index]), atol=0)
            ):
                name = problem.names[at]
                sentences[name] = (
                    f"With {name} = {point[wave.index]:.6g} the wave swings faster than these evenly spaced "
                    f"rows can show. It may be an alias of {name} = {slower:.6g}: try starting there."
                )
    return list(sentences.values())
