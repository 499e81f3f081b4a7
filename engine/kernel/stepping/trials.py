"""A method's turn: `running`, then a step, `try_step`, and perhaps `accept`."""

import numpy as np

from engine.jit import call, compiled
from engine.kernel.linalg.qr import drop_along, gradient_of
from engine.kernel.polling import note_work
from engine.kernel.run import Run
from engine.kernel.stepping.feasible_steps import move
from engine.kernel.stepping.linear_model import evaluate_trial, exchange_with_trial
from engine.kernel.stepping.stop_tests import check_accepted_step, check_for_stall, check_limits
from engine.kernel.stops import DIVERGED
from engine.kernel.vectors import dot
from engine.stopping import RUNNING

# A row of the trace has these, then the point, then D.
RECORDED = (
    *("sse", "accepted", "finite", "iteration", "remark", "drop"),
    *("predicted_drop", "damping", "step_length", "radius", "gradient_norm", "is_start"),
)
_SSE, _ACCEPTED, _FINITE, _ITERATION, _REMARK, _DROP = range(6)
_PREDICTED_DROP, _DAMPING, _STEP_LENGTH, _RADIUS, _GRADIENT_NORM, _IS_START = range(6, 12)
_POINT = len(RECORDED)
# The fixed cost of a trial, in the units of `note_work`.
_WORK_PER_TRIAL = 1000


@compiled
def running(run: Run) -> bool:
    """Record the last trial, and apply the stop tests and limits that all methods share.

    Parameters
    ----------
    run : Run
        The run that the method was given.

    Returns
    -------
    bool
        Whether to make another trial.

    Examples
    --------
    >>> import engine
    >>> from engine.kernel import accept, gauss_newton_step, running, try_step
    >>> def method(run):
    ...     while running(run):
    ...         gauss_newton_step(run, 1.0)
    ...         try_step(run)
    ...         accept(run)
    >>> result = engine.fit("y = a*x", {"x": [1, 2], "y": [2, 4]}, {"a": 1}, method)
    >>> result.converged
    True
    """
    conclude_trial(run)
    note_work(run.polling, _WORK_PER_TRIAL + run.model.work_per_row + len(run.factor) ** 3)
    if run.stop == RUNNING:
        check_limits(run)
    return run.stop == RUNNING


@compiled
def try_step(run: Run) -> tuple[float, float]:
    """Evaluate the model at θ + `run.step`, without moving there.

    Parameters
    ----------
    run : Run
        The run that the method was given.

    Returns
    -------
    drop : float
        How far SSE falls, or −∞ where the model is not finite.
    predicted_drop : float
        How far the linear model says that it falls.

    Examples
    --------
    >>> import engine
    >>> from engine.kernel import accept, gauss_newton_step, running, try_step
    >>> def method(run):
    ...     while running(run):
    ...         gauss_newton_step(run, 1.0)
    ...         print([round(float(each), 6) for each in try_step(run)])
    ...         accept(run)
    >>> result = engine.fit("y = a*x", {"x": [1, 2], "y": [2, 4]}, {"a": 1}, method)
    [5.0, 5.0]
    """
    predicted_drop = drop_along(run.factor, run.step)
    return try_predicted_step(run, predicted_drop), predicted_drop


@compiled
def try_predicted_step(run: Run, predicted_drop: float) -> float:
    """The same for a method that has a forecast of its own. Returns the drop."""
    move(run, run.step, run.trial.point)
    return try_point(run, predicted_drop)


@compiled
def try_point(run: Run, predicted_drop: float) -> float:
    """The same for one that has put a feasible point in `run.trial.point` itself."""
    run.trial.predicted_drop = predicted_drop
    run.trial.sse_before = run.sse
    run.trial.promised_before = run.promised_drop
    evaluate_trial(run, run.sse if run.method.descends else np.inf)
    run.evaluations += 1
    run.trial.is_open = True
    run.trial.accepted = False
    drop = (run.sse - run.trial.sse) + (run.sse_remainder - run.trial.sse_remainder)
    run.trial.drop = drop if run.trial.is_finite else -np.inf
    return run.trial.drop


@compiled
def accept(run: Run) -> None:
    """Move to the last trial's point. If the model is not finite there, the run has diverged.

    A run that has stopped moves no more.

    Parameters
    ----------
    run : Run
        The run that the method was given.

    Returns
    -------
    None
        `run.point`, `run.sse` and `run.factor` are now those of that point.

    Examples
    --------
    >>> import engine
    >>> from engine.kernel import accept, gauss_newton_step, running, try_step
    >>> def method(run):
    ...     while running(run):
    ...         gauss_newton_step(run, 1.0)
    ...         try_step(run)
    ...         accept(run)
    >>> result = engine.fit("y = a*x", {"x": [1, 2], "y": [2, 4]}, {"a": 1}, method)
    >>> round(result.params["a"], 6)
    2.0
    """
    if run.stop != RUNNING or run.trial.accepted or not run.trial.is_open:
        return
    if run.trial.is_finite and run.method.normalizes:
        call(run.method.normalize, run)
    if run.trial.is_finite and not run.trial.is_linearised:
        evaluate_trial(run, np.inf)
    if not run.trial.is_finite:
        run.stop = DIVERGED
        return
    run.iterations += 1
    run.trial.accepted = True
    exchange_with_trial(run)


@compiled
def give_up(run: Run, reason: int) -> None:
    if run.stop == RUNNING:
        run.stop = reason


@compiled
def conclude_trial(run: Run) -> None:
    if not run.trial.is_open:
        return
    run.trial.is_open = False
    record_trial(run)
    run.remark = 0
    run.rejections = 0 if run.trial.accepted else run.rejections + 1
    if run.trial.accepted:
        check_accepted_step(run)
    if run.stop == RUNNING:
        check_for_stall(run)


@compiled
def record_trial(run: Run) -> None:
    if not run.trace.is_on:
        return
    row = run.trace.rows[run.trace.count]
    row[_ACCEPTED] = run.trial.accepted
    row[_FINITE] = run.trial.is_finite
    row[_REMARK] = run.remark
    row[_DROP] = run.trial.drop
    row[_PREDICTED_DROP] = run.trial.predicted_drop
    row[_DAMPING] = run.damping
    row[_STEP_LENGTH] = run.step_length
    row[_RADIUS] = run.radius
    row[_IS_START] = run.evaluations <= 1
    if run.trial.accepted:
        point = run.point
        gradient_of(run.factor, run.scratch.vector)
        row[_SSE] = run.sse
        row[_ITERATION] = run.iterations
        row[_GRADIENT_NORM] = np.sqrt(dot(run.scratch.vector, run.scratch.vector))
    else:
        point = run.trial.point
        row[_SSE] = run.trial.sse
        row[_ITERATION] = run.iterations + 1
        row[_GRADIENT_NORM] = np.nan
    for i in range(len(point)):
        column = run.feasible.column_of[i]
        row[_POINT + i] = point[i]
        row[_POINT + len(point) + i] = run.scales[column] if run.method.is_scaled and column >= 0 else np.nan
    run.trace.count += 1
    if run.trace.count == run.trace.limit:
        call(run.trace.flush, run)
