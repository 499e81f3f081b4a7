"""Visitors without a browser: they ask for the files and send the messages that a page would."""

import asyncio
import base64
import itertools
import json
import re
import time
from typing import Any, Self
from urllib.parse import urljoin

import psutil
from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import WebSocketClientConnection, websocket_connect

PING_SECONDS = 4
PATIENCE_SECONDS = 60


def server_processes(pid: int) -> list[psutil.Process]:
    first = psutil.Process(pid)
    return [first, *first.children()]


def cpu_seconds(pid: int) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in server_processes(pid))


class BokehVisitor:
    """What any Bokeh page does, with an empty cache."""

    socket: WebSocketClientConnection

    def __init__(self) -> None:
        self.errors: list[str] = []
        self.start_shown: list[float] = []
        self._plots: list[str] = []
        self._ids = itertools.count(1)
        self._greeted = asyncio.Event()
        self._loaded = asyncio.Event()
        self._left = False
        self._decoder = json.JSONDecoder(object_hook=lambda item: self._notice(item) or item)
        self._tasks: list[asyncio.Task[Any]] = []

    async def arrive(self, url: str) -> Self:
        fetch = AsyncHTTPClient().fetch
        page = (await fetch(url, request_timeout=120)).body.decode()
        for file in re.findall(r'<(?:script|link)[^>]* (?:src|href)="([^"]*static/[^"]+)"', page):
            await fetch(urljoin(url, file), request_timeout=120)
        token = re.findall(r'"token": ?"([^"]+)"', page)[0]
        address = f"ws{url[4:].rstrip('/')}/ws"
        self.socket = await websocket_connect(
            address, subprotocols=["bokeh", token], on_message_callback=self._read
        )
        self.socket.protocol.set_nodelay(True)  # as browsers do
        await asyncio.wait_for(self._greeted.wait(), PATIENCE_SECONDS)
        self._send("PULL-DOC-REQ", {})
        await asyncio.wait_for(self._loaded.wait(), PATIENCE_SECONDS)
        self._report_sizes("inner_width", "inner_height", "outer_width", "outer_height", pixels=360)
        self._event("document_ready", {})
        self._report_sizes("inner_height", "outer_height", pixels=316)
        return self

    def leave(self) -> None:
        for task in self._tasks:
            if task.done() and (error := task.exception()):
                self.errors.append(repr(error))
            task.cancel()
        self._left = True
        self.socket.close()

    async def move_start(self, *place: float) -> None:
        raise NotImplementedError

    def _report_sizes(self, *names: str, pixels: int) -> None:
        for plot in self._plots:
            change = {"kind": "ModelChanged", "model": {"id": plot}, "new": pixels}
            self._send("PATCH-DOC", {"events": [change | {"attr": name} for name in names]})

    def _event(self, name: str, values: dict[str, Any]) -> None:
        event = {"type": "event", "name": name, "values": _as_map(values)}
        sent = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}
        self._send("PATCH-DOC", {"events": [sent]})

    def _send(self, kind: str, content: dict[str, Any]) -> None:
        for part in ({"msgid": str(next(self._ids)), "msgtype": kind}, {}, content):
            self.socket.write_message(json.dumps(part))

    def _read(self, frame: str | bytes | None) -> None:
        """Headers are passed over, since the visitors' own work takes from the server's cores."""
        self._greeted.set()
        if frame is None and not self._left:
            self.errors.append("The server closed the connection.")
        elif isinstance(frame, str) and not frame.startswith(("{}", '{"msgid"')):
            self._decoder.decode(frame)

    def _notice(self, item: dict[str, Any]) -> None:
        if "doc" in item:
            self._loaded.set()
        elif "traceback" in item:
            self.errors.append(item["text"])
        elif item.get("name") in ("Figure", "Plot") and "id" in item:
            self._plots.append(item["id"])


class PlainVisitor(BokehVisitor):
    """Of plain_app.py."""

    async def move_start(self, *place: float) -> None:
        self._drawn = asyncio.Event()
        self._event("mousemove", {"model": {"id": self._plots[0]}, "x": place[0], "y": place[1]})
        await asyncio.wait_for(self._drawn.wait(), PATIENCE_SECONDS)

    def _notice(self, item: dict[str, Any]) -> None:
        super()._notice(item)
        if item.get("attr") == "data":
            self.start_shown = [column[0] for _, column in item.get("new", item.get("data"))["entries"]]
            self._drawn.set()


