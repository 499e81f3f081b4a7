"""A log axis with a break, left of which x = 0 is drawn."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogFormatterSciNotation, LogLocator

from fitapp.pictures.log_axis import ZeroBreak


class _Locator(LogLocator):
    def __init__(self, zero: ZeroBreak, minor: bool) -> None:
        super().__init__(subs="auto" if minor else (1.0,))
        self._zero = zero
        self._first = [] if minor else [zero.at]

    def tick_values(self, vmin: float, vmax: float) -> Any:
        ticks = np.asarray(super().tick_values(vmin, vmax))
        return np.r_[self._first, ticks[ticks > self._zero.high]]


class _Formatter(LogFormatterSciNotation):
    def __init__(self, zero: ZeroBreak) -> None:
        super().__init__()
        self._zero = zero

    def __call__(self, x: float, pos: int | None = None) -> str:
        return "0" if x < self._zero.high else super().__call__(x, pos)


def break_axis(axes: Axes, zero: ZeroBreak) -> None:
    """Call it once the scale and the limits are set."""
    axes.xaxis.set_major_locator(_Locator(zero, minor=False))
    axes.xaxis.set_minor_locator(_Locator(zero, minor=True))
    axes.xaxis.set_major_formatter(_Formatter(zero))
    spine = axes.spines["bottom"]
    (left, right) = axes.get_xlim()
    spine.set_bounds(zero.high, right)
    style: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False, "color": "black"}
    width = spine.get_linewidth()
    slash: dict[str, Any] = {"marker": [(-0.4, -1), (0.4, 1)], "markersize": 6, "markeredgewidth": width}
    for line in (
        Line2D([left, zero.low], [0, 0], linewidth=width, solid_capstyle="butt", **style),
        Line2D([zero.low, zero.high], [0, 0], linestyle="", **slash, **style),
    ):
        line.set_in_layout(False)
        axes.add_artist(line)
