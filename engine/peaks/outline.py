"""The top, the half-height points and the area of any peak, from its curve alone.

One method serves every shape and every way of writing it, and most shapes have no closed form for some
of these. The gradients follow from the conditions that define each place: f′ = 0, and f = height/2.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats
from engine.peaks.curve import Curve

MEASURES = ("centre", "height", "width", "area")
# Distances to look at, since nothing says in which unit x is.
_DISTANCES = 2.0 ** np.arange(-100, 101)[:, None]
# The exp-sinh rule of Takahasi and Mori for a half line, in units of the half-width on that side.
_STEP = 1 / 32
_TIMES = np.arange(-3.5, 4.01, _STEP)[:, None]
_NODES = np.exp(math.pi / 2 * np.sinh(_TIMES))
_WEIGHTS = _STEP * math.pi / 2 * np.cosh(_TIMES) * _NODES
# Shares: of the top's place that a half-width must exceed, or it is a pole or a jump; of the height that
# a tail must fall below; and of a whole that counts as nothing.
_RESOLVED = 1e-13
_FALLEN = 1e-3
_NEGLIGIBLE = 1e-7
_NUDGE = 1e-5  # of the width


@dataclass(frozen=True, eq=False)
class Outline:
    """Each array is (B,), and NaN where the curve is no peak. `left` and `right` are at half height."""

    curve: Curve
    points: Floats
    centre: Floats
    height: Floats
    left: Floats
    right: Floats

    @property
    def width(self) -> Floats:
        return self.right - self.left

    @cached_property
    def _tails(self) -> list[tuple[Floats, Floats, Floats]]:
        """For each side, the rule's places, its weights and the curve there."""
        reaches = (self.left - self.centre, self.right - self.centre)
        places = [self.centre + reach * _NODES for reach in reaches]
        return [
            (x, np.abs(reach) * _WEIGHTS, self.curve.values(self.points, x))
            for x, reach in zip(places, reaches, strict=True)
        ]

    @cached_property
    @np.errstate(all="ignore")
    def area(self) -> Floats:
        """Over all x. NaN if the tails fall too slowly for it to be found."""
        parts = [weights * values for _, weights, values in self._tails]
        area = np.sum([_finite(part).sum(axis=0) for part in parts], axis=0)
        rest = np.max([np.abs(_last_finite(part)) for part in parts], axis=0)
        return np.where(rest < _NEGLIGIBLE * np.abs(area), area, np.nan)

    @cached_property
    @np.errstate(all="ignore")
    def is_single(self) -> Bools:
        """Whether it falls away to nothing on both sides, and never rises again."""
        single = np.isfinite(self.height)
        for _, _, values in self._tails:
            shares = values / self.height
            single &= ~(np.diff(shares, axis=0) > _FALLEN).any(axis=0)
            single &= np.abs(_last_finite(shares)) < _FALLEN
        return single

    @np.errstate(all="ignore")
    def gradients(self) -> Floats:
        """Of each of `MEASURES` in each parameter that the curve uses, (4, k, B)."""
        nudge = _NUDGE * self.width
        places = np.array([self.centre - nudge, self.centre + nudge, self.centre, self.left, self.right])
        partials, slopes = self.curve.slopes(self.points, places)
        centre = -(partials[:, 1] - partials[:, 0]) / (slopes[1] - slopes[0])
        height = partials[:, 2] + slopes[2] * centre
        left, right = ((height / 2 - partials[:, side]) / slopes[side] for side in (3, 4))
        area = sum(
            _finite(weights * self.curve.slopes(self.points, x)[0]).sum(axis=1)
            for x, weights, _ in self._tails
        )
        gradients = np.array([centre, height, right - left, area])
        # Rounding must not make a width seem to depend on a position, which may have no error to give it.
        sizes = np.abs([self.width, self.height, self.width, self.width * self.height])[:, None]
        effect = np.abs(partials / self.height).max(axis=1)
        return np.where(np.abs(gradients) < _NEGLIGIBLE * sizes * effect, 0.0, gradients)


@np.errstate(all="ignore")
def outline_of(curve: Curve, points: Floats, anchors: Floats) -> Outline:
    """`anchors`, (a, B), are places near which the top is."""

    def at(x: Floats) -> Floats:
        return _finite(curve.values(points, x))

    def beyond_half(top: Floats, height: Floats, side: int) -> Floats:
        x = top + side * _DISTANCES
        return _pick(x, (at(x) / height < 0.5).argmax(axis=0))

    def half_point(side: int) -> Floats:
        return _boundary(lambda x: at(x) / height >= 0.5, centre, beyond_half(centre, height, side))

    def rises(x: Floats) -> Bools:
        slope = _finite(curve.slopes(points, x)[1]) * np.sign(rough_height)
        return np.where(slope == 0, x < rough, slope > 0)

    tried = np.vstack([anchor + side * _DISTANCES for anchor in anchors for side in (-1, 1)])
    values = at(tried)
    best = np.abs(values).argmax(axis=0)
    rough = _pick(tried, best)
    rough_height = _pick(values, best)
    centre = _boundary(rises, *(beyond_half(rough, rough_height, side) for side in (-1, 1)))
    # A symmetric peak's top is its anchor, to the last digit.
    reach = np.abs(beyond_half(rough, rough_height, 1) - rough)
    centre = np.where(np.abs(centre - anchors[0]) < 1e-11 * reach, anchors[0], centre)
    height = curve.values(points, centre[None])[0]
    left = half_point(-1)
    right = half_point(1)
    is_peak = np.minimum(centre - left, right - centre) > _RESOLVED * np.abs(centre)
    is_peak &= (np.abs(curve.values(points, np.array([left, right])) / height - 0.5) < _FALLEN).all(axis=0)
    return Outline(
        curve, points, *(np.where(is_peak, each, np.nan) for each in (centre, height, left, right))
    )


def _boundary(holds: Callable[[Floats], Bools], inside: Floats, outside: Floats) -> Floats:
    """Where `holds` first fails. For a few members a call costs more than its length, so it cuts finely."""
    bits = 6 if len(inside) <= 16 else 1
    shares = np.linspace(0, 1, 2**bits + 1)[:, None]
    for _ in range(48 // bits):
        x = inside + shares * (outside - inside)
        passed = np.logical_and.accumulate(holds(x[1:-1]), axis=0).sum(axis=0)
        inside = _pick(x, passed)
        outside = _pick(x, passed + 1)
    return (inside + outside) / 2


def _pick(values: Floats, rows: np.ndarray) -> Floats:
    return values[rows, np.arange(len(rows))]


def _finite(values: Floats) -> Floats:
    """Far out, a tail such as exp(a)·erfc(b) becomes ∞·0."""
    return np.where(np.isfinite(values), values, 0.0)


def _last_finite(values: Floats) -> Floats:
    return _pick(values, np.logical_and.accumulate(~np.isnan(values), axis=0).sum(axis=0) - 1)
