"""Progress and cancellation of a long calculation."""

from collections.abc import Callable
from dataclasses import dataclass

from engine import checks
from engine.cancelling import CancelCheck, check_cancelled


@dataclass
class Progress:
    progress: Callable[[int, int], object] | None = None
    cancelled: CancelCheck | None = None

    def __post_init__(self) -> None:
        checks.function(self.progress, "progress")
        checks.function(self.cancelled, "cancelled")

    def report(self, done: int, total: int) -> None:
        check_cancelled()
        if self.progress is not None:
            self.progress(done, total)
