"""The stop tests that all methods share.

Each asks the Gauss-Newton model as well, so that a method which merely creeps does not pass.
The drop in SSE that this model still promises is free of the parameters' units.
"""

import numpy as np

from engine.kernel.feasible_steps import expand
from engine.kernel.machine import compiled
from engine.kernel.run import Run
from engine.kernel.stops import (
    CONVERGED_GRADIENT,
    CONVERGED_PRECISION,
    CONVERGED_SSE,
    CONVERGED_STEP,
    EVALUATION_LIMIT,
    ITERATION_LIMIT,
    NO_DECREASE,
    ROUNDING,
)
from engine.linalg import EPSILON
from engine.stopping import RUNNING

# A trial has brought the run nearer if it cut the promised drop to this share.
_NEARER = 0.999
# A change of SSE beyond this many times its typical noise is real.
_BEYOND_NOISE = 1000
# While SSE still falls, if only just, damping is easing and longer steps may follow. This many are awaited.
_EASING_STEPS = 16
# More than any setting can need, so only a method that repeats itself gets this far.
_MAX_REJECTIONS = 20_000
# The square of a step's length, in standard errors, that changes no conclusion.
_NEGLIGIBLE_STEP = 1e-6
# Rounding does not swamp the data while it is below one of these shares: of the data, or of the residuals.
_SHARE_OF_DATA, _SHARE_OF_RESIDUALS = 1e-6, 1e-3


@compiled
def negligible_drop(run: Run) -> float:
    """A drop that SSE cannot show, or that is a step of under a thousandth of a standard error."""
    rounding = 4 * run.rounding_error
    return _NEGLIGIBLE_STEP * run.sse / run.rows + rounding * (np.sqrt(run.sse) + rounding)


@compiled
def is_resolved(run: Run) -> bool:
    """False where the model's terms have grown so large that rounding swamps the data."""
    if run.rounding_error <= _SHARE_OF_RESIDUALS * np.sqrt(run.sse):
        return True
    return run.rounding_error <= _SHARE_OF_DATA * run.data_size if run.data_size else run.sse <= run.start_sse


@compiled
def check_gradient(run: Run) -> None:
    """The tests that need no step."""
    if run.promised_drop <= run.gradient_tolerance**2 * run.sse:
        run.stop = CONVERGED_GRADIENT
    elif run.promised_drop <= run.rounding_error**2 and is_resolved(run):
        run.stop = CONVERGED_PRECISION


@compiled
def check_accepted_step(run: Run) -> None:
    """Where several tests pass at once, the one that says most is reported."""
    least = run.sse_tolerance * run.sse
    if run.promised_drop < least and abs(run.sse_before - run.sse) < least:
        run.stop = CONVERGED_SSE
    elif run.step_tolerance > 0 and _has_stopped_moving(run):
        run.stop = CONVERGED_STEP
    check_gradient(run)


@compiled
def _allowed_move(run: Run, i: int) -> float:
    return run.step_tolerance * (1.0 if run.absolute_step else abs(run.point[i]))


@compiled
def _has_stopped_moving(run: Run) -> bool:
    for i in range(len(run.point)):
        if not abs(run.point[i] - run.trial_point[i]) <= _allowed_move(run, i):
            return False
    expand(run, run.full_step, run.work_point)
    still = True
    for i in range(len(run.point)):
        still &= abs(run.work_point[i]) <= _allowed_move(run, i)
    return still


@compiled
def check_for_stall(run: Run) -> None:
    """A run has stalled when its step is too short for SSE to judge, and brought it no nearer."""
    if run.promised_drop < _NEARER * run.promised_before:
        return
    noise = EPSILON * run.sse + run.rounding_error * np.sqrt(run.sse / run.rows)
    if abs(run.predicted_drop) > noise or abs(run.sse - run.sse_before) > _BEYOND_NOISE * noise:
        if run.rejections >= _MAX_REJECTIONS:
            run.stop = NO_DECREASE
        return
    easing = run.descends and run.accepted and run.promised_drop > _BEYOND_NOISE * noise
    if not easing or run.iterations % _EASING_STEPS == 0:
        run.stop = ROUNDING


@compiled
def check_limits(run: Run) -> None:
    if run.iterations >= run.max_iterations:
        run.stop = ITERATION_LIMIT
    elif run.evaluations >= run.max_evaluations:
        run.stop = EVALUATION_LIMIT
    elif run.interruption != RUNNING:
        run.stop = run.interruption
