"""Serving fitapp leaves the libraries, and other apps in its process, as they were."""

import asyncio
import json
import re
import signal
from urllib.request import urlopen

from bokeh.document import Document
from tornado.websocket import websocket_connect

from benchmarks.visitors import Visitor
from fitapp.views.kit.panel_internals import held
from tests.app.watched_server import replaced_functions
from tests.browser.driver import Server

TEXT_BYTES = 500_000
NEIGHBOUR = f"""
import atexit
import panel as pn

atexit.register(print, "The neighbour has tidied up.")
pn.pane.Str("a" * {TEXT_BYTES}).servable()
"""


async def use_fitapp(url):
    visitor = await Visitor().arrive(url)
    await visitor.move_start(60, 3)
    await visitor.click("Starting points")
    assert visitor.start_shown == [60, 3] and visitor.errors == []
    visitor.leave()


async def pull_document(url):
    """Its length, and the bytes that carried it."""
    with urlopen(url) as page:
        token = re.findall(r'"token": ?"([^"]+)"', page.read().decode())[0]
    socket = await websocket_connect(f"ws{url[4:]}/ws", subprotocols=["bokeh", token], compression_options={})
    assert "permessage-deflate" in socket.headers["Sec-WebSocket-Extensions"]
    for _ in range(3):  # the greeting
        await socket.read_message()
    for part in ({"msgid": "1", "msgtype": "PULL-DOC-REQ"}, {}, {}):
        await socket.write_message(json.dumps(part))
    content = [await socket.read_message() for _ in range(3)][-1]
    carried = socket.protocol._wire_bytes_in
    socket.close()
    return len(content), carried


def report_after_ctrl_c(server):
    """The server's job would take ten minutes."""
    server.process.send_signal(signal.SIGINT)
    assert server.process.wait(60) == 0
    assert "Traceback" not in server.output()
    return json.loads(re.findall("^REPORT (.*)", server.output(), re.MULTILINE)[0])


def test_fitapp_serve_replaces_nothing_and_ends_at_ctrl_c():
    with Server(command=("tests.app.watched_server", "fitapp.cli", "serve")) as server:
        asyncio.run(use_fitapp(server.url))
        report = report_after_ctrl_c(server)
    assert report["replaced"] == [] and report["validates"]
    assert "thresholds" in report["tuned"]  # this process is its own


def test_another_app_of_panel_serve_keeps_its_compression_its_process_and_its_exit_handler(tmp_path):
    (tmp_path / "neighbour.py").write_text(NEIGHBOUR, encoding="utf-8")
    command = ("tests.app.watched_server", "panel.command", "serve", "fitapp", str(tmp_path / "neighbour.py"))
    with Server("--websocket-compression-level", "6", command=command) as server:
        asyncio.run(use_fitapp(server.url + "fitapp"))
        length, carried = asyncio.run(pull_document(server.url + "neighbour"))
        report = report_after_ctrl_c(server)
        assert "The neighbour has tidied up." in server.output()
    assert length > TEXT_BYTES > 10 * carried
    assert report == {"replaced": [], "validates": True, "tuned": []}


def test_a_replaced_method_would_be_found(monkeypatch):
    monkeypatch.setattr(Document, "hold", held)
    assert replaced_functions() == ["Document.hold"]
