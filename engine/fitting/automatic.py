"""What `auto` does around its runs: find a start, rescue a failure, and look for a lower minimum."""

import math
from dataclasses import replace

import numpy as np

from engine import checks
from engine.arrays import Floats
from engine.cancelling import check_cancelled
from engine.jit import clock
from engine.methods import Auto
from engine.problem import Problem
from engine.results.result import FitResult, fit_from
from engine.search import rescue
from engine.search.find_start import complete_start, find_start
from engine.search.multistart import Budget, SearchResult
from engine.search.residual_screen import is_suspicious
from engine.search.roughness import is_clearly_better
from engine.search.thresholds import past_ridges, with_steps_centred
from engine.solver.runs import EndPoints, Runner
from engine.solver.trace import Recorder
from engine.stopping import CODE, RUNNING, Stop

_FADING = (Stop.SINGULAR, Stop.PLATEAU, Stop.ROUNDING)
# A parameter this many times the size that its units suggest has run off.
_FAR_OUT = 1e6
# Shares of the caller's time limit that a search may take, and of its own budget before the restarts.
_SHARE_OF_LIMIT = 0.7
_SHARE_BEFORE_RESTARTS = 0.85


class AutomaticFit:
    def __init__(self, runner: Runner, recorder: Recorder, method: Auto) -> None:
        self.runner = runner
        self.recorder = recorder
        self.method = method
        self.problem = runner.problem
        self._deadline: float | None = None

    def fit(self, given: Floats, look_further: bool) -> FitResult:
        """`given` has NaN where there is no start."""
        problem = self.problem
        start = problem.feasible.filled(given)
        preface = ""
        if any(map(math.isnan, given.tolist())) and _has_room(problem, start):
            missing = np.isnan(given)
            if missing[problem.space.movable].all():
                return self._searched(start)
            found = None
            with self.runner.until_interrupted() as search:
                found = complete_start(problem, given, self.method.seed, self._budget().share(0.5))
            preface = f"No start was given for {checks.listed(np.array(problem.names)[missing])}, "
            if found is not None:
                start = found
                preface += "and a search found one."
            elif search.was_cancelled:
                preface += "and the search for one was cut off."
            else:
                preface += "and no search found one."
        result = fit_from(self.runner, self.recorder, start)
        if not (result.converged and result.end.local.norms.all()) and self._needs_rescue(result):
            result = self._rescued(result)
        else:
            if problem.has_kinks and result.converged:
                result = self._past_ridges(result)
            if look_further and result.converged:
                result = self._checked_for_lower_minimum(result)
        return replace(result, preface=f"{preface} {result.preface}".strip()) if preface else result

    def _budget(self) -> Budget:
        """All the searches of one fit share it."""
        if self._deadline is None:
            seconds = self.method.time_budget
            if self.runner.deadline is not None:
                seconds = min(seconds, _SHARE_OF_LIMIT * (self.runner.deadline - clock.now()))
            self._deadline = clock.now() + seconds
        return Budget(self._deadline - clock.now(), self.runner.cancelled)

    def _searched(self, fallback: Floats) -> FitResult:
        with self.runner.until_interrupted() as search:
            found = find_start(self.problem, self.method.seed, self._budget())
        if search.was_cancelled:
            result = fit_from(self.runner, self.recorder, fallback)
            return replace(result, preface="No start was given, and the search for one was cut off.")
        result = fit_from(self.runner, self.recorder, fallback if found.point is None else found.point)
        typical = found.typical
        if (
            result.stop in _FADING
            and typical is not None
            and (np.abs(result.point) / _FAR_OUT > typical).any()
        ):
            # The search itself went far out, so the run from its point has no growth to show.
            result.end.stop[:] = CODE[Stop.DIVERGED]
            result.end.starts = typical[:, None]
        outcome = (
            "no search found one where the model is finite" if found.point is None else "a search found one"
        )
        preface = f"No start was given, and {outcome}."
        return replace(
            result, preface=preface, search_warnings=_search_warnings(self.problem, found), has_searched=True
        )

    def _may_search(self) -> bool:
        """Under a limit on evaluations, a search would spend far more than the caller allowed."""
        limited = self.runner.stopping.max_evaluations is not None
        return bool(self.method.time_budget and not limited and not self.recorder.stopped)

    def _may_restart(self, first: FitResult) -> bool:
        limit = self.runner.stopping.max_iterations
        if limit is not None:
            self.runner.max_iterations = limit - first.iterations - 1
        return self._may_search() and self.runner.max_iterations >= 0

    def _needs_rescue(self, result: FitResult) -> bool:
        ends = _end_point(result)
        stopping = self.runner.stopping
        return bool(rescue.needs_rescue(self.problem, ends, stopping, result.end.local.norms)[0])

    def _rescued(self, first: FitResult) -> FitResult:
        if not self._may_restart(first):
            return first
        problem = self.problem
        budget = self._budget()
        second = None
        with self.runner.until_interrupted() as search:
            found = rescue.search_afresh(
                problem, self.method, budget.share(_SHARE_BEFORE_RESTARTS), first.trace.points[0]
            )
            again = rescue.restarts(problem, first.end.starts, found, budget)[:, 0]
        if not search.was_cancelled:
            second = fit_from(self.runner, self.recorder, again, first.evaluations)
        if second is None or not rescue.is_improvement(problem, _end_point(second), _end_point(first))[0]:
            if interruption := self.runner.interruption():
                first.end.stop[:] = CODE[interruption]
            return replace(first, preface="A search for a better start found none.", has_searched=True)
        fault = (
            "could not move every parameter"
            if first.converged
            else f"failed ({first.stop.replace('-', ' ')})"
        )
        preface = f"The run from the given start {fault}, so a search found another."
        return replace(
            second, preface=preface, search_warnings=_search_warnings(problem, found), has_searched=True
        )

    def _past_ridges(self, first: FitResult) -> FitResult:
        if not self._may_restart(first):
            return first
        point = first.point
        again = None
        with self.runner.until_interrupted():
            hopped = past_ridges(self.problem, point, self._budget().spent)
            if hopped is not point:
                again = with_steps_centred(self.problem, hopped)
        if again is None:
            return first
        second = fit_from(self.runner, self.recorder, again, first.evaluations)
        preface = "The run stuck with a threshold beside a row, so it began again beyond that row."
        return replace(second, preface=preface) if second.converged else first

    def _checked_for_lower_minimum(self, result: FitResult) -> FitResult:
        with self.runner.until_interrupted():
            return self._with_lower_minimum(result) if self._may_have_a_lower_minimum(result) else result
        return replace(
            result,
            search_warnings=(*result.search_warnings, "There was no time to look for a lower minimum."),
        )

    def _may_have_a_lower_minimum(self, result: FitResult) -> bool:
        problem = self.problem
        if not problem.columns or not problem.space.size or (problem.formula and problem.formula.is_linear):
            return False
        return self._may_search() and is_suspicious(problem, result.point, result.residuals, result.sse)

    def _with_lower_minimum(self, result: FitResult) -> FitResult:
        """The callback sees only the run that the caller asked for."""
        problem = self.problem
        runner = self.runner
        found = find_start(problem, self.method.seed, self._budget())
        if found.point is not None:
            afresh = Runner(
                problem, self.method, runner.stopping, runner.cancelled, runner.normalize, runner.deadline
            )
            lower = fit_from(afresh, Recorder(problem.names), found.point)
            if lower.converged and is_clearly_better(
                problem, lower.point, lower.sse, result.point, result.sse
            ):
                lower = replace(
                    lower,
                    preface="A search found this start.",
                    search_warnings=_search_warnings(problem, found),
                    has_searched=True,
                )
                return replace(result, lower_minimum=lower)
        check_cancelled()  # an interrupted search or refit has ruled nothing out
        return result


def _has_room(problem: Problem, start: Floats) -> bool:
    return bool(problem.space.size and problem.space.enter_one(start)[1] == RUNNING)


def _end_point(result: FitResult) -> EndPoints:
    iterations, evaluations = np.array([[result.iterations], [result.evaluations]])
    return EndPoints(result.end.local.points, result.end.local.sse, iterations, evaluations, result.end.stop)


def _search_warnings(problem: Problem, found: SearchResult) -> tuple[str, ...]:
    search_warnings = []
    for point, sse in found.rivals:
        values = checks.listed(
            f"{name} = {value:.4g}" for name, value in zip(problem.names, point, strict=True)
        )
        search_warnings.append(f"A rival minimum fits about as well, with SSE {sse:.6g}: {values}.")
    if found.cut_short:
        search_warnings.append("The search for a start ran out of time, so a better minimum may exist.")
    return tuple(search_warnings)
