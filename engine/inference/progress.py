"""Progress and cancellation of a long calculation."""

from collections.abc import Callable
from dataclasses import dataclass

from engine import checks


class WorkCancelled(Exception):
    """Unwinds a calculation. It never reaches the caller."""


@dataclass
class Progress:
    progress: Callable[[int, int], object] | None = None
    cancelled: Callable[[], bool] | None = None
    stopped: bool = False

    def __post_init__(self) -> None:
        checks.function(self.progress, "progress")
        checks.function(self.cancelled, "cancelled")

    def is_cancelled(self) -> bool:
        """Once is enough: a batch that was cut short must not pass for a finished one."""
        self.stopped = self.stopped or (self.cancelled is not None and bool(self.cancelled()))
        return self.stopped

    def check(self) -> None:
        if self.is_cancelled():
            raise WorkCancelled

    def report(self, done: int, total: int) -> None:
        self.check()
        if self.progress is not None:
            self.progress(done, total)
