"""The one owner of a visitor's data, set-up and results. Views read it and call its methods."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import param

from engine.arrays import Floats
from engine.errors import InputError
from engine.results.result import FitResult
from fitapp.background.jobs import BRIEF_SECONDS, HEAVY, Job, Outcome, try_inline
from fitapp.background.visitors import Visitor
from fitapp.fitting.judgement import Judgement, judge
from fitapp.fitting.race_story import search_outcome
from fitapp.fitting.runs import Prepared, RaceEntry, RaceRequest, SolvedRuns, solve_request
from fitapp.pictures.contours import below_trials
from fitapp.pictures.plane import Plane
from fitapp.setups import Setup
from fitapp.setups.view import Landscape, View
from fitapp.state import edits
from fitapp.state.background_search import is_worth_searching, searched_fit
from fitapp.state.framing_edits import with_start_in_view
from fitapp.state.group_limit import check_groups
from fitapp.state.history import History, Snapshot
from fitapp.state.peak_edits import PeakTool
from fitapp.state.planes import next_plane, standing_point, with_ends_in_view
from fitapp.state.table_loader import TableLoader
from fitapp.table import Table

# Sections of the set-up that no run depends on.
_PRESENTATION = {"view", "report", "teaching", "source", "figure"}
PATIENCE_SECONDS = 0.3
DRAG_TEXT_SECONDS = 0.25  # nobody reads figures that change faster

# A fit within these limits is small.
_SMALL_PARAMETERS = 20
_SMALL_TRACE_VALUES = 50_000


@dataclass(frozen=True)
class _Answer:
    solved: SolvedRuns
    judgement: Judgement
    search_notice: str
    seconds: float  # of the processor's time


class State(param.Parameterized):
    """`table` and `setup` are what the person asked for. `prepared`, `reference_fit`, `plane` and
    `runs` are the last outcome that worked: they lag while `solving`, and stay when there is an `error`.
    """

    table: Table = param.Parameter()
    setup: Setup = param.Parameter()
    setup_without_start: Setup = param.Parameter(doc="Follows `setup`, except when only the start moves")

    prepared: Prepared = param.Parameter()
    reference_fit: FitResult = param.Parameter(doc="The best fit known, which frames the pictures")
    search_result: FitResult | None = param.Parameter(doc="What a search with no start found, once it has")
    plane: Plane = param.Parameter()
    runs: tuple[RaceEntry, ...] = param.Parameter(
        (), doc="The first is the chosen method from the dragged start"
    )
    judgement: Judgement = param.Parameter(doc="What is said of `runs`")
    error: InputError | None = param.Parameter()
    solving: bool = param.Boolean()
    dragging: bool = param.Boolean(doc="While true, the runs are quick previews")

    trial: int = param.Integer(doc="The player's position, as a row of the traces")
    pause_at: int | None = param.Parameter(doc="Where new runs put the player; None is at their end")
    hide_result: bool = param.Boolean(doc="While a lesson awaits a prediction, only the runs' starts show")
    verdict_waits: bool = param.Boolean(doc="While a lesson dwells on a step, the run's end is not told")
    player_command: dict[str, Any] = param.Parameter(doc="The latest order to the player")
    loader: TableLoader = param.Parameter(doc="Files being read, and the file that the table came from")
    notice: str = param.String(doc="A passing message")

    # These belong to this window, so no link or project carries them.
    presenting: bool = param.Boolean()
    maximised: str = param.String(doc="The plot that fills the window, if any: data, lower or landscape")
    peak_tool: PeakTool | None = param.Parameter(doc="While it is set, a click on the data adds a peak")
    narrow: bool = param.Boolean(doc="Whether the window is as narrow as a phone")
    address: str = param.String(doc="Where the browser found the app, once it has said")

    def __init__(self, table: Table, setup: Setup, *, is_known: bool = False) -> None:
        """The first set-up must be one that works, so that there is always a picture.

        If its problem `is_known` to have no lower minimum, none is sought."""
        super().__init__(table=table, setup=setup, setup_without_start=setup)
        self.visitor = Visitor()
        self.history = History()
        self.view_watches: list[Any] | None = None  # kept here for views/kit/watching.py
        self.loader = TableLoader(self)
        self._job = Job(self.visitor)
        self._edit_job = Job(self.visitor)
        self._judging_job = Job(self.visitor)
        self._search_job = Job(self.visitor, HEAVY)
        self._profile_job = Job(self.visitor)
        self._profile_checked: object = None
        self._own_ranges: object = None  # the last that the app chose, which it may widen
        self._searched_for: Prepared | None = None
        self._moved: Setup | None = None
        self._guessed: dict[str, float] = {}  # the starts that the app chose, and not the person
        self._rewritten: Setup | None = None
        self._search_notice = ""
        self.only_paths_follow = False  # true for most moves of a drag, which the text sits out
        self._text_due = 0.0
        self._runs_are_brief = False
        self._limits_groups = True
        self._waiting: list[Callable[[], None]] = []
        self.param.watch(lambda *_: self._follow_player(), ["trial", "hide_result"])
        self._solve()
        if self.error:
            raise self.error
        self._searched_for = self.prepared if is_known else None
        self.visitor.connect_once_loaded()  # only now, since the first fit must be made in place

    @property
    def result(self) -> FitResult:
        return self.runs[0].result

    @property
    def last_trial(self) -> int:
        return max(run.last_trial for run in self.runs)

    @property
    def landscape(self) -> Landscape:
        """The plot of the parameters on show. A basin map would give a lesson's answer away."""
        wanted = self.setup.view.shown_landscape
        return "surface" if self.hide_result and wanted == "basins" else wanted

    @property
    def lowest_known(self) -> FitResult:
        return self.judgement.lowest_known

    @property
    def is_small(self) -> bool:
        """Whether work on the fit on show may be tried on the event loop.

        A system is never small, since the cost of one integration has no bound."""
        problem = self.prepared.problem
        return (
            not problem.is_system
            and problem is self.prepared.thinned
            and len(problem.names) <= _SMALL_PARAMETERS
            and sum(run.result.trace.points.size for run in self.runs) <= _SMALL_TRACE_VALUES
        )

    @property
    def busy(self) -> bool:
        """Whether a change is still being worked out or fitted."""
        return self.solving or self._edit_job.running

    @property
    def settled(self) -> bool:
        """Whether the runs are the full answer to the present table and set-up."""
        return not (self.solving or self.dragging or self.error)

    @property
    def runs_are_imminent(self) -> bool:
        """Whether only the start has moved, and so lately that views may as well wait for its runs."""
        return self.solving and self.setup is self._moved

    def change(self, **changes: Any) -> None:
        """Change fields of the set-up, as `Setup.changed` does."""
        self.apply(self.setup.changed(**changes))

    def apply(self, setup: Setup, table: Table | None = None) -> None:
        """Take a new set-up, and perhaps a new table. Unless only the view changes, it can be undone."""
        table = table or self.table
        if table is not self.table or _differing(self.setup, setup) - {"view"}:
            self.history.record(Snapshot(self.table, self.setup))
        self._take(Snapshot(table, setup))

    def edit(self, work: Callable[[Callable[[], bool]], Outcome], use: Callable[[Outcome], None]) -> None:
        """Make a change that takes the engine to work out. `work` is given `cancelled`, and reads no state.

        Any other change to the fit overtakes it. An error becomes a notice."""

        def done(outcome: Outcome) -> None:
            try:
                use(outcome)
            except InputError as error:
                self.notice = str(error)
            self._release()

        def failed(error: InputError) -> None:
            self.notice = str(error)
            if self.dragging:
                self.move_start({})
            self._release()

        self._edit_job.cancel()
        if self.is_small and (outcome := try_inline(work)) is not None:
            done(outcome)
        else:
            self._edit_job.start(lambda task: work(task.cancelled), done, failed)

    def write_formula(self, formula: str) -> None:
        """The starts that the person set stay. Those that were guessed are guessed afresh."""
        self._rewritten = edits.with_formula(self.setup, formula)
        self.apply(self._rewritten)

    def move_start(self, values: Mapping[str, float], *, dragging: bool = False) -> None:
        """A whole drag is one step to undo, and the axes wait for its end."""
        setup = edits.with_start(self.setup, values)
        if not dragging:
            is_own = setup.view.ranges == self._own_ranges
            setup = with_start_in_view(setup, values)
            if is_own:
                self._own_ranges = setup.view.ranges
        if not self.dragging:
            self.history.record(Snapshot(self.table, self.setup))
        if setup == self.setup:  # as when the pointer is let go
            setup = self.setup
        if (setup is not self.setup or dragging != self.dragging) and self._move_at_once(setup, dragging):
            return
        self._moved = setup
        self._take(Snapshot(self.table, setup), dragging=dragging)
        self.visitor.post_later(PATIENCE_SECONDS, self._stop_waiting, lambda: self._is_awaited(setup))

    def _move_at_once(self, setup: Setup, dragging: bool) -> bool:
        """A small fit takes less time than handing it to a thread and telling the views that it has begun."""
        if not (self._runs_are_brief and self.visitor.connected) or self.busy or self.error:
            return False
        request = RaceRequest(self.table, setup, self.prepared, self.reference_fit, dragging)
        if answer := try_inline(partial(_answer, request, self.search_result)):
            self._withdraw_search_notice()
            self._show(answer, setup, dragging)
        return bool(answer)

    def _withdraw_search_notice(self) -> None:
        if self.notice == self._search_notice:
            self.notice = ""

    def _is_awaited(self, moved: Setup) -> bool:
        return self.runs_are_imminent and self._moved is moved

    def _stop_waiting(self) -> None:
        self._moved = None
        self._let_text_follow()

    def _let_text_follow(self) -> None:
        self.only_paths_follow = False
        self.param.trigger("solving")

    def _pace_text(self, runs: tuple[RaceEntry, ...], dragging: bool) -> None:
        """It follows a drag a few times a second, and catches up when the pointer rests."""
        now = time.monotonic()
        self.only_paths_follow = dragging and self.visitor.connected and now < self._text_due
        if self.only_paths_follow:
            self.visitor.post_later(DRAG_TEXT_SECONDS, self._let_text_follow, lambda: self.runs is runs)
        else:
            self._text_due = now + DRAG_TEXT_SECONDS

    def find_best(self) -> None:
        """Search for the best fit, and move the start close to it."""
        self.history.record(Snapshot(self.table, self.setup))
        self._publish(setup=self.setup.changed(view={"ranges": {}}))
        self._solve(search=True)

    def fit_all_groups(self) -> None:
        """Saved work may have more groups than the controls would allow."""
        self._limits_groups = False
        self._solve()

    def cancel(self) -> None:
        self._job.cancel()
        self._edit_job.cancel()
        self._fail(InputError("The fit was cancelled. Change anything to run it again."))

    def undo(self) -> None:
        if self.history.past:
            self._travel(self.history.undo(Snapshot(self.table, self.setup)))

    def redo(self) -> None:
        if self.history.future:
            self._travel(self.history.redo(Snapshot(self.table, self.setup)))

    def show_trial(self, trial: int, *, play: bool = False) -> None:
        """Move the player, once any run under way has arrived."""
        self.when_solved(lambda: self.param.update(player_command={"trial": trial, "play": play}))

    def when_solved(self, callback: Callable[[], None]) -> None:
        if self.busy:
            self._waiting.append(callback)
        else:
            callback()

    def _travel(self, work: Snapshot) -> None:
        self._take(Snapshot(work.table, work.setup.changed(view=self.setup.view.panels)))

    def _take(self, work: Snapshot, dragging: bool = False) -> None:
        stale = (
            work.table is not self.table
            or dragging != self.dragging
            or _differing(self.setup, work.setup) - _PRESENTATION
            or (self.setup.view.ranges and not work.setup.view.ranges)
        )
        if stale:
            self._withdraw_search_notice()
            self._publish(table=work.table, setup=work.setup, dragging=dragging, solving=True)
            self._solve()
        else:
            self._publish(
                setup=work.setup, plane=self.plane if self.solving else self._plane(work.setup.view)
            )
            self._check_profile()

    def _plane(self, view: View) -> Plane:
        present = self._present_point(self.runs, self.trial, self.dragging)
        return next_plane(self.plane, self.reference_fit, present, view)

    def _present_point(self, runs: tuple[RaceEntry, ...], trial: int, dragging: bool) -> Floats:
        """During a drag it is the start, which is what the hand holds."""
        return standing_point(runs[0], 0 if dragging or self.hide_result else trial)

    def _follow_player(self) -> None:
        if self.plane.hidden and not (self.plane.profile or self.solving or self.error):
            self._publish(plane=self._plane(self.setup.view))

    def _check_profile(self) -> None:
        """Refits from the best fit may miss a valley that a run has found, and must then start there too."""
        plane = self.plane
        asked = (self.runs, plane.axes, plane.profile)
        if self.dragging or asked == self._profile_checked:
            return
        self._profile_checked = asked
        self._profile_job.cancel()
        if not plane.profile:
            return
        work = partial(below_trials, self.prepared.thinned, plane, [run.result for run in self.runs])

        def done(lower: Plane) -> None:
            if self.plane == plane:
                self._publish(plane=lower)

        self._profile_job.start(lambda _: work(), done, lambda _: None)

    def _solve(self, search: bool = False) -> None:
        self._edit_job.cancel()
        self.solving = True
        guessed = self._guessed if self.setup is self._rewritten else {}
        outdated = frozenset(name for name, _ in guessed.items() & self.setup.start.items())
        request = RaceRequest(
            self.table, self.setup, self.prepared, self.reference_fit, self.dragging, search, outdated
        )
        work = partial(_checked_answer, request, self._limits_groups, self.search_result)
        self._job.start(lambda task: work(task.cancelled), self._arrive, self._fail)

    def _arrive(self, answer: _Answer) -> None:
        problem = answer.solved.prepared.problem
        # Neither a long table's thinned rows nor a system's last run tell how long the next run will take.
        predictable = problem is answer.solved.prepared.thinned and not problem.is_system
        self._runs_are_brief = predictable and answer.seconds < BRIEF_SECONDS / 2
        self._show(answer, self.setup, self.dragging)

    def _show(self, answer: _Answer, setup: Setup, dragging: bool) -> None:
        solved = answer.solved
        self._guessed = {
            name: value
            for name, value in solved.amendments["start"].items()
            if setup.start.get(name) != value or self._guessed.get(name) == value
        }
        last = max(run.last_trial for run in solved.runs)
        trial = last if self.pause_at is None else min(self.pause_at, last)
        view = self._framed(setup.view, solved, dragging)
        setup = setup.changed(**solved.amendments, view=view)
        shown = self.plane if solved.prepared is self.prepared else None
        present = self._present_point(solved.runs, trial, dragging)
        self._pace_text(solved.runs, dragging)
        self._publish(
            setup=setup,
            prepared=solved.prepared,
            reference_fit=solved.reference_fit,
            plane=next_plane(shown, solved.reference_fit, present, view),
            runs=solved.runs,
            judgement=answer.judgement,
            trial=trial,
            error=None,
            solving=False,
            dragging=dragging,
        )
        if answer.search_notice:
            self._search_notice = answer.search_notice
            self.notice = answer.search_notice
        self._update_judgement()
        self._check_profile()
        self._release()
        self.seek_second_opinion()

    def _framed(self, view: View, solved: SolvedRuns, dragging: bool) -> View:
        """A window of the app's own grows to hold each converged end, but not under a basin map."""
        is_own = not view.ranges or view.ranges == self._own_ranges
        view = solved.framing.filling(view)
        if is_own:
            if not (dragging or self.hide_result) and view.shown_landscape != "basins":
                view = with_ends_in_view(view, solved.reference_fit, solved.runs)
            self._own_ranges = view.ranges
        return view

    def seek_second_opinion(self) -> None:
        """Search for a lower minimum, once for each problem, where that can be done in the background."""
        prepared = self.prepared
        if prepared is self._searched_for or self.dragging or not self.visitor.connected:
            return
        self._searched_for = prepared
        self._search_job.cancel()
        self._publish(search_result=None)
        if is_worth_searching(prepared.problem):
            self._search_job.start(
                lambda task: searched_fit(prepared, task.cancelled),
                self._take_search_result,
                lambda _: None,  # nobody asked for it
            )

    def _take_search_result(self, found: FitResult | None) -> None:
        self._publish(search_result=found)
        self._update_judgement()

    def _update_judgement(self) -> None:
        """Judge the runs again if the search ended after their job began."""
        self._judging_job.cancel()
        found = self.search_result
        if found and found.problem is self.result.problem and found is not self.judgement.search_result:
            work = partial(judge, self.runs, self.reference_fit, found)
            self._judging_job.start(
                lambda task: work(task.cancelled),
                lambda judgement: self._publish(judgement=judgement),
                lambda _: None,  # the judgement without the search still stands
            )

    def _fail(self, error: InputError) -> None:
        self.only_paths_follow = False
        # A traceback would keep the failed job's arrays alive.
        self._publish(error=error.with_traceback(None), solving=False)
        self._release()

    def _release(self) -> None:
        if self.busy:
            return
        waiting = self._waiting
        self._waiting = []
        for callback in waiting:
            callback()

    def _publish(self, **values: Any) -> None:
        """Set only what differs, since param takes every new object for a change."""
        if "setup" in values and _differing(self.setup_without_start, values["setup"]) - {"start"}:
            values["setup_without_start"] = values["setup"]
        self.param.update(
            {name: value for name, value in values.items() if _differs(getattr(self, name), value)}
        )


def _checked_answer(
    request: RaceRequest, limits_groups: bool, search_result: FitResult | None, cancelled: Callable[[], bool]
) -> _Answer:
    table = request.table
    setup = request.setup
    if limits_groups and not (request.prepared and request.prepared.serves(table, setup)):
        check_groups(table, setup.by, len(setup.columns_by_condition))
    return _answer(request, search_result, cancelled)


def _answer(request: RaceRequest, search_result: FitResult | None, cancelled: Callable[[], bool]) -> _Answer:
    began = time.thread_time()
    solved = solve_request(request, cancelled)
    judgement = judge(solved.runs, solved.reference_fit, search_result, cancelled)
    notice = search_outcome(solved.reference_fit) if request.search else ""
    return _Answer(solved, judgement, notice, time.thread_time() - began)


def _differs(old: Any, new: Any) -> bool:
    return old is not new and (not isinstance(new, Setup | Plane | int) or old != new)


def _differing(old: Setup, new: Setup) -> set[str]:
    before = vars(old)
    return {name for name, value in vars(new).items() if value is not before[name] and value != before[name]}
