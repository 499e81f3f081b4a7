"""Each use of Panel's and Bokeh's private interfaces, held to what their own code does.

Those of js/bokeh.js are tested in tests/browser: `findPlot` and `markComponentsKnown` in test_server.py,
`stopEchoes` and `panelScript` in test_embedded.py, and `onConnectionLost` in test_connection.py.
"""

import asyncio
import gc
import json
import re
import weakref
from functools import partial
from types import SimpleNamespace
from unittest.mock import create_autospec

import numpy as np
import panel as pn
import pytest
from bokeh import models
from bokeh.document import Document
from bokeh.document.events import DocumentPatchedEvent
from bokeh.protocol import Protocol
from bokeh.server.connection import ServerConnection
from bokeh.server.contexts import ApplicationContext
from bokeh.server.session import ServerSession
from bokeh.server.views.ws import WSHandler
from panel.io.application import Application
from panel.models.esm import DataEvent
from tornado.ioloop import IOLoop

from fitapp.background.visitors import Visitor
from fitapp.views.kit import panel_internals as internals
from fitapp.views.kit.block import Block
from fitapp.views.kit.scripts import VIEWS


def exchange(document, act, loaded=True):
    """The changes that a visitor of a served document gets when `act` is called under its lock."""
    sent = []

    async def hear(message):
        sent.extend(json.loads(message.content_json)["events"])

    socket = create_autospec(WSHandler, instance=True)
    socket.send_message = hear
    socket.ws_connection = True

    async def serve():
        session = ServerSession("id", document, io_loop=asyncio.get_running_loop())
        ServerConnection(Protocol(), socket, None, session)
        document._session_context = lambda: SimpleNamespace(session=session, server_context=True)
        pn.state._connected[document] = pn.state._loaded[document] = loaded
        await session.with_document_locked(act)

    document.to_json()
    asyncio.run(serve())
    socket.set_nodelay.assert_called_with(True)
    return sent


def test_held_changes_go_once_each_but_a_notebook_gets_them_at_once():
    document = Document()
    document.add_root(div := models.Div())

    def act():
        with internals.held(document):
            div.text = "first"
            div.text = "last"

    assert [change["new"] for change in exchange(document, act)] == ["last"]
    heard = []
    document._session_context = None
    document.callbacks._change_callbacks = {0: heard.append}
    with internals.held(document):
        div.text = "at once"
        assert isinstance(heard[0], DocumentPatchedEvent)


@pytest.mark.parametrize("loaded", [True, False])
def test_a_component_answers_a_message_even_if_it_fails(loaded, caplog):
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

    change, reply = exchange(document, act, loaded)
    assert (change["attr"], change["new"]) == ("tree", '["changed"]')
    assert "hello" in str(reply) and "esm_event" in str(reply)
    assert "ZeroDivisionError" in caplog.text


def test_a_text_that_is_put_is_sent_once_and_kept_for_a_later_view():
    document, block = Document(), Block()
    document.add_root(block.get_root(document))

    def act():
        for _ in range(2):
            with internals.held(document):
                block.put(tree='["new"]')

    (change,) = exchange(document, act)
    assert change["new"] == block.tree == block.get_root(Document()).data.tree == '["new"]'


def test_the_template_has_the_roots_that_panels_would_and_serves_its_own_style_sheets():
    def described(kind):
        document = Document()
        page = kind("{% extends base %}", items={"a": Block(), "b": pn.Column(), "c": models.Div()})
        with internals.set_curdoc(document):
            page.server_doc(document, title="A title", location=False)
        sheets = [sheet.url for sheet in document.select({"type": models.ImportedStyleSheet})]
        return (document.title, [root.name for root in document.roots]), sheets

    own, sheets = described(internals.PageTemplate)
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


@pytest.mark.parametrize("another_app_left", [False, True])
def test_only_expired_sessions_are_discarded_and_only_their_collection_is_called_off(
    another_app_left, monkeypatch
):
    monkeypatch.setattr(pn.state, "_scheduled", {})

    async def serve():
        if another_app_left:
            pn.state.schedule_task("gc.collect", gc.collect, period="1h")
        context = ApplicationContext(Application(), io_loop=IOLoop.current())
        _, left = [await context.create_session_if_needed(name) for name in ("waiting", "left")]
        left.request_expiration()
        await internals.discard_expired_sessions(context.server_context)
        assert [session.id for session in context.sessions] == ["waiting"]
        assert left.destroyed and len(pn.state._scheduled) == another_app_left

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
            assert set(private.findall(text)) == set(), file
            assert not re.search(rf"(?s)Component\):\n(?:(?!\nclass ).)*\b({inherited})\b", text), file
    for file in (VIEWS / "js").glob("*.js"):
        reach = re.search(
            r"\bBokeh\.[a-z]|\bview\.(model|frame|canvas_view)|script\[src", file.read_text("utf-8")
        )
        assert bool(reach) == (file.name == "bokeh.js"), file
