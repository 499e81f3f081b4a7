"""The stop tests that all methods share.

Each asks the Gauss-Newton model as well, so that a method which merely creeps does not pass.
The drop in SSE that this model still promises is free of the parameters' units.
"""

import numpy as np

from engine.jit import compiled
from engine.kernel.run import Run
from engine.kernel.stepping.feasible_steps import expand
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
_SHARE_OF_DATA = 1e-6
_SHARE_OF_RESIDUALS = 1e-3


@compiled
def negligible_drop(run: Run) -> float:
    """A drop that SSE cannot show, or that is a step of under a thousandth of a standard error."""
    rounding = 4 * run.rounding_error
    return _NEGLIGIBLE_STEP * run.sse / run.data.rows + rounding * (np.sqrt(run.sse) + rounding)


@compiled
def is_resolved(run: Run) -> bool:
    """False where the model's terms have grown so large that rounding swamps the data."""
    if run.rounding_error <= _SHARE_OF_RESIDUALS * np.sqrt(run.sse):
        return True
    return run.rounding_error <= _SHARE_OF_DATA * run.data.size if run.data.size else run.sse <= run.start_sse


@compiled
def check_gradient(run: Run) -> None:
    """The tests that need no step."""
    if run.promised_drop <= run.stopping.gradient_tolerance**2 * run.sse:
        run.stop = CONVERGED_GRADIENT
    elif run.promised_drop <= run.rounding_error**2 and is_resolved(run):
        run.stop = CONVERGED_PRECISION


@compiled
def check_accepted_step(run: Run) -> None:
    """Where several tests pass at once, the one that says most is reported."""
    least = run.stopping.sse_tolerance * run.sse
    if run.promised_drop < least and abs(run.trial.sse_before - run.sse) < least:
        run.stop = CONVERGED_SSE
    elif run.stopping.step_tolerance > 0 and _has_stopped_moving(run):
        run.stop = CONVERGED_STEP
    check_gradient(run)


@compiled
def _allowed_move(run: Run, i: int) -> float:
    return run.stopping.step_tolerance * (1.0 if run.stopping.absolute_step else abs(run.point[i]))


@compiled
def _has_stopped_moving(run: Run) -> bool:
    for i in range(len(run.point)):
        if not abs(run.point[i] - run.trial.point[i]) <= _allowed_move(run, i):
            return False
    expand(run, run.full_step, run.scratch.point)
    still = True
    for i in range(len(run.point)):
        still &= abs(run.scratch.point[i]) <= _allowed_move(run, i)
    return still


@compiled
def check_for_stall(run: Run) -> None:
    """A run has stalled when its step is too short for SSE to judge, and brought it no nearer."""
    if run.promised_drop < _NEARER * run.trial.promised_before:
        return
    noise = EPSILON * run.sse + run.rounding_error * np.sqrt(run.sse / run.data.rows)
    if abs(run.trial.predicted_drop) > noise or abs(run.sse - run.trial.sse_before) > _BEYOND_NOISE * noise:
        if run.rejections >= _MAX_REJECTIONS:
            run.stop = NO_DECREASE
        return
    easing = run.method.descends and run.trial.accepted and run.promised_drop > _BEYOND_NOISE * noise
    if not easing or run.iterations % _EASING_STEPS == 0:
        run.stop = ROUNDING


@compiled
def check_limits(run: Run) -> None:
    if run.iterations >= run.stopping.max_iterations:
        run.stop = ITERATION_LIMIT
    elif run.evaluations >= run.stopping.max_evaluations:
        run.stop = EVALUATION_LIMIT
    elif run.stopping.interruption != RUNNING:
        run.stop = run.stopping.interruption
