"""The kept fits, refitted to the present data once for both the Compare tab and the plot."""

from collections.abc import Callable
from weakref import WeakValueDictionary

from fitapp.fitting.kept_fits import ComparedFit, compared_fit
from fitapp.state import State
from fitapp.views.kit.background_result import BackgroundResult


class KeptFits:
    def __init__(self, state: State) -> None:
        self.state = state
        self.listeners: list[Callable[[], None]] = []
        self.follower: BackgroundResult[list[ComparedFit]] = BackgroundResult(state, self._announce)

    def entries(self) -> list[ComparedFit] | None:
        """None until the refits to the present data are ready. Asking starts them."""
        table = self.state.table
        setup = self.state.setup
        kept = setup.report.kept
        if not kept:
            self.follower.drop()
            return []
        self.follower.follow(
            (table, setup.excluded, setup.excluded_cells, kept),
            lambda _, cancelled: [
                compared_fit(place, table, setup, fit, cancelled) for place, fit in enumerate(kept)
            ],
        )
        return self.follower.value

    def _announce(self) -> None:
        for listener in self.listeners:
            listener()


# The views own these, and each owns its state, so an entry goes with its visitor.
_BY_STATE: WeakValueDictionary[int, KeptFits] = WeakValueDictionary()


def kept_fits(state: State, listener: Callable[[], None]) -> KeptFits:
    fits = _BY_STATE.setdefault(id(state), KeptFits(state))
    fits.listeners.append(listener)
    return fits
