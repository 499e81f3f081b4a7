"""Lets Python in every few milliseconds, to notice Ctrl+C, a cancel or the time limit."""

from engine.kernel.machine import call, compiled
from engine.kernel.run import Run

# Operations on one number. A poll waits for the GIL, so it must be rare beside the work.
WORK_BETWEEN_POLLS = 20_000_000


@compiled
def note_work(run: Run, operations: int) -> None:
    run.work += operations
    if run.work >= WORK_BETWEEN_POLLS:
        run.work = 0
        call(run.poll, run)
