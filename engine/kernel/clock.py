"""The clock of every time limit and budget."""

import time

from engine.kernel.machine import library


def now() -> float:
    """Seconds. The solver is compiled and loaded first, so that no limit is spent on that."""
    library.load()
    return time.monotonic()
