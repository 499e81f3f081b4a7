"""The header's Link menu."""

from engine.errors import InputError
from fitapp.files.link import PARAMETER, pack_link, require_linkable
from fitapp.state import State
from fitapp.views.kit import HtmlView, Node, h, hint, menu, row


class LinkMenu(HtmlView):
    watches = ("table", "setup")
    live = False

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._checked: object = None

    def render(self) -> Node:
        try:
            return menu("Link", self._offer())
        except InputError as error:
            return menu("Link", h("p", str(error)))

    def _offer(self) -> Node:
        table, setup = self.state.table, self.state.setup
        if self._checked != (table, setup.source):
            require_linkable(table, setup.source)
            self._checked = (table, setup.source)
        address = f"?{PARAMETER}={pack_link(setup)}"
        return [
            h("p", "A link opens this data, model, start, methods and view."),
            row(
                h("button", "Copy link", type="button", cls="primary", data_copies_link=address),
                h("a", "Try it in a new tab", href=address, target="_blank", rel="noopener"),
            ),
            hint("It works for anyone who can reach this server."),
        ]
