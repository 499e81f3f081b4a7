"""From a table and a set-up to the runs on screen. Pure functions, run off the event loop."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.cancelling import CancelCheck
from engine.errors import InputError
from engine.fitting.solve import solve
from engine.formula import parse_formula
from engine.methods import Auto, make_method
from engine.peaks import peaks_of
from engine.problem import Problem
from engine.problem.groups import base_name
from engine.problem.lazy import cached_property
from engine.problem.parameters import values_by_name
from engine.problem.sse_levels import (
    NOTICEABLE,
    is_as_low,
)
from engine.results.lower_minima import best_of
from engine.results.result import FitResult
from engine.stopping import Stopping
from fitapp.fitting import problem_of, problem_options, stopping_of, system_columns
from fitapp.fitting.framing import Framing, framing_of
from fitapp.fitting.guesses import THINNED_ROWS, catalogue_name, distant_guess, known_start, rough_guess
from fitapp.formatting.styles import MethodStyle, race_styles
from fitapp.setups import MethodChoice, Setup
from fitapp.table import Table

PREVIEW_SECONDS = 0.25
MAX_JOB_SECONDS = 120.0
MAX_ITERATIONS = 20_000
MAX_RUNS = 24


@dataclass(frozen=True, eq=False)
class Prepared:
    """A problem, with the table and the choices that it was built from."""

    table: Table
    setup: Setup
    problem: Problem
    thinned: Problem  # at most THINNED_ROWS of its rows, for pictures and previews

    def serves(self, table: Table, setup: Setup) -> bool:
        return (
            table is self.table
            and setup.formula == self.setup.formula
            and problem_options(setup) == problem_options(self.setup)
        )


@dataclass(frozen=True, eq=False)
class RaceEntry:
    choice: MethodChoice
    style: MethodStyle
    start_number: int  # 0 for the start that is dragged, then the pinned ones
    result: FitResult

    @cached_property
    def last_trial(self) -> int:
        """Where the player stops. Trials refused at the minimum only confirm it, and are not played."""
        trace = self.result.trace
        return int(np.flatnonzero(trace.accepted)[-1]) if self.result.converged else len(trace) - 1


@dataclass(frozen=True)
class RaceRequest:
    table: Table
    setup: Setup
    prepared: Prepared | None
    reference_fit: FitResult | None
    preview: bool = False  # during a drag: fewer rows and little time
    search: bool = False  # set the start aside and look for the best fit
    outdated: frozenset[str] = frozenset()  # starts that were guessed for another formula


@dataclass(frozen=True)
class SolvedRuns:
    prepared: Prepared
    reference_fit: FitResult  # the best fit known of `prepared.thinned`; it frames the pictures
    runs: tuple[RaceEntry, ...]
    amendments: dict[str, Any]  # fields of the set-up that were filled in or tidied
    framing: Framing  # for the parameters that had no range


def solve_request(request: RaceRequest, cancelled: CancelCheck) -> SolvedRuns:
    table = request.table
    setup = request.setup
    prepared = request.prepared
    best = request.reference_fit
    amendments: dict[str, Any] = {}
    if prepared is None or not prepared.serves(table, setup):
        amendments = _in_line_with_formula(table, setup)
        setup = setup.changed(**amendments)
        problem = problem_of(table, setup)
        prepared = Prepared(table, setup, problem, problem.thinned(THINNED_ROWS))
        best = None
        if problem.formula:
            peaks_of(problem.formula)  # the answer is cached, and the sidebar will ask on the event loop

    start = {} if request.search else known_start(prepared.thinned, setup, catalogue_name(table, setup))
    if best is None or request.search:
        best = _best_fit(prepared, start, request, cancelled)
    exploring = _is_fresh_simulation(setup) and not request.search
    if exploring:
        start = {}
    elif request.outdated:  # they may lead to the best fit, but be nowhere near it
        onward = solve(
            prepared.thinned, best.params | start, "lm", Stopping(max_seconds=1), cancelled=cancelled
        )
        if onward.converged:
            best = best_of([best, onward])
        held = values_by_name(setup.fixed, prepared.problem.names)
        start = {name: value for name, value in start.items() if name in held or name not in request.outdated}
    if len(start) < len(best.params):
        guess = (distant_guess if exploring else rough_guess)(
            prepared.thinned, best.point, cancelled
        ).tolist()
        start = (
            dict(zip(best.params, guess, strict=True))
            | values_by_name(setup.fixed, prepared.problem.names)
            | start
        )
    amendments["start"] = start

    runs = _run_all(prepared, setup, start, request.preview, cancelled)
    if not request.preview:
        best = _better(best, runs)
    framed = () if _locks_have_changed(request) else setup.view.ranges
    framing = framing_of(best, [run.result for run in runs], framed)
    return SolvedRuns(prepared, best, runs, amendments, framing)


def _locks_have_changed(request: RaceRequest) -> bool:
    """Other parameters are then free, so the usual axes are chosen again."""
    before = request.prepared
    if before is None or before.table is not request.table:
        return False
    return before.setup.fixed.keys() != request.setup.fixed.keys()


def _is_fresh_simulation(setup: Setup) -> bool:
    simulation = setup.source.simulation
    return bool(
        simulation and simulation.formula == setup.formula and not (setup.start or setup.teaching.lesson)
    )


def _in_line_with_formula(table: Table, setup: Setup) -> dict[str, Any]:
    """Drop the settings of parameters that have gone, and choose the columns that the formula names."""
    formula = parse_formula(setup.formula, table.columns, x=setup.x, y=setup.y)
    of_system = system_columns(formula, setup)
    grouped = setup.changed(**of_system).grouped

    def remains(name: str) -> bool:
        base = base_name(name)
        return base in formula.parameters and (name == base or (grouped and base not in setup.shared))

    def chosen(present: str | None, used: tuple[str, ...]) -> str | None:
        return used[0] if len(used) == 1 else present

    return {
        "x": chosen(setup.x, formula.predictors),
        "y": chosen(setup.y, formula.response_columns),
        "fixed": {name: value for name, value in setup.fixed.items() if remains(name)},
        "bounds": {name: value for name, value in setup.bounds.items() if remains(name)},
        "shared": tuple(filter(remains, setup.shared)),
    } | of_system


def _best_fit(
    prepared: Prepared, start: dict[str, float], request: RaceRequest, cancelled: CancelCheck
) -> FitResult:
    if request.search:
        return solve(prepared.thinned, {}, Auto(), cancelled=cancelled)
    hint = start if len(start) == len(prepared.problem.names) else {}
    budget = PREVIEW_SECONDS if request.preview else 2.0
    return solve(
        prepared.thinned,
        hint,
        Auto(time_budget=budget),
        Stopping(max_seconds=2 * budget),
        cancelled=cancelled,
        look_further=False,
    )


def _better(best: FitResult, runs: tuple[RaceEntry, ...]) -> FitResult:
    rivals = [run.result for run in runs if run.result.converged and run.result.problem is best.problem]
    lowest = best_of([best, *rivals])
    return best if is_as_low(best.problem, best.sse, lowest.sse, NOTICEABLE) else lowest


def _run_all(
    prepared: Prepared, setup: Setup, start: dict[str, float], preview: bool, cancelled: CancelCheck
) -> tuple[RaceEntry, ...]:
    choices = (setup.method, *setup.race.rivals)
    starts = [start, *(start | values_by_name(pin, prepared.problem.names) for pin in setup.race.pinned)]
    count = len(choices) * len(starts)
    if count > MAX_RUNS:
        raise InputError(
            f"A race has at most {MAX_RUNS} runs, and this has {count}. Remove a method or a pin.",
            topic="method",
        )
    if (setup.stopping.max_iterations or 0) > MAX_ITERATIONS:
        raise InputError(
            f"The app plays at most {MAX_ITERATIONS:,} iterations. Lower the limit.", topic="method"
        )
    seconds = (PREVIEW_SECONDS if preview else MAX_JOB_SECONDS) / count
    stopping = stopping_of(setup)
    stopping = replace(stopping, max_seconds=min(seconds, stopping.max_seconds or seconds))
    problem = prepared.thinned if preview else prepared.problem

    def run(choice: MethodChoice, point: dict[str, float]) -> FitResult:
        """The search for a lower minimum is made once for all the runs, in the background."""
        method = make_method(choice.name, choice.settings)
        return solve(problem, point, method, stopping, cancelled=cancelled, look_further=False)

    return tuple(
        RaceEntry(choice, style, number, run(choice, point))
        for number, point in enumerate(starts)
        for choice, style in zip(choices, race_styles(choices), strict=True)
    )
