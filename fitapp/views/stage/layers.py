"""Extra drawings on a plot, switched on from the plot's Layers menu."""

from collections.abc import Callable
from typing import ClassVar

from bokeh import models
from bokeh.models import ColumnDataSource

from fitapp.state import State
from fitapp.views.kit import Node


class Layer:
    """Subclasses write `build` and `draw`. A layer costs nothing until it is first switched on."""

    name: ClassVar[str]  # as saved in `view.layers`
    title: ClassVar[str] = ""  # without one, it has no switch, and follows a layer of the same name
    watches: ClassVar[tuple[str, ...]] = ("runs",)

    def __init__(self, state: State, plot: models.Plot) -> None:
        self.state = state
        self.plot = plot
        self._sources: list[ColumnDataSource] | None = None
        self._was_on = False
        self.key_changed: Callable[[], None] = lambda: None  # for a layer whose drawing arrives later
        state.param.watch(lambda _: self._switch(), "setup_without_start")
        self._switch()

    @property
    def on(self) -> bool:
        return self.name in self.state.setup.view.layers

    @property
    def is_offered(self) -> bool:
        """Whether it has a switch for the present model."""
        return bool(self.title)

    def build(self) -> list[ColumnDataSource]:
        """Add the glyphs to `plot`, and return their sources."""
        raise NotImplementedError

    def draw(self) -> None:
        raise NotImplementedError

    def clear(self) -> None:
        for source in self._sources or ():
            source.data = {name: [] for name in source.data}

    def controls(self) -> Node:
        """Shown under the layer's switch."""
        return None

    def key(self) -> Node:
        """Shown above the plot while the layer is on."""
        return None

    def _switch(self) -> None:
        was_on = self._was_on
        self._was_on = self.on
        if self.on and not was_on:
            if self._sources is None:
                self._sources = self.build()
                if self.watches:
                    self.state.param.watch(lambda *_: self.draw() if self.on else None, list(self.watches))
            self.draw()
        elif was_on and not self.on:
            self.clear()
