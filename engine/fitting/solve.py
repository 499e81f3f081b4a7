"""One fit of a problem that is already built."""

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
from engine.solver.loop import CancelCheck, EndPoints, Loop
from engine.solver.normalizing import normalized
from engine.solver.trace import Recorder, Trial
from engine.stopping import CODE, RUNNING, Stop, Stopping

_USUAL = Stopping()
_FADING = (Stop.SINGULAR, Stop.PLATEAU, Stop.ROUNDING)


def solve(
    problem: Problem,
    start: Any,
    method: Method | str,
    stopping: Stopping = _USUAL,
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
    recorder = Recorder(problem.names, method.remarks, callback)
    tidy = None if normalize is None else partial(normalized, normalize, problem.names)
    loop = Loop(problem, method, stopping, cancelled=cancelled, recorder=recorder, normalize=tidy)
    start = problem.feasible.filled(given)
    if not isinstance(method, Auto):
        return _run(loop, start)
    if np.isnan(given).any() and _has_room(problem, start):
        return _searched(loop, method, given)
    return _rescued(loop, method, _run(loop, start))


def _run(loop: Loop, start: Floats, evaluations_before: int = 0) -> FitResult:
    assert loop.recorder is not None
    end, trace = loop.run_one(start), loop.recorder.trace()
    evaluations = evaluations_before + int(end.evaluations[0])
    return FitResult(
        loop.problem, loop.method, loop.stopping, trace, end, loop.recorder.iterations, evaluations
    )


def _searched(loop: Loop, method: Auto, given: Floats) -> FitResult:
    problem, missing = loop.problem, np.isnan(given)
    found = find_start(problem, given, method.seed, _budget(loop, method.time_budget))
    result = _run(loop, problem.feasible.filled(given) if found.point is None else found.point)
    typical = found.typical
    if result.stop in _FADING and typical is not None and (np.abs(result.point) > 1e6 * typical).any():
        # The search itself went far out, so the run from its point has no growth to show.
        result.end.stop[:], result.end.starts = CODE[Stop.DIVERGED], typical[:, None]
    whole = missing[problem.space.movable].all()
    which = "" if whole else f" for {checks.listed(np.array(problem.names)[missing])}"
    outcome = "no search found one where the model is finite" if found.point is None else "a search found one"
    return replace(result, preface=f"No start was given{which}, and {outcome}.", notes=_notes(problem, found))


@np.errstate(all="ignore")
def _has_room(problem: Problem, start: Floats) -> bool:
    return bool(problem.space.size and problem.space.enter(start[:, None])[1][0] == RUNNING)


def _budget(loop: Loop, seconds: float) -> Budget:
    """The search leaves some of the caller's time for the run that follows it."""
    if loop.deadline is not None:
        seconds = min(seconds, 0.7 * (loop.deadline - time.monotonic()))
    return Budget(seconds, loop.cancelled)


def _rescued(loop: Loop, method: Auto, first: FitResult) -> FitResult:
    problem, stopping = loop.problem, loop.stopping
    if (
        not method.time_budget
        or not rescue.needs_rescue(problem, EndPoints.of(first.end), stopping, first.end.site.norms)[0]
    ):
        return first
    if stopping.max_evaluations is not None:
        return first  # a search would spend far more than the caller allowed
    if stopping.max_iterations is not None:
        loop.max_iterations -= first.iterations + 1
        if loop.max_iterations < 0:
            return first
    budget = _budget(loop, method.time_budget)
    found = rescue.search_afresh(problem, method, budget.share(0.85), first.trace.points[0])
    second = _run(loop, rescue.restarts(problem, first.end.starts, found, budget)[:, 0], first.evaluations)
    if not rescue.is_improvement(problem, EndPoints.of(second.end), EndPoints.of(first.end))[0]:
        if interruption := loop.interruption():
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
