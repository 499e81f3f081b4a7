"""Every use in Python of the private interfaces of Panel and Bokeh. Most spare the server repeated work.

tests/app/test_panel_internals.py has a test for each, and finds any that strays into another file.
"""

import contextlib
import inspect
import json
import logging
import math
import struct
from collections import ChainMap
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import panel as pn
from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.core.property.singletons import Intrinsic, Undefined
from bokeh.core.property.wrappers import PropertyValueColumnData, PropertyValueContainer
from bokeh.core.serialization import Deserializer, Serializer, UnknownReferenceError
from bokeh.document import Document
from bokeh.document.callbacks import DocumentCallbackManager
from bokeh.document.events import DocumentPatchedEvent
from bokeh.model import Model
from bokeh.model import util as model_util
from bokeh.models import Plot
from bokeh.protocol.message import Message
from bokeh.protocol.messages.patch_doc import patch_doc
from bokeh.server.views.ws import WSHandler
from panel.io.document import init_doc
from panel.io.resources import DIST_DIR, LOCAL_DIST, _env
from panel.io.state import set_curdoc
from panel.models.esm import DataEvent, ESMEvent
from tornado.ioloop import IOLoop
from tornado.iostream import StreamClosedError

# Options for a component that fills its parent, and shrinks with it.
FILLING: dict[str, Any] = {"sizing_mode": "stretch_both", "margin": 0, "styles": {"min-height": "0"}}
_IMMUTABLE = (type(None), bool, int, float, str)
_WITHOUT_MODELS = (*_IMMUTABLE, PropertyValueColumnData)
_THEMED = "__themed_values__"
_OF_AN_EVENT = inspect.signature(lambda event: None)
_GATHERING: set[Document] = set()  # those within `one_message`
_SYNCED: dict[type, list[str]] = {}
_BUNDLED = {"plotly": "plotlyplot/plotly-*.min.js", "katex": "katex/*/dist/katex.min.js"}
_TEXT, _BINARY = 0x81, 0x82  # the first byte of a websocket frame


@dataclass(frozen=True)
class _Defaults:
    """A class's defaults. The rest are empty lists and the like, which can wait until they are read."""

    constant: dict[str, Any]
    always_sent: dict[str, Any]  # constants too, which Bokeh counts as each object's own
    made_anew: list[PropertyDescriptor]
    plain: dict[str, PropertyDescriptor]  # whose first value can be stored with no look at the default


@cache
def _defaults_of(kind: Any) -> _Defaults:
    defaults, overridden = _Defaults({}, {}, [], {}), kind._overridden_defaults()
    for name in kind.properties(_with_props=True):
        descriptor = kind.lookup(name)
        if type(descriptor) is PropertyDescriptor:
            defaults.plain[name] = descriptor
        stated = overridden.get(name, descriptor.property._default)
        is_own = descriptor.has_unstable_default(kind)
        default = stated if callable(stated) or descriptor.name != name else descriptor.class_default(kind)
        if type(default) in _IMMUTABLE and descriptor.name == name:
            defaults.constant[name] = default
            if is_own:
                defaults.always_sent[name] = default
        elif is_own and not (isinstance(default, PropertyValueContainer) and not default):
            defaults.made_anew.append(descriptor)
    return defaults


def remember_bokeh_defaults() -> None:
    """Bokeh works out and validates every default of every model, to make it, search it and send it.

    This changes no value, but it does change Bokeh's classes, so it is for the entry points alone."""
    work_out = PropertyDescriptor._get_default
    visit_all = model_util.visit_immediate_value_references
    query_all = HasProps.query_properties_with_values

    def initialise(model: HasProps, **given: Any) -> None:
        super(HasProps, model).__init__()
        defaults = _defaults_of(model.__class__)
        own = dict(defaults.always_sent)
        vars(model).update(_property_values={}, _unstable_default_values=own, _unstable_themed_values={})
        for name, value in given.items():
            if value is Undefined or value is Intrinsic:
                continue
            descriptor = defaults.plain.get(name)
            if descriptor is None:
                setattr(model, name, value)
            elif type(value) not in _IMMUTABLE or value != defaults.constant.get(name, Undefined):
                descriptor._set_value(model, descriptor.property.prepare_value(model, name, value))
        for descriptor in defaults.made_anew:
            descriptor._get(model)
        model._initialized = True

    def get_default(descriptor: PropertyDescriptor, model: HasProps) -> Any:
        constant, name = _defaults_of(model.__class__).constant, descriptor.name
        if name in constant and name not in vars(model).get(_THEMED, ()):
            return constant[name]
        return work_out(descriptor, model)

    def query(model: HasProps, wanted: Callable[[Any], bool], **options: bool) -> dict[str, Any]:
        if options != {"include_defaults": False, "include_undefined": False} or _THEMED in vars(model):
            return query_all(model, wanted, **options)
        own, found = model._unstable_default_values, {}
        for name, value in (own | model._property_values).items():
            descriptor = model.lookup(name)
            if wanted(descriptor) and not (name in own and isinstance(value, PropertyValueContainer)):
                found[name] = descriptor.get_value(model)
        return found

    def visit_references(value: Any, visit: Callable[[Model], None]) -> None:
        """Only a value that was given, or made for this object, can hold a model. Data hold none."""
        if not isinstance(value, HasProps) or _THEMED in vars(value):
            return visit_all(value, visit)
        held = value._unstable_default_values | value._property_values
        for name in value.properties_with_refs():
            if isinstance(part := held.get(name), Model):
                visit(part)
            elif not isinstance(part, _WITHOUT_MODELS):
                model_util.visit_value_and_its_immediate_references(part, visit)
        return None

    model_util.visit_immediate_value_references = visit_references
    PropertyDescriptor._get_default = get_default
    HasProps.__init__ = initialise
    HasProps.query_properties_with_values = query
    HasProps.themed_values = lambda model: vars(model).get(_THEMED)  # Bokeh's raises and catches an error
    overridden: Any = cache(HasProps._overridden_defaults.__func__)
    HasProps._overridden_defaults = classmethod(overridden)


