"""Derivatives by differences, with steps that suit each parameter whatever its units.

A first step of ε^⅓·|θ| is right for most parameters. It is too short for one near zero and too long
for one with a large offset, such as a timestamp. So the errors of each difference are estimated, from
rounding (εF/Δ) and from curvature ((Δ²/Δ)²), and the step is moved to where they balance.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats
from engine.linalg import EPSILON, TINY, length, total

FIRST_STEP = EPSILON ** (1 / 3)
GOOD_ENOUGH = 2e-9
MAX_ADJUSTMENTS = 6
# A slope found only with an error above this is an accident of a long step.
CREDIBLE = 1e-2


@dataclass(frozen=True, eq=False)
class DifferencedModel:
    """A model known by its values, and perhaps its gradient. It is never asked about points out of bounds."""

    values: Callable[[Floats], Floats]
    lower: Floats
    upper: Floats
    gradient: Callable[[Floats], Floats] | None = None
    wanted: Bools | None = None  # the only parameters whose derivatives are of use
    costly_gradient = True

    def values_and_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        values = self.values(points)
        return values, self.gradient(points) if self.gradient else self.differences(points, values)[0]

    def differences(self, points: Floats, values: Floats) -> tuple[Floats, Floats]:
        """The gradient (p, n, B), and the steps (p, B) that gave it."""
        steps = FIRST_STEP * np.where(np.abs(points) > 1e-300, np.abs(points), 1.0)
        slopes, bends = np.zeros((len(points), *values.shape)), np.zeros(points.shape)
        movable = np.flatnonzero(self.lower < self.upper if self.wanted is None else self.wanted).tolist()
        for index in movable:
            slopes[index], bends[index], steps[index] = self._slope(index, points, values, steps[index])
        # The terms that make up a value may be far larger than the value, and they set its rounding.
        size = length(values) + total(np.nan_to_num(length(slopes)) * np.abs(points))
        for index in movable:
            self._adjust(index, points, values, size, slopes[index], bends[index], steps[index])
        return slopes, steps

    def _slope(
        self, index: int, points: Floats, values: Floats, step: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The slope of the parabola through three points, the size of its bend, and the step used."""
        above, below = self.upper[index] - points[index], points[index] - self.lower[index]
        step = np.minimum(step, np.maximum(above, below) / 2)
        near = np.where(above >= step, step, -step)
        central = np.minimum(above, below) >= step
        near = np.where(central | (above >= below), near, -step)
        slope, bend = self._parabola(index, points, values, near, np.where(central, -step, 2 * near))
        for side in (1.0, -1.0):  # the model may be undefined on one side
            again = central & ~np.isfinite(bend) & np.isfinite(total(values))
            if again.any():
                offset = side * step[again] / 2
                slope[:, again], bend[again] = self._parabola(
                    index, points[:, again], values[:, again], offset, 2 * offset
                )
        return slope, bend, step

    def _parabola(
        self, index: int, points: Floats, values: Floats, near: Floats, far: Floats
    ) -> tuple[Floats, Floats]:
        secants, offsets = [], []
        for offset in (near, far):
            moved = points.copy()
            moved[index] = np.clip(points[index] + offset, self.lower[index], self.upper[index])
            offsets.append(moved[index] - points[index])
            secants.append((self.values(moved) - values) / offsets[-1])
        half_second = (secants[1] - secants[0]) / (offsets[1] - offsets[0])
        return secants[0] - half_second * offsets[0], length(half_second * offsets[0])

    def _adjust(
        self,
        index: int,
        points: Floats,
        values: Floats,
        size: Floats,
        slope: Floats,
        bend: Floats,
        kept: Floats,
    ) -> None:
        """Improve `slope` and its step `kept` in place."""
        step = kept.copy()
        error, factor = _error_and_remedy(slope, bend, step, size)
        least = np.fmin(error, CREDIBLE)
        members = np.flatnonzero(~(error <= GOOD_ENOUGH) & np.isfinite(size))
        for _ in range(MAX_ADJUSTMENTS):
            members = members[np.abs(np.log(factor[members])) > 1]
            if not members.size:
                break
            tried = step[members] * factor[members]
            tried = np.where(np.isinf(error[members]), np.maximum(tried, FIRST_STEP**2), tried)
            tried = np.maximum(tried, 4 * EPSILON * np.abs(points[index, members]))
            found, bent, step[members] = self._slope(index, points[:, members], values[:, members], tried)
            error[members], factor[members] = _error_and_remedy(found, bent, step[members], size[members])
            better = error[members] < least[members]
            improved = members[better]
            slope[:, improved], kept[improved] = found[:, better], step[improved]
            least[improved] = error[improved]
            members = members[~(error[members] <= GOOD_ENOUGH)]

    def _inside(self, points: Floats) -> Floats:
        return np.clip(points, self.lower[:, None], self.upper[:, None])

    def second_derivative_along(self, points: Floats, directions: Floats) -> Floats:
        """Taken forward, along a step that is known to be feasible."""
        here, near, far = (self.values(self._inside(points + t * directions)) for t in (0.0, 0.05, 0.1))
        return (far - 2 * near + here) / 0.05**2

    def weighted_hessian(self, points: Floats, factors: Floats) -> Floats:
        steps = 20 * self.differences(points, self.values(points))[1]
        hessian = np.zeros((len(points), *points.shape))
        for index in np.flatnonzero(self.lower < self.upper):
            shift = np.eye(len(points))[index][:, None] * steps
            ahead, behind = self._inside(points + shift), self._inside(points - shift)
            change = self.values_and_gradient(ahead)[1] - self.values_and_gradient(behind)[1]
            hessian[index] = total(change * factors) / (ahead[index] - behind[index])
        return (hessian + hessian.swapaxes(0, 1)) / 2


def _error_and_remedy(slope: Floats, bend: Floats, step: Floats, size: Floats) -> tuple[Floats, Floats]:
    """The relative error of a slope, and the factor on its step that would make that least."""
    steepness = length(slope)
    rounding = EPSILON * size / (steepness * step)
    curvature = (2 * bend / steepness) ** 2
    factor = np.clip(np.cbrt(rounding / (2 * curvature + TINY)), 1e-4, np.maximum(rounding / 1e-11, 1.0))
    factor = np.where(rounding > CREDIBLE, 1e6, np.where(np.isfinite(bend), factor, 1e-3))
    # With a long step the feature may have been stepped over on both sides: a bend and no slope.
    factor = np.where((bend > steepness) & (bend * step > 1e6 * EPSILON * size), 1e-3, factor)
    return np.where((steepness == 0) & (bend == 0), np.inf, rounding + curvature), np.nan_to_num(
        factor, nan=1e6
    )
