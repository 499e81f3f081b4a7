"""Threads that do not keep a process from ending.

Python waits for those of a `ThreadPoolExecutor`, and some work, such as reading a file, cannot be cancelled.
"""

import atexit
import logging
import queue
import threading
import time
from collections.abc import Callable

GRACE_SECONDS = 2.0
_at_work: set[threading.Thread] = set()


class DaemonThreads:
    """Work begins at once, in a thread that is idle or else in a new one."""

    def __init__(self, name: str, initializer: Callable[[], None] = lambda: None) -> None:
        self._name = name
        self._initializer = initializer
        self._work: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._idle = threading.Semaphore(0)

    def submit(self, work: Callable[[], object]) -> None:
        self._work.put(work)
        if not self._idle.acquire(blocking=False):
            threading.Thread(target=self._serve, name=self._name, daemon=True).start()

    def _serve(self) -> None:
        self._initializer()
        while True:
            _run(self._work.get())
            self._idle.release()


def _run(work: Callable[[], object]) -> None:
    _at_work.add(threading.current_thread())
    try:
        work()
    except Exception:
        logging.getLogger(__name__).exception("Work in the background failed")
    finally:
        _at_work.remove(threading.current_thread())


@atexit.register
def _let_work_end() -> None:
    """Most work soon sees that its visitors have gone, and should not be cut off inside a library."""
    deadline = time.monotonic() + GRACE_SECONDS
    while _at_work and time.monotonic() < deadline:
        time.sleep(0.02)
