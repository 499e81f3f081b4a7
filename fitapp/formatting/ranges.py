"""Ranges for axes."""

import math
from collections.abc import Sequence

from engine.arrays import Floats

_FRAME_MARGIN = 0.35


def padded(values: Floats, log: bool = False, margin: float = 0.07, flat: float = 0.0) -> tuple[float, float]:
    """A range around the data that an axis can show. A relative spread up to `flat` counts as none."""
    shown = values[(abs(values) < 1e300) & ((values > 0) | (not log))]
    if not shown.size:
        return 1.0, 10.0
    low, high = map(math.log10 if log else float, (shown.min(), shown.max()))
    room = margin * (high - low) if high - low > flat * abs(high) else 0.5 * abs(high) or 1.0
    return (10 ** max(low - room, -300), 10 ** min(high + room, 300)) if log else (low - room, high + room)


def framed(values: Sequence[float], least_width: float = 0.0, log: bool = False) -> tuple[float, float]:
    """A range for a parameter, which shows all these values with room to move around them."""
    low = float(min(values))
    high = float(max(values))
    if log and low > 0:
        factor = max((high / low) ** 0.2, 2.0)
        return low / factor, min(high * factor, 1e305)
    width = max(high - low, least_width if math.isfinite(least_width) else 0.0)
    if width <= 1e-9 * abs(high):
        width = abs(high) or 1.0
    middle = low / 2 + high / 2
    reach = min(width, 1e305) * (0.5 + _FRAME_MARGIN)
    # A parameter that is positive throughout seldom means anything far below zero.
    floor = -0.05 * (middle + reach) if low >= 0 else -math.inf
    return max(middle - reach, floor), middle + reach
