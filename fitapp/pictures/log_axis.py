"""When x suits a log axis, and where such an axis puts x = 0."""

import math
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats


def spans_decades(x: Floats) -> bool:
    """Two decades or more, in steps that are nearer to equal ratios than to equal differences."""
    x = x[:: len(x) // 20_000 + 1]
    levels = np.unique(x[np.isfinite(x) & (x != 0)])
    if len(levels) < 3 or levels[0] < 0 or levels[-1] / 100 < levels[0]:
        return False
    on_linear, on_log = ((np.median(each) - each[0]) / np.ptp(each) for each in (levels, np.log(levels)))
    return bool(abs(on_log - 0.5) < abs(on_linear - 0.5))


@dataclass(frozen=True)
class ZeroBreak:
    """Zero is drawn `at` a positive place, which the gap from `low` to `high` parts from the true axis."""

    at: float
    low: float
    high: float

    @classmethod
    def of(cls, x: Floats, log: bool) -> "ZeroBreak | None":
        positive = x[(x > 1e-200) & np.isfinite(x)]
        if not (log and positive.size and (x == 0).any()):
            return None
        first = math.log10(positive.min())
        last = math.log10(positive.max())
        room = 0.2 * (last - first) or 0.3
        return cls(*(10 ** (first - share * room) for share in (1, 0.48, 0.34)))

    def value(self, place: Floats) -> Floats:
        """The x that a place on the axis stands for."""
        return np.where(place < self.high, 0.0, place)


def placed(x: Floats, zero: ZeroBreak | None) -> Floats:
    """Where on the axis each x is drawn."""
    return x if zero is None else np.where(x == 0, zero.at, x)
