"""Sets a peak's parameters so that it has a wanted centre, height or width."""

from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from engine.arrays import Floats
from engine.constraints.feasible import Feasible
from engine.formula import Formula
from engine.peaks.peak import Peak
from engine.peaks.recognition import terms_of

_ROUNDS = 6
_CLOSE = 1e-4  # of the width or the height
_NUDGE = 1e-3


@lru_cache(maxsize=64)
def _uses(formula: Formula) -> Counter[int]:
    """How many terms hold each parameter."""
    names = (name for term in terms_of(formula.root) for name in term.names("parameter"))
    return Counter(map(formula.parameters.index, names))


def least_shared(formula: Formula, indices: Iterable[int]) -> list[int]:
    """Those of these parameters whose change disturbs the fewest terms."""
    uses = _uses(formula)
    indices = list(indices)
    return [index for index in indices if uses[index] == min(uses[other] for other in indices)]


@np.errstate(all="ignore")
def shifted_peak(peak: Peak, points: Floats, index: int, distance: Floats) -> Floats:
    """`points`, (p, B), with the one position parameter changed that moves the peak so far."""
    moved = points.copy()
    nudge = _NUDGE * np.maximum(np.abs(points[index]), np.abs(distance))
    moved[index] += nudge
    rate = (peak.anchors(moved)[0] - peak.anchors(points)[0]) / nudge
    moved[index] = points[index] + np.where(distance == 0, 0.0, distance / rate)
    return moved


@np.errstate(all="ignore")
def placed(
    formula: Formula,
    peak: Peak,
    point: Floats,
    feasible: Feasible,
    *,
    centre: float | None = None,
    height: float | None = None,
    width: float | None = None,
) -> Floats:
    """As near as locks and bounds allow. What is not given stays as it is."""
    controls = peak.controls
    lower = feasible.lower[:, None]
    upper = feasible.upper[:, None]
    heights, positions, widths = (
        least_shared(formula, (index for index in kind if lower[index] < upper[index]))
        for kind in (controls.heights, controls.positions, controls.widths)
    )
    points = point[:, None].copy()
    now = peak.outline(points)
    if np.isnan(now.height[0]):
        return point
    centre, height, width = (
        float(present[0]) if wanted is None else wanted
        for wanted, present in ((centre, now.centre), (height, now.height), (width, now.width))
    )

    def take(trial: Floats) -> None:
        nonlocal points, now
        trial = np.clip(trial, lower, upper)
        if (trial != points).any() and np.isfinite((then := peak.outline(trial)).height[0]):
            points = trial
            now = then

    for _ in range(_ROUNDS):
        before = points
        if widths and abs(now.width[0] / width - 1) > _CLOSE:
            trial = points.copy()
            trial[widths, 0] *= (width / now.width[0]) ** np.array([controls.widths[at] for at in widths])
            take(trial)
        if positions and abs(now.centre[0] - centre) > _CLOSE * now.width[0]:
            take(shifted_peak(peak, points, positions[-1], centre - now.centre))
        if heights and abs(now.height[0] / height - 1) > _CLOSE:
            partials = peak.curve.slopes(points, now.centre[None])[0][:, 0]
            trial = points.copy()
            trial[heights[0]] += (height - now.height) / partials[peak.curve.used == heights[0]][0]
            take(trial)
        if points is before:
            break
    return points[:, 0]
