"""What Python, Panel and Bokeh do by default, and a server with a whole class on it cannot afford."""

import contextlib
import ctypes
import gc
import logging
from functools import cache
from typing import Any

from bokeh.settings import settings
from tornado.ioloop import PeriodicCallback
from tornado.websocket import WebSocketClosedError

from fitapp.background.visitors import SESSIONS
from fitapp.views.kit.panel_internals import (
    deliver_events_directly,
    discard_expired_sessions,
    remember_bokeh_defaults,
    write_messages_whole,
)

_SWEEP_MILLISECONDS = 1000


@cache
def tune_process() -> None:
    """For the entry points alone, after the app's imports: any other process belongs to somebody else."""
    SESSIONS.owns_server = True
    remember_bokeh_defaults()
    deliver_events_directly()
    write_messages_whole()
    # Every visitor's views are the same, and the dashboard's test has Bokeh check them.
    settings.perform_document_validation = False
    # A setting that has not been set is sought in the environment at each use.
    for name in ("simple_ids", "serialize_include_defaults", "pretty", "perform_error_diagnostics"):
        setattr(settings, name, getattr(settings, name)())
    # Each visitor's leaving brings a full collection, which need not walk the libraries as well.
    gc.freeze()
    # At the usual threshold, collections over all the visitors' objects hold up every drag.
    gc.set_threshold(20_000, 20, 20)
    with contextlib.suppress(OSError, AttributeError):  # only glibc hoards freed memory, and has this
        trim = ctypes.CDLL("libc.so.6").malloc_trim
        gc.callbacks.append(lambda phase, info: phase == "stop" and info["generation"] == 2 and trim(0))
    for name in ("asyncio", "bokeh.server.views.ws"):
        logging.getLogger(name).addFilter(_is_news)


@cache
def free_sessions_promptly(server_context: Any) -> None:
    """Python seldom gives back memory that it has once needed, so few sessions should wait to be freed."""

    async def sweep() -> None:
        SESSIONS.expire_deserted()
        await discard_expired_sessions(server_context)

    PeriodicCallback(sweep, _SWEEP_MILLISECONDS).start()


def _is_news(record: logging.LogRecord) -> bool:
    """A visitor who closes the tab while a message is on its way is no fault."""
    closed = record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError)
    return not closed and "as connection was closed" not in str(record.msg)
