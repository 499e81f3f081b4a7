"""Every use in Python of the private interfaces of Panel and Bokeh. Most spare the server repeated work.

tests/app/test_panel_internals.py has a test for each, and finds any that strays into another file.
"""

import contextlib
import json
import logging
import math
import struct
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import panel as pn
from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.core.property.wrappers import PropertyValueColumnData
from bokeh.core.serialization import Serializer
from bokeh.document import Document
from bokeh.document.events import DocumentPatchedEvent
from bokeh.model import Model
from bokeh.model import util as model_util
from bokeh.models import Plot
from bokeh.protocol.message import Message
from bokeh.protocol.messages.patch_doc import patch_doc
from bokeh.server.views.ws import WSHandler
from panel.io.resources import DIST_DIR, LOCAL_DIST, _env
from panel.io.state import set_curdoc
from tornado.iostream import StreamClosedError

# Options for a component that fills its parent, and shrinks with it.
FILLING: dict[str, Any] = {"sizing_mode": "stretch_both", "margin": 0, "styles": {"min-height": "0"}}
_IMMUTABLE = (type(None), bool, int, float, str)
_TEXT, _BINARY = 0x81, 0x82  # the first byte of a websocket frame


def remember_bokeh_defaults() -> None:
    """Bokeh works out and validates a property's default at every reading: a third of a new visitor's cost.

    This changes no value, but it does change Bokeh's classes, so it is for the entry points alone."""
    work_out = PropertyDescriptor._get_default
    is_unstable = PropertyDescriptor.has_unstable_default
    visit_all = model_util.visit_immediate_value_references
    defaults: dict[tuple[type, str], Any] = {}
    unstable: dict[tuple[type, str], bool] = {}

    def has_unstable_default(descriptor: PropertyDescriptor, model: HasProps) -> bool:
        key = type(model), descriptor.name
        if key not in unstable:
            unstable[key] = is_unstable(descriptor, model)
        return unstable[key]

    def get_default(descriptor: PropertyDescriptor, model: HasProps) -> Any:
        key = type(model), descriptor.name
        if descriptor.name in (themed_values(model) or ()):
            return work_out(descriptor, model)
        if key in defaults:
            return defaults[key]
        default = work_out(descriptor, model)
        if type(default) in _IMMUTABLE and not has_unstable_default(descriptor, model):
            defaults[key] = default
        return default

    def themed_values(model: HasProps) -> dict[str, Any] | None:
        return vars(model).get("__themed_values__")  # Bokeh's getattr raises and catches an error

    def visit_references(value: Any, visit: Callable[[Model], None]) -> None:
        """Only a value that was given, or made for this object, can hold a model. Data hold none."""
        if not isinstance(value, HasProps) or themed_values(value):
            return visit_all(value, visit)
        held = value._unstable_default_values | value._property_values
        for name in value.properties_with_refs():
            if not isinstance(held.get(name), (*_IMMUTABLE, PropertyValueColumnData)):
                model_util.visit_value_and_its_immediate_references(held[name], visit)
        return None

    model_util.visit_immediate_value_references = visit_references
    PropertyDescriptor._get_default = get_default
    PropertyDescriptor.has_unstable_default = has_unstable_default
    HasProps.themed_values = themed_values
    overridden: Any = cache(HasProps._overridden_defaults.__func__)
    HasProps._overridden_defaults = classmethod(overridden)


def write_messages_whole() -> None:
    """Bokeh writes each of a message's three or more frames by itself, and system calls are most of a short
    exchange's cost. For the entry points alone."""
    WSHandler.send_message = _send_whole


async def _send_whole(socket: WSHandler, message: Message) -> None:
    texts = (message.header_json, message.metadata_json, message.content_json)
    frames = [_frame(_TEXT, text.encode()) for text in texts]
    for buffer in message.buffers:
        frames += [_frame(_TEXT, json.dumps(buffer.ref).encode()), _frame(_BINARY, buffer.to_bytes())]
    frames[:0] = vars(socket).pop("unwritten", ())
    if vars(message).get("precedes_answer"):
        socket.unwritten = frames
        return
    async with socket.write_lock:
        if socket.ws_connection and not socket.ws_connection.is_closing():
            with contextlib.suppress(StreamClosedError):
                await socket.ws_connection.stream.write(b"".join(frames))


def _frame(kind: int, payload: bytes) -> bytes:
    """A server's unfragmented frame, as in section 5.2 of RFC 6455."""
    size = len(payload)
    if size < 126:
        return struct.pack("!BB", kind, size) + payload
    if size < 2**16:
        return struct.pack("!BBH", kind, 126, size) + payload
    return struct.pack("!BBQ", kind, 127, size) + payload


async def discard_expired_sessions(server_context: Any) -> None:
    """`panel serve` looks for them only every 17 s, and then has Python collect all its garbage."""
    if application := server_context.application_context:
        await application._cleanup_sessions(math.inf)
    with contextlib.suppress(KeyError):
        pn.state.cancel_task("gc.collect")


def serve_own_stylesheets(document: Document) -> None:
    """Panel arranges this only in the process that served the page. Any other would link to its CDN."""
    document._template_variables.setdefault("dist_url", LOCAL_DIST)


@cache
def bundled_plotly() -> tuple[Path, str]:
    """Panel's copy of plotly.js, and its address from that of Panel's own script."""
    file = max(DIST_DIR.glob("bundled/plotlyplot/plotly-*.min.js"))
    return file, file.relative_to(DIST_DIR).as_posix()


_compiled_template = cache(_env.from_string)


