"""Runs a method from one start or from many. Both go through the same compiled code, to the last bit."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.constraints.space import Space
from engine.kernel import Run, clock
from engine.kernel.evaluation import by_member
from engine.kernel.machine.functions import Compiled
from engine.kernel.polling import WORK_BETWEEN_POLLS
from engine.kernel.snapshots import LinearModels, linearise
from engine.kernel.workspace import Workspace
from engine.methods import Method
from engine.methods.own import loop_of
from engine.problem import Problem
from engine.solver import driver
from engine.solver.end_points import classify_end_points
from engine.solver.ends import Ends
from engine.solver.trace import Recorder
from engine.stopping import CODE, LAST_CONVERGED, Stop, Stopping

CancelCheck = Callable[[], bool]
_UNLIMITED = 2**62
_NO_LINEAR_RUN = nullcontext()
# Doubtful ends are examined in groups whose factors hold about this many numbers.
_EXAMINED_NUMBERS = 200_000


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
    """A method and its limits, on a problem. The clock starts now, and is shared by all its runs."""

    def __init__(
        self,
        problem: Problem,
        method: Method,
        stopping: Stopping,
        cancelled: CancelCheck | None = None,
        normalize: Callable[[Floats], Floats] | None = None,
    ) -> None:
        self.problem, self.method, self.stopping = problem, method, method.stopping(stopping)
        self.cancelled, self.normalize = cancelled, normalize
        limit = stopping.max_iterations
        self.max_iterations = method.iteration_limit if limit is None else limit
        self.deadline = None if stopping.max_seconds is None else clock.now() + stopping.max_seconds

    def interruption(self) -> Stop | None:
        if self.cancelled and self.cancelled():
            return Stop.STOPPED_BY_CALLER
        return Stop.TIME_LIMIT if self.deadline is not None and clock.now() >= self.deadline else None

    def run_one(self, start: Floats, recorder: Recorder) -> tuple[Ends, int]:
        """The end, and the number of evaluations."""
        problem, space = self.problem, self.problem.space
        start, refusal = space.enter_one(start)
        with Workspace(problem) as run:
            self.configure(run)
            recorder.follow(run, self.method.remarks)
            run.start = start
            if driver.run_once(run, refusal):
                classify_end_points(end := self._end_of(run, start), self.method.attracted_by_saddles)
                run.stop = end.stop[0]
                driver.finish_once(run)
            recorder.collect(run)
            return self._end_of(run, start), run.evaluations

    def _end_of(self, run: Run, start: Floats) -> Ends:
        local, errors = LinearModels(self.problem.space, run.snapshot.copy()), run.plain_errors.tolist()
        return Ends(
            self.problem, local, start[:, None], np.array([run.start_sse]), np.array([run.stop]), None, errors
        )

    def run_many(self, starts: Floats, space: Space, observed: Floats | None, examine: bool) -> EndPoints:
        starts, refusals = space.enter(starts)
        points, tallies = by_member(starts), np.zeros((starts.shape[1], driver.TALLIES))
        tallies[:, driver.STOP] = refusals
        with Workspace(self.problem, space, observed) as run, self._linear_run(run):
            self.configure(run)
            driver.run_each(run, points, tallies, examine)
            if (doubtful := np.flatnonzero(tallies[:, driver.DOUBTFUL])).size:
                for members in np.array_split(
                    doubtful, 1 + len(doubtful) * (space.size + 3) ** 2 // _EXAMINED_NUMBERS
                ):
                    own = None if observed is None else observed[:, members]
                    heights = tallies[members, driver.START_SSE]
                    local = linearise(
                        self.problem, points[members].T, space, own, starts[:, members], heights
                    )
                    ends = Ends(
                        self.problem,
                        local,
                        starts[:, members],
                        heights,
                        tallies[members, driver.STOP].astype(int),
                        own,
                    )
                    classify_end_points(ends, self.method.attracted_by_saddles)
                    tallies[members, driver.STOP] = ends.stop
                driver.finish_each(run, points, by_member(starts), tallies)
        counts = (
            tallies[:, column].astype(int) for column in (driver.ITERATIONS, driver.EVALUATIONS, driver.STOP)
        )
        return EndPoints(points.T, tallies[:, driver.SSE].copy(), *counts)

    def configure(self, run: Run) -> None:
        method, stopping = self.method, self.stopping
        function, *settings = loop_of(method, self.problem)
        if isinstance(function, Compiled):
            run.set_routine("method", function, with_settings=True)
            run.settings[: len(settings)] = settings
        else:
            run.method = partial(_in_python, function, run, settings)
        run.descends, run.suspects_saddles = method.descends, method.attracted_by_saddles
        run.polishes = method.polished and not self.normalize and not self.problem.is_long
        run.max_iterations, run.max_evaluations = self.max_iterations, stopping.max_evaluations or _UNLIMITED
        run.sse_tolerance, run.gradient_tolerance = stopping.sse_tolerance, stopping.gradient_tolerance
        run.step_tolerance, run.absolute_step = stopping.step_tolerance, stopping.absolute_step
        run.records, run.normalizes, run.ignores_limits = False, bool(self.normalize), False
        if self.normalize:
            run.normalize = partial(self._normalize, run)
        if self.cancelled or self.deadline is not None:
            run.poll = partial(self._poll, run)
            if self.problem.formula is None or not isinstance(function, Compiled):
                run.work_per_row = WORK_BETWEEN_POLLS  # there is no telling how long Python takes
            self._poll(run)

    def _linear_run(self, run: Run) -> AbstractContextManager[Any]:
        if (space := self.method.linear_space) is None:
            return _NO_LINEAR_RUN
        workspace = Workspace(self.problem, space)
        run.linear_run = workspace.run
        return workspace

    def _poll(self, run: Run) -> None:
        if interruption := self.interruption():
            run.interruption = CODE[interruption]

    def _normalize(self, run: Run) -> None:
        assert self.normalize is not None
        point = self.problem.space.enter_one(self.normalize(run.trial_point))[0]
        if not np.array_equal(point, run.trial_point):
            run.trial_point, run.trial_is_linearised = point, False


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
