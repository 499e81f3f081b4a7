"""Newton's method: (JᵀJ + Σ rᵢ∇²rᵢ)d = −Jᵀr, and d is always taken (MNT, section 2.2).

It is solved for w = Rd, in which JᵀJ is the identity and so is never formed.
"""

import math
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.jit import Matrix, compiled
from engine.kernel import Run, accept, running
from engine.kernel.bridge.local_model import LocalModel
from engine.kernel.linalg.jacobi import diagonalise
from engine.kernel.linalg.qr import back_substitute, forward_substitute, qr_factorise
from engine.kernel.stepping.curvature import measure_curvature
from engine.kernel.stepping.feasible_steps import is_blocked, is_limited, is_touching
from engine.kernel.stepping.linear_model import solvable_factor
from engine.kernel.stepping.steps import gradient, quadratic_step
from engine.kernel.stepping.trials import give_up, try_predicted_step
from engine.kernel.stops import SINGULAR
from engine.kernel.vectors import add_multiple, clear, dot, fill, multiply, scale
from engine.methods.base import Loop
from engine.methods.description import NORMAL, RIGHT_SIDE, LinearSystem, StepRecord, Update
from engine.methods.gauss_newton import TakesEveryStep
from engine.problem import Problem

# Eigenvalues, beside those of JᵀJ, that count as zero. Mending a singular J costs digits.
_ZERO = 1e-14
_ZERO_IF_J_IS_SINGULAR = 1e-9
_INDEFINITE = 1
_UPHILL = 2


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
def _divide_and_transpose(r_factor: Matrix, matrix: Matrix) -> None:
    """M becomes (MR⁻¹)ᵀ."""
    for i in range(len(matrix)):
        forward_substitute(r_factor, matrix[i])
    for i in range(len(matrix)):
        for j in range(i):
            matrix[i, j], matrix[j, i] = matrix[j, i], matrix[i, j]


@compiled
def decompose_hessian(run: Run) -> bool:
    """Eigenvalues go on the diagonal of `scratch.curvature`, vectors in `method.matrix`. False for a 0."""
    r_factor = solvable_factor(run)
    hessian = run.scratch.curvature
    seen = run.scratch.vector
    measure_curvature(run)
    _divide_and_transpose(r_factor, hessian)
    _divide_and_transpose(r_factor, hessian)
    for i in range(len(hessian)):
        for j in range(len(hessian)):
            if not math.isfinite(hessian[i, j]):
                hessian[i, j] = 0.0
    for k in range(len(hessian)):
        scale(1.0, run.factor[k], seen)
        forward_substitute(r_factor, seen)
        for i in range(len(hessian)):
            add_multiple(seen[i], seen, hessian[i])
    diagonalise(run, hessian, run.method.matrix)
    regular = True
    for k in range(len(hessian)):
        regular &= abs(hessian[k, k]) > (_ZERO_IF_J_IS_SINGULAR if run.singular else _ZERO)
    return regular


@compiled
def newton_step(run: Run) -> float:
    """Returns the drop that the quadratic model predicts."""
    r_factor = solvable_factor(run)
    values = run.scratch.curvature
    vectors = run.method.matrix
    sse_gradient = run.method.vectors[0]
    w = run.method.vectors[1]
    step = run.step
    indefinite = False
    gradient(run, sse_gradient)
    scale(0.5, sse_gradient, w)
    forward_substitute(r_factor, w)
    fill(0.0, step)
    for k in range(len(step)):
        add_multiple(-dot(w, vectors[k]) / values[k, k], vectors[k], step)
        indefinite |= values[k, k] < 0
    back_substitute(r_factor, step, len(step))
    blocked = is_blocked(run, step)
    if indefinite and is_limited(run):
        for row in range(len(run.feasible.room)):
            blocked |= is_touching(run, row)
    if blocked:
        _convex_step(run)
    slope = dot(sse_gradient, step)
    run.step_length = 1.0
    if indefinite:
        run.remark = _UPHILL if slope > 0 else _INDEFINITE
    multiply(r_factor, step, w)
    predicted_drop = -slope
    for k in range(len(step)):
        predicted_drop -= values[k, k] * dot(w, vectors[k]) ** 2
    return predicted_drop


@compiled
def _convex_step(run: Run) -> None:
    """A quadratic programme needs a convex model, so negative eigenvalues change sign."""
    r_factor = solvable_factor(run)
    rows = run.scratch.factor
    clear(rows)
    for k in range(len(rows)):
        for i in range(len(rows)):
            add_multiple(
                np.sqrt(abs(run.scratch.curvature[k, k])) * run.method.matrix[k, i], r_factor[i], rows[k]
            )
    qr_factorise(run, rows, run.scratch.matrix)
    quadratic_step(run, run.scratch.matrix, 0.5)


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
    """Newton's method ("newton"): the step uses the whole Hessian of SSE, and is always taken."""

    name = "newton"
    remarks = ("", "the Hessian is indefinite", "the Hessian is indefinite and the step points uphill")
    attracted_by_saddles = True

    def loop(self, problem: Problem) -> Loop:
        return (newton,)

    def describe(self, step: StepRecord) -> Update:
        local = step.local
        equation = rf"({NORMAL} + \textstyle\sum r_i\nabla^2 r_i)\,d = {RIGHT_SIDE}"
        hessian = local.normal_matrix + local.curvature
        system = LinearSystem(equation, hessian, -local.gradient / 2, newton_step_at(local, free=True))
        return Update((step.term(system),), system, believed=hessian)
