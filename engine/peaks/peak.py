"""One peak of a formula, and what each of its parameters does to it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.formula.tree.nodes import Node
from engine.formula.tree.structure import as_lists
from engine.peaks.curve import Curve
from engine.peaks.outline import Outline, outline_of

_PARALLEL = 1e-9
_GOLDEN = 0.6180339887


@dataclass(frozen=True)
class Controls:
    """Positions among the formula's parameters."""

    heights: tuple[int, ...]  # each only multiplies the peak
    positions: tuple[int, ...]  # each only slides it
    widths: dict[int, float]  # it is stretched by λ when each is multiplied by λ to this power


def plain_point(count: int) -> Floats:
    """Values below 1, as a mixing share must be, and all different, so that nothing cancels."""
    return 0.55 + 0.4 * (np.arange(1, count + 1, dtype=np.float64) * _GOLDEN % 1)


class Peak:
    """`shifts` are the sums such as x − c through which alone `root` depends on x."""

    def __init__(self, root: Node, shifts: tuple[Node, ...], names: tuple[str, ...]) -> None:
        self.root = root
        self.shifts = shifts
        self.names = names
        self.curve = Curve(root, names)
        self._shifts = [Curve(shift, names) for shift in shifts]

    @np.errstate(all="ignore")
    def anchors(self, points: Floats) -> Floats:
        """Where each shift is zero, (a, B). The top is at the first, or for a lopsided peak near it."""
        zero = np.zeros((1, points.shape[1]))
        return np.vstack([-each.values(points, zero) / each.slopes(points, zero)[1] for each in self._shifts])

    def outline(self, points: Floats) -> Outline:
        return outline_of(self.curve, points, self.anchors(points))

    def values(self, point: Floats, x: Floats) -> Floats:
        return self.curve.values(point[:, None], x[:, None])[:, 0]

    def tree(self) -> list[Any]:
        return as_lists(self.root, self.names)

    @cached_property
    def plain(self) -> Outline:
        return self.outline(plain_point(len(self.names))[:, None])

    @cached_property
    def controls(self) -> Controls:
        """Read from the slopes, so that no spelling matters: w may be a width, its square or its inverse."""
        plain = self.plain
        used = self.curve.used
        away = plain.width * np.linspace(-1.9, 2.1, 42)[:, None]
        x = plain.centre + away
        partials, slope = (each[..., 0] for each in self.curve.slopes(plain.points, x))
        values = self.curve.values(plain.points, x)[:, 0]
        scales, slides = (
            np.array([_is_parallel(partial, pattern) for partial in partials], dtype=bool)
            for pattern in (values, slope)
        )
        others = ~scales & ~slides
        # Stretching changes the curve by −(x − centre)·f′, apart from a change of height and a slide.
        effects = np.vstack([partials[others] * plain.points[used[others]], values, slope * plain.width])
        powers = np.linalg.lstsq(np.nan_to_num(effects.T), np.nan_to_num(-away[:, 0] * slope))[0]
        widths = dict(zip(used[others].tolist(), (np.round(2 * powers) / 2).tolist(), strict=False))
        return Controls(
            tuple(used[scales].tolist()),
            tuple(used[slides].tolist()),
            {index: power for index, power in widths.items() if power},
        )


@np.errstate(all="ignore")
def _is_parallel(one: Floats, other: Floats) -> bool:
    return bool(abs(one @ other) / np.linalg.norm(one) / np.linalg.norm(other) > 1 - _PARALLEL)
