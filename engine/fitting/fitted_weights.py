"""The weights of a fit whose variance follows its curve. They are found first, so that every method and
start minimises one sum, whose minimum is the fixed point of reweighting."""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.cancelling import CancelScope
from engine.errors import InputError
from engine.fitting.solve import solve
from engine.formula import Expression
from engine.jit import clock
from engine.methods import Auto
from engine.problem import Problem
from engine.search.reweighting import iterate_weights, variances_at, weighted_by

_SEARCHING = Auto(time_budget=3.0)


def with_fitted_weights(
    problem: Problem, variance: Expression, start: Floats, deadline: float | None
) -> Problem:
    problem = replace(problem, variance=variance)
    if problem.variances is None:
        problem = weighted_by(problem, _first_variances(problem, variance))
    with CancelScope(clock.cancel_at(deadline)):
        return _with_settled_weights(problem, variance, start)
    return problem  # the fit itself will stop at once, and say that time ran out


def _with_settled_weights(problem: Problem, variance: Expression, start: Floats) -> Problem:
    given = [None if np.isnan(value) else value for value in start.tolist()]
    first = solve(replace(problem, variance=None), given, _SEARCHING, look_further=False)
    if not first.converged:
        return problem
    problem, point = iterate_weights(problem, first.point)
    curve = problem.fitted(point[:, None])[:, 0]
    if (bad := np.isnan(variances_at(problem, curve))).any():
        raise InputError(
            f"The variance {variance.text} is not positive in {problem.rows_named(bad)}, where the "
            f"fitted curve is {curve[bad][0]:.3g}. Exclude those rows, or add the scatter of a blank, as in "
            f"{np.median(_first_variances(problem, variance)) / 100:.1g} + abs({variance.text}).",
            topic="weights",
        )
    return problem


def _first_variances(problem: Problem, variance: Expression) -> Floats:
    """From the data, but evened out: a value that happens to be near zero must not rule the first fit."""
    found = variances_at(problem, problem.observed)
    if np.isnan(found).all():
        raise InputError(
            f"The variance {variance.text} is not positive for any of the data. Try abs({variance.text}).",
            topic="weights",
        )
    return np.fmax(found, np.nanquantile(found, 0.2))
