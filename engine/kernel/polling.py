"""Lets Python in every few milliseconds, to notice Ctrl+C, a cancel or the time limit."""

from engine.cancelling import check_cancelled
from engine.jit import Part, Routine, call, compiled, record

# Operations on one number. A poll waits for the GIL, so it must be rare beside the work.
_INTERVAL = 20_000_000
_PLAIN_PYTHON_SLOWNESS = 10_000


@record
class Polling(Part):
    work: int  # roughly, the operations since the last poll
    interval: int
    poll: Routine

    def restart(self) -> None:
        self.work = 0
        self.interval = _INTERVAL // _PLAIN_PYTHON_SLOWNESS if self._is_interpreted else _INTERVAL

    def ask_scopes(self, *, at_every_turn: bool = False) -> None:
        """`at_every_turn` is for a model or a method in Python, which may take any length of time."""
        self.poll = check_cancelled
        if at_every_turn:
            self.interval = 0


@compiled
def note_work(polling: Polling, operations: int) -> None:
    polling.work += operations
    if polling.work >= polling.interval:
        polling.work = 0
        call(polling.poll, polling)
