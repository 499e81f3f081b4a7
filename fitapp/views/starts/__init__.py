"""The basin maps, and the Starting points tab, which says where every run and every start ends."""

from functools import cached_property

import panel as pn

from fitapp.state import State
from fitapp.views.kit import FILLING
from fitapp.views.starts.basin_mapper import BasinMapper
from fitapp.views.starts.basin_view import MapBar, MapEnds, MapKey
from fitapp.views.starts.canvas import BasinCanvas
from fitapp.views.starts.run_table import RunTable


class Starts:
    """The maps and the tab share one computation, which begins when either is first shown."""

    def __init__(self, state: State) -> None:
        self._state = state

    @cached_property
    def _mapper(self) -> BasinMapper:
        return BasinMapper(self._state)

    def maps(self, state: State) -> pn.Column:
        parts = (part(state, self._mapper) for part in (MapBar, BasinCanvas, MapKey))
        return pn.Column(*parts, **FILLING)

    def tab(self, state: State) -> pn.Column:
        return pn.Column(RunTable(state), MapEnds(state, self._mapper), sizing_mode="stretch_width", margin=0)
