"""Each use of Panel's and Bokeh's private interfaces, held to what their own code does.

Those of js/bokeh.js are tested in tests/browser: `findPlot` and `markComponentsKnown` in test_server.py,
`stopEchoes` and `panelScript` in test_embedded.py, and `onConnectionLost` in test_connection.py.
"""

import asyncio
import gc
import json
import re
import weakref
from copy import copy
from functools import partial
from types import SimpleNamespace

import numpy as np
import panel as pn
import pytest
from bokeh import models
from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.document import Document
from bokeh.document.callbacks import DocumentCallbackManager
from bokeh.document.events import DocumentPatchedEvent
from bokeh.model import util
from bokeh.plotting import figure
from bokeh.protocol import Protocol
from bokeh.server.contexts import ApplicationContext
from bokeh.server.session import ServerSession
from bokeh.server.views.ws import WSHandler
from bokeh.themes import Theme
from panel.io.application import Application
from panel.models.esm import DataEvent
from tornado.ioloop import IOLoop
from tornado.locks import Lock
from tornado.websocket import WebSocketProtocol13, _WebSocketParams

from fitapp.background.visitors import Visitor
from fitapp.views.embedded import Frame
from fitapp.views.kit import panel_internals as internals
from fitapp.views.kit.block import Block
from fitapp.views.kit.scripts import VIEWS


def test_remembered_defaults_change_no_value_and_lose_no_model(monkeypatch):
    def described():
        plots = [figure(), figure()]
        plots[0].scatter([1], [2], size=9)
        plots[0].tags.append("mine alone")
        for plot, theme in zip(plots, ({"Axis": {"axis_label": "themed"}}, {}), strict=True):
            document = Document()
            document.theme = Theme(json={"attrs": theme})
            document.add_root(plot)
        received = Document.from_json(document.to_json(deferred=False)).roots
        found = util.collect_models(plots) + util.collect_models(received)
        return re.sub(r"p\d+", "", repr([(model, model.properties_with_values()) for model in found]))

    expected = described()
    for owner, *names in (
        (PropertyDescriptor, "_get_default"),
        (HasProps, "__init__", "query_properties_with_values", "themed_values", "_overridden_defaults"),
        (util, "visit_immediate_value_references"),
    ):
        for name in names:
            monkeypatch.setattr(owner, name, vars(owner)[name])
    internals.remember_bokeh_defaults()
    assert described() == described() == expected
    assert "themed" in expected and expected.count("mine alone") == 1


def test_a_message_is_written_once_with_the_bytes_that_tornado_would_write(monkeypatch):
    monkeypatch.setattr(WSHandler, "send_message", WSHandler.send_message)
    document = Document()
    document.add_root(models.ColumnDataSource({"x": np.zeros(15)}))
    for size in (16, 8191, 8192):  # around the two sizes at which a frame's header grows
        document.add_root(models.ColumnDataSource({"x": np.zeros(size)}))
    message = Protocol().create("PULL-DOC-REPLY", "1", document)

    async def written(*earlier):
        writes = []
        connection = WebSocketProtocol13(None, False, _WebSocketParams())
        connection.stream = SimpleNamespace(
            write=lambda data: writes.append(data) or asyncio.sleep(0), closed=lambda: False
        )
        socket = object.__new__(WSHandler)
        socket.write_lock, socket.ws_connection = Lock(), connection
        for each in (*earlier, message):
            await socket.send_message(each)
        return writes

    theirs = asyncio.run(written())
    internals.write_messages_whole()
    assert asyncio.run(written()) == [b"".join(theirs)]
    assert len(theirs) == 3 + 2 * 4
    patch = copy(message)
    patch.precedes_answer = True
    assert asyncio.run(written(patch)) == [2 * b"".join(theirs)]


def exchange(document, act, loaded=True):
    """The messages that a visitor of a served document gets when `act` is called under its lock."""
    sent = []

    async def hear(message):
        sent.append(json.loads(message.content_json)["events"])

    class Connection:
        _socket = SimpleNamespace(send_message=hear)

    async def serve():
        session = ServerSession("id", document, io_loop=asyncio.get_running_loop())
        session.subscribe(Connection())
        document._session_context = lambda: SimpleNamespace(session=session)
        pn.state._connected[document] = pn.state._loaded[document] = loaded
        await session.with_document_locked(act)

    document.to_json()
    asyncio.run(serve())
    return sent


