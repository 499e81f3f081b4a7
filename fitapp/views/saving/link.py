"""The header's Link menu."""

import ipaddress
from functools import lru_cache
from itertools import groupby
from urllib.parse import urlsplit

import segno

from engine.errors import InputError
from fitapp.files.link import PARAMETER, pack_link, require_linkable
from fitapp.state import State
from fitapp.views.kit import HtmlView, Node, h, hint, menu, row

MAX_CODE_LENGTH = 1200  # a denser code cannot be scanned from a screen
_QUIET_ZONE = 4


class LinkMenu(HtmlView):
    watches = ("table", "setup", "address")
    live = False

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._checked: object = None
        self._opened = False  # most visitors never need a link

    def render_key(self) -> object:
        return self._opened and object()

    def render(self) -> Node:
        try:
            content = self._offer() if self._opened else None
        except InputError as error:
            content = h("p", str(error))
        return menu("Link", content, on_toggle=lambda _: setattr(self, "_opened", True))

    def _offer(self) -> Node:
        table = self.state.table
        setup = self.state.setup
        if self._checked != (table, setup.source):
            require_linkable(table, setup.source)
            self._checked = (table, setup.source)
        query = f"?{PARAMETER}={pack_link(setup)}"
        return [
            h("p", "A link opens this data, model, start, methods and view."),
            row(
                h("button", "Copy link", type="button", cls="primary", data_copies_link=query),
                h("a", "Try it in a new tab", href=query, target="_blank", rel="noopener"),
                cls="wrap",
            ),
            _qr_code(self.state.address + query) if self.state.address else None,
            h(
                "p",
                "This address works on this computer only. For phones, run “fitapp serve --address 0.0.0.0” "
                "and open the address that it prints.",
                cls="warning",
            )
            if _is_local(self.state.address)
            else hint("It works for anyone who can reach this server."),
        ]


def _is_local(address: str) -> bool:
    host = urlsplit(address).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@lru_cache(maxsize=32)
def _qr_code(link: str) -> Node:
    if len(link) > MAX_CODE_LENGTH:
        return hint("This link is too long for a QR code.")
    # Compressed text has no patterns to avoid, so trying all eight masks would only cost time.
    modules = segno.make_qr(link, error="L", mask=2).matrix
    strokes = []
    for down, line in enumerate(modules):
        for dark, run in groupby(range(len(line)), line.__getitem__):
            if dark:
                first, *rest = run
                strokes.append(f"M{first} {down}.5h{1 + len(rest)}")
    side = len(modules) + 2 * _QUIET_ZONE
    return h(
        "svg",
        h("path", d="".join(strokes), stroke="black", shape_rendering="crispEdges"),
        viewBox=f"{-_QUIET_ZONE} {-_QUIET_ZONE} {side} {side}",
        role="img",
        aria_label="QR code of the link",
        cls="qr",
    )
