"""A file on its way to the browser. A piece is made, off the event loop, when the last has arrived."""

import base64
import secrets
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from engine.errors import InputError
from fitapp.background.jobs import HEAVY, Job
from fitapp.background.visitors import Visitor
from fitapp.background.workers import offer_turn

PIECE_BYTES = 1_000_000

Content = Callable[[Callable[[], bool]], Iterable[bytes]]  # given `cancelled`


class Download:
    """The browser saves the file only once it is whole. `ended` is told the error, if there was one."""

    def __init__(
        self,
        visitor: Visitor,
        send: Callable[[dict[str, Any]], None],
        filename: str,
        content: Content,
        ended: Callable[[InputError | None], None],
    ) -> None:
        self.key = secrets.token_hex(8)
        self.active = True
        self._visitor = visitor
        self._send = send
        self._filename = filename
        self._ended = ended
        self._pieces = _in_pieces(content, self._cancelled)
        self._job = Job(visitor, HEAVY)
        self._sent = 0

    def send_next(self) -> None:
        if self.active:
            pieces = self._pieces
            self._job.start(lambda _task: next(pieces), self._deliver, self._fail)

    def cancel(self) -> None:
        if self.active:
            self._close()
            self._send({"download": self.key, "abandoned": True})

    def _cancelled(self) -> bool:
        offer_turn()
        return not self.active or self._visitor.gone

    def _deliver(self, piece: tuple[str, bool]) -> None:
        content, last = piece
        filename = self._filename if last else None
        self._send({"download": self.key, "place": self._sent, "content": content, "filename": filename})
        self._sent += 1
        if last:
            self._close()
            self._ended(None)

    def _fail(self, error: InputError) -> None:
        self.cancel()
        self._ended(error)

    def _close(self) -> None:
        self.active = False
        self._pieces = iter(())
        self._job.cancel()


def _in_pieces(content: Content, cancelled: Callable[[], bool]) -> Iterator[tuple[str, bool]]:
    """Each in base 64, with whether it is the last."""
    held = bytearray()
    for part in content(cancelled):
        for first in range(0, len(part), PIECE_BYTES):
            held += part[first : first + PIECE_BYTES]
            if len(held) > PIECE_BYTES:
                yield base64.b64encode(held[:PIECE_BYTES]).decode(), False
                del held[:PIECE_BYTES]
    yield base64.b64encode(held).decode(), True