class ManyRoots(pn.Template):
    """A template that costs little for each of its roots."""

    def __init__(self, template: str, items: dict[str, Any]) -> None:
        super().__init__(_compiled_template(template), items=items)

    def __repr__(self) -> str:
        return type(self).__name__  # Panel works this out again for each root

    def _init_doc(self, doc: Document | None = None, *arguments: Any, **options: Any) -> Document:
        with (doc or pn.state.curdoc).models.freeze(), _design_set_once(self.design):
            return super()._init_doc(doc, *arguments, **options)


@contextlib.contextmanager
def _design_set_once(design: Any) -> Iterator[None]:
    """For each root Panel would save all its settings, set the design, and restore them."""
    kind = type(pn.config)
    set_for_a_while: Callable[..., Any] = kind.set

    def unless_set(config: Any, **settings: Any) -> Any:
        if settings == {"design": design}:
            return contextlib.nullcontext()
        return set_for_a_while(config, **settings)

    with pn.config.set(design=design):
        type.__setattr__(kind, "set", unless_set)
        try:
            yield
        finally:
            type.__setattr__(kind, "set", set_for_a_while)


@contextlib.contextmanager
def one_message(document: Document, *, answering: bool = False) -> Iterator[None]:
    """Send the changes made within as one message, in Bokeh's own queue for the visitor.

    `pn.io.unlocked` would do, but on a busy socket it can hold a message back until the next is sent.
    When `answering` a visitor's message, Bokeh's acknowledgement follows at once, and can share the write."""
    session: Any = getattr(document.session_context, "session", None)
    if getattr(session, "_pending_writes", None) is None or document.callbacks.hold_value:
        yield  # a notebook, or the caller has seen to it
        return
    document.hold("combine")
    try:
        yield
    except Exception:  # or Bokeh would drop the message, and with it an answer that the page awaits
        logging.getLogger(__name__).exception("A change to the page failed")
    finally:
        held = document.callbacks._held_events
        changes = [event for event in held if isinstance(event, DocumentPatchedEvent)]
        held[:] = [event for event in held if not isinstance(event, DocumentPatchedEvent)]
        try:
            for batch in _batches(changes):
                message = _patch(document, batch)
                message.precedes_answer = answering and len(session._subscribed_connections) == 1
                sockets = [connection._socket for connection in session._subscribed_connections]
                session._pending_writes += [socket.send_message(message) for socket in sockets]
        finally:
            document.unhold()


def _batches(changes: list[DocumentPatchedEvent]) -> list[list[DocumentPatchedEvent]]:
    """The browser loses track of a plot's parts if two of its lists change in one message."""
    batches: list[list[DocumentPatchedEvent]] = [[]]
    for change in changes:
        batches[-1].append(change)
        if isinstance(getattr(change, "model", None), Plot) and isinstance(
            getattr(change, "new", None), list
        ):
            batches.append([])
    return list(filter(None, batches))


def _patch(document: Document, changes: list[DocumentPatchedEvent]) -> patch_doc:
    serializer = _PatchSerializer(document)
    message = patch_doc(patch_doc.create_header(), {}, {"events": serializer.encode(changes)})
    message.add_buffers(*serializer.buffers)
    document.models.flush_synced(lambda model: not serializer.has_ref(model))
    return message


class _PatchSerializer(Serializer):
    """Asks whether the browser has a model on meeting one. Bokeh's lists them all for each message."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._models = document.models

    def get_ref(self, value: Any) -> Any:
        if isinstance(value, Model) and value.id in self._models and value not in self._models._new_models:
            return value.ref
        return super().get_ref(value)


class TextComponent(pn.custom.JSComponent):
    """A component whose script is a string, and whose own parameters are mostly strings too."""

    _linked_properties = ()  # the browser changes none of them

    def _get_properties(self, doc: Document) -> dict[str, Any]:
        """Panel's own copies every parameter, and searches the disk for a bundle, for each instance."""
        kind, shared = type(self), pn.reactive.Reactive._get_properties(self, doc)
        own = {name: shared.pop(name) for name in kind._data_model.properties() if name in shared}
        for name in kind._child_names():
            own.pop(name, None)
        declared, kind._data_model__initialized = kind._data_model__initialized, True
        return shared | {
            "name": kind.__name__,
            "class_name": kind.__name__,
            "esm": kind._esm,
            "data": kind._data_model(**own, esm_constants={}),
            "_defs": [] if declared else [kind._data_model],
            "render_policy": kind._render_policy,
        }

    @classmethod
    @cache
    def _child_names(cls) -> list[str]:
        return [name for name in cls.param if isinstance(cls.param[name], pn.custom.Children)]

    def _get_children(self, *arguments: Any) -> Any:
        return super()._get_children(*arguments) if self._child_names() else ({}, [])

    def _init_params(self) -> dict[str, Any]:
        """Panel's lists the parameters anew for each of them."""
        return {name: value for name in self._synced_params if (value := getattr(self, name)) is not None}

    def send(self, message: dict[str, Any]) -> None:
        """The script hears it as `msg:custom`."""
        self._send_msg(message)

    def _comm_event(self, doc: Document, event: Any) -> None:
        """All that a message causes goes back as one. Panel's busy flag costs more than most messages."""
        with set_curdoc(doc), one_message(doc, answering=True):
            self._process_event(event)

    def _update_model(self, events: Any, msg: dict[str, Any], root: Any, model: Any, *rest: Any) -> None:
        """Strings need none of Panel's search for models."""
        if all(isinstance(value, str) and name in type(self).__dict__ for name, value in msg.items()):
            model.data.update(**msg)
        else:
            super()._update_model(events, msg, root, model, *rest)
