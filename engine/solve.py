"""One fit of a problem that is already built."""

from collections.abc import Callable
from functools import partial
from typing import Any

from engine import checks
from engine.loop import Cancelled, Loop
from engine.methods import Method, make_method
from engine.normalizing import normalized
from engine.problem import Problem
from engine.problem.parameters import read_start
from engine.result import FitResult
from engine.stopping import Stopping
from engine.trace import Recorder, Trial

_USUAL = Stopping()


def solve(
    problem: Problem,
    start: Any,
    method: Method | str,
    stopping: Stopping = _USUAL,
    *,
    callback: Callable[[Trial], Any] | None = None,
    normalize: Callable[..., Any] | None = None,
    cancelled: Cancelled | None = None,
) -> FitResult:
    """`start` maps names to values, and may be partial or empty."""
    checks.function(callback, "callback")
    checks.function(normalize, "normalize")
    method = make_method(method)
    given = problem.with_defaults(read_start(start, problem.names))
    recorder = Recorder(problem.names, method.remarks, callback)
    tidy = None if normalize is None else partial(normalized, normalize, problem.names)
    loop = Loop(problem, method, stopping, cancelled=cancelled, recorder=recorder, normalize=tidy)
    end = loop.run_one(problem.feasible.filled(given))
    return FitResult(
        problem, method, stopping, recorder.trace(), end, recorder.iterations, int(end.evaluations[0])
    )
