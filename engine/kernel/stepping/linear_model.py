"""The linear model of the residuals at a point. J is folded into [R z] block by block, and never stored."""

import math

import numpy as np

from engine.jit import Matrix, Vector, compiled
from engine.kernel.linalg.jacobi import repair_factor
from engine.kernel.linalg.qr import lacks_rank, measure_columns, qr_update, squared_change
from engine.kernel.residuals.blocks import block_jacobian, block_residuals
from engine.kernel.run import Run
from engine.kernel.stepping.feasible_steps import measure_room, solve
from engine.kernel.vectors import clear, copy, exchange


@compiled
def sse_at(run: Run, point: Vector) -> float:
    sse = 0.0
    for block in range(len(run.data.blocks)):
        sse += block_residuals(run, block, point)
    return sse


@compiled
def evaluate_trial(run: Run, ceiling: float) -> None:
    """Derivatives are of no use at a point that will be rejected, so they stop once SSE reaches `ceiling`."""
    sse = 0.0
    lost = 0.0
    factor = run.trial.factor
    clear(factor)
    for block in range(len(run.data.blocks)):
        before = sse
        part = block_residuals(run, block, run.trial.point)
        sse += part
        lost += min(before, part) - (sse - max(before, part))  # Neumaier's compensated sum
        if sse < ceiling and len(factor):
            block_jacobian(run)
            qr_update(run.block.system, run.block.width, factor)
    measure_columns(factor, run.trial.column_norms)
    run.trial.is_linearised = sse < ceiling
    run.trial.sse = sse + lost if math.isfinite(sse) else sse
    run.trial.sse_remainder = lost - (run.trial.sse - sse)
    if run.trial.is_linearised:
        for j in range(len(factor)):
            sse += run.trial.column_norms[j]
    run.trial.is_finite = math.isfinite(sse)


@compiled
def exchange_with_trial(run: Run) -> None:
    """Move to the trial's point, and work out what the linear model says there."""
    exchange(run.point, run.trial.point)
    exchange(run.column_norms, run.trial.column_norms)
    size = len(run.factor)
    for k in range(size):
        exchange(run.factor[k], run.trial.factor[k])
    run.sse, run.trial.sse = run.trial.sse, run.sse
    run.sse_remainder, run.trial.sse_remainder = run.trial.sse_remainder, run.sse_remainder
    run.is_finite = run.trial.is_finite
    run.singular = lacks_rank(run.factor, run.column_norms, run.model.rank_tolerance)
    if run.singular:
        repair_factor(run)
    factor = solvable_factor(run)
    measure_room(run)
    held_back = solve(run, factor, run.full_step)
    for row in range(len(run.holding)):
        run.holding[row] = run.active_set.reached[row] if held_back else 0
    promised = 0.0
    terms = run.data.size
    for k in range(size):
        promised += factor[k, size] ** 2
        terms += abs(run.point[run.feasible.independent[k]]) * run.column_norms[k]
    run.promised_drop = squared_change(factor, run.full_step) if held_back else promised
    run.rounding_error = run.model.accuracy * terms


@compiled
def solvable_factor(run: Run) -> Matrix:
    return run.repaired_factor if run.singular else run.factor


@compiled
def linearise_at(run: Run, point: Vector) -> None:
    copy(point, run.trial.point)
    evaluate_trial(run, np.inf)
    exchange_with_trial(run)
