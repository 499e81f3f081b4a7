"""Keeps the basin map in step with the state, and plays the run of a cell."""

import time
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
import panel as pn
import param

from engine.errors import InputError
from engine.methods import make_method
from engine.problem import Problem
from engine.problem.sse_levels import (
    NOTICEABLE,
    is_lower,
)
from engine.results.result import FitResult
from engine.stopping import CODE, Stopping
from fitapp.background.jobs import Job, Task
from fitapp.background.workers import Workers
from fitapp.basins.computation import BUDGET_SECONDS, BasinComputation, MethodMap
from fitapp.basins.grid import GridAxis, StartGrid
from fitapp.basins.minima import UNLISTED, KnownMinima, match_minima, minima_near
from fitapp.basins.outcomes import ANOTHER_MINIMUM, NOT_COMPUTED, outcomes_of, stop_title
from fitapp.fitting import stopping_of
from fitapp.setups import MethodChoice
from fitapp.state import State, edits
from fitapp.state.race_edits import mapped_methods, with_method_played
from fitapp.views.starts.basin_picture import BasinPicture, KeyEntry, picture_of

REPORT_SECONDS = 0.6  # longer than an ordinary map takes, which drawing it part-way would only delay
# These threads mostly wait for those that compute, and would keep real work out of the other pools.
_WAITING = Workers(64, "fitapp-map")

Phase = Literal["running", "done", "cancelled", "out of time", "failed"]


@dataclass(frozen=True)
class MapInputs:
    """Everything that the maps depend on."""

    problem: Problem
    stopping: Stopping
    grid: StartGrid
    choices: tuple[MethodChoice, ...]


@dataclass(frozen=True)
class CellRun:
    """The run from a clicked cell, against what the map said of it."""

    result: FitResult
    said: KeyEntry
    ended: str
    agrees: bool


