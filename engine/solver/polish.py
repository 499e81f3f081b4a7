"""The last digits. SSE resolves about eight digits of θ, and full Gauss-Newton steps reach the rest."""

import numpy as np

from engine.jit import compiled
from engine.kernel import Run
from engine.kernel.stepping.feasible_steps import move
from engine.kernel.stepping.linear_model import evaluate_trial, exchange_with_trial
from engine.kernel.stepping.stop_tests import negligible_drop
from engine.kernel.stepping.trials import record_trial
from engine.kernel.stops import DETERMINED
from engine.stopping import RUNNING

POLISH = -1  # its remark in the record
MAX_STEPS = 30
# A step of this share of every parameter is not worth taking.
_ENOUGH = 1e-12
# Unless it promises this share of SSE, as in an exact fit.
_MOST = 0.5
# Steps go on while each cuts the promised drop to this share.
_SHRINKING = 0.8


@compiled
def polish(run: Run) -> None:
    if not (run.stop < DETERMINED and run.promised_drop <= negligible_drop(run)):
        return
    run.damping = run.step_length = run.radius = np.nan
    run.method.is_scaled = False
    for _ in range(
        min(
            MAX_STEPS,
            run.stopping.max_iterations - run.iterations,
            run.stopping.max_evaluations - run.evaluations,
        )
    ):
        move(run, run.full_step, run.trial.point)
        useful = run.promised_drop > _MOST * run.sse
        for i in range(len(run.point)):
            useful |= abs(run.trial.point[i] - run.point[i]) > _ENOUGH * abs(run.trial.point[i])
        if not useful or run.stopping.interruption != RUNNING:
            return
        run.trial.predicted_drop = run.promised_drop
        before = run.sse
        evaluate_trial(run, np.inf)
        run.evaluations += 1
        if not (run.trial.is_finite and run.trial.sse <= run.sse + negligible_drop(run)):
            return
        exchange_with_trial(run)
        if not run.promised_drop < run.trial.predicted_drop:
            exchange_with_trial(run)
            return
        run.iterations += 1
        run.trial.accepted = True
        run.remark = POLISH
        run.trial.drop = before - run.sse
        record_trial(run)
        if not run.promised_drop < _SHRINKING * run.trial.predicted_drop:
            return