def deliver_events_directly() -> None:
    """For each message Bokeh lists all the document's models, and offers its event to each that listens.

    For the entry points alone."""
    offer_to_all = DocumentCallbackManager.trigger_event

    def apply_patch(document: Document, patch: Any, *, setter: Any = None) -> None:
        deserializer = Deserializer(setter=setter)
        deserializer._references = ChainMap({}, document.models._models)
        try:
            events = deserializer.deserialize(patch)["events"]
        except UnknownReferenceError as error:
            if document.models.seen(error.id):  # it was removed while the message was on its way
                return
            raise
        for event in events:
            DocumentPatchedEvent.handle_event(document, event, setter)
        document.models.flush_synced(lambda model: not deserializer.has_ref(model))

    def trigger_event(callbacks: DocumentCallbackManager, event: Any) -> None:
        if (
            isinstance(event, DataEvent)
            and event.model
            and not callbacks._event_callbacks.get(event.event_name)
        ):
            event.model._trigger_event(event)
        else:
            offer_to_all(callbacks, event)

    Document.apply_json_patch = apply_patch
    DocumentCallbackManager.trigger_event = trigger_event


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


def discard_once_served(context: Any) -> None:
    """Drop a session as soon as its page has been sent. The page's websocket then begins a new one."""
    application = context.server_context.application_context
    IOLoop.current().add_callback(lambda: application._discard_session(context.session, lambda _: True))


@cache
def bundled(library: str) -> tuple[Path, str]:
    """Panel's copy of a script, and its address from that of Panel's own."""
    file = max(DIST_DIR.glob(f"bundled/{_BUNDLED[library]}"))
    return file, file.relative_to(DIST_DIR).as_posix()


_compiled_template = cache(_env.from_string)


class ManyRoots(pn.Template):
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
        document.title, document.template = title or document.title, self.template
        document.template_variables.update(self._render_variables)
        # Panel arranges this only on serving the page. Without it, style sheets would come from its CDN.
        relative = f"{pn.state.rel_path}/" if pn.state.rel_path else ""
        document.template_variables.setdefault("dist_url", relative + LOCAL_DIST)
        views = []
        with document.models.freeze():
            for name, item in self._items.items():
                if not isinstance(root := item, Model):
                    views.append(view := pn.panel(item))
                    root = view._documents[document] = view.get_root(document, preprocess=False)
                root.name = name
                document.add_root(root)

        def destroy(context: Any) -> None:
            for view in views:
                view._server_destroy(context)
            pn.state._destroy_session(context)

        document.on_session_destroyed(destroy)
        return document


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
    _GATHERING.add(document)
    try:
        yield
    except Exception:  # or Bokeh would drop the message, and with it an answer that the page awaits
        logging.getLogger(__name__).exception("A change to the page failed")
    finally:
        _GATHERING.remove(document)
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
        """Panel's own copies every parameter, searches the disk for a bundle, and adds its style sheets."""
        kind, given = type(self), self._init_params()
        sheets = [*kind._stylesheets, *given.pop("stylesheets")]
        shared = pn.reactive.Syncable._process_param_change(self, given)
        own = {name: shared.pop(name) for name in kind._data_model.properties() if name in shared}
        for name in kind._child_names():
            own.pop(name, None)
        usual = _defaults_of(kind._bokeh_model).constant
        shared = {
            name: value for name, value in shared.items() if value not in (usual.get(name, Undefined), [], {})
        }
        declared, kind._data_model__initialized = kind._data_model__initialized, True
        return shared | {
            "name": kind.__name__,
            "stylesheets": sheets,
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

    @property
    def _synced_params(self) -> list[str]:
        if (kind := type(self)) not in _SYNCED:
            _SYNCED[kind] = super()._synced_params
        return _SYNCED[kind]

    def _register_events(self, *_: str, model: Model, doc: Document, comm: Any) -> None:
        """Panel would put off a message that comes before the page has loaded, and then lack the lock."""
        hear: Any = partial(self._comm_event, doc)
        hear.__signature__ = _OF_AN_EVENT  # or Bokeh would work it out for each message
        model.on_event(DataEvent, hear)

    def _gathering_models(self) -> list[Any] | None:
        """Its models, if all are within `one_message`, where Panel has nothing to arrange."""
        models = [model for model, _ in self._models.values()]
        return models if all(model.document in _GATHERING for model in models) else None

    def put(self, **texts: str) -> None:
        """Set string parameters that nothing watches."""
        if (models := self._gathering_models()) is None:
            self.param.update(texts)
            return
        values = self._param__private.values
        changed = {name: text for name, text in texts.items() if text != values.get(name)}
        values.update(changed)
        for model in models:
            model.data.update(**changed)

    def send(self, message: dict[str, Any]) -> None:
        """The script hears it as `msg:custom`."""
        if (models := self._gathering_models()) is None:
            self._send_msg(message)
            return
        for model in models:
            model.document.callbacks.send_event(ESMEvent(model, data=message))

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
