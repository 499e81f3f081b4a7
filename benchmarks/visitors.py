"""A visitor without a browser: it speaks Bokeh's protocol, as the page's scripts would."""

import asyncio
import itertools
import json
import re
from typing import Any

from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import WebSocketClientConnection, websocket_connect


class Visitor:
    """`trees` holds the latest content of each block, and `runs` the latest traces."""

    socket: WebSocketClientConnection

    def __init__(self) -> None:
        self.trees: dict[str, str] = {}  # by the id of the component's data
        self.runs = '{"runs": [{"points": [[]]}]}'
        self.errors: list[str] = []
        self._components: dict[str, str] = {}  # the id of a component's data -> its own id
        self._stage = ""
        self._ids = itertools.count(1)
        self._replies: dict[int, asyncio.Future[None]] = {}
        self._loaded = asyncio.Event()

    async def arrive(self, url: str) -> "Visitor":
        page = (await AsyncHTTPClient().fetch(url, request_timeout=120)).body.decode()
        token = re.findall(r'"token": ?"([^"]+)"', page)[0]
        self.socket = await websocket_connect(f"ws{url[4:]}ws", subprotocols=["bokeh", token])
        self.socket.protocol.set_nodelay(True)  # as browsers do
        await self.socket.read_message()  # the server says when it is ready
        self._listener = asyncio.create_task(self._listen())
        self._send("PULL-DOC-REQ", {})
        await asyncio.wait_for(self._loaded.wait(), 20)
        self._event("document_ready", {})
        return self

    def leave(self) -> None:
        self.socket.close()

    async def move_start(self, *place: float) -> None:
        await self._ask(self._stage, kind="start", place=place, held=False)

    async def toggle_row(self, row: int) -> None:
        await self._ask(self._stage, kind="toggle", row=row, column=None)

    async def click(self, key: str) -> None:
        marked = f'"data-key":{json.dumps(key, ensure_ascii=False)}'
        block = next(data for data, tree in self.trees.items() if marked in tree)
        await self._ask(self._components[block], key=key)

    async def _ask(self, component: str, **message: Any) -> None:
        message["id"] = number = next(self._ids)
        self._replies[number] = answered = asyncio.get_running_loop().create_future()
        self._event("data_event", {"model": {"id": component}, "data": _as_map(message)})
        await asyncio.wait_for(answered, 30)

    def _event(self, name: str, values: dict[str, Any]) -> None:
        event = {"type": "event", "name": name, "values": _as_map(values)}
        sent = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}
        self._send("PATCH-DOC", {"events": [sent]})

    def _send(self, kind: str, content: dict[str, Any]) -> None:
        for part in ({"msgid": str(next(self._ids)), "msgtype": kind}, {}, content):
            self.socket.write_message(json.dumps(part))

    async def _listen(self) -> None:
        while (frame := await self.socket.read_message()) is not None:
            if isinstance(frame, str):
                json.loads(frame, object_hook=self._notice)

    def _notice(self, item: dict[str, Any]) -> dict[str, Any]:
        if "doc" in item:
            self._loaded.set()
        elif "traceback" in item:
            self.errors.append(item["text"])
        elif isinstance(data := item.get("attributes", {}).get("data"), dict) and "attributes" in data:
            self._components[data["id"]] = item["id"]
            if "runs_json" in data["attributes"]:
                self._stage = item["id"]
            self.trees[data["id"]] = data["attributes"].get("tree", "")
        elif item.get("attr") == "tree":
            self.trees[item["model"]["id"]] = item["new"]
        elif item.get("attr") == "runs_json":
            self.runs = item["new"]
        elif (entries := item.get("entries")) and entries[0][0] == "reply":
            self._replies.pop(entries[0][1]).set_result(None)
        return item


def _as_map(values: dict[str, Any]) -> dict[str, Any]:
    return {"type": "map", "entries": list(values.items())}
