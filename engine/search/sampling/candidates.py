"""Random values for each parameter, on the scales that the data suggest."""

from dataclasses import dataclass
from itertools import combinations, permutations

import numpy as np

from engine.arrays import Floats
from engine.problem import Problem
from engine.search.sampling.roles import Roles
from engine.search.sampling.waves import Wave, WaveFinder, strongest_frequencies

# A typed frequency may be angular, in cycles, or in half cycles.
_TURNS = np.array([1.0, 1.0, 1 / (2 * np.pi), 1 / (2 * np.pi), 1 / np.pi, 0.5])
_POOL = 2000
_PHASES = 8
# How many waves, and how many of the strongest frequencies, are paired as beats.
_BEATING = 3


@dataclass(frozen=True, eq=False)
class PredictorScales:
    """One predictor."""

    values: Floats
    span: float
    spacing: float
    smallest: float
    largest: float

    @classmethod
    def of(cls, values: Floats) -> "PredictorScales":
        gaps = np.diff(np.unique(values))
        sizes = np.abs(values[values != 0]) if values.any() else np.ones(1)
        span = float(np.clip(np.ptp(values) or sizes.max(), 1e-300, 1e300))
        return cls(
            values,
            span,
            float(np.clip(np.median(gaps), 1e-300, 1e300)) if gaps.size else span,
            sizes.min(),
            sizes.max(),
        )


