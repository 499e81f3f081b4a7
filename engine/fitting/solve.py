"""One fit of a problem that is already built."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from engine import checks
from engine.arrays import Floats
from engine.cancelling import CancelCheck
from engine.fitting.automatic import AutomaticFit
from engine.methods import Auto, Method, make_method
from engine.problem import Problem
from engine.problem.parameters import read_start
from engine.problem.sse_levels import is_lower
from engine.results.result import FitResult, fit_from
from engine.search.reweighting import iterate_weights
from engine.solver.normalizing import normalized
from engine.solver.runs import Runner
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
    deadline: float | None = None,
) -> FitResult:
    """`start` maps names to values, and may be partial or empty. `look_further` seeks a `lower_minimum`.

    `deadline` is for a time limit that began before this call.
    """
    checks.function(callback, "callback")
    checks.function(normalize, "normalize")
    method = make_method(method)
    given = problem.with_defaults(read_start(start, problem.names))
    tidy = None if normalize is None else partial(normalized, normalize, problem.names)
    runner = Runner(problem, method, stopping, cancelled, tidy, deadline)
    result = _run(runner, given, callback, look_further)
    if problem.variance is None:
        return result
    if result.converged and is_lower(problem, result.sse, problem.settled_sse):
        # This curve beats the one that the weights came from, so the fit is made again under its own.
        with runner.until_interrupted():
            problem = iterate_weights(problem, result.point)[0]
        runner = Runner(problem, method, stopping, cancelled, tidy, runner.deadline)
        result = _run(runner, given, callback, look_further)
    if lower := result.lower_minimum:
        own = solve(
            lower.problem,
            lower.params,
            method,
            stopping,
            cancelled=cancelled,
            look_further=False,
            deadline=runner.deadline,
        )
        result = replace(result, lower_minimum=own if own.converged else lower)
    return result


def _run(
    runner: Runner, given: Floats, callback: Callable[[Trial], Any] | None, look_further: bool
) -> FitResult:
    recorder = Recorder(runner.problem.names, callback)
    if isinstance(runner.method, Auto):
        return AutomaticFit(runner, recorder, runner.method).fit(given, look_further)
    return fit_from(runner, recorder, runner.problem.feasible.filled(given))
