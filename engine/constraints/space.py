"""The directions in which a run may move.

Fixed parameters and equalities are eliminated, which leaves q independent parameters. A step d in
them moves the point by Zd. Bounds and inequalities are the rows of Cθ ≤ limits.
"""

from functools import lru_cache

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.constraints.feasible import Feasible, eliminate
from engine.constraints.quadratic import constrained_minimiser
from engine.linalg import EPSILON, minimiser, positive, times, triangularise
from engine.stopping import CODE, RUNNING, Stop

# A constraint holds if it is broken by no more than this share of its terms.
_HOLDS = 1e-10


class Space:
    def __init__(self, feasible: Feasible, held: Bools | None = None) -> None:
        self.feasible = feasible
        self.lower, self.upper = feasible.lower[:, None], feasible.upper[:, None]
        count = len(feasible.lower)
        self.movable = (feasible.lower < feasible.upper) & (True if held is None else ~np.asarray(held))
        self.equalities, self.targets, _ = feasible.rows(equalities=True)
        self._solver, self.dependent = eliminate(self.equalities * self.movable)
        self.independent = np.array(
            [at for at in np.flatnonzero(self.movable) if at not in self.dependent], int
        )
        self.size = len(self.independent)
        self.basis = np.eye(count)[:, self.independent]
        self.basis[self.dependent] = -self._solver @ self.equalities[:, self.independent]
        self.whole = self.size == count

        # Rows: lower bounds, upper bounds, then the inequalities that were typed.
        has_lower, has_upper = np.isfinite(feasible.lower), np.isfinite(feasible.upper)
        self.floored = np.flatnonzero(has_lower & self.movable)
        self.capped = np.flatnonzero(has_upper & self.movable)
        self.bounded = np.concatenate([self.floored, self.capped])
        self._bounds = np.concatenate([feasible.lower[self.floored], feasible.upper[self.capped]])[:, None]
        self._signs = np.repeat([-1.0, 1.0], [len(self.floored), len(self.capped)])[:, None]
        self._typed, self._typed_limits, _ = feasible.rows(equalities=False)
        self.rows = np.vstack([self._signs * np.eye(count)[self.bounded], self._typed])
        self.limits = np.concatenate([(self._signs * self._bounds)[:, 0], self._typed_limits])[:, None]
        self.normals = self.rows @ self.basis
        self.normals[np.abs(self.normals) <= 1e-13 * (np.abs(self.rows) @ np.abs(self.basis))] = 0.0
        self.limited = bool(len(self.rows))

    @staticmethod
    def of(feasible: Feasible) -> "Space":
        limited = feasible.constraints or np.isfinite([feasible.lower, feasible.upper]).any()
        return Space(feasible) if limited else _unlimited(len(feasible.lower))

    def reduce(self, by_parameter: Floats) -> Floats:
        """Zᵀ times derivatives whose first axis runs over the parameters."""
        if self.whole:
            return by_parameter
        reduced = by_parameter[self.independent]
        for at in self.dependent:
            reduced += np.multiply.outer(self.basis[at], by_parameter[at])
        return reduced

    def reduce_system(self, system: Floats) -> Floats:
        """The same for derivatives that are followed by the residuals."""
        return system if self.whole else np.concatenate((self.reduce(system[:-1]), system[-1:]))

    def expand(self, step: Floats) -> Floats:
        """Zd."""
        if self.whole:
            return step
        change = np.zeros((len(self.basis), step.shape[1]))
        change[self.independent] = step
        if self.dependent:
            change[self.dependent] = times(self.basis[self.dependent][:, :, None], step)
        return change

    def moved(self, points: Floats, step: Floats) -> Floats:
        """Where a feasible step leads. One that ends on a bound but for rounding ends exactly on it."""
        ends = points + self.expand(step)
        if self.dependent:
            ends[self.dependent] += times(self._solver[:, :, None], self._shortfall(ends))
        if len(self.bounded):
            blur = 8 * EPSILON * np.abs(ends - points)
            ends = np.where(ends - blur <= self.lower, self.lower, ends)
            ends = np.where(ends + blur >= self.upper, self.upper, ends)
        return ends

    def _shortfall(self, points: Floats) -> Floats:
        return self.targets[:, None] - times(self.equalities[:, :, None], points)

    def room(self, points: Floats) -> Floats:
        """limits − Cθ, (m, B)."""
        within_bounds = self._signs * (self._bounds - points[self.bounded])
        if not len(self._typed):
            return within_bounds
        return np.vstack(
            [within_bounds, self._typed_limits[:, None] - times(self._typed[:, :, None], points)]
        )

    def rates(self, step: Floats) -> Floats:
        """How much of each row's room a step uses up, (m, B)."""
        return times(self.normals[:, :, None], step)

    def terms(self, points: Floats) -> Floats:
        """The size of each row's terms, against which its room is judged."""
        return np.abs(self.limits) + times(np.abs(self.rows)[:, :, None], np.abs(points))

    def touching(self, points: Floats, starts: Floats) -> Bools:
        """The rows that are met, or as good as met after a long approach."""
        return self.room(points) <= _HOLDS * self.terms(points) + 1e-8 * self.room(starts)

    def solve(self, factor: Floats, points: Floats) -> Floats:
        """The feasible d that minimises ‖z + Rd‖."""
        return self.solve_with_rows(factor, points)[0] if self.limited else minimiser(factor)

    def solve_with_rows(self, factor: Floats, points: Floats) -> tuple[Floats, Bools]:
        """The same, and the rows that hold it back."""
        return self._solve(factor, np.maximum(self.room(points), 0.0))

    def _solve(self, factor: Floats, room: Floats) -> tuple[Floats, Bools]:
        step, reached = minimiser(factor), np.zeros(room.shape, dtype=bool)
        out = np.flatnonzero((self.rates(step) > room).any(axis=0))
        if out.size:
            found, reached[:, out] = constrained_minimiser(
                factor[..., out], step[:, out], self.normals, room[:, out]
            )
            # A bound is met to the last bit, however ill-conditioned the factor.
            for row in np.flatnonzero(reached[: len(self.bounded)].any(axis=1)):
                if (at := self.bounded[row]) not in self.dependent:
                    column, met = np.searchsorted(self.independent, at), reached[row, out]
                    found[column, met] = self._signs[row] * room[row, out[met]]
            step[:, out] = found
        return step, reached

    def enter(self, starts: Floats) -> tuple[Floats, Ints]:
        """A feasible point near each start, and a stop code where there is none."""
        codes = np.full(starts.shape[1], RUNNING)
        if (self.lower > self.upper).any():
            return starts.copy(), np.full_like(codes, CODE[Stop.BOUNDS_CROSSED])
        points = np.clip(starts, self.lower, self.upper)
        if self.feasible.constraints:
            outside = np.flatnonzero(~self.holds(points, 4 * EPSILON) & np.isfinite(points).all(axis=0))
            if outside.size:
                nearest = self._nearest(points[:, outside])
                found = self.holds(nearest)
                points[:, outside[found]] = nearest[:, found]
                if not found.all():
                    codes[outside[~found]] = CODE[self._obstacle(starts[:, outside[~found][:1]])]
        return points, codes

    def holds(self, points: Floats, tolerance: float = _HOLDS) -> Bools:
        terms = np.abs(self.targets)[:, None] + times(np.abs(self.equalities)[:, :, None], np.abs(points))
        equal = (np.abs(self._shortfall(points)) <= tolerance * terms).all(axis=0)
        return np.logical_and(equal, (self.room(points) >= -tolerance * self.terms(points)).all(axis=0))

    def _nearest(self, starts: Floats) -> Floats:
        """Distance is measured in the units that the constraints' own coefficients suggest."""
        points = starts.copy()
        for _ in range(2 if self.dependent else 0):
            points[self.dependent] += times(self._solver[:, :, None], self._shortfall(points))
        if not self.size:
            return np.clip(points, self.lower, self.upper)
        typed = np.abs(np.vstack([self.equalities, self._typed]))
        units = positive((typed / typed.max(axis=1, keepdims=True)).max(axis=0))[:, None]
        columns = np.repeat((self.basis * units).T[:, :, None], points.shape[1], axis=2)
        # The second pass mends what rounding did to a long move.
        for anchor in (starts, None):
            offset = np.zeros(points.shape) if anchor is None else (points - anchor) * units
            room = self.room(points)
            room = np.where(self.normals.any(axis=1, keepdims=True), room, np.abs(room))
            step = self._solve(triangularise(columns, offset), room)[0]
            points = self.moved(points, step if anchor is not None else np.nan_to_num(step))
        return points

    def _obstacle(self, start: Floats) -> Stop:
        equalities = tuple(item for item in self.feasible.constraints if item.is_equality)
        if not equalities:
            return Stop.INFEASIBLE
        endless = np.full(len(start), np.inf)
        unbounded = Space(Feasible(-endless, endless, equalities))
        if not unbounded.holds(unbounded._nearest(start))[0]:
            return Stop.EQUALITIES_INCONSISTENT
        bounded = Space(Feasible(self.feasible.lower, self.feasible.upper, equalities))
        if not bounded.holds(bounded._nearest(np.clip(start, self.lower, self.upper)))[0]:
            return Stop.EQUALITIES_AGAINST_BOUNDS
        return Stop.INFEASIBLE


@lru_cache(maxsize=16)
def _unlimited(count: int) -> Space:
    return Space(Feasible(np.full(count, -np.inf), np.full(count, np.inf)))