class Sampler:
    def __init__(self, problem: Problem, roles: Roles, hint: Floats, random: np.random.Generator) -> None:
        """`hint` is a start to draw around, where there are no predictors to give a scale."""
        self.problem = problem
        self.roles = roles
        self.hint = hint
        self.random = random
        self.axes = [PredictorScales.of(column) for column in problem.columns.values()]
        self.height = float(np.abs(problem.observed).max()) or 1.0
        has_waves = problem.formula is not None and problem.formula.has_waves
        self._finder = (
            WaveFinder(problem.formula, roles, problem.columns) if problem.formula and has_waves else None
        )
        self._in_data: dict[int, Floats] = {}
        self.look_at(problem.observed - np.median(problem.observed), problem.feasible.filled(self.typical()))
        self._in_data = self._tuned

    def look_at(self, unexplained: Floats, point: Floats) -> None:
        """Aim positions and frequencies at what the model at `point` leaves to be explained."""
        unexplained = np.nan_to_num(unexplained, posinf=0.0, neginf=0.0)
        sizes = (unexplained / (np.abs(unexplained).max() or 1.0)) ** 2 + 1e-12
        # Squares alone would leave a narrow line in a long table a small share beside the noise.
        self._interest = np.cumsum(sizes / sizes.sum() + sizes**4 / (sizes**4).sum())[:-1] / 2
        waves = self._finder.at(point) if self._finder else []
        self._tuned = {wave.index: self._near_peaks(wave, unexplained) for wave in waves}
        untuned = self.roles.units is None or set(np.flatnonzero(self.roles.frequency)) - set(self._tuned)
        self._frequencies = (
            [strongest_frequencies(axis.values, unexplained) for axis in self.axes] if untuned else []
        )

    def _near_peaks(self, wave: Wave, signal: Floats) -> Floats:
        """Values to draw from. A wave that is squared, or its modulus taken, shows at twice its frequency."""
        strongest = strongest_frequencies(wave.places, signal)
        likely = strongest[np.minimum(self.random.geometric(0.35, _POOL), len(strongest)) - 1]
        near = likely + self.random.normal(0, 0.3, _POOL) / np.ptp(wave.places)
        anywhere = self.random.uniform(0, np.pi * len(signal), _POOL) / np.ptp(wave.places)
        slow = self._between(0.3, 30, _POOL) / np.ptp(wave.places)
        return wave.parameter_for(self._mixture((6, near), (2, near / 2), (1, anywhere), (1, slow)))

    def slower_aliases(self, point: Floats) -> Floats:
        """(p, B): the point with each wave that outruns the rows slowed down, at several phases."""
        if not self._finder:
            return np.empty((len(point), 0))
        slowed = point.copy()
        for wave in self._finder.at(point):
            slowed[wave.index] = wave.slowest_alias(point[wave.index])
        changed = ~np.isclose(np.abs(slowed), np.abs(point), rtol=1e-6, atol=0)
        if not changed.any() or not np.isfinite(slowed).all():
            return np.empty((len(point), 0))
        # Only the phases typed beside a wave that changed are its own.
        beside = np.convolve(changed, [1, 1, 1], "full")[1:-1] > 0
        redrawn = beside & self.roles.in_wave & (self.roles.phase | self.roles.position) & ~changed
        return np.where(redrawn[:, None], self.draw(_PHASES), slowed[:, None])

    def beats(self) -> Floats:
        """(p, B): a product of two waves shows neither's frequency, but their sum and their difference."""
        formula = self.problem.formula
        found = [np.empty((len(self.hint), 0))]
        if self._finder is None or formula is None or not formula.multiplies_waves:
            return found[0]
        signal = self.problem.observed - np.median(self.problem.observed)
        waves = self._finder.at(self.problem.feasible.filled(self.typical()))[:_BEATING]
        peaks = {wave: strongest_frequencies(wave.places, signal)[:_BEATING] for wave in waves}
        for slow, fast in permutations(waves, 2):
            for pair in combinations(range(min(len(peaks[slow]), len(peaks[fast]))), 2):
                points = self.draw(2 * _PHASES)
                difference = np.ptp(peaks[slow][[*pair]])
                total = peaks[fast][[*pair]].sum()
                for wave, twice in ((slow, difference), (fast, total)):
                    values = wave.parameter_for(np.full(points.shape[1], twice / 2))
                    points[wave.index] = self._bounded(wave.index, values)
                found.append(points)
        return np.hstack(found)

    def typical(self) -> Floats:
        """The size that its units suggest for each parameter."""
        if self.roles.units is None:
            return np.ones(len(self.hint))
        return np.prod(
            np.array([*(axis.largest for axis in self.axes), self.height]) ** self.roles.units, axis=1
        )

    def remoteness(self, point: Floats) -> float:
        """Of equally good points, the one for which this is least is preferred, where units do not say."""
        return 0.0

    def draw(self, count: int) -> Floats:
        # Whole candidates are positive or not together, or few with many parameters would be plain.
        negative = self.random.choice([0.0, 0.0, 0.25, 0.5], count)
        return np.array(
            [self._bounded(at, self._values(at, count, negative)) for at in range(len(self.hint))]
        )

    def _between(self, low: float, high: float, count: int) -> Floats:
        ends = np.sort(np.log(np.clip([low, high], 1e-300, 1e300)))
        return np.exp(self.random.uniform(ends[0], ends[1], count))

    def _mixture(self, *parts: tuple[float, Floats]) -> Floats:
        shares = np.array([share for share, _ in parts])
        values = np.array([each for _, each in parts])
        count = values.shape[1]
        return values[self.random.choice(len(parts), count, p=shares / shares.sum()), np.arange(count)]

    def _lengths(self, axis: PredictorScales, count: int) -> Floats:
        return self._mixture(
            (4, self._between(axis.span / 30, axis.span * 2, count)),
            (2, self._between(min(axis.spacing, axis.span / 30) / 2, axis.span * 10, count)),
            (3, self._between(axis.smallest / 3, axis.largest * 5, count)),
            (1, axis.largest * self._between(1, 100, count)),
        )

    def _positions(self, axis: PredictorScales, count: int) -> Floats:
        marked = axis.values[np.searchsorted(self._interest, self.random.random(count))]
        return self._mixture(
            (4, marked + axis.spacing * self.random.uniform(-0.5, 0.5, count)),
            (4, axis.values.min() + axis.span * self.random.random(count)),
            (1, axis.values.min() + axis.span * self.random.uniform(-1, 2, count)),
        )

    def _waves(self, number: int, count: int) -> Floats:
        """Angular frequencies along one axis, or those over 2π, π or 2."""
        axis = self.axes[number]
        strongest = self._frequencies[number]
        likely = strongest[np.minimum(self.random.geometric(0.4, count), len(strongest)) - 1]
        anywhere = self.random.uniform(0, np.pi / axis.spacing, count)
        near = likely + self.random.normal(0, 0.3 / axis.span, count)
        return self._mixture((3, near), (1, anywhere)) * self.random.choice(_TURNS, count)

    def _values(self, at: int, count: int, negative: Floats) -> Floats:
        roles = self.roles
        signs = np.where(self.random.random(count) < negative, -1.0, 1.0)
        plain = self._mixture((6, self._between(0.2, 5, count)), (3, self._between(0.01, 100, count)))
        wide = self._between(1e-8, 1e8, count) * signs
        if not self.axes:
            near = (self.hint[at] or 1.0) * self._between(0.03, 30, count)
            return self._mixture((6, near * signs), (3, plain * signs), (1, wide))
        if roles.units is None:
            number = int(self.random.integers(len(self.axes)))
            lengths = self._lengths(self.axes[number], count)
            waves = self._waves(number, count)
            kinds = [
                (3, plain),
                (3, lengths),
                (3, 1 / lengths),
                (1, waves),
                (0.5, 1 / waves),
                (1, self.height * plain),
            ]
            return self._mixture(
                (10, self._mixture(*kinds) * signs), (3, self._positions(self.axes[number], count)), (1, wide)
            )
        if at in self._tuned:
            pools = (self._tuned[at], self._in_data.get(at, self._tuned[at]))
            return (
                self._mixture(*zip((3, 1), (self.random.choice(pool, count) for pool in pools), strict=True))
                * signs
            )
        if roles.phase[at]:
            return self._mixture((4, self.random.uniform(-np.pi, np.pi, count)), (1, plain * signs))

        *powers, response_power = roles.units[at]
        sized = np.full(count, self.height**response_power)
        for axis, power in zip(self.axes, powers, strict=True):
            sized *= self._lengths(axis, count) ** power
        loose = self._between(0.01, 100, count)
        sized *= self._mixture((4, np.ones(count)), (1, loose)) if any(powers) else plain
        parts: list[tuple[float, Floats]] = [(10.0, sized * signs), (0.5, sized * wide), (0.3, plain * signs)]
        if np.count_nonzero(powers) == 1 and not response_power:
            number = int(np.flatnonzero(powers)[0])
            if powers[number] == 1:
                places = self._positions(self.axes[number], count)
                parts += [(25, places), (2, -places)] if roles.position[at] else [(0.5, places)]
            if roles.frequency[at] and abs(powers[number]) == 1:
                parts.append((40, self._waves(number, count) ** -powers[number]))
        return self._mixture(*parts)

    def _bounded(self, at: int, values: Floats) -> Floats:
        """Values beyond a bound are reflected through zero, or else drawn between the bounds."""
        low = self.problem.feasible.lower[at]
        high = self.problem.feasible.upper[at]
        values = np.where((values < low) | (values > high), -values, values)
        outside = ~((values >= low) & (values <= high))
        if np.isfinite(high - low):
            within = self.random.uniform(low, high, len(values))
            if low > 0:
                within = self._mixture((1, within), (1, self._between(low, high, len(values))))
            return np.clip(
                np.where(outside | (self.random.random(len(values)) < 0.2), within, values), low, high
            )
        return np.where(outside, low + np.abs(values) if np.isfinite(low) else high - np.abs(values), values)
