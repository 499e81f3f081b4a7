"""The clock of every time limit and budget."""

import time
from functools import partial

from engine.cancelling import CancelCheck
from engine.jit import library


def now() -> float:
    """Seconds. The solver is compiled and loaded first, so that no limit is spent on that."""
    library.load()
    return time.monotonic()


def deadline_in(seconds: float | None) -> float | None:
    return None if seconds is None else now() + seconds


def has_passed(deadline: float | None) -> bool:
    return deadline is not None and now() >= deadline


def cancel_at(deadline: float | None) -> CancelCheck | None:
    return None if deadline is None else partial(has_passed, deadline)
