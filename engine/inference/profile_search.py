"""The walk from an estimate to one limit of its profile interval.

Heights are rises of the profiled SSE as a fraction of the rise allowed, so the limit is at height 1.
The square root of the height is linear in the parameter where the model is, and is what is interpolated.
A refit can only overestimate the height: a point found inside is certain, and one found outside is
tried again from nearer by.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats

MAX_REFITS = 120
TOLERANCE = 1e-6
# A side is open if the profile is this many natural sizes of the parameter away and has stopped rising.
FAR = 1e4


class ProfilePoint(NamedTuple):
    value: float
    point: Floats
    height: float  # infinite where the model is undefined or the constraints cannot be met
    converged: bool = True
    feasible: bool = True

    @property
    def root(self) -> float:
        return math.sqrt(max(self.height, 0.0))


class ProfileLimit(NamedTuple):
    value: float
    kind: str  # crossing, constraint, open, edge (of the model's domain, or a jump) or lost


# It yields a value for the parameter and starts (p, m) to choose from, and is sent the refit.
LimitSearch = Generator[tuple[float, Floats], ProfilePoint, ProfileLimit]


@np.errstate(all="ignore")
def _starts(value: float, last: ProfilePoint, before: ProfilePoint) -> Floats:
    """The other parameters kept, or carried on as a line, an exponential or a power of this one."""
    ahead = (value - last.value) / np.float64(last.value - before.value)
    power = np.log(value / np.float64(last.value)) / np.log(last.value / np.float64(before.value))
    ratio = last.point / before.point
    line = last.point + ahead * (last.point - before.point)
    bent = np.array([line, last.point * ratio**ahead, last.point * ratio**power])
    logarithmic = last.point + power * (last.point - before.point)
    starts = np.vstack([last.point, bent, logarithmic])
    return np.where(np.isfinite(starts), starts, last.point).T


def search_limit(best: ProfilePoint, tangent: Floats, step: float, bound: float) -> LimitSearch:
    """Walk from `best` towards `bound`. `step` is the signed distance at which the limit is expected.

    `tangent` is how all the parameters move for a unit move of this one.
    """
    inner = best
    outer = None
    before = ProfilePoint(best.value - step * 1e-3, best.point - tangent * step * 1e-3, math.nan)
    size = max(abs(best.value), abs(step))
    growth = 2.0
    # The standard error of a poorly known parameter can be far longer than the way to its limit.
    first = math.copysign(min(abs(step), max(abs(best.value), 1e-2 * abs(step))) / 2, step)
    width = tried_from = math.inf
    for _ in range(MAX_REFITS):
        if inner.value == bound:
            return ProfileLimit(bound, "constraint")
        if outer is None:
            value = best.value + (first if inner is best else _reach(best, before, inner, growth))
            # Beyond zero may lie another branch of the model, so the walk gets there first.
            if best.value and value / best.value <= 0 and inner.value / best.value > 2e-6:
                value = 1e-6 * best.value
            value = min(value, bound) if step > 0 else max(value, bound)
            growth = min(growth * 2, 100.0)
        else:
            previous = width
            width = abs(outer.value - inner.value)
            closed = width <= max(1e-9 * abs(outer.value - best.value), 4 * math.ulp(inner.value))
            if outer.feasible and width < tried_from / (1 if closed else 16):
                value = outer.value
            elif closed:
                return _at_closed_bracket(inner, outer)
            elif inner is best:
                value = best.value + (outer.value - best.value) / 8
            else:
                value = _between(before, inner, outer, bisect=width > 0.7 * previous)
        found = yield value, _starts(value, inner, before)
        if abs(found.root - 1) < TOLERANCE and (found.converged or not _overflows(found)):
            return ProfileLimit(value, "crossing" if found.converged else "edge")
        if found.height > 1:
            outer = found
            tried_from = abs(value - inner.value)
            continue
        if outer is not None and value == outer.value:
            outer = None
            growth = 2.0
            width = math.inf
        before = inner
        inner = found
        distance = abs(value - best.value)
        levelled = inner.height - before.height < 1e-3 * (1 - inner.height)
        far = distance > max(FAR * size, 3 * abs(before.value - best.value))
        if outer is None and math.isinf(bound) and ((far and levelled) or distance > 1e100 * size):
            return ProfileLimit(bound, "open")
        flat = abs(inner.height - before.height) * distance < 1e-4 * abs(value - before.value)
        if flat and _overflows(inner) and not _overflows(best):
            return ProfileLimit(bound, "open")
    return ProfileLimit(math.nan, "lost")


def _overflows(refit: ProfilePoint) -> bool:
    """Whether a parameter nears the end of the arithmetic, which then stops the walk in place of the data."""
    sizes = abs(refit.point[refit.point != 0])
    return bool(((sizes > 1e100) | (sizes < 1e-100)).any())


def _at_closed_bracket(inner: ProfilePoint, outer: ProfilePoint) -> ProfileLimit:
    if outer.root - inner.root < 0.01 and inner.converged and outer.converged:
        return ProfileLimit(inner.value, "crossing")  # as near as rounding in SSE allows
    value = 0.0 if inner.value * outer.value <= 0 else inner.value
    if value and _overflows(inner):
        return ProfileLimit(math.nan, "lost")
    return ProfileLimit(value, "edge" if outer.feasible else "constraint")


def _secant(first: ProfilePoint, second: ProfilePoint) -> float:
    rise = second.root - first.root
    return first.value + (1 - first.root) / rise * (second.value - first.value) if rise > 0 else math.nan


def _reach(best: ProfilePoint, before: ProfilePoint, inner: ProfilePoint, growth: float) -> float:
    """The signed distance to try next: where the secant meets height 1, but no more than `growth` allows."""
    furthest = (inner.value - best.value) * growth * 0.75
    wanted = _secant(before, inner) - best.value
    return wanted if abs(wanted) < abs(furthest) else furthest


def _between(before: ProfilePoint, inner: ProfilePoint, outer: ProfilePoint, bisect: bool) -> float:
    """A value inside the bracket, by the secant through the two refits nearest to height 1 if it can."""
    nearer = before if abs(before.root - 1) < abs(outer.root - 1) else outer
    value = _secant(*sorted((inner, nearer), key=lambda refit: refit.root))
    closing = abs(inner.root - 1) < 0.3 * abs(before.root - 1) or outer.root < 1.01
    inside = min(inner.value, outer.value) < value < max(inner.value, outer.value)
    return value if inside and (closing or not bisect) else (inner.value + outer.value) / 2