class BasinMapper(param.Parameterized):
    inputs: MapInputs | None = param.Parameter(doc="What `picture` shows")
    picture: BasinPicture | None = param.Parameter()
    phase: Phase = param.Parameter("running")
    progress: float = param.Number()
    error: InputError | None = param.Parameter()
    played: CellRun | None = param.Parameter()

    def __init__(self, state: State, budget: float = BUDGET_SECONDS) -> None:
        super().__init__()
        self.state = state
        self.budget = budget
        self._job = Job(state.visitor, _WAITING)
        self._check = Job(state.visitor)
        self._wanted: MapInputs | None = None
        self._computation: BasinComputation | None = None
        self._is_glancing = False  # during a drag only the coarse map is made
        state.param.watch(lambda *_: self._follow(), ["setup", "plane", "solving", "dragging"])
        state.param.watch(lambda _: self._reconsider(), "search_result")
        if state.visitor.connected:
            self._follow()
        else:  # before the page has loaded, a job would run in place and hold the page back
            pn.state.onload(self._follow)

    @property
    def current(self) -> bool:
        """Whether a run from the picture would be the run that the state makes."""
        state = self.state
        inputs = self.inputs
        return (
            inputs is not None
            and state.error is None
            and state.prepared.serves(state.table, state.setup)
            and (inputs.problem, inputs.stopping) == (state.prepared.thinned, self._stopping())
        )

    def cancel(self) -> None:
        self._job.cancel()
        self.phase = "cancelled"

    def resume(self) -> None:
        inputs = self._wanted
        computation = self._computation
        fits = (self.state.reference_fit, self.state.search_result)
        if inputs is None or computation is None:
            return
        prepared = self.state.prepared
        coarse = self.state.dragging
        self._is_glancing = coarse
        problems = (prepared.thinned, prepared.problem) if computation.problem is prepared.thinned else ()
        self.param.update(phase="running", error=None)

        def work(task: Task[BasinPicture]) -> BasinPicture:
            reported = time.monotonic()

            def report(spent: float = 0.0, *, now: bool = False) -> None:
                nonlocal reported
                if now or time.monotonic() - reported > REPORT_SECONDS:
                    progress = min(max(computation.progress, spent / self.budget), 1.0)
                    task.report(partial(self._show, inputs, picture_of(computation), progress, "running"))
                    reported = time.monotonic()

            known = [fit.point for fit in fits if fit and fit.converged and fit.problem in problems]
            minima = minima_near(computation.problem, np.array(known).T)[0] if known else []
            computation.glance(minima, task.cancelled)
            if not coarse:
                report(now=True)
                computation.sharpen(task.cancelled, report, self.budget)
            return picture_of(computation)

        def done(picture: BasinPicture) -> None:
            phase: Phase = "running"
            if not coarse:
                phase = "done" if computation.progress == 1 else "out of time"
            self._show(inputs, picture, computation.progress, phase)
            if coarse:
                self._follow()

        self._job.start(work, done, self._fail)

    def play(self, place: int, cell: int) -> None:
        """Start from a cell, with the method of the map in this place."""
        state = self.state
        inputs = self.inputs
        picture = self.picture
        if inputs is None or picture is None or not self.current:
            state.notice = "This map is of an earlier fit. Mend any error, and wait for the new map."
            return
        start = dict(
            zip(inputs.problem.names, inputs.grid.starts(np.array([cell]))[:, 0].tolist(), strict=True)
        )
        said = picture.entry(int(picture.maps[place].outcomes[cell]))
        state.apply(edits.with_start(with_method_played(state.setup, inputs.choices[place]), start))
        state.show_trial(0, play=True)

        def check() -> None:
            if self.current and state.setup.start == start:
                result = state.result
                self._check.start(
                    lambda _: _compare(picture, said, result), partial(setattr, self, "played"), self._fail
                )

        if said.outcome != NOT_COMPUTED:
            state.when_solved(check)

    def _stopping(self) -> Stopping:
        """A time limit means nothing for runs that share a batch."""
        return replace(stopping_of(self.state.setup), max_seconds=None)

    def _subject(self) -> MapInputs:
        state = self.state
        problem = state.prepared.thinned
        sides = tuple(GridAxis(**vars(axis)) for axis in state.plane.axes)
        from_best = state.setup.view.starts.others == "best" and np.isfinite(state.reference_fit.point).all()
        base = np.array(
            state.reference_fit.point if from_best else [state.setup.start[name] for name in problem.names]
        )
        base[[side.index for side in sides]] = 0.0  # moving the start over the map must not redraw it
        return MapInputs(
            problem, self._stopping(), StartGrid(sides, tuple(base.tolist())), mapped_methods(state.setup)
        )

    def _follow(self) -> None:
        state = self.state
        view = self.state.setup.view
        if view.shown_landscape != "basins":
            self._job.cancel()
        elif self._is_glancing and self._job.running:
            return  # cutting it short at each move of the hand would leave no map at all
        elif not (state.solving or state.error) and state.prepared.thinned.feasible.freedom > 0:
            if (inputs := self._subject()) != self._wanted:
                self._begin(inputs)
            elif self.phase == "running" and not (self._job.running or state.dragging):
                self.resume()

    def _reconsider(self) -> None:
        """The background search may find a minimum that is lower than any which the map has met."""
        lowest = self.state.search_result
        picture = self.picture
        met = [entry.minimum.sse for entry in picture.entries if entry.minimum] if picture else []
        if (
            lowest
            and self.phase in ("running", "done")
            and (not met or is_lower(lowest.problem, lowest.sse, met[0], NOTICEABLE))
        ):
            self._job.cancel()
            self.phase = "running"
            self._follow()

    def _begin(self, inputs: MapInputs) -> None:
        old = self._computation
        self._wanted = inputs
        problem = inputs.problem
        stopping = inputs.stopping
        grid = inputs.grid
        if not (old and old.problem is problem):
            old = None
        kept = old.method_maps if old and (old.stopping, old.grid) == (stopping, grid) else ()
        try:
            methods = [make_method(choice.name, choice.settings) for choice in inputs.choices]
        except InputError as error:
            self._job.cancel()
            self._computation = None
            self._fail(error)
            return
        method_maps = {method: MethodMap(method, grid, problem) for method in methods}
        method_maps |= {method_map.method: method_map for method_map in kept}
        known_minima = old.known_minima if old else KnownMinima(problem)
        self._computation = BasinComputation(
            problem, stopping, grid, known_minima, [method_maps[method] for method in methods]
        )
        self.progress = 0.0
        self.resume()

    def _show(self, inputs: MapInputs, picture: BasinPicture, progress: float, phase: Phase) -> None:
        self.param.update(inputs=inputs, picture=picture, progress=progress, phase=phase)

    def _fail(self, error: InputError) -> None:
        self.param.update(error=error.with_traceback(None), phase="failed")


def _compare(picture: BasinPicture, said: KeyEntry, result: FitResult) -> CellRun:
    """The run has all the rows, so its end is settled on the map's rows before it is looked up."""
    if not result.converged:
        outcome = outcomes_of(np.array([CODE[result.stop]]), np.array([UNLISTED]))[0]
        return CellRun(result, said, stop_title(result.stop), bool(outcome == said.outcome))
    problem = picture.computation.problem
    listed = {entry.minimum: entry for entry in picture.entries if entry.minimum}
    (place,) = match_minima(problem, list(listed), minima_near(problem, result.point[:, None])[0])
    if place == UNLISTED:
        return CellRun(result, said, "Another minimum", said.outcome == ANOTHER_MINIMUM)
    reached = list(listed.values())[place]
    return CellRun(result, said, reached.title, reached is said)
