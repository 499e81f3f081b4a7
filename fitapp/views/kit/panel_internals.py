"""What Panel and Bokeh do by default, and a server with a whole class on it cannot afford."""

import contextlib
import ctypes
import gc
import logging
from functools import cache
from typing import Any

import panel as pn
from bokeh.document import Document
from bokeh.settings import settings
from tornado.websocket import WebSocketClosedError

from fitapp.background.visitors import SESSIONS

# Options for a component that fills its parent, and shrinks with it.
FILLING: dict[str, Any] = {"sizing_mode": "stretch_both", "margin": 0, "styles": {"min-height": "0"}}


@cache
def tune_process() -> None:
    """For the entry points alone, after the app's imports: any other process belongs to somebody else."""
    SESSIONS.owns_server = True
    # Bokeh's checks would warn of plots that only the player draws on.
    settings.perform_document_validation = False
    # Each visitor's leaving brings a full collection, which need not walk the libraries as well.
    gc.freeze()
    # At the usual threshold, collections over all the visitors' objects hold up every drag.
    gc.set_threshold(20_000, 20, 20)
    with contextlib.suppress(OSError, AttributeError):  # only glibc hoards freed memory, and has this
        trim = ctypes.CDLL("libc.so.6").malloc_trim
        gc.callbacks.append(lambda phase, info: phase == "stop" and info["generation"] == 2 and trim(0))
    for name in ("asyncio", "bokeh.server.views.ws"):
        logging.getLogger(name).addFilter(_is_news)


def _is_news(record: logging.LogRecord) -> bool:
    """A visitor who closes the tab while a message is on its way is no fault."""
    closed = record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError)
    return not closed and "as connection was closed" not in str(record.msg)


class ManyRoots(pn.Template):
    """A template whose cost does not grow with the square of its roots."""

    def __repr__(self) -> str:
        return type(self).__name__  # Panel works this out again for each root

    def _init_doc(self, doc: Document | None = None, *arguments: Any, **options: Any) -> Document:
        with (doc or pn.state.curdoc).models.freeze():
            return super()._init_doc(doc, *arguments, **options)


class TextComponent(pn.custom.JSComponent):
    """A component whose own parameters are strings, which need none of Panel's search for models."""

    def _update_model(self, events: Any, msg: dict[str, Any], root: Any, model: Any, *rest: Any) -> None:
        if all(isinstance(value, str) and name in type(self).__dict__ for name, value in msg.items()):
            self._changing[root.ref["id"]] = list(msg)  # so that Panel does not take it for the browser's
            try:
                model.data.update(**msg)
            finally:
                del self._changing[root.ref["id"]]
        else:
            super()._update_model(events, msg, root, model, *rest)
