"""A problem's objective and its derivatives at points of the caller's choosing."""

import numpy as np

from engine.arrays import Floats
from engine.kernel.bridge.evaluation import residuals_and_jacobian, sse_of
from engine.problem import Problem


def objective_at(problem: Problem, points: Floats) -> Floats:
    """The sum that is minimised, (B,), at points (p, B). One point may be given as (p,)."""
    return sse_of(problem, np.reshape(points, (len(problem.names), -1)))


def linearisation_at(problem: Problem, point: Floats) -> tuple[Floats, Floats]:
    """The residuals r, (n,), and their Jacobian J, (p, n)."""
    return residuals_and_jacobian(problem, point)
