"""One fit of a problem that is already built."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from engine import checks
from engine.arrays import Floats
from engine.methods import Auto, Method, make_method
from engine.problem import Problem
from engine.problem.parameters import read_start
from engine.results.result import FitResult
from engine.search import rescue
from engine.search.find_start import find_start
from engine.search.multistart import Budget, SearchResult
from engine.solver.normalizing import normalized
from engine.solver.runs import CancelCheck, EndPoints, Runner
from engine.solver.trace import Recorder, Trial
from engine.stopping import CODE, RUNNING, USUAL_STOPPING, Stop, Stopping

_FADING = (Stop.SINGULAR, Stop.PLATEAU, Stop.ROUNDING)


def solve(
    problem: Problem,
    start: Any,
    method: Method | str,
    stopping: Stopping = USUAL_STOPPING,
    *,
    callback: Callable[[Trial], Any] | None = None,
    normalize: Callable[..., Any] | None = None,
    cancelled: CancelCheck | None = None,
) -> FitResult:
    """`start` maps names to values, and may be partial or empty."""
    checks.function(callback, "callback")
    checks.function(normalize, "normalize")
    method = make_method(method)
    given = problem.with_defaults(read_start(start, problem.names))
    recorder = Recorder(problem.names, callback)
    tidy = None if normalize is None else partial(normalized, normalize, problem.names)
    runner = Runner(problem, method, stopping, cancelled, tidy)
    start = problem.feasible.filled(given)
    if not isinstance(method, Auto):
        return _run(runner, recorder, start)
    if any(map(math.isnan, given.tolist())) and _has_room(problem, start):
        return _searched(runner, recorder, method, given)
    return _rescued(runner, recorder, method, _run(runner, recorder, start))


def _run(runner: Runner, recorder: Recorder, start: Floats, evaluations_before: int = 0) -> FitResult:
    end, evaluations = runner.run_one(start, recorder)
    course, evaluations = recorder.course(), evaluations_before + evaluations
    return FitResult(
        runner.problem, runner.method, runner.stopping, course, end, course.iterations, evaluations
    )


def _end_point(result: FitResult) -> EndPoints:
    iterations, evaluations = np.array([[result.iterations], [result.evaluations]])
    return EndPoints(result.end.local.points, result.end.local.sse, iterations, evaluations, result.end.stop)


def _searched(runner: Runner, recorder: Recorder, method: Auto, given: Floats) -> FitResult:
    problem, missing = runner.problem, np.isnan(given)
    found = find_start(problem, given, method.seed, _budget(runner, method.time_budget))
    result = _run(runner, recorder, problem.feasible.filled(given) if found.point is None else found.point)
    typical = found.typical
    if result.stop in _FADING and typical is not None and (np.abs(result.point) > 1e6 * typical).any():
        # The search itself went far out, so the run from its point has no growth to show.
        result.end.stop[:], result.end.starts = CODE[Stop.DIVERGED], typical[:, None]
    whole = missing[problem.space.movable].all()
    which = "" if whole else f" for {checks.listed(np.array(problem.names)[missing])}"
    outcome = "no search found one where the model is finite" if found.point is None else "a search found one"
    return replace(result, preface=f"No start was given{which}, and {outcome}.", notes=_notes(problem, found))


def _has_room(problem: Problem, start: Floats) -> bool:
    return bool(problem.space.size and problem.space.enter_one(start)[1] == RUNNING)


def _budget(runner: Runner, seconds: float) -> Budget:
    """The search leaves some of the caller's time for the run that follows it."""
    if runner.deadline is not None:
        seconds = min(seconds, 0.7 * (runner.deadline - time.monotonic()))
    return Budget(seconds, runner.cancelled)


def _rescued(runner: Runner, recorder: Recorder, method: Auto, first: FitResult) -> FitResult:
    problem, stopping = runner.problem, runner.stopping
    if first.converged and first.end.local.norms.all():
        return first
    if (
        not method.time_budget
        or not rescue.needs_rescue(problem, _end_point(first), stopping, first.end.local.norms)[0]
    ):
        return first
    if stopping.max_evaluations is not None:
        return first  # a search would spend far more than the caller allowed
    if stopping.max_iterations is not None:
        runner.max_iterations -= first.iterations + 1
        if runner.max_iterations < 0:
            return first
    budget = _budget(runner, method.time_budget)
    found = rescue.search_afresh(problem, method, budget.share(0.85), first.trace.points[0])
    second = _run(
        runner, recorder, rescue.restarts(problem, first.end.starts, found, budget)[:, 0], first.evaluations
    )
    if not rescue.is_improvement(problem, _end_point(second), _end_point(first))[0]:
        if interruption := runner.interruption():
            first.end.stop[:] = CODE[interruption]
        return replace(first, preface="A search for a better start found none.")
    fault = (
        "left a parameter without effect" if first.converged else f"failed ({first.stop.replace('-', ' ')})"
    )
    preface = f"The run from the given start {fault}, so a search found another."
    return replace(second, preface=preface, notes=_notes(problem, found))


def _notes(problem: Problem, found: SearchResult) -> tuple[str, ...]:
    notes = []
    for point, sse in found.rivals:
        values = checks.listed(
            f"{name} = {value:.4g}" for name, value in zip(problem.names, point, strict=True)
        )
        notes.append(f"A rival minimum fits about as well, with SSE {sse:.6g}: {values}.")
    if found.cut_short:
        notes.append("The search for a start ran out of time, so a better minimum may exist.")
    return tuple(notes)
