"""When views hear of changes to the state: once for a move and its runs, and not while they are hidden."""

from collections.abc import Callable
from dataclasses import dataclass

import param

from fitapp.state import State


@dataclass(eq=False)
class _Watch:
    callback: Callable[[], None]
    names: frozenset[str]
    tab: str | None
    live: bool
    owed: bool = False


class _Watches(list[_Watch]):
    """One watcher for all of a state's views, since param's cost grows with the square of their number."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        state.param.watch(self._changed, [name for name in state.param if name != "name"], precedence=1)

    def _changed(self, *events: param.parameterized.Event) -> None:
        state = self._state
        names = {event.name for event in events}
        for watch in self:
            watch.owed = watch.owed or not names.isdisjoint(watch.names)
        if state.runs_are_imminent or (state.dragging and state.only_paths_follow):
            return
        for watch in self:
            shown = watch.owed and watch.tab in (None, state.setup.view.shown_tab)
            if shown and (watch.live or not state.dragging):
                watch.owed = False
                watch.callback()


def watch_in_tab(
    state: State, tab: str | None, callback: Callable[[], None], *names: str, live: bool = True
) -> None:
    """Call back when these state parameters change, putting it off while `tab` is not the one shown.

    A drag makes a few calls a second, or none until its end if not `live`."""
    if state.view_watches is None:
        state.view_watches = _Watches(state)
    state.view_watches.append(_Watch(callback, frozenset(names), tab, live))
