"""The compiled frame around a method: begin at a start, run its loop, and judge where it ended."""

import numpy as np

from engine.jit import Matrix, Vector, call, compiled
from engine.kernel import Run
from engine.kernel.bridge.snapshots import take_snapshot
from engine.kernel.residuals.blocks import choose_response
from engine.kernel.stepping.linear_model import linearise_at
from engine.kernel.stepping.stop_tests import check_gradient
from engine.kernel.stepping.trials import conclude_trial, give_up, record_trial
from engine.kernel.stops import DETERMINED, NOT_FINITE_AT_START, STOPPED_BY_CALLER
from engine.kernel.vectors import copy, fill
from engine.solver.plain_errors import plain_errors
from engine.solver.polish import polish
from engine.solver.verdict import confirm, is_doubtful
from engine.stopping import RUNNING

# The columns of a table with a row for each run. On the way in, STOP says which starts were refused.
SSE, START_SSE, ITERATIONS, EVALUATIONS, STOP, DOUBTFUL, TALLIES = range(7)


@compiled
def run_from(run: Run, start: Vector, refusal: int) -> None:
    copy(start, run.start)
    run.stop = refusal
    run.iterations = 0
    run.evaluations = 0
    run.rejections = 0
    run.damping = run.step_length = run.radius = run.trial.predicted_drop = run.trial.drop = np.nan
    run.remark = 0
    run.trial.accepted = True
    run.trial.is_open = False
    run.method.is_scaled = False
    fill(1.0, run.scales)
    fill(0.0, run.method.largest_norms)
    linearise_at(run, start)
    run.evaluations = 1
    if refusal != RUNNING:
        run.sse = np.nan
    run.start_sse = run.sse
    record_trial(run)
    if not run.is_finite:
        give_up(run, NOT_FINITE_AT_START)
    # Interrupted preparations may have left the problem unfinished, so no start may pass as its minimum.
    give_up(run, run.stopping.interruption)
    if not len(run.factor):
        give_up(run, DETERMINED)
    if run.stop == RUNNING:
        check_gradient(run)
    if run.stop == RUNNING:
        call(run.method.loop, run)
        conclude_trial(run)
        give_up(run, STOPPED_BY_CALLER)  # a method of one's own may simply return


@compiled
def finish(run: Run) -> None:
    confirm(run)
    if run.method.polishes:
        polish(run)


@compiled
def run_once(run: Run, refusal: int) -> bool:
    """From `run.start`. Returns True if Python must examine the end, and then call `finish_once`."""
    run_from(run, run.start, refusal)
    if is_doubtful(run):
        take_snapshot(run, run.snapshot[0])
        return True
    finish_once(run)
    return False


@compiled
def finish_once(run: Run) -> None:
    finish(run)
    take_snapshot(run, run.snapshot[0])
    plain_errors(run, run.plain_errors)


@compiled
def abandon_once(run: Run) -> None:
    """End a run that was interrupted in the middle of an evaluation, at the last point that it accepted."""
    if run.evaluations == 0:
        _stand_unevaluated_at_start(run)
        record_trial(run)
    elif run.trial.is_open:
        record_trial(run)
    run.stop = run.stopping.interruption
    take_snapshot(run, run.snapshot[0])
    fill(np.nan, run.plain_errors)


@compiled
def _stand_unevaluated_at_start(run: Run) -> None:
    copy(run.start, run.point)
    run.sse = run.start_sse = run.promised_drop = run.rounding_error = np.nan
    run.is_finite = run.trial.is_finite = False
    fill(np.nan, run.column_norms)
    fill(np.nan, run.full_step)
    for k in range(len(run.factor)):
        fill(np.nan, run.factor[k])


@compiled
def _tally(run: Run, point: Vector, tally: Vector) -> None:
    copy(run.point, point)
    tally[SSE] = run.sse
    tally[START_SSE] = run.start_sse
    tally[STOP] = run.stop
    tally[ITERATIONS] = run.iterations
    tally[EVALUATIONS] = run.evaluations


@compiled
def run_each(run: Run, points: Matrix, tallies: Matrix, examine: bool) -> None:
    """Each row of `points` goes in as a start and comes out as an end, unless the run is interrupted."""
    for member in range(len(points)):
        tally = tallies[member]
        if run.stopping.interruption != RUNNING:
            return
        choose_response(run, member)
        run_from(run, points[member], int(tally[STOP]))
        tally[DOUBTFUL] = examine and is_doubtful(run)
        if examine and not tally[DOUBTFUL]:
            finish(run)
        _tally(run, points[member], tally)


@compiled
def finish_each(run: Run, points: Matrix, starts: Matrix, tallies: Matrix) -> None:
    """Take up the doubtful runs again, once Python has examined them."""
    for member in range(len(points)):
        tally = tallies[member]
        if tally[DOUBTFUL]:
            choose_response(run, member)
            copy(starts[member], run.start)
            linearise_at(run, points[member])
            run.start_sse = tally[START_SSE]
            run.stop = int(tally[STOP])
            run.iterations = int(tally[ITERATIONS])
            run.evaluations = int(tally[EVALUATIONS])
            finish(run)
            _tally(run, points[member], tally)
            tally[DOUBTFUL] = False
