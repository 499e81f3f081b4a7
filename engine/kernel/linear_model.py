"""The linear model of the residuals at a point. J is folded into [R z] block by block, and never stored."""

import math

import numpy as np

from engine.kernel.blocks import block_jacobian, block_residuals
from engine.kernel.feasible_steps import measure_room, solve
from engine.kernel.machine import Matrix, Vector, compiled
from engine.kernel.rotations import repair_factor
from engine.kernel.run import Run
from engine.kernel.triangles import fold, lacks_rank, measure_columns, squared_change
from engine.kernel.vectors import clear, copy, exchange


@compiled
def sse_at(run: Run, point: Vector) -> float:
    sse = 0.0
    for block in range(len(run.blocks)):
        sse += block_residuals(run, block, point)
    return sse


@compiled
def evaluate_trial(run: Run, ceiling: float) -> None:
    """Derivatives are of no use at a point that will be rejected, so they stop once SSE reaches `ceiling`."""
    sse, lost, factor = 0.0, 0.0, run.trial_factor
    clear(factor)
    for block in range(len(run.blocks)):
        before, part = sse, block_residuals(run, block, run.trial_point)
        sse += part
        lost += min(before, part) - (sse - max(before, part))  # Neumaier's compensated sum
        if sse < ceiling and len(factor):
            block_jacobian(run)
            fold(run.system, run.width, factor)
    measure_columns(factor, run.trial_norms)
    run.trial_is_linearised = sse < ceiling
    run.trial_sse = sse + lost if math.isfinite(sse) else sse
    run.trial_sse_remainder = lost - (run.trial_sse - sse)
    for j in range(len(factor) if run.trial_is_linearised else 0):
        sse += run.trial_norms[j]
    run.trial_is_finite = math.isfinite(sse)


@compiled
def exchange_with_trial(run: Run) -> None:
    """Move to the trial's point, and work out what the linear model says there."""
    exchange(run.point, run.trial_point)
    exchange(run.column_norms, run.trial_norms)
    size = len(run.factor)
    for k in range(size):
        exchange(run.factor[k], run.trial_factor[k])
    run.sse, run.trial_sse = run.trial_sse, run.sse
    run.sse_remainder, run.trial_sse_remainder = run.trial_sse_remainder, run.sse_remainder
    run.is_finite = run.trial_is_finite
    run.singular = lacks_rank(run.factor, run.column_norms, run.rank_tolerance)
    if run.singular:
        repair_factor(run)
    factor = solvable_factor(run)
    measure_room(run)
    held_back = solve(run, factor, run.full_step)
    for row in range(len(run.holding)):
        run.holding[row] = run.reached[row] if held_back else 0
    promised, terms = 0.0, run.data_size
    for k in range(size):
        promised += factor[k, size] ** 2
        terms += abs(run.point[run.independent[k]]) * run.column_norms[k]
    run.promised_drop = squared_change(factor, run.full_step) if held_back else promised
    run.rounding_error = run.accuracy * terms


@compiled
def solvable_factor(run: Run) -> Matrix:
    return run.repaired_factor if run.singular else run.factor


@compiled
def stand_at(run: Run, point: Vector) -> None:
    copy(point, run.trial_point)
    evaluate_trial(run, np.inf)
    exchange_with_trial(run)
