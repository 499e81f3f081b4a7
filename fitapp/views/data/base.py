"""What the two data views share."""

from typing import ClassVar

from fitapp.state import State
from fitapp.views.kit import HtmlView, watch_in_tab

# Parts of the set-up that these views never show.
UNSHOWN = {"start", "fixed", "method", "race"}


class DataView(HtmlView):
    """A wide table is dear to render, so this sits out the changes that a drag makes."""

    watches: ClassVar[tuple[str, ...]] = ("table", "intake", "error")
    css = "data.css"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._seen = state.setup
        watch_in_tab(state, self.tab, self._follow_setup, "setup")

    def _follow_setup(self) -> None:
        seen, self._seen = self._seen, self.state.setup
        if any(value is not getattr(seen, name) for name, value in self._seen if name not in UNSHOWN):
            self._refresh_if_shown()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
