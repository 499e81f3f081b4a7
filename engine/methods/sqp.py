"""Sequential quadratic programming in the manner of Powell's TOLMIN (1989).

d minimises ∇SSEᵀd + ½dᵀBd under the constraints. A search along d ends at a step that meets the Wolfe
conditions or reaches a constraint. B = UᵀU is then updated by BFGS.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine import checks
from engine.jit import Matrix, Vector, compiled
from engine.kernel import Run, accept, running
from engine.kernel.linalg.qr import gradient_of, qr_factorise, squared_change
from engine.kernel.stepping.feasible_steps import longest_multiple
from engine.kernel.stepping.steps import gradient, quadratic_step
from engine.kernel.stepping.trials import give_up, try_predicted_step
from engine.kernel.stops import NO_DECREASE
from engine.kernel.vectors import (
    add_multiple,
    clear,
    copy,
    copy_matrix,
    dot,
    multiply,
    multiply_transposed,
    nonzero_or_one,
    scale,
)
from engine.methods.base import Loop, Method
from engine.methods.description import DOWNHILL, LinearSystem, StepRecord, Update
from engine.problem import Problem
from engine.stopping import Stopping

# Powell's constants in the Wolfe conditions, on the decrease and on the slope.
DECREASE = 0.1
SLOPE = 0.7
# After this many trials along one line, a decrease is enough; and after this many, there is none.
_PATIENCE = 12
_MAX_TRIALS = 80
# A step that was too short is lengthened by this factor. One too long is cut to between these shares.
_STRETCH = 4.0
_LEAST_CUT = 0.1
_MOST_CUT = 0.5
_STILL_STEEP = 1


@compiled
def sqp(run: Run) -> None:
    # U, where B = UᵀU
    root = run.method.matrix
    old_gradient = run.method.vectors[0]
    first_root(run, root)
    while running(run):
        gradient(run, old_gradient)
        quadratic_step(run, root, 1.0)  # solves Bd = −∇SSE
        if wolfe_search(run, root, old_gradient):  # tries steps αd
            accept(run)
            bfgs_update(run, root, old_gradient)


@compiled
def first_root(run: Run, root: Matrix) -> None:
    """B starts diagonal, and so flat that its model of SSE would bottom out at zero."""
    sse_gradient = run.scratch.vector
    square = 0.0
    gradient(run, sse_gradient)
    for j in range(len(root)):
        square += (sse_gradient[j] / nonzero_or_one(run.column_norms[j])) ** 2
    clear(root)
    for j in range(len(root)):
        root[j, j] = nonzero_or_one(run.column_norms[j]) * nonzero_or_one(np.sqrt(square / (2 * run.sse)))


@compiled
def wolfe_search(run: Run, root: Matrix, old_gradient: Vector) -> bool:
    """Whether the last trial is one to take. The lengths `short` and `long` bracket one that will do."""
    direction = run.method.vectors[1]
    new_gradient = run.method.vectors[2]
    copy(run.step, direction)
    length = 1.0
    short = 0.0
    long = np.inf
    reach = longest_multiple(run, direction)
    for trials in range(_MAX_TRIALS + 1):
        if not running(run):
            return False
        scale(length, direction, run.step)
        run.step_length = length
        slope = dot(old_gradient, run.step)
        drop = try_predicted_step(run, max(-slope - squared_change(root, run.step) / 2, -slope / 2))
        if drop > 0 and drop >= -DECREASE * slope:
            gradient_of(run.trial.factor, new_gradient)
            if dot(new_gradient, run.step) >= SLOPE * slope or length >= reach or trials >= _PATIENCE:
                return True
            short = length
            run.remark = _STILL_STEEP
        else:
            long = length
        if long == np.inf:
            length = min(_STRETCH * length, reach)
        elif short > 0:
            length = (short + long) / 2
        else:
            vertex = slope / (2 * (drop + slope))  # of the parabola through what is known
            length *= min(vertex, _MOST_CUT) if vertex > _LEAST_CUT else _LEAST_CUT
    give_up(run, NO_DECREASE)
    return False


@compiled
def bfgs_update(run: Run, root: Matrix, old_gradient: Vector) -> None:
    """The factored form (Dennis and Schnabel 1983, section 9.2). It needs positive curvature."""
    change = run.method.vectors[1]
    image = run.method.vectors[2]
    back = run.method.vectors[3]
    rows = run.scratch.factor
    gradient(run, change)
    add_multiple(-1.0, old_gradient, change)
    curvature = dot(run.step, change)
    multiply(root, run.step, image)
    scale(np.sqrt(curvature / dot(image, image)), image, image)
    multiply_transposed(root, image, back)
    for i in range(len(root)):
        for j in range(len(root)):
            rows[i, j] = root[i, j] + image[i] * (change[j] - back[j]) / curvature
        rows[i, len(root)] = 0.0
    qr_factorise(run, rows, run.scratch.matrix)
    if curvature > 0 and math.isfinite(squared_change(run.scratch.matrix, run.step)):
        copy_matrix(run.scratch.matrix, root)


@dataclass(frozen=True)
class SQP(Method):
    """Sequential quadratic programming ("sqp"), with a BFGS matrix and a Wolfe search.

    Parameters
    ----------
    tolerance : float
        On the first-order conditions. It stands in for the default `gradient_tolerance`.
    """

    name = "sqp"
    remarks = ("", "the slope is still steep")

    tolerance: float = 1e-8

    def __post_init__(self) -> None:
        self._store("tolerance", checks.within(self.tolerance, "tolerance", 0))

    def stopping(self, asked: Stopping) -> Stopping:
        usual = asked.gradient_tolerance == Stopping.gradient_tolerance
        return replace(asked, gradient_tolerance=self.tolerance) if usual else asked

    def loop(self, problem: Problem) -> Loop:
        return (sqp,)

    def describe(self, step: StepRecord) -> Update:
        root = step.method_matrix()
        local = step.local
        matrix = root[:, :-1].T @ root[:, :-1]
        solution = local.step_by(quadratic_step, root, 1.0, free=True)
        system = LinearSystem(rf"B\,d = {DOWNHILL}", matrix, -local.gradient, solution)
        values = {r"\alpha": step.step_length} if step.step_length != 1 else {}
        note = "B is the curvature of SSE, as learnt from the gradients so far (BFGS)."
        return Update(
            (step.term(system, shortened=True),), system, values, notes=(note,), believed=matrix / 2
        )
