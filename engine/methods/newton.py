"""Newton's method: (JᵀJ + Σ rᵢ∇²rᵢ)d = −Jᵀr, and d is always taken (MNT, section 2.2).

It is solved for w = Rd, in which JᵀJ is the identity and so is never formed.
"""

import math
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.kernel import Run, accept, running
from engine.kernel.curvature import measure_curvature
from engine.kernel.feasible_steps import is_blocked, is_limited, is_touching
from engine.kernel.linear_model import solvable_factor
from engine.kernel.local_model import LocalModel
from engine.kernel.machine import Matrix, compiled
from engine.kernel.rotations import diagonalise
from engine.kernel.steps import gradient, quadratic_step
from engine.kernel.stops import SINGULAR
from engine.kernel.trials import give_up, try_predicted_step
from engine.kernel.triangles import back_substitute, forward_substitute, triangularise
from engine.kernel.vectors import add_multiple, clear, dot, fill, multiply, scale
from engine.methods.base import Loop
from engine.methods.description import NORMAL, SLOPE, MadeStep, System, Update
from engine.methods.gauss_newton import TakesEveryStep
from engine.problem import Problem

# Eigenvalues, beside those of JᵀJ, that count as zero. Mending a singular J costs digits.
_ZERO, _ZERO_IF_J_IS_SINGULAR = 1e-14, 1e-9
_INDEFINITE, _UPHILL = 1, 2


@compiled
def newton(run: Run) -> None:
    while running(run):
        if not decompose_hessian(run):  # JᵀJ + Σ rᵢ∇²rᵢ, into its eigenvalues and eigenvectors
            give_up(run, SINGULAR)
            break
        predicted_drop = newton_step(run)  # solves (JᵀJ + Σ rᵢ∇²rᵢ)d = −Jᵀr
        try_predicted_step(run, predicted_drop)
        accept(run)  # even if SSE rose


@compiled
def _divide_and_transpose(triangle: Matrix, matrix: Matrix) -> None:
    """M becomes (MR⁻¹)ᵀ."""
    for i in range(len(matrix)):
        forward_substitute(triangle, matrix[i])
    for i in range(len(matrix)):
        for j in range(i):
            matrix[i, j], matrix[j, i] = matrix[j, i], matrix[i, j]


@compiled
def decompose_hessian(run: Run) -> bool:
    """Eigenvalues go on the diagonal of `curvature` and vectors in `method_matrix`. False if one is zero."""
    triangle, hessian, seen = solvable_factor(run), run.curvature, run.work_vector
    measure_curvature(run)
    _divide_and_transpose(triangle, hessian)
    _divide_and_transpose(triangle, hessian)
    for i in range(len(hessian)):
        for j in range(len(hessian)):
            hessian[i, j] = hessian[i, j] if math.isfinite(hessian[i, j]) else 0.0
    for k in range(len(hessian)):
        scale(1.0, run.factor[k], seen)
        forward_substitute(triangle, seen)
        for i in range(len(hessian)):
            add_multiple(seen[i], seen, hessian[i])
    diagonalise(run, hessian, run.method_matrix)
    regular = True
    for k in range(len(hessian)):
        regular &= abs(hessian[k, k]) > (_ZERO_IF_J_IS_SINGULAR if run.singular else _ZERO)
    return regular


@compiled
def newton_step(run: Run) -> float:
    """Returns the drop that the quadratic model predicts."""
    triangle, values, vectors = solvable_factor(run), run.curvature, run.method_matrix
    slopes, w, step, indefinite = run.method_vectors[0], run.method_vectors[1], run.step, False
    gradient(run, slopes)
    scale(0.5, slopes, w)
    forward_substitute(triangle, w)
    fill(0.0, step)
    for k in range(len(step)):
        add_multiple(-dot(w, vectors[k]) / values[k, k], vectors[k], step)
        indefinite |= values[k, k] < 0
    back_substitute(triangle, step, len(step))
    blocked = is_blocked(run, step)
    for row in range(len(run.room) if indefinite and is_limited(run) else 0):
        blocked |= is_touching(run, row)
    if blocked:
        _convex_step(run)
    slope = dot(slopes, step)
    run.step_length, run.remark = 1.0, (_UPHILL if slope > 0 else _INDEFINITE) if indefinite else 0
    multiply(triangle, step, w)
    predicted_drop = -slope
    for k in range(len(step)):
        predicted_drop -= values[k, k] * dot(w, vectors[k]) ** 2
    return predicted_drop


@compiled
def _convex_step(run: Run) -> None:
    """A quadratic programme needs a convex model, so negative eigenvalues change sign."""
    triangle, rows = solvable_factor(run), run.work_factor
    clear(rows)
    for k in range(len(rows)):
        for i in range(len(rows)):
            add_multiple(np.sqrt(abs(run.curvature[k, k])) * run.method_matrix[k, i], triangle[i], rows[k])
    triangularise(run, rows, run.work_matrix)
    quadratic_step(run, run.work_matrix, 0.5)


def newton_step_at(local: LocalModel, free: bool = False) -> Floats:
    """NaN where the Hessian is singular."""

    def rule(run: Run) -> None:
        if decompose_hessian(run):
            newton_step(run)
        else:
            run.step.fill(np.nan)

    return local.step_by(rule, free=free)


@dataclass(frozen=True)
class Newton(TakesEveryStep):
    name = "newton"
    remarks = ("", "the Hessian is indefinite", "the Hessian is indefinite and the step points uphill")
    attracted_by_saddles = True

    def loop(self, problem: Problem) -> Loop:
        return (newton,)

    def describe(self, step: MadeStep) -> Update:
        local, equation = step.local, rf"({NORMAL} + \textstyle\sum r_i\nabla^2 r_i)\,d = {SLOPE}"
        hessian = local.normal_matrix + local.curvature
        system = System(equation, hessian, -local.gradient / 2, newton_step_at(local, free=True))
        return Update((step.term(system),), system, believed=hessian)
