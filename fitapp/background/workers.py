"""Threads that visitors share by taking turns, so that long work keeps nobody waiting for long."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from weakref import WeakKeyDictionary

from fitapp.background.threads import DaemonThreads

TURN_SECONDS = 0.1
# Work that never offers its turn, or waits for other work, stops being counted after this long.
LAPSE_SECONDS = 1.0
_NICENESS = 10
_here = threading.local()
_LOCKS: WeakKeyDictionary[object, threading.Lock] = WeakKeyDictionary()
_GUARD = threading.Lock()


@dataclass(eq=False)
class _Place:
    """One piece of work in the queue."""

    owner: object
    last_turn: float = 0.0  # when it began
    may_run: threading.Event = field(default_factory=threading.Event)


class Workers:
    """Runs `at_once` pieces of work at a time. A free turn goes to the owner whose last is longest ago."""

    def __init__(self, at_once: int, name: str) -> None:
        self._at_once = at_once
        self._threads = DaemonThreads(name, initializer=give_way)
        self._places: list[_Place] = []
        self._lock = threading.Lock()

    def submit(self, owner: object, work: Callable[[], None]) -> None:
        self._threads.submit(partial(self._run, _Place(owner), work))

    def _run(self, place: _Place, work: Callable[[], None]) -> None:
        with self._lock:
            self._places.append(place)
        try:
            self._await_turn(place)
            _here.turn = self, place
            work()
        finally:
            _here.turn = None
            with self._lock:
                self._places.remove(place)
                self._deal_turns()

    def _await_turn(self, place: _Place) -> None:
        with self._lock:
            place.may_run.clear()
            self._deal_turns()
        while not place.may_run.wait(LAPSE_SECONDS / 4):
            with self._lock:
                self._deal_turns()

    def _deal_turns(self) -> None:
        now = time.monotonic()
        running = sum(each.may_run.is_set() and now - each.last_turn < LAPSE_SECONDS for each in self._places)
        for _ in range(self._at_once - running):
            waiting = [each for each in self._places if not each.may_run.is_set()]
            if not waiting:
                return
            served = {each.owner: each.last_turn for each in sorted(self._places, key=_last_turn)}
            chosen = min(waiting, key=lambda each: (served[each.owner], each.last_turn))
            chosen.last_turn = now
            chosen.may_run.set()


def _last_turn(place: _Place) -> float:
    return place.last_turn


def give_way() -> None:
    """Lower this thread's priority. Only Linux can do that without lowering the whole process's."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.nice(_NICENESS)


def processor_limit() -> Callable[[float], bool]:
    """Tells whether this thread has since had more than so many seconds of the processor's time."""
    began = time.thread_time()
    clock_began = time.monotonic()
    # Asking for the thread's time is a system call, at which it may lose its core while it holds the GIL.
    return lambda seconds: time.monotonic() - clock_began > seconds and time.thread_time() - began > seconds


def offer_turn() -> None:
    """Let waiting work run, if this thread's has had its turn. Does nothing outside `Workers`."""
    if turn := getattr(_here, "turn", None):
        workers, place = turn
        if time.monotonic() - place.last_turn > TURN_SECONDS:
            workers._await_turn(place)


@contextlib.contextmanager
def one_at_a_time(subject: object, cancelled: Callable[[], bool]) -> Iterator[None]:
    """Wait for other work on `subject`, so as to reuse what it finds. Cancelled work does not wait."""
    with _GUARD:
        lock = _LOCKS.setdefault(subject, threading.Lock())
    while not (held := lock.acquire(timeout=TURN_SECONDS / 5)) and not cancelled():
        pass
    try:
        yield
    finally:
        if held:
            lock.release()
