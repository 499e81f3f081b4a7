"""A start for a sum of peaks, found by adding them one at a time.

A peak that has not been added is held at zero height. Each is tried where the residuals most want one,
and as the other half of a peak that is there; all are then refitted, and the best trial stays. Since an
early peak may have covered two, each is at last taken out and put back until that gains nothing.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from engine.arrays import Bools, Floats
from engine.constraints.feasible import Feasible
from engine.kernel.bridge.evaluation import sse_of
from engine.peaks.placing import shifted_peak
from engine.problem import Problem
from engine.problem.sse_levels import NOTICEABLE, ROUGH_TIE, is_lower
from engine.search.multistart import Budget, Search
from engine.search.peaks.places import promising_places
from engine.search.peaks.slots import Slot, in_order
from engine.search.projection import Projection
from engine.search.residual_screen import is_suspicious
from engine.search.sampling.roles import Roles
from engine.search.subsample import subsample
from engine.solver.runs import run_batch
from engine.stopping import Stopping

ROWS = 2000
_HEAT = Stopping(max_iterations=3, max_evaluations=6, sse_tolerance=1e-3)
_FINAL = Stopping(max_iterations=12, max_evaluations=20, sse_tolerance=1e-3)
_THOROUGH = Stopping(max_iterations=30, max_evaluations=50, sse_tolerance=1e-7)
_WIDEST_SHARE = 1.0  # in units of the range of x over the number of peaks
# Trials for each peak: at new places, and as half of a present peak.
_PLACES = 3
_HALVES = 2
_MAX_SWEEPS = 4
# A doublet's partner is first tried at these distances, in widths.
_SPLITTINGS = (-3.0, -1.0, 1.0, 2.0, 4.0)


@dataclass(frozen=True, eq=False)
class _Partial:
    """A fit with some of the peaks."""

    point: Floats
    sse: float
    present: tuple[Slot, ...]


def built_peak_by_peak(problem: Problem, slots: list[Slot], seed: int, budget: Budget) -> Floats | None:
    """For a problem without groups. It ends once the residuals look like noise, or two attempts agree."""
    problem = subsample(problem, ROWS)
    linear = Roles.of(slots[0].formula, problem.space.movable).linear
    best = None
    lowest = np.inf
    for point, is_final in _attempts(problem, slots, seed, budget):
        end, sse = _descended(problem, linear, in_order(slots, point)[:, None], _THOROUGH, budget)
        is_repeat = is_final and best is not None and abs(sse - lowest) <= ROUGH_TIE * sse
        if end is not None and sse < lowest:
            best = end
            lowest = sse
        if budget.spent() or is_repeat or (best is not None and leaves_only_noise(problem, best)):
            break
    return None if best is None else in_order(slots, best)


def _attempts(
    problem: Problem, slots: list[Slot], seed: int, budget: Budget
) -> Iterator[tuple[Floats, bool]]:
    """Points, and whether each has been mended as far as it can be. Mending costs more than building."""
    lean = _lean(problem)
    for narrow in (True, False):
        built = []
        # Left free from the first, peaks of opposite signs may cancel each other to imitate several.
        for sign in (lean, 0, -lean):
            attempt = _Attempt(problem, slots, sign, narrow)
            if fit := attempt.built(seed, budget):
                built.append((attempt, fit))
                yield fit.point, False
        for attempt, fit in sorted(built, key=lambda each: each[1].sse)[:2]:
            yield (
                attempt.mended(fit, budget).point,
                attempt is not min(built, key=lambda each: each[1].sse)[0],
            )


def leaves_only_noise(problem: Problem, point: Floats) -> bool:
    gaps = problem.observed - problem.fitted(point[:, None])[:, 0]
    return not is_suspicious(problem, point, gaps, float(sse_of(problem, point[:, None])[0]))


def _lean(problem: Problem) -> float:
    """1 if the data's excursions from a straight line are mostly upwards, and else −1."""
    (x,) = problem.columns.values()
    y = problem.observed / (np.abs(problem.observed).max() or 1.0)
    line = np.vander((x - x.min()) / np.ptp(x), 2)
    return 1.0 if ((y - line @ np.linalg.lstsq(line, y)[0]) ** 3).sum() >= 0 else -1.0


