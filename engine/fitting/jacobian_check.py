"""Compares a caller's Jacobian with differences, so that a slip in it is named and not fitted with."""

from dataclasses import replace
from functools import partial

import numpy as np

from engine import checks
from engine.arrays import Floats
from engine.errors import InputError
from engine.kernel.bridge.evaluation import model_gradient
from engine.problem.problem import Problem

# Loose, since an approximate Jacobian is of use and differences of a noisy function are rough.
AGREEMENT = 0.05


@np.errstate(all="ignore")
def check_jacobian(problem: Problem, start: Floats) -> None:
    feasible = problem.feasible
    if (feasible.lower > feasible.upper).any():
        return
    # A second point, since a column may vanish at the start, or the start may lie on a kink.
    nearby = np.where(start == 0, 1e-3, start * (1 + 1e-3 * np.cos(np.arange(len(start)))))
    points = np.column_stack([start, np.clip(nearby, feasible.lower, feasible.upper)])
    values = problem.fitted(points)
    length = partial(np.linalg.norm, axis=-2)
    given, found = (
        np.stack([model_gradient(each, point) for point in points.T], axis=-1)
        for each in (problem, replace(problem, central_differences=True))
    )
    size = length(found)
    trusted = size * np.abs(points) > 1e-7 * length(values)
    differs = length(given - found) > AGREEMENT * size
    wrong = trusted[:, 1] & differs[:, 1] & (differs[:, 0] | ~trusted[:, 0])
    if not wrong.any():
        return
    names = checks.listed(np.array(problem.names)[wrong])
    if (length(given + found) <= AGREEMENT * size)[wrong, 1].all():
        fault = f"has the wrong sign for {names}"
    else:
        fault = f"disagrees with numerical derivatives for {names}"
    raise InputError(
        f"The Jacobian {fault}. It must hold the derivatives of what the function returns. "
        "Correct it, or leave it out to use central differences.",
        topic="model",
    )
