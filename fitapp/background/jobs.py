"""Runs work off the event loop, so that one visitor's fit never freezes another's screen."""

import asyncio
import gc
import logging
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

import panel as pn

from engine.errors import InputError

Outcome = TypeVar("Outcome")
_log = logging.getLogger(__name__)

# Two pools, so that a drag never queues behind a basin map or a bootstrap.
QUICK = ThreadPoolExecutor(max_workers=8, thread_name_prefix="fitapp-quick")
HEAVY = ThreadPoolExecutor(max_workers=max(2, os.cpu_count() or 2), thread_name_prefix="fitapp-heavy")


class Visitor:
    """One browser tab's connection. Outside a server there is none, and work runs in place."""

    def __init__(self) -> None:
        document = pn.state.curdoc
        self._document = document if document and document.session_context else None
        self._left = False
        self.connected = False
        if self._document:
            self._loop = asyncio.get_running_loop()
            pn.state.onload(self._connect)
            self._document.on_session_destroyed(self._leave)

    @property
    def gone(self) -> bool:
        document = self._document
        if document is None or not self.connected:
            return self._left
        context = document.session_context
        return context is None or context.session is None or context.session.connection_count == 0

    def post(self, callback: Callable[[], None]) -> None:
        """Run `callback` where it may touch the screen. Safe to call from any thread."""
        if self.connected:
            # Bokeh's own scheduling swaps the current document, which is not safe from another thread.
            self._loop.call_soon_threadsafe(self._schedule, callback)
        else:
            callback()

    def post_later(self, seconds: float, callback: Callable[[], None], wanted: Callable[[], bool]) -> None:
        if self.connected:
            self._loop.call_later(seconds, lambda: self._schedule(callback) if wanted() else None)

    def _schedule(self, callback: Callable[[], None]) -> None:
        if self._document and not self.gone:
            self._document.add_next_tick_callback(partial(_in_one_message, callback))

    def _connect(self) -> None:
        self.connected = True
        _ROLL.arrive(self)

    def end_session(self) -> None:
        if self._document and (session := self._document.session_context.session):
            session.request_expiration()

    def _leave(self, _context: Any) -> None:
        _ROLL.leave(self, self._loop)
        self._left, self._document = True, None


class SessionRegistry:
    """Frees departed visitors promptly, because Python seldom gives back memory that it has once needed."""

    def __init__(self) -> None:
        self._present: set[Visitor] = set()
        self._uncollected = 0
        self._collection: asyncio.TimerHandle | None = None

    def arrive(self, visitor: Visitor) -> None:
        # Bokeh would keep a session for 15 s after its visitor has left, and nobody returns to one.
        for other in self._present:
            if other.gone:
                other.end_session()
        self._present.add(visitor)

    def leave(self, visitor: Visitor, loop: asyncio.AbstractEventLoop) -> None:
        self._present.discard(visitor)
        self._uncollected += 1
        # A collection holds up everyone for a time that grows with their number.
        if self._collection is None and self._uncollected > len(self._present) / 3:
            self._collection = loop.call_later(0.2, self._collect)

    def _collect(self) -> None:
        self._uncollected, self._collection = 0, None
        gc.collect()


_ROLL = SessionRegistry()


def _in_one_message(callback: Callable[[], None]) -> None:
    with pn.io.unlocked():
        callback()


@dataclass(eq=False)
class Task(Generic[Outcome]):
    """One piece of work. The work is handed its task, to ask whether it is still wanted."""

    visitor: Visitor
    work: Callable[["Task[Outcome]"], Outcome]
    done: Callable[[Outcome], None]
    failed: Callable[[InputError], None]
    dropped: bool = False

    def cancelled(self) -> bool:
        return self.dropped or self.visitor.gone

    def report(self, callback: Callable[[], None]) -> None:
        """Show progress or a partial result, unless the task has been overtaken by then."""
        self.visitor.post(lambda: None if self.dropped else callback())


class Job:
    """A slot for one kind of work, where only the newest request counts.

    Starting a task cancels the one before, whose result is then never delivered. At most one
    task of a slot is in a pool at a time, so a visitor cannot fill the pool.
    """

    def __init__(self, visitor: Visitor, pool: ThreadPoolExecutor = QUICK) -> None:
        self._visitor = visitor
        self._pool = pool
        self._newest: Task[Any] | None = None
        self._in_pool = False

    @property
    def running(self) -> bool:
        return self._newest is not None

    def start(
        self,
        work: Callable[[Task[Outcome]], Outcome],
        done: Callable[[Outcome], None],
        failed: Callable[[InputError], None],
    ) -> None:
        self.cancel()
        self._newest = Task(self._visitor, work, done, failed)
        self._submit()

    def cancel(self) -> None:
        if self._newest:
            self._newest.dropped = True
        self._newest = None

    def _submit(self) -> None:
        if self._in_pool or self._newest is None:
            return
        self._in_pool = True
        if self._visitor.connected:
            self._pool.submit(self._run, self._newest)
        else:
            self._run(self._newest)

    def _run(self, task: Task[Any]) -> None:
        deliver: Callable[[], None] | None = None
        try:
            if not task.cancelled():
                deliver = partial(task.done, task.work(task))
        except InputError as error:
            deliver = partial(task.failed, error)
        except Exception as error:
            if not task.cancelled():
                _log.exception("A job failed")
            fault = InputError(f"The app could not finish this ({type(error).__name__}). Your work is kept.")
            deliver = partial(task.failed, fault)
        self._visitor.post(partial(self._finish, task, deliver))

    def _finish(self, task: Task[Any], deliver: Callable[[], None] | None) -> None:
        self._in_pool = False
        if task is not self._newest:
            self._submit()
            return
        self._newest = None
        if deliver:
            deliver()