def test_changes_go_in_one_message_that_describes_only_new_models():
    document, known = Document(), models.Div()
    document.add_root(row := models.Row(known))

    def act():
        with internals.one_message(document):
            known.text = "first"
            row.children = [known, models.Div(text="new")]
            known.text = "last"
        with internals.one_message(document):
            row.children = row.children[::-1]

    (text, children), (turned,) = exchange(document, act)
    assert text["new"] == "last"
    assert children["new"][0] == {"id": known.id} and children["new"][1]["attributes"]["text"] == "new"
    assert turned["new"] == [{"id": child.id} for child in row.children]
    heard = []
    document._session_context = None
    document.callbacks._change_callbacks = {0: heard.append}
    with internals.one_message(document):  # as in a notebook
        known.text = "at once"
        assert isinstance(heard[0], DocumentPatchedEvent)


def test_two_lists_of_a_plot_change_in_two_messages():
    document = Document()
    document.add_root(plot := figure())

    def act():
        with internals.one_message(document):
            plot.line([1], [2])
            plot.add_layout(models.Arrow())

    assert [[change["attr"] for change in each] for each in exchange(document, act)] == [
        ["renderers"],
        ["center"],
    ]


@pytest.mark.parametrize("loaded", [True, False])
def test_a_component_answers_a_message_with_one_of_its_own_even_if_it_fails(loaded, caplog):
    document, block = Document(), Block()
    document.add_root(model := block.get_root(document))

    def answer(event):
        block.put(tree='["changed"]')
        block.send({"heard": event.data})
        raise ZeroDivisionError

    block.on_msg(answer)

    def act():
        with internals.set_curdoc(document):
            document.callbacks.trigger_event(DataEvent(model, "hello"))

    ((change, reply),) = exchange(document, act, loaded)
    assert (change["attr"], change["new"]) == ("tree", '["changed"]')
    assert "hello" in str(reply) and "esm_event" in str(reply)
    assert "ZeroDivisionError" in caplog.text


@pytest.mark.parametrize(
    "make",
    [lambda: Block(margin=3, tree="[1]", stylesheets=["b {}"]), lambda: Frame(views=[Block()], height=9)],
)
def test_a_component_has_the_properties_that_panel_would_give_it_but_for_panels_styles(make, monkeypatch):
    def described():
        found = util.collect_models(make().get_root(Document()))
        values = [
            each.properties_with_values() for each in found if not isinstance(each, models.ImportedStyleSheet)
        ]
        for each in values:
            sheets = each.get("stylesheets", ())
            each["stylesheets"] = [
                text for text in sheets if isinstance(text, str) and "pn-loading" not in text
            ]
        return re.sub(r"(p|Block|Frame)\d+", "", re.sub(r"'esm': (['\"]).*?(?<!\\)\1", "", repr(values)))

    own = described()
    for name in ("_get_properties", "_get_children", "_init_params", "_synced_params"):
        monkeypatch.delattr(internals.TextComponent, name)
    assert own == described()


def test_a_text_that_is_put_is_sent_once_and_kept_for_a_later_view():
    document, block = Document(), Block()
    document.add_root(block.get_root(document))

    def act():
        for _ in range(2):
            with internals.one_message(document):
                block.put(tree='["new"]')

    ((change,),) = exchange(document, act)
    assert change["new"] == block.tree == block.get_root(Document()).data.tree == '["new"]'


