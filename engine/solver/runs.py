"""Runs a method from one start or from many. Both go through the same compiled code, to the last bit."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.cancelling import NEVER_CANCELLED, CancelCheck, CancelScope, is_cancellable
from engine.constraints.space import Space
from engine.jit import clock
from engine.jit.functions import Compiled
from engine.kernel import Run
from engine.kernel.bridge.evaluation import by_member
from engine.kernel.bridge.snapshots import LinearModels, linearise
from engine.kernel.bridge.workspace import Workspace
from engine.methods import Method
from engine.methods.own import loop_of
from engine.problem import Problem
from engine.solver import driver
from engine.solver.end_points import classify_end_points
from engine.solver.final_states import FinalStates
from engine.solver.trace import Recorder
from engine.stopping import CODE, LAST_CONVERGED, Stop, Stopping

_UNLIMITED = 2**62
_NO_LINEAR_RUN = nullcontext()
# Doubtful ends are examined in groups whose factors hold about this many numbers.
_EXAMINED_NUMBERS = 200_000
# An interrupted run has this long to finish its trial, so that it usually ends as any other run does.
_GRACE_SECONDS = 0.05


@dataclass(frozen=True, eq=False)
class EndPoints:
    """Where each run ended. `stop` holds positions in `engine.stopping.STOPS`."""

    points: Floats
    sse: Floats
    iterations: Ints
    evaluations: Ints
    stop: Ints

    @property
    def converged(self) -> Bools:
        return self.stop <= LAST_CONVERGED

    @classmethod
    def unstarted(cls, starts: Floats) -> "EndPoints":
        count = starts.shape[1]
        stop = np.full(count, CODE[Stop.STOPPED_BY_CALLER])
        return cls(starts.copy(), np.full(count, np.nan), np.zeros(count, int), np.zeros(count, int), stop)

    def fill(self, members: Ints | slice, ends: "EndPoints") -> None:
        for name, array in vars(self).items():
            array[..., members] = getattr(ends, name)


class Runner:
    """A method and its limits, on a problem. All its runs share one deadline, by default counted from now."""

    def __init__(
        self,
        problem: Problem,
        method: Method,
        stopping: Stopping,
        cancelled: CancelCheck | None = None,
        normalize: Callable[[Floats], Floats] | None = None,
        deadline: float | None = None,
    ) -> None:
        self.problem = problem
        self.method = method
        self.stopping = method.stopping(stopping)
        self.cancelled = cancelled
        self.normalize = normalize
        limit = stopping.max_iterations
        self.max_iterations = method.iteration_limit if limit is None else limit
        self.deadline = clock.deadline_in(stopping.max_seconds) if deadline is None else deadline
        self.can_be_interrupted = cancelled is not None or self.deadline is not None

    def interruption(self) -> Stop | None:
        if self.cancelled and self.cancelled():
            return Stop.STOPPED_BY_CALLER
        return Stop.TIME_LIMIT if clock.has_passed(self.deadline) else None

    def until_interrupted(self) -> CancelScope:
        """For other work on behalf of these runs, such as a search for their start."""
        if not self.can_be_interrupted:
            return NEVER_CANCELLED
        return CancelScope(lambda: self.interruption() is not None)

    def run_one(self, start: Floats, recorder: Recorder) -> tuple[FinalStates, int]:
        """The end, and the number of evaluations."""
        problem = self.problem
        space = self.problem.space
        start, refusal = space.enter_one(start)
        with Workspace(problem) as run:
            self.configure(run)
            recorder.follow(run, self.method.remarks)
            run.start = start
            with self._interruptible(run) as scope:
                if driver.run_once(run, refusal):
                    end = self._end_of(run, start)
                    classify_end_points(end, self.method.attracted_by_saddles)
                    run.stop = end.stop[0]
                    driver.finish_once(run)
            if scope.was_cancelled:
                driver.abandon_once(run)
            recorder.collect(run)
            return self._end_of(run, start), run.evaluations

    def _end_of(self, run: Run, start: Floats) -> FinalStates:
        local = LinearModels(self.problem.space, run.snapshot.copy())
        errors = run.plain_errors.tolist()
        return FinalStates(
            self.problem, local, start[:, None], np.array([run.start_sse]), np.array([run.stop]), None, errors
        )

    def run_many(self, starts: Floats, space: Space, observed: Floats | None, examine: bool) -> EndPoints:
        starts, refusals = space.enter(starts)
        points = by_member(starts)
        tallies = np.zeros((starts.shape[1], driver.TALLIES))
        tallies[:, driver.STOP] = refusals
        tallies[:, driver.SSE] = np.nan
        with Workspace(self.problem, space, observed) as run, self._linear_run(run):
            self.configure(run)
            with self._interruptible(run):
                driver.run_each(run, points, tallies, examine)
                if tallies[:, driver.DOUBTFUL].any():
                    self._examine(points.T, starts, tallies, space, observed)
                    driver.finish_each(run, points, by_member(starts), tallies)
            unfinished = (tallies[:, driver.EVALUATIONS] == 0) | (tallies[:, driver.DOUBTFUL] != 0)
            tallies[unfinished, driver.STOP] = run.stopping.interruption
        counts = (
            tallies[:, column].astype(int) for column in (driver.ITERATIONS, driver.EVALUATIONS, driver.STOP)
        )
        return EndPoints(points.T, tallies[:, driver.SSE].copy(), *counts)

    def _examine(
        self, points: Floats, starts: Floats, tallies: Floats, space: Space, observed: Floats | None
    ) -> None:
        """Replace the stop codes of the doubtful runs."""
        doubtful = np.flatnonzero(tallies[:, driver.DOUBTFUL])
        numbers = len(doubtful) * (space.size + 3) ** 2
        for members in np.array_split(doubtful, min(1 + numbers // _EXAMINED_NUMBERS, len(doubtful))):
            own = None if observed is None else observed[:, members]
            start_sse = tallies[members, driver.START_SSE]
            stop = tallies[members, driver.STOP].astype(int)
            local = linearise(self.problem, points[:, members], space, own, starts[:, members], start_sse)
            ends = FinalStates(self.problem, local, starts[:, members], start_sse, stop, own)
            classify_end_points(ends, self.method.attracted_by_saddles)
            tallies[members, driver.STOP] = ends.stop

    def configure(self, run: Run) -> None:
        method = self.method
        stopping = self.stopping
        function, *settings = loop_of(method, self.problem)
        if isinstance(function, Compiled):
            run.method.set_routine("loop", function, with_settings=True)
            run.settings[: len(settings)] = settings
        else:
            run.method.loop = partial(_in_python, function, run, settings)
        run.method.descends = method.descends
        run.method.suspects_saddles = method.attracted_by_saddles
        run.method.polishes = method.polished and not self.normalize and not self.problem.is_long
        run.stopping.max_iterations = self.max_iterations
        run.stopping.max_evaluations = stopping.max_evaluations or _UNLIMITED
        run.stopping.sse_tolerance = stopping.sse_tolerance
        run.stopping.gradient_tolerance = stopping.gradient_tolerance
        run.stopping.step_tolerance = stopping.step_tolerance
        run.stopping.absolute_step = stopping.absolute_step
        run.trace.is_on = False
        run.method.normalizes = bool(self.normalize)
        if self.normalize:
            run.method.normalize = partial(self._normalize, run)
        if self.can_be_interrupted or is_cancellable():
            in_python = self.problem.formula is None or not isinstance(function, Compiled)
            run.polling.ask_scopes(at_every_turn=in_python)

    def _linear_run(self, run: Run) -> AbstractContextManager[Any]:
        if (space := self.method.linear_space) is None:
            return _NO_LINEAR_RUN
        workspace = Workspace(self.problem, space)
        run.linear_run = workspace.run
        if self.can_be_interrupted:
            workspace.run.polling.ask_scopes(at_every_turn=self.problem.formula is None)
        return workspace

    def _interruptible(self, run: Run) -> CancelScope:
        """An interruption asks the run to stop after its trial. If that takes long, the scope is left."""
        if not self.can_be_interrupted:
            return NEVER_CANCELLED
        last_moment = None

        def is_overdue() -> bool:
            nonlocal last_moment
            if last_moment is None and (interruption := self.interruption()):
                run.stopping.interruption = CODE[interruption]
                last_moment = clock.deadline_in(_GRACE_SECONDS)
            return clock.has_passed(last_moment)

        is_overdue()
        return CancelScope(is_overdue)

    def _normalize(self, run: Run) -> None:
        assert self.normalize is not None
        point = self.problem.space.enter_one(self.normalize(run.trial.point))[0]
        if not np.array_equal(point, run.trial.point):
            run.trial.point = point
            run.trial.is_linearised = False


@np.errstate(all="ignore")
def _in_python(function: Callable[..., None], run: Run, settings: list[Any]) -> None:
    function(run, *settings)


def run_batch(
    problem: Problem,
    starts: Floats,
    method: Method,
    stopping: Stopping,
    *,
    held: Bools | None = None,
    observed: Floats | None = None,
    cancelled: CancelCheck | None = None,
    examine: bool = True,
) -> EndPoints:
    """Run from each of `starts`, (p, B), in this thread. `auto` polishes here, but does not search.

    `held`, (p,), marks parameters that stay at each member's start. `observed`, (n, B), gives each member
    its own response. The time limit is on the whole batch. Without `examine`, the stop codes are provisional.
    """
    space = problem.space if held is None else problem.space.holding(held)
    return Runner(problem, method, stopping, cancelled).run_many(
        np.asarray(starts, dtype=float), space, observed, examine
    )
