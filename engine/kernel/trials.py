"""A method's turn: `running`, then a step, `try_step`, and perhaps `accept`."""

import numpy as np

from engine.kernel.feasible_steps import move
from engine.kernel.linear_model import evaluate_trial, exchange_with_trial
from engine.kernel.machine import call, compiled
from engine.kernel.polling import note_work
from engine.kernel.run import Run
from engine.kernel.stop_tests import check_accepted_step, check_for_stall, check_limits
from engine.kernel.stops import DIVERGED
from engine.kernel.triangles import drop_along, gradient_of
from engine.kernel.vectors import dot
from engine.stopping import RUNNING

# A row of the record has these, then the point, then D.
RECORDED = (
    *("sse", "accepted", "finite", "iteration", "remark", "drop", "predicted_drop"),
    *("damping", "step_length", "radius", "gradient_norm", "is_start"),
)
_POINT_COLUMN = len(RECORDED)
# The fixed cost of a trial, in the units of `note_work`.
_WORK_PER_TRIAL = 1000


@compiled
def running(run: Run) -> bool:
    """Whether to make another trial, after the stop tests and limits that all methods share."""
    conclude_trial(run)
    note_work(run, _WORK_PER_TRIAL + run.work_per_row + len(run.factor) ** 3)
    if run.stop == RUNNING:
        check_limits(run)
    return run.stop == RUNNING


@compiled
def try_step(run: Run) -> tuple[float, float]:
    """Evaluate θ + d. Returns the drop in SSE (−∞ if it is not finite) and the linear model's forecast."""
    predicted_drop = drop_along(run.factor, run.step)
    return try_predicted_step(run, predicted_drop), predicted_drop


@compiled
def try_predicted_step(run: Run, predicted_drop: float) -> float:
    """The same for a method that has a forecast of its own. Returns the drop."""
    move(run, run.step, run.trial_point)
    return try_point(run, predicted_drop)


@compiled
def try_point(run: Run, predicted_drop: float) -> float:
    """The same for one that has put a feasible point in `run.trial_point` itself."""
    run.predicted_drop, run.sse_before, run.promised_before = predicted_drop, run.sse, run.promised_drop
    evaluate_trial(run, run.sse if run.descends else np.inf)
    run.evaluations += 1
    run.trial_is_open, run.accepted = True, False
    drop = (run.sse - run.trial_sse) + (run.sse_remainder - run.trial_sse_remainder)
    run.drop = drop if run.trial_is_finite else -np.inf
    return run.drop


@compiled
def accept(run: Run) -> None:
    """Move to the trial's point. If the model is not finite there, the run has diverged."""
    if run.accepted or not run.trial_is_open:
        return
    if run.trial_is_finite and run.normalizes:
        call(run.normalize, run)
    if run.trial_is_finite and not run.trial_is_linearised:
        evaluate_trial(run, np.inf)
    if not run.trial_is_finite:
        run.stop = DIVERGED
        return
    run.iterations += 1
    run.accepted = True
    exchange_with_trial(run)


@compiled
def give_up(run: Run, reason: int) -> None:
    if run.stop == RUNNING:
        run.stop = reason


@compiled
def conclude_trial(run: Run) -> None:
    if not run.trial_is_open:
        return
    run.trial_is_open = False
    record_trial(run)
    run.remark = 0
    run.rejections = 0 if run.accepted else run.rejections + 1
    if run.accepted:
        check_accepted_step(run)
    if run.stop == RUNNING:
        check_for_stall(run)


@compiled
def record_trial(run: Run) -> None:
    if not run.records:
        return
    row, count = run.record[run.recorded], len(run.point)
    row[0], row[1], row[2] = run.sse if run.accepted else run.trial_sse, run.accepted, run.trial_is_finite
    row[3], row[4], row[5] = run.iterations + (not run.accepted), run.remark, run.drop
    row[6], row[7], row[8], row[9] = run.predicted_drop, run.damping, run.step_length, run.radius
    gradient_of(run.factor, run.work_vector)
    row[10] = np.sqrt(dot(run.work_vector, run.work_vector)) if run.accepted else np.nan
    row[11] = run.evaluations <= 1
    for i in range(count):
        row[_POINT_COLUMN + i] = run.point[i] if run.accepted else run.trial_point[i]
        is_scaled = run.is_scaled and run.column_of[i] >= 0
        row[_POINT_COLUMN + count + i] = run.scales[run.column_of[i]] if is_scaled else np.nan
    run.recorded += 1
    if run.recorded == run.record_limit:
        call(run.empty_record, run)
