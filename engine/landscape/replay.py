"""Repeats a run as far as one of its trials, for what the trace does not keep."""

import inspect
import sys
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.kernel import Run
from engine.kernel.bridge.workspace import Workspace
from engine.results.result import FitResult
from engine.solver.driver import run_from
from engine.solver.runs import Runner
from engine.stopping import RUNNING


@dataclass(frozen=True)
class MarkedSource:
    lines: tuple[str, ...]
    taken: frozenset[int]  # positions in `lines`


def _replayed(result: FitResult, row: int, loop: Callable[[Run], None] | None = None) -> Floats:
    trace = result.trace
    first = max(at for at in range(row + 1) if trace.outcome[at].startswith(("start", "restart")))
    stopping = replace(result.stopping, max_evaluations=row - first + 1, max_seconds=None)
    with Workspace(result.problem) as run:
        Runner(result.problem, result.method, stopping).configure(run)
        if loop:
            run.method.loop = lambda: loop(run)
        run_from(run, trace.points[first].copy(), RUNNING)
        return run.method.matrix.copy()


def method_matrix_at(result: FitResult, row: int) -> Floats:
    """As it was before the trial in `row`."""
    if row > 1:
        return _replayed(result, row - 1)
    function, *settings = result.method.loop(result.problem)

    def without_trials(run: Run) -> None:
        run.stopping.max_evaluations = 1
        function(run, *settings)

    return _replayed(result, row, without_trials)


def marked_source(result: FitResult, row: int) -> MarkedSource | None:
    """The loop runs as the Python that it is, on the same compiled steps, while its lines are noted."""
    function, *settings = result.method.loop(result.problem)
    function = inspect.unwrap(function)
    try:
        lines, top = inspect.getsourcelines(function)
    except (OSError, TypeError):
        return None
    head = next((top + at for at, line in enumerate(lines) if "running(" in line), top)
    turn: set[int] = set()

    @np.errstate(all="ignore")
    def noted(run: Run) -> None:
        def note(frame: Any, event: str, _: Any) -> Any:
            if frame.f_code is not function.__code__:
                return None
            if event == "line" and frame.f_lineno == head and run.evaluations < run.stopping.max_evaluations:
                turn.clear()
            turn.add(frame.f_lineno - top)
            return note

        before = sys.gettrace()
        sys.settrace(note)
        try:
            function(run, *(np.float64(each) if isinstance(each, float) else each for each in settings))
        finally:
            sys.settrace(before)

    _replayed(result, row, noted)
    first = next(at for at, line in enumerate(lines) if not line.lstrip().startswith("@"))
    text = textwrap.dedent("".join(lines[first:])).splitlines()
    return MarkedSource(tuple(text), frozenset(at - first for at in turn if at >= head - top))