def test_a_browsers_message_has_the_effects_that_bokeh_would_give_it(monkeypatch):
    def effects():
        document, blocks, heard = Document(), [Block(), Block()], []
        roots = [models.Div(), models.Div(), *(block.get_root(document) for block in blocks)]
        for root in roots:
            document.add_root(root)
        document.remove_root(roots[1])
        for number, block in enumerate(blocks):
            block.on_msg(lambda event, number=number: heard.append((number, event.data)))
        document.on_event("document_ready", lambda event: heard.append("ready"))

        def event(name, **values):
            described = {
                "type": "event",
                "name": name,
                "values": {"type": "map", "entries": [*values.items()]},
            }
            return {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": described}

        changes = [
            {"kind": "ModelChanged", "model": div.ref, "attr": "text", "new": "a"} for div in roots[:2]
        ]
        for each in (
            *changes,
            event("data_event", model=roots[3].ref, data="hello"),
            event("document_ready"),
        ):
            document.apply_json_patch(json.loads(json.dumps({"events": [each]})))
        return heard, roots[0].text, roots[1].text

    assert (theirs := effects()) == ([(1, "hello"), "ready"], "a", "")
    for owner, name in ((Document, "apply_json_patch"), (DocumentCallbackManager, "trigger_event")):
        monkeypatch.setattr(owner, name, vars(owner)[name])
    internals.deliver_events_directly()
    assert effects() == theirs


def test_the_template_has_the_roots_that_panels_would_and_serves_its_own_style_sheets():
    def described(kind):
        document = Document()
        page = kind("{% extends base %}", items={"a": Block(), "b": pn.Column(), "c": models.Div()})
        with internals.set_curdoc(document):
            page.server_doc(document, title="A title", location=False)
        sheets = [sheet.url for sheet in document.select({"type": models.ImportedStyleSheet})]
        return (document.title, [root.name for root in document.roots]), sheets

    own, sheets = described(internals.ManyRoots)
    assert own == described(pn.Template)[0]
    assert sheets and all(address.startswith("static/extensions/panel/") for address in sheets)


def test_a_session_can_be_discarded_as_soon_as_its_page_is_served():
    async def serve():
        context = ApplicationContext(Application(), io_loop=IOLoop.current())
        served, _ = [await context.create_session_if_needed(name) for name in ("served", "kept")]
        internals.discard_once_served(served.document.session_context)
        assert not served.destroyed
        await asyncio.sleep(0.05)
        assert served.destroyed and [session.id for session in context.sessions] == ["kept"]

    asyncio.run(serve())


def test_a_delivered_result_is_freed_without_a_garbage_collection():
    async def serve():
        context = ApplicationContext(Application(), io_loop=IOLoop.current())
        session = await context.create_session_if_needed("id")
        session.subscribe(object())
        with internals.set_curdoc(session.document):
            visitor = Visitor()
        visitor.connected, delivered, piece = True, asyncio.Event(), np.zeros(9)
        visitor.post(partial(lambda _: delivered.set(), piece))
        piece = weakref.ref(piece)
        await asyncio.wait_for(delivered.wait(), 20)
        await asyncio.sleep(0.05)
        assert piece() is None

    gc.disable()
    try:
        asyncio.run(serve())
    finally:
        gc.enable()


def test_only_expired_sessions_are_discarded_and_no_collection_is_left_due():
    async def serve():
        context = ApplicationContext(Application(), io_loop=IOLoop.current())
        _, left = [await context.create_session_if_needed(name) for name in ("waiting", "left")]
        left.request_expiration()
        await internals.discard_expired_sessions(context.server_context)
        assert [session.id for session in context.sessions] == ["waiting"]
        assert left.destroyed and not any("gc.collect" in name for name in pn.state._scheduled)

    asyncio.run(serve())


@pytest.mark.parametrize("library", ["plotly", "katex"])
def test_panel_still_bundles(library):
    file, address = internals.bundled(library)
    assert library in file.read_text(encoding="utf-8")[:300] and file.as_posix().endswith(address)


def test_no_other_file_reaches_in():
    """`_esm` and `_stylesheets` are Panel's documented hooks."""
    private = re.compile(r"(?<!\bself)(?<!\bcls)(?<!super\(\))\._[a-z]\w*|panel\.(io|models)\.\w+ import")
    inherited = "|".join(
        name
        for name in dir(pn.custom.JSComponent)
        if re.match("_[a-z]", name) and name not in ("_esm", "_stylesheets")
    )
    for file in VIEWS.parent.rglob("*.py"):
        text = file.read_text(encoding="utf-8")
        if (
            re.search(r"^(import|from) (panel|bokeh)", text, re.MULTILINE)
            and file.name != "panel_internals.py"
        ):
            assert set(private.findall(text.replace("os._exit", ""))) == set(), file
            assert not re.search(rf"(?s)Component\):\n(?:(?!\nclass ).)*\b({inherited})\b", text), file
    for file in (VIEWS / "js").glob("*.js"):
        reach = re.search(
            r"\bBokeh\.[a-z]|\bview\.(model|frame|canvas_view)|script\[src", file.read_text("utf-8")
        )
        assert bool(reach) == (file.name == "bokeh.js"), file
