"""A calculation in the background whose answer is forgotten as soon as its question changes."""

import time
from collections.abc import Callable
from functools import partial
from typing import Generic, TypeVar

from engine.errors import InputError
from fitapp.background.jobs import HEAVY, QUICK, Job, Task, try_inline
from fitapp.state import State
from fitapp.views.kit.controls import button
from fitapp.views.kit.nodes import Node, error_note, h, row

Value = TypeVar("Value")
Work = Callable[[Callable[[int, int], None], Callable[[], bool]], Value]  # given `progress` and `cancelled`
_REPORT_SECONDS = 0.15


class BackgroundResult(Generic[Value]):
    """`value` answers the latest question or is None, so an old figure cannot pass for a current one.

    `changed` is called when the value or an error arrives, and when the work reports progress.
    Work that is not `heavy` has a pool of its own.
    """

    def __init__(self, state: State, changed: Callable[[], None]) -> None:
        self.value: Value | None = None
        self.error = ""
        self.question: object = None
        self._state = state
        self._changed = changed
        self._jobs = {False: Job(state.visitor, QUICK), True: Job(state.visitor, HEAVY)}
        self._progress: tuple[int, int] | None = None
        self._stopped = False

    @property
    def running(self) -> bool:
        return any(job.running for job in self._jobs.values())

    def follow(self, question: object, work: Work[Value], *, heavy: bool = True) -> None:
        """Does nothing while `question` equals the last one."""
        if question != self.question:
            self.start(work, question, heavy=heavy)

    def follow_promptly(self, question: object, work: Work[Value]) -> None:
        """Like `follow`, but for a small fit the value is usually there on return, and nothing flickers."""
        if question == self.question:
            return
        value = try_inline(partial(work, lambda *_: None)) if self._state.is_small else None
        if value is None:
            self.start(work, question, heavy=False)
        else:
            self.drop()
            self.question = question
            self._done(value)

    def start(self, work: Work[Value], question: object = None, *, heavy: bool = True) -> None:
        self.drop()
        self.question = question
        self._jobs[heavy].start(partial(self._run, work), self._done, self._failed)

    def drop(self) -> None:
        for job in self._jobs.values():
            job.cancel()
        self.value = None
        self.error = ""
        self.question = None
        self._progress = None
        self._stopped = False

    def status(self, what: str) -> Node:
        """Progress with a way to cancel, or why there is no value. The view must follow again on refresh."""
        if self._stopped:
            return row(
                h("span", f"{what}: cancelled.", cls="hint"),
                button("Run again", self.drop, key=f"again {what}"),
            )
        if not self.running:
            return error_note(self.error)
        done, total = self._progress or (None, None)
        bar = h("progress", value=done, max=total, aria_label=what)
        return row(
            h("span", f"{what}…", cls="hint"),
            bar,
            button("Cancel", self._stop, aria_label=f"Cancel {what.lower()}"),
        )

    def _stop(self) -> None:
        self._stopped = self.running
        for job in self._jobs.values():
            job.cancel()

    def _run(self, work: Work[Value], task: Task[Value]) -> Value:
        last = time.monotonic()

        def progress(done: int, total: int) -> None:
            nonlocal last
            if time.monotonic() - last > _REPORT_SECONDS:
                last = time.monotonic()
                task.report(partial(self._advance, done, total))

        return work(progress, task.cancelled)

    def _advance(self, done: int, total: int) -> None:
        self._progress = (done, total)
        self._changed()

    def _done(self, value: Value) -> None:
        self.value = value
        self._changed()

    def _failed(self, error: InputError) -> None:
        self.error = str(error)
        self._changed()
