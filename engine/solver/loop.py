"""The one loop. It advances a batch of starts by a trial at a time; a single fit is a batch of one."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.constraints.space import Space
from engine.linalg import some
from engine.methods import Method
from engine.methods.base import Proposal
from engine.methods.batch import Batch, Site, linearise
from engine.problem import Problem
from engine.solver.convergence import mark_converged, mark_stationary, sse_noise
from engine.solver.end_points import classify_end_points
from engine.solver.polish import polish
from engine.solver.trace import Recorder
from engine.stopping import CODE, LAST_CONVERGED, RUNNING, Stop, Stopping

CancelCheck = Callable[[], bool]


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

    @classmethod
    def of(cls, batch: Batch) -> "EndPoints":
        return cls(batch.site.points, batch.site.sse, batch.iterations, batch.evaluations, batch.stop)

    def fill(self, members: Ints | slice, ends: "EndPoints") -> None:
        for name, array in vars(self).items():
            array[..., members] = getattr(ends, name)


class Loop:
    def __init__(
        self,
        problem: Problem,
        method: Method,
        stopping: Stopping,
        *,
        held: Bools | None = None,
        cancelled: CancelCheck | None = None,
        recorder: Recorder | None = None,
        normalize: Callable[[Floats], Floats] | None = None,
    ) -> None:
        self.problem, self.method, self.stopping = problem, method, method.stopping(stopping)
        self.space = problem.space if held is None else Space(problem.feasible, held)
        self.cancelled, self.recorder, self.normalize = cancelled, recorder, normalize
        limit = stopping.max_iterations
        self.max_iterations = method.iteration_limit if limit is None else limit
        self.deadline = None if stopping.max_seconds is None else time.monotonic() + stopping.max_seconds

    @np.errstate(all="ignore")
    def run_one(self, start: Floats) -> Batch:
        batch = self.begin(start[:, None], np.arange(1), None)
        while batch.stop[0] == RUNNING:
            self.advance(batch)
        return self.finish(batch)

    @np.errstate(all="ignore")
    def state_at(self, point: Floats, start: Floats) -> Batch:
        """A batch of one, as if it had come from `start` to `point`."""
        batch = self.begin(point[:, None], np.arange(1), None)
        batch.starts = start[:, None]
        return batch

    def begin(self, starts: Floats, members: Ints, observed: Floats | None) -> Batch:
        points, stop = self.space.enter(starts)
        site = self._linearise(points, observed)
        site.sse[stop != RUNNING] = np.nan
        counts = np.zeros(len(members), int), np.ones(len(members), int)
        batch = Batch(
            self.problem, self.space, site, members, points.copy(), site.sse.copy(), *counts, stop, observed
        )
        stop[(stop == RUNNING) & ~site.finite] = CODE[Stop.NOT_FINITE_AT_START]
        if not self.space.size:
            stop[stop == RUNNING] = CODE[Stop.DETERMINED]
        batch.assess()
        if self.recorder:
            self.recorder.start(batch)
        if self.space.size:
            self.method.begin(batch)
            refused = stop.copy()
            mark_stationary(batch, self.stopping)
            np.copyto(stop, refused, where=refused != RUNNING)
            self._mark_limits(batch)
        return batch

    def advance(self, batch: Batch) -> None:
        """Make one trial for every member."""
        before, gain_before = batch.site, batch.gain
        proposal = self.method.propose(batch)
        candidates = self.space.moved(before.points, proposal.step)
        trial = self._linearise(candidates, batch.observed, before.sse if self.method.descends else None)
        accepted = self.method.judge(batch, proposal, trial)
        if self.normalize and accepted[0]:
            trial = self._normalized(batch, trial)
        batch.evaluations, batch.iterations = batch.evaluations + 1, batch.iterations + accepted
        if self.recorder:
            self.recorder.trial(batch, proposal, trial, bool(accepted[0]))
        if some(accepted):
            batch.site = trial.or_else(accepted, before)
            batch.assess()
            mark_converged(batch, self.stopping, accepted, before)
        self._mark_stalls(batch, proposal, accepted, before.sse, gain_before)
        self._mark_limits(batch)

    def finish(self, batch: Batch) -> Batch:
        classify_end_points(batch, self.method.attracted_by_saddles)
        if self.method.polished and not self.normalize:
            spare = self.max_iterations - batch.iterations
            if self.stopping.max_evaluations is not None:
                spare = np.minimum(spare, self.stopping.max_evaluations - batch.evaluations)
            polish(batch, spare, self.recorder)
        return batch

    def interruption(self) -> Stop | None:
        if (self.cancelled and self.cancelled()) or (self.recorder and self.recorder.stopped):
            return Stop.STOPPED_BY_CALLER
        return Stop.TIME_LIMIT if self.deadline is not None and time.monotonic() >= self.deadline else None

    def _linearise(self, points: Floats, observed: Floats | None, below: Floats | None = None) -> Site:
        keep = self.method.keeps_jacobian
        return linearise(self.problem, self.space, points, observed, keep, below)

    def _normalized(self, batch: Batch, trial: Site) -> Site:
        assert self.normalize is not None
        points = self.space.enter(self.normalize(trial.points[:, 0])[:, None])[0]
        if np.array_equal(points, trial.points):
            return trial
        site = self._linearise(points, batch.observed)
        if not site.finite[0]:
            batch.stop[:] = CODE[Stop.DIVERGED]
        return site

    def _mark_stalls(
        self, batch: Batch, proposal: Proposal, accepted: Bools, sse_before: Floats, gain_before: Floats
    ) -> None:
        """A run has stalled when its step is too short for SSE to judge, and brought it no nearer."""
        nearer = batch.gain < 0.999 * gain_before
        if some(nearer) == len(nearer):
            return
        noise = sse_noise(batch)
        stalled = ~(nearer | (np.abs(proposal.predicted_drop) > noise)) & (batch.stop == RUNNING)
        stalled &= np.abs(batch.site.sse - sse_before) <= 1000 * noise
        if self.method.descends:
            promising = stalled & (batch.gain > 1000 * noise)
            # SSE still falls, if only just: the damping is easing, and longer steps will follow.
            easing = promising & accepted & (batch.iterations & 15 != 0)
            stalled &= ~easing
            if some(promising & stalled):
                stalled &= ~self.method.revive(batch, promising & stalled)
        batch.stop[stalled] = CODE[Stop.ROUNDING]

    def _mark_limits(self, batch: Batch) -> None:
        _mark(batch, self.method.cannot_step(batch), Stop.SINGULAR)
        _mark(batch, batch.iterations >= self.max_iterations, Stop.ITERATION_LIMIT)
        if self.stopping.max_evaluations is not None:
            _mark(batch, batch.evaluations >= self.stopping.max_evaluations, Stop.EVALUATION_LIMIT)
        if interruption := self.interruption():
            _mark(batch, batch.stop == RUNNING, interruption)


def _mark(batch: Batch, members: Bools | None, stop: Stop) -> None:
    if members is not None and some(members):
        batch.stop[members & (batch.stop == RUNNING)] = CODE[stop]


@np.errstate(all="ignore")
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
    """Run from each of `starts`, (p, B), in bounded memory. `auto` polishes here, but does not search.

    `held`, (p,), marks parameters that stay at each member's start. `observed`, (n, B), gives each member
    its own response. The time limit is on the whole batch. Without `examine`, the stop codes are provisional.
    """
    starts = np.asarray(starts, dtype=float)
    loop = Loop(problem, method, stopping, held=held, cancelled=cancelled)
    ends, width, count = EndPoints.unstarted(starts), problem.chunk_size, starts.shape[1]
    running: list[Batch] = []
    finished: list[Batch] = []
    begun = 0
    while running or begun < count:
        # New members join as others leave, so that a few slow ones never have the loop to themselves.
        if begun < count and (vacant := width - sum(map(len, running))) > width // 2:
            if interruption := loop.interruption():
                ends.stop[begun:], begun = CODE[interruption], count
                continue
            part = slice(begun, min(begun + vacant, count))
            own = None if observed is None else observed[:, part]
            running.append(loop.begin(starts[:, part], np.arange(part.start, part.stop), own))
            batch, begun = Batch.joined(running), part.stop
        else:
            (batch,) = running
            loop.advance(batch)
        done = batch.stop != RUNNING
        if done.any():
            finished.append(batch.take(np.flatnonzero(done)))
            batch = batch.take(np.flatnonzero(~done))
        running = [batch] if len(batch) else []
        if finished and (not running or sum(map(len, finished)) >= width):
            _collect(loop, finished, ends, examine)
    if finished:
        _collect(loop, finished, ends, examine)
    return ends


def _collect(loop: Loop, finished: list[Batch], ends: EndPoints, examine: bool) -> None:
    batch = Batch.joined(finished)
    ends.fill(batch.member, EndPoints.of(loop.finish(batch) if examine else batch))
    finished.clear()
