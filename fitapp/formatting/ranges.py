"""Ranges for axes."""

import math
from collections.abc import Sequence

MARGIN = 0.35


def framed(values: Sequence[float], least_width: float = 0.0, log: bool = False) -> tuple[float, float]:
    """A range that shows all the values with room around them."""
    low, high = float(min(values)), float(max(values))
    if log and low > 0:
        factor = max((high / low) ** 0.2, 2.0)
        return low / factor, min(high * factor, 1e305)
    width = max(high - low, least_width if math.isfinite(least_width) else 0.0)
    if width <= 1e-9 * abs(high):
        width = abs(high) or 1.0
    middle, reach = low / 2 + high / 2, min(width, 1e305) * (0.5 + MARGIN)
    # A parameter that is positive throughout seldom means anything far below zero.
    floor = -0.05 * (middle + reach) if low >= 0 else -math.inf
    return max(middle - reach, floor), middle + reach
