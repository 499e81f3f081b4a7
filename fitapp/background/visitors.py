"""A visitor's lifetime: arriving, being reached from other threads, leaving and being freed."""

import asyncio
import contextlib
import ctypes
import gc
from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn


class Visitor:
    """One browser tab's connection, to a server or a notebook's kernel. Without one, work runs in place."""

    def __init__(self) -> None:
        document = pn.state.curdoc
        loop = _loop_serving(document)
        self._document = document if loop else None
        self._left = False
        self.connected = False
        # The screen's way to send the changes to a document together.
        self.gathering: Callable[[Any], contextlib.AbstractContextManager[Any]] = contextlib.nullcontext
        if self._document and loop:
            self._loop = loop
            SESSIONS.arrive(self)
            self._document.on_session_destroyed(self._leave)

    @property
    def gone(self) -> bool:
        document = self._document
        if self.connected and not self._loop.is_running():  # the server or the kernel has been stopped
            return True
        if document is None or not self.connected:
            return self._left
        context = document.session_context
        return context is None or context.session is None or context.session.connection_count == 0

    def connect(self) -> None:
        if self._document:
            self.connected = True

    def connect_once_loaded(self) -> None:
        """At once, where the app is being added to a page that is already on show."""
        if self._document:
            pn.state.onload(self.connect)

    def connect_to_kernel(self) -> None:
        """On hearing from a notebook's page. Results then arrive on the loop that hears its messages."""
        if not (self._document or self._left):
            with contextlib.suppress(RuntimeError):  # no loop is running
                self._loop = asyncio.get_running_loop()
                self.connected = True

    def post(self, callback: Callable[[], None]) -> None:
        """Run `callback` where it may touch the screen. Safe to call from any thread."""
        if self.connected:
            # Bokeh's own scheduling swaps the current document, which is not safe from another thread.
            with contextlib.suppress(RuntimeError):  # the loop has been closed
                self._loop.call_soon_threadsafe(self._schedule, callback)
        else:
            callback()

    def post_later(self, seconds: float, callback: Callable[[], None], wanted: Callable[[], bool]) -> None:
        if self.connected:
            self._loop.call_later(seconds, lambda: self._schedule(callback) if wanted() else None)

    def _schedule(self, callback: Callable[[], None]) -> None:
        if self.gone:
            return
        if self._document:
            self._document.add_next_tick_callback(partial(self._run_gathered, self._document, [callback]))
        else:
            callback()

    def _run_gathered(self, document: Any, held: list[Callable[[], None]]) -> None:
        """Bokeh keeps its callbacks in a cycle, which would hold each result until a garbage collection."""
        with self.gathering(document):
            held.pop()()

    def expire_if_deserted(self) -> None:
        """Nobody returns to a session: a page that has lost its connection loads again."""
        context = self._document and self._document.session_context
        session = context and context.session
        if session and self.connected and not session.connection_count:
            session.request_expiration()

    def _leave(self, _context: Any) -> None:
        SESSIONS.leave(self, self._loop)
        self._left = True
        self._document = None


def _loop_serving(document: Any) -> asyncio.AbstractEventLoop | None:
    """None in a notebook or a script, and while `panel serve --warm` rehearses."""
    if not (document and document.session_context):
        return None
    try:
        return asyncio.get_running_loop()
    except RuntimeError:  # --num-threads runs a host's callbacks elsewhere
        server = document.session_context.server_context
        return server.application_context.io_loop.asyncio_loop if server else None


class SessionRegistry:
    """Frees departed visitors promptly, because Python seldom gives back memory that it has once needed."""

    def __init__(self) -> None:
        self._present: set[Visitor] = set()
        self.collects_garbage = False  # a host's sessions and garbage are its own affair
        self._uncollected = 0
        self._collection: asyncio.TimerHandle | None = None

    def arrive(self, visitor: Visitor) -> None:
        self._present.add(visitor)

    def expire_deserted(self) -> None:
        for visitor in list(self._present):
            visitor.expire_if_deserted()

    def leave(self, visitor: Visitor, loop: asyncio.AbstractEventLoop) -> None:
        self._present.discard(visitor)
        self._uncollected += 1
        # A collection holds up everyone for a time that grows with their number.
        if self.collects_garbage and self._collection is None and self._uncollected > len(self._present) / 3:
            self._collection = loop.call_later(0.2, self._collect)

    def _collect(self) -> None:
        self._uncollected = 0
        self._collection = None
        gc.collect()
        with contextlib.suppress(OSError, AttributeError):  # only glibc hoards freed memory, and has this
            ctypes.CDLL("libc.so.6").malloc_trim(0)


SESSIONS = SessionRegistry()
