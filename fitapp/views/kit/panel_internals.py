"""Every use in Python of the private interfaces of Panel and Bokeh. None of them changes a class of theirs.

tests/app/test_panel_internals.py has a test for each, and finds any that strays into another file.
"""

import contextlib
import logging
import math
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import panel as pn
import param
from bokeh.document import Document
from bokeh.model import Model
from panel.io.document import init_doc
from panel.io.resources import DIST_DIR, LOCAL_DIST, _env
from panel.io.state import set_curdoc
from panel.models.esm import DataEvent, ESMEvent
from tornado.ioloop import IOLoop
from tornado.websocket import WebSocketHandler

_BUNDLED = {"plotly": "plotlyplot/plotly-*.min.js", "katex": "katex/*/dist/katex.min.js"}
_compiled_template = cache(_env.from_string)


async def discard_expired_sessions(server_context: Any) -> None:
    """Those of this app alone. Bokeh would look for them only every 17 s.

    Panel follows each with a collection of garbage, which `SessionRegistry` makes less often."""
    was_due = any(name.endswith("gc.collect") for name in pn.state._scheduled)
    if application := server_context.application_context:
        await application._cleanup_sessions(math.inf)
    if not was_due:  # otherwise it is another app's
        with contextlib.suppress(KeyError):
            pn.state.cancel_task("gc.collect")


def discard_once_served(context: Any) -> None:
    """Drop a session as soon as its page has been sent. The page's websocket then begins a new one."""

    async def discard() -> None:
        context.session.request_expiration()
        await discard_expired_sessions(context.server_context)

    IOLoop.current().add_callback(discard)


@cache
def bundled(library: str) -> tuple[Path, str]:
    """Panel's copy of a script, and its address from that of Panel's own."""
    file = max(DIST_DIR.glob(f"bundled/{_BUNDLED[library]}"))
    return file, file.relative_to(DIST_DIR).as_posix()


class PageTemplate(pn.Template):
    """A template that costs little for each of its roots, which may be Bokeh's models as well as Panel's.

    Panel's also links the roots to each other, and styles each a second time."""

    def __init__(self, template: str, items: dict[str, Any]) -> None:
        super().__init__(_compiled_template(template))
        self._items = items

    def _build_layout(self) -> None:
        """Panel's is a button for notebooks."""

    def _init_doc(
        self, doc: Document | None = None, *_: Any, title: str | None = None, **__: Any
    ) -> Document:
        document = init_doc(doc or pn.state.curdoc)
        self._documents.append(document)
        document.title = title or document.title
        document.template = self.template
        document.template_variables.update(self._render_variables)
        # Panel arranges this only on serving the page. Without it, style sheets would come from its CDN.
        relative = f"{pn.state.rel_path}/" if pn.state.rel_path else ""
        document.template_variables.setdefault("dist_url", relative + LOCAL_DIST)
        views = []
        with document.models.freeze():
            for name, root in self._items.items():
                if not isinstance(root, Model):
                    view = pn.panel(root)
                    root = view.get_root(document, preprocess=False)
                    view._documents[document] = root
                    views.append(view)
                root.name = name
                document.add_root(root)

        def destroy(context: Any) -> None:
            for view in views:
                view._server_destroy(context)
            pn.state._destroy_session(context)

        document.on_session_destroyed(destroy)
        return document


@contextlib.contextmanager
def held(document: Document) -> Iterator[None]:
    """Send the changes made within at its end, each once, through Bokeh's own queue for the visitor.

    Panel writes them to the socket itself, and on a busy one can keep a change back until the next."""
    if not _is_served(document) or document.callbacks.hold_value:
        yield
        return
    _send_without_delay(document)
    document.hold("combine")
    try:
        yield
    except Exception:  # or Bokeh would drop the changes, and with them an answer that the page awaits
        logging.getLogger(__name__).exception("A change to the page failed")
    finally:
        document.unhold()


def _send_without_delay(document: Any) -> None:
    """Bokeh writes a message in three parts, and TCP would keep the last two back for 40 ms."""
    for connection in document.session_context.session._subscribed_connections:
        if isinstance(socket := connection._socket, WebSocketHandler) and socket.ws_connection:
            socket.set_nodelay(True)


def _is_served(document: Any) -> bool:
    context = document and document.session_context
    return bool(context and context.server_context and context.session)


class TextComponent(pn.custom.JSComponent):
    """A component whose script is a string, and whose own parameters are mostly strings too."""

    _linked_properties = ()  # the browser changes none of them

    def _register_events(self, *_: str, model: Model, doc: Document, comm: Any) -> None:
        """Panel would put off a message that comes before the page has loaded, and then lack the lock."""
        model.on_event(DataEvent, partial(self._hear, doc))

    def _hear(self, document: Document, event: DataEvent) -> None:
        with set_curdoc(document), held(document):
            self._process_event(event)

    def _held_models(self) -> list[Any]:
        """Its models, if all are `held`. Panel would put off their changes until the page has loaded."""
        models = [model for model, _ in self._models.values()]
        are_held = all(_is_served(each.document) and each.document.callbacks.hold_value for each in models)
        return models if are_held else []

    def put(self, **texts: str) -> None:
        """Set string parameters that nothing watches."""
        changed = {name: text for name, text in texts.items() if text != getattr(self, name)}
        if not changed:
            return
        if models := self._held_models():
            with param.discard_events(self):
                self.param.update(changed)
            for model in models:
                model.data.update(**changed)
        else:
            self.param.update(changed)

    def send(self, message: dict[str, Any]) -> None:
        """The script hears it as `msg:custom`."""
        if models := self._held_models():
            for model in models:
                model.document.callbacks.send_event(ESMEvent(model, data=message))
        else:
            self._send_msg(message)
