"""Lets Python in every few milliseconds, to notice Ctrl+C, a cancel or the time limit."""

from engine.cancelling import check_cancelled
from engine.kernel.machine import call, compiled, library
from engine.kernel.run import Run

# Operations on one number. A poll waits for the GIL, so it must be rare beside the work.
_WORK_BETWEEN_POLLS = 20_000_000
_PLAIN_PYTHON_SLOWNESS = 10_000


def work_between_polls() -> int:
    return _WORK_BETWEEN_POLLS // _PLAIN_PYTHON_SLOWNESS if library.is_interpreted() else _WORK_BETWEEN_POLLS


def poll_for_cancelling(run: Run, *, in_python: bool) -> None:
    """Where the model or the method is Python's, there is no telling how long it takes."""
    run.poll = check_cancelled
    if in_python:
        run.work_between_polls = 0


@compiled
def note_work(run: Run, operations: int) -> None:
    run.work += operations
    if run.work >= run.work_between_polls:
        run.work = 0
        call(run.poll, run)


@compiled
def evaluate_model(run: Run) -> None:
    """f on the present block."""
    note_work(run, run.width * run.work_per_row)
    call(run.values, run)
