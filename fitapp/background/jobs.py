"""Runs work off the event loop, so that one visitor's fit never freezes another's screen."""

import logging
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

from engine.cancelling import CancelScope, check_cancelled
from engine.errors import InputError
from fitapp.background.visitors import Visitor
from fitapp.background.workers import Workers, offer_turn, processor_limit

Outcome = TypeVar("Outcome")
_log = logging.getLogger(__name__)

# Two pools, so that a drag never queues behind a basin map or a bootstrap.
QUICK = Workers(8, "fitapp-quick")
HEAVY = Workers(max(2, os.cpu_count() or 2), "fitapp-heavy")
BRIEF_SECONDS = 0.01


def try_inline(work: Callable[[Callable[[], bool]], Outcome]) -> Outcome | None:
    """Try work here and now, where a thread would cost more than it does. None if it overruns or fails.

    It is given `cancelled`. The caller then starts it as a job, which also reports any failure."""
    overdue = processor_limit()
    cut_short = False

    def cancelled() -> bool:
        nonlocal cut_short
        cut_short = overdue(BRIEF_SECONDS)
        return cut_short

    try:
        outcome = work(cancelled)
    except Exception:
        return None
    return None if cut_short else outcome


@dataclass(eq=False)
class Task(Generic[Outcome]):
    """One piece of work. The work is handed its task, to ask whether it is still wanted."""

    visitor: Visitor
    work: Callable[["Task[Outcome]"], Outcome]
    done: Callable[[Outcome], None]
    failed: Callable[[InputError], None]
    dropped: bool = False

    def cancelled(self) -> bool:
        """Asking may also pause the work, while others have their turns."""
        if not self.dropped:
            offer_turn()
        return self.dropped or self.visitor.gone

    def report(self, callback: Callable[[], None]) -> None:
        """Show progress or a partial result, unless the task has been overtaken by then."""
        self.visitor.post(lambda: None if self.dropped else callback())


class Job:
    """A slot for one kind of work, where only the newest request counts.

    Starting a task cancels the one before, whose result is then never delivered. At most one
    task of a slot is in a pool at a time, so a visitor cannot fill the pool.
    """

    def __init__(self, visitor: Visitor, pool: Workers = QUICK) -> None:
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
            self._pool.submit(self._visitor, partial(self._run, self._newest))
        else:
            self._run(self._newest)

    def _run(self, task: Task[Any]) -> None:
        deliver: Callable[[], None] | None = None
        try:
            with CancelScope(task.cancelled):
                check_cancelled()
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
