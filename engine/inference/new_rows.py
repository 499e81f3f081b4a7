"""How precise a new measurement would be, for a prediction band."""

from dataclasses import replace
from typing import Any

import numpy as np

from engine import checks
from engine.arrays import Floats
from engine.errors import InputError
from engine.inference.row_weights import precision_of
from engine.inference.solution import Solution
from engine.kernel.bridge.evaluation import weighted_sum_at
from engine.problem import Problem
from engine.problem.table import InputTable
from engine.search.reweighting import variances_at


def is_scalar(value: Any) -> bool:
    return isinstance(value, str) or getattr(value, "ndim", 1) == 0


def matching_rows(problem: Problem, there: Problem) -> list[tuple[Any, Any]]:
    """For each group, its rows in the data and among the new points."""
    if problem.groups is None or there.groups is None:
        return [(slice(None), slice(None))]
    return list(zip(problem.groups.rows, there.groups.rows, strict=True))


def new_precision(problem: Problem, there: Problem, table: Any, weights: Any, sigma: Any) -> Floats:
    """√weight or 1/sigma of each new measurement, apart from what follows the curve."""
    size = len(there.observed)
    kind = "weights" if problem.sigma is None else "sigma"
    given, other = (weights, sigma) if problem.sigma is None else (sigma, weights)
    if problem.has_counts and not (weights is sigma is None):
        raise InputError(
            "A count's scatter follows from the curve. Leave out weights and sigma.", topic="weights"
        )
    if other is not None:
        fitted_with = "relative weights or none" if problem.sigma is None else "sigma"
        raise InputError(f"The fit used {fitted_with}, so describe new points with {kind}=.", topic="weights")
    if given is not None:
        data = InputTable({"the points": there.observed} if table is None else table)
        if isinstance(given, str) or (hasattr(given, "__len__") and not is_scalar(given)):
            values = data.numbers(given, kind)
        else:
            values = np.full(size, checks.number(given, kind, "weights"))
        if len(values) != size or (values <= 0).any():
            raise InputError(f"Give {kind} as one positive number, or one for each point.", topic="weights")
        return np.sqrt(values) if problem.sigma is None else 1 / values
    if (known := problem.given_precision) is None:
        return np.ones(size)
    return 1 / _nearby(problem, there, 1 / known) if there.given_precision is None else there.given_precision


@np.errstate(all="ignore")
def along_curve(result: Solution, there: Problem, curve: Floats, precision: Floats, exact_x: bool) -> Floats:
    """The same with what the curve adds: a variance that follows it, or its slope times an error in x."""
    problem = result.problem
    if problem.variance is not None:
        return precision / np.sqrt(variances_at(problem, curve))
    if (known := problem.sigma_x) is None or exact_x or not len(curve):
        return precision
    if (sigma_x := there.sigma_x) is None:
        sigma_x = _nearby(problem, there, known)
    on_curve = replace(
        there,
        observed=curve,
        precision=precision,
        uncertain_x=problem.uncertain_x,
        x_ratios=sigma_x * precision,
    )
    found = precision_of(weighted_sum_at(on_curve, result.point))
    return np.where(np.isnan(sigma_x), np.nan, found)


def _nearby(problem: Problem, there: Problem, known: Floats) -> Floats:
    """A spread that is known on the fitted rows, at the new ones. NaN where there is no telling."""
    spread = np.full(len(there.observed), np.nan)
    for old, new in matching_rows(problem, there):
        own = known[old]
        if np.ptp(own) <= 1e-12 * own[0]:
            spread[new] = own[0]
        elif len(problem.columns) == 1:
            ((name, column),) = problem.columns.items()
            x, cell = np.unique(column[old], return_inverse=True)
            spread[new] = np.interp(there.columns[name][new], x, np.bincount(cell, own) / np.bincount(cell))
    return spread
