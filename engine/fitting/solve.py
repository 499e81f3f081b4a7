"""One fit of a problem that is already built."""

from collections.abc import Callable
from functools import partial
from typing import Any

from engine import checks
from engine.fitting.automatic import AutomaticFit
from engine.methods import Auto, Method, make_method
from engine.problem import Problem
from engine.problem.parameters import read_start
from engine.results.result import FitResult, fit_from
from engine.solver.normalizing import normalized
from engine.solver.runs import CancelCheck, Runner
from engine.solver.trace import Recorder, Trial
from engine.stopping import USUAL_STOPPING, Stopping


def solve(
    problem: Problem,
    start: Any,
    method: Method | str,
    stopping: Stopping = USUAL_STOPPING,
    *,
    callback: Callable[[Trial], Any] | None = None,
    normalize: Callable[..., Any] | None = None,
    cancelled: CancelCheck | None = None,
    look_further: bool = True,
) -> FitResult:
    """`start` maps names to values, and may be partial or empty. `look_further` seeks a `lower_minimum`."""
    checks.function(callback, "callback")
    checks.function(normalize, "normalize")
    method = make_method(method)
    given = problem.with_defaults(read_start(start, problem.names))
    recorder = Recorder(problem.names, callback)
    tidy = None if normalize is None else partial(normalized, normalize, problem.names)
    runner = Runner(problem, method, stopping, cancelled, tidy)
    if isinstance(method, Auto):
        return AutomaticFit(runner, recorder, method).fit(given, look_further)
    return fit_from(runner, recorder, problem.feasible.filled(given))
