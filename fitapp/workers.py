"""The processes that do bulk arithmetic for all visitors, since a busy thread would hold up their drags.

A worker imports this module first, so it imports nothing heavy.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

Outcome = TypeVar("Outcome")

MAX_WORKERS = 4
_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """Started by the first piece of work, so that each of several forked servers gets its own."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._pool: ProcessPoolExecutor | None = None
        self._lock = threading.Lock()

    def submit(self, function: Callable[..., Outcome], *arguments: Any) -> Future[Outcome]:
        """If a worker dies, the work under way raises BrokenProcessPool, and later work gets a new pool."""
        with self._lock:
            if self._pool is not None:
                try:
                    return self._pool.submit(function, *arguments)
                except BrokenProcessPool:
                    self._pool.shutdown(wait=False)
            # A fork would copy the server's threads' locks, and its listening socket.
            self._pool = ProcessPoolExecutor(self.count, multiprocessing.get_context("spawn"), _prepare)
            return self._pool.submit(function, *arguments)


def _prepare() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is the server's to handle
    if hasattr(os, "nice"):
        os.nice(10)
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    threading.Thread(target=_exit_with_server, daemon=True).start()


def _exit_with_server() -> None:
    """A server that is killed cannot tell its workers to stop."""
    server = multiprocessing.parent_process()
    assert server is not None
    server.join()
    os._exit(0)


WORKERS = Workers(min(_CORES, MAX_WORKERS))