class Visitor(BokehVisitor):
    """Of fitapp. Like the page, it keeps its work, pings, and reads the surface where it points."""

    def __init__(self) -> None:
        super().__init__()
        self.pictures = 0  # of basin maps
        self._trees: dict[str, str] = {}  # by the id of the component's data
        self._components: dict[str, str] = {}  # the id of a component's data, or its class -> its own id
        self._replies: dict[int, asyncio.Future[None]] = {}
        self._table_held = None
        self._offered = 0.0

    async def arrive(self, url: str) -> Self:
        await super().arrive(url)
        self._tell("BodyClasses", {"address": url, "narrow": False})
        await self._ask("BrowserStore", order="begin")
        self._tasks.append(asyncio.create_task(self._keep_pinging()))
        return self

    async def move_start(self, *place: float) -> None:
        reading = self._ask("Stage", kind="probe", place=place)
        await asyncio.gather(reading, self._ask("Stage", kind="start", place=place, held=False))

    async def toggle_row(self, row: int) -> None:
        await self._ask("Stage", kind="toggle", row=row, column=None)

    async def pull_curve(self, column: str, x: float, target: float) -> None:
        await self._ask(
            "Stage", kind="pull", predictors={column: x}, target=target, grabbed=x, group=0, held=True
        )

    async def open_file(self, name: str, content: bytes, until_shown: str) -> None:
        chunk = base64.b64encode(content).decode()
        await self.click("File…", name=name, chunk=chunk, first=True, last=True)
        async with asyncio.timeout(PATIENCE_SECONDS):
            while not any(until_shown in tree for tree in self._trees.values()):
                await asyncio.sleep(0.1)

    async def click(self, key: str, **message: Any) -> None:
        marked = f'"data-key":{json.dumps(key, ensure_ascii=False)}'
        await self._ask(
            next(data for data, tree in self._trees.items() if marked in tree), key=key, **message
        )

    async def _keep_pinging(self) -> None:
        while True:
            await asyncio.sleep(PING_SECONDS)
            if time.monotonic() - self._offered > PING_SECONDS:  # an offer of work to keep is a sign of life
                await self._ask("BrowserStore", order="ping")

    async def _ask(self, component: str, **message: Any) -> None:
        message["id"] = number = next(self._ids)
        self._replies[number] = answered = asyncio.get_running_loop().create_future()
        self._tell(component, message)
        await asyncio.wait_for(answered, PATIENCE_SECONDS)

    def _tell(self, component: str, message: dict[str, Any]) -> None:
        self._event("data_event", {"model": {"id": self._components[component]}, "data": _as_map(message)})

    def _notice(self, item: dict[str, Any]) -> None:
        super()._notice(item)
        if "class_name" in (attributes := item.get("attributes", {})):
            data = attributes["data"]
            self._components[data["id"]] = self._components[attributes["class_name"]] = item["id"]
            self._trees[data["id"]] = data.get("attributes", {}).get("tree", "")
        elif item.get("attr") == "tree":
            self._trees[item["model"]["id"]] = item["new"]
        elif item.get("attr") == "runs_json":
            self.start_shown = json.loads(item["new"])["runs"][0]["points"][0]
        elif item.get("attr") == "picture_json":
            self.pictures += 1
        elif item.get("type") == "map":
            self._hear(dict(item.get("entries", ())))

    def _hear(self, message: dict[str, Any]) -> None:
        if "reply" in message:
            if "error" in message:
                self.errors.append(message["error"])
            if not (answered := self._replies.pop(message["reply"])).cancelled():
                answered.set_result(None)
        elif "beginning" in message:
            self._offered = time.monotonic()
            if message["tableNumber"] != self._table_held:
                self._table_held = message["tableNumber"]
                self._tasks.append(asyncio.create_task(self._ask("BrowserStore", order="table", offset=0)))


def _as_map(values: dict[str, Any]) -> dict[str, Any]:
    return {"type": "map", "entries": list(values.items())}