class _Attempt:
    """Peaks have this `sign`, or with 0 either. If `narrow`, none is much wider than its share of x."""

    def __init__(self, problem: Problem, slots: list[Slot], sign: float, narrow: bool) -> None:
        self.formula = slots[0].formula
        self.slots = slots
        self.sign = sign
        (self.x,) = problem.columns.values()
        self.widest = np.ptp(self.x) * (min(_WIDEST_SHARE / len(slots), 1 / 3) if narrow else 2.0)
        # Constraints are left for the last fit, since they could speak of a peak that is not there.
        lower = problem.feasible.lower.copy()
        upper = problem.feasible.upper.copy()
        for slot in slots:
            at = slot.height
            upright = sign * np.sign(slot.peak.plain.height[0])
            if lower[at] >= 0 or upper[at] <= 0:  # the person has chosen
                upright = 1 if lower[at] >= 0 else -1
            lower[at] = 0 if upright > 0 else -np.inf
            upper[at] = 0 if upright < 0 else np.inf
            for at, (low, high) in slot.width_limits(np.ptp(self.x) / len(self.x), self.widest).items():
                if low < upper[at] and high > lower[at]:
                    lower[at] = max(lower[at], low)
                    upper[at] = min(upper[at], high)
        self.problem = replace(problem, feasible=Feasible(lower, upper))
        self.linear = Roles.of(self.formula, lower < upper).linear

    def built(self, seed: int, budget: Budget) -> _Partial | None:
        fit = self._baseline(seed, budget)
        while fit and len(fit.present) < len(self.slots):
            fit = self._with_one_more(fit, budget)
        return fit

    def mended(self, fit: _Partial, budget: Budget) -> _Partial:
        for _ in range(_MAX_SWEEPS):
            before = fit
            fit = self._swept(self._exchanged(fit, budget), budget)
            if not is_lower(self.problem, fit.sse, before.sse, NOTICEABLE):
                break
        return fit

    def _baseline(self, seed: int, budget: Budget) -> _Partial | None:
        point = self.slots[0].peak.plain.points.copy()
        middle = np.array([self.x.min() / 2 + self.x.max() / 2])
        for slot in self.slots:
            point = slot.put(point, middle, np.array([self.widest / 2]), first=True)
            point[slot.height] = 0.0
        point = np.clip(point[:, 0], self.problem.feasible.lower, self.problem.feasible.upper)
        problem = self._with_only((), point)
        if (problem.space.movable & ~self.linear).any():
            found = Search(problem, point, seed, effort=0.5).run(budget.share(0.2), rounds=2).point
            if found is not None:
                point = found
        return self._fitted((), point[:, None], budget)

    def _held(self, present: tuple[Slot, ...]) -> Bools:
        held = np.zeros(len(self.linear), dtype=bool)
        for slot in self.slots:
            held[slot.own if present else slot.shaping] |= slot not in present
            # Such as a share of Lorentzian: it would be bent to cover the peaks that are still missing.
            held[slot.forms] |= len(present) < len(self.slots)
        return held

    def _with_only(self, present: tuple[Slot, ...], point: Floats) -> Problem:
        held = self._held(present)
        feasible = self.problem.feasible
        lower, upper = (np.where(held, point, limit) for limit in (feasible.lower, feasible.upper))
        return replace(self.problem, feasible=Feasible(lower, upper))

    def _fitted(self, present: tuple[Slot, ...], starts: Floats, budget: Budget) -> _Partial | None:
        """All the starts get a few steps, and the best goes on. With no time left, the first must do."""
        problem = self._with_only(present, starts[:, 0])
        starts, stages = (starts[:, :1], (_HEAT,)) if budget.spent() else (starts, (_HEAT, _FINAL))
        for stopping in stages:
            point, sse = _descended(problem, self.linear & problem.space.movable, starts, stopping, budget)
            if point is None:
                return None
            starts = point[:, None]
        return _Partial(starts[:, 0], sse, present)

    def _gaps(self, point: Floats) -> Floats:
        return self.problem.observed - self.problem.fitted(point[:, None])[:, 0]

    def _with_one_more(self, fit: _Partial, budget: Budget) -> _Partial | None:
        """Of like peaks only one need be tried."""
        free = ~self._held(fit.present) & self.problem.space.movable
        partials = self.formula.values_and_gradient(fit.point[:, None], self.problem.columns)[1][free, :, 0]
        places = promising_places(
            self.x, self._gaps(fit.point), partials, self.problem.root_weights, self.widest
        )
        waiting = {slot.kind: slot for slot in reversed(self.slots) if slot not in fit.present}
        trials = (
            self._fitted((*fit.present, slot), self._starts(fit, slot, places), budget)
            for slot in waiting.values()
        )
        return min(filter(None, trials), key=lambda trial: trial.sse, default=None)

    def _starts(self, fit: _Partial, slot: Slot, places: Floats) -> Floats:
        centres, widths, signs = places
        first = not fit.present
        feasible = self.problem.feasible
        starts = slot.put(fit.point[:, None].repeat(len(centres), axis=1), centres, widths, first)
        if slot.position is None:
            chosen = np.unique(widths, return_index=True)[1][::2]
        else:
            at = slot.position
            allowed = (starts[at] >= feasible.lower[at]) & (starts[at] <= feasible.upper[at])
            chosen = np.flatnonzero(allowed & (signs != -self.sign))[:_PLACES]
        if not chosen.size:
            chosen = np.zeros(1, dtype=int)
        starts = starts[:, chosen]
        if first:
            for peak, index in slot.partners:
                apart = np.outer(_SPLITTINGS, np.resize(widths[chosen], starts.shape[1])).ravel()
                starts = np.tile(starts, len(_SPLITTINGS))
                distance = slot.peak.anchors(starts)[0] + apart - peak.anchors(starts)[0]
                starts = shifted_peak(peak, starts, index, distance)[:, : _PLACES * len(_SPLITTINGS) ** 2]
        starts = np.hstack([starts, *self._halves(fit, slot)])
        return np.clip(starts, feasible.lower[:, None], feasible.upper[:, None])

    def _halves(self, fit: _Partial, slot: Slot) -> list[Floats]:
        """Starts in which `slot` shares the place of a peak under which much is left unexplained."""
        squares = self.problem.standardised(fit.point) ** 2
        point = fit.point[:, None]
        found = []
        for other in fit.present:
            centre, width = other.rough_place(point)
            near = np.abs(self.x - centre) < width
            if other.position is not None and near.any() and np.isfinite(width[0]):
                excess = (squares[near] - np.median(squares)).sum() / np.sqrt(near.sum())
                found.append((float(excess), other, centre, np.minimum(width, np.ptp(self.x))))
        found.sort(key=lambda each: -each[0])
        return [
            slot.put(other.put(point, centre - width / 4, 0.7 * width), centre + width / 4, 0.7 * width)
            for _, other, centre, width in found[:_HALVES]
        ]

    def _swept(self, fit: _Partial, budget: Budget) -> _Partial:
        """With each peak in turn, the faintest first, taken out, and put back where it does most good."""
        for slot in sorted(self.slots, key=lambda slot: np.linalg.norm(slot.peak.values(fit.point, self.x))):
            if budget.spent() or leaves_only_noise(self.problem, fit.point):
                break
            point = fit.point[:, None].copy()
            point[slot.height] = 0.0
            without = self._fitted(tuple(each for each in self.slots if each is not slot), point, budget)
            fit = self._better(fit, without and self._with_one_more(without, budget))
        return fit

    def _exchanged(self, fit: _Partial, budget: Budget) -> _Partial:
        """With peaks of unlike shapes in each other's places, where that is better."""
        for one, other in combinations((slot for slot in self.slots if slot.position is not None), 2):
            if one.kind[0] != other.kind[0] and not budget.spent():
                point = fit.point[:, None]
                start = one.put(other.put(point, *one.rough_place(point)), *other.rough_place(point))
                fit = self._better(fit, self._fitted(fit.present, start, budget))
        return fit

    def _better(self, fit: _Partial, rival: _Partial | None) -> _Partial:
        return rival if rival and rival.sse < fit.sse else fit


def _descended(
    problem: Problem, linear: Bools, starts: Floats, stopping: Stopping, budget: Budget
) -> tuple[Floats | None, float]:
    """The lowest end, and its SSE. With no time left, the lowest start."""
    project = Projection(problem, linear)
    points = project(starts)
    if problem.space.size:
        points = run_batch(
            problem, points, project.method, stopping, cancelled=budget.spent, examine=False
        ).points
    sse = np.nan_to_num(sse_of(problem, points), nan=np.inf, posinf=np.inf)
    return (points[:, sse.argmin()] if np.isfinite(sse.min()) else None), float(sse.min())
