"""The processes that do bulk arithmetic for all visitors, since a busy thread would hold up their drags.

A worker imports this module first, so it imports nothing heavy.
"""

import itertools
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

Outcome = TypeVar("Outcome")

MAX_WORKERS = 4
_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


_NOTICES = 1024

# In a worker: the ticket of the work in hand, and the shared list of tickets that were abandoned.
_ticket = 0
_notices: Any = None


class Workers:
    """Started by the first piece of work, so that each of several forked servers gets its own."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._pool: ProcessPoolExecutor | None = None
        self._lock = threading.Lock()
        self._notices: Any = None
        self._counter = itertools.count(1)
        self._tickets: WeakKeyDictionary[Future[Any], int] = WeakKeyDictionary()

    def submit(self, function: Callable[..., Outcome], *arguments: Any) -> Future[Outcome]:
        """If a worker dies, the work under way raises BrokenProcessPool, and later work gets a new pool."""
        with self._lock:
            ticket = next(self._counter)
            try:
                future = (self._pool or self._start()).submit(_run, ticket, function, *arguments)
            except BrokenProcessPool:
                future = self._start().submit(_run, ticket, function, *arguments)
            self._tickets[future] = ticket
            return future

    def abandon(self, future: Future[Any]) -> None:
        """The work hears of it through `is_abandoned`, and should then return at once."""
        with self._lock:
            ticket = self._tickets[future]
            self._notices[ticket % _NOTICES] = ticket

    def _start(self) -> ProcessPoolExecutor:
        # A fork would copy the server's threads' locks, and its listening socket.
        context = multiprocessing.get_context("spawn")
        if self._pool is None:
            self._notices = context.RawArray("q", _NOTICES)
        else:
            self._pool.shutdown(wait=False)
        self._pool = ProcessPoolExecutor(self.count, context, _prepare, (self._notices,))
        return self._pool


def is_abandoned() -> bool:
    """Whether the work that this process has in hand is no longer wanted. Outside a worker, never."""
    return _notices is not None and _notices[_ticket % _NOTICES] == _ticket


def _run(ticket: int, function: Callable[..., Outcome], *arguments: Any) -> Outcome:
    global _ticket
    _ticket = ticket
    return function(*arguments)


def _prepare(notices: Any) -> None:
    global _notices
    _notices = notices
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
