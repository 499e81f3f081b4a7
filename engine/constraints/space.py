"""The directions in which a run may move.

Fixed parameters and equalities are eliminated, which leaves q independent parameters. A step d in
them moves the point by Zd. Bounds and inequalities are the rows of Cθ ≤ limits.
"""

from functools import lru_cache

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.constraints.feasible import Feasible, eliminate
from engine.constraints.quadratic import constrained_minimisers
from engine.linalg import EPSILON, batched_matvec, nonzero_or_one
from engine.stopping import CODE, RUNNING, Stop

# A constraint holds if it is broken by no more than this share of its terms.
HOLDS = 1e-10
# It is as good as met once its room has shrunk to this share of what it was at the start.
APPROACHED = 1e-8


class Space:
    def __init__(self, feasible: Feasible, held: Bools | None = None) -> None:
        self.feasible = feasible
        self.lower = feasible.lower[:, None]
        self.upper = feasible.upper[:, None]
        count = len(feasible.lower)
        self.movable = (feasible.lower < feasible.upper) & (True if held is None else ~np.asarray(held))
        self.equalities, self.targets, _ = feasible.rows(equalities=True)
        self.equality_solver, self.dependent = eliminate(self.equalities * self.movable)
        self.independent = np.array(
            [at for at in np.flatnonzero(self.movable) if at not in self.dependent], int
        )
        self.size = len(self.independent)
        self.basis = np.eye(count)[:, self.independent]
        self.basis[self.dependent] = -self.equality_solver @ self.equalities[:, self.independent]
        self.whole = self.size == count

        # Rows: lower bounds, upper bounds, then the inequalities that were typed.
        has_lower = np.isfinite(feasible.lower)
        has_upper = np.isfinite(feasible.upper)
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
        self._is_open = self.whole and not self.limited and not feasible.constraints
        self._holding: dict[bytes, Space] = {}

    @staticmethod
    def of(feasible: Feasible) -> "Space":
        return _unlimited(len(feasible.lower)) if feasible.is_unlimited else Space(feasible)

    def holding(self, held: Bools) -> "Space":
        """The same, with some parameters staying where they start."""
        key = held.tobytes()
        if (space := self._holding.get(key)) is None:
            space = self._holding[key] = Space(self.feasible, held)
        return space

    def without_equalities(self) -> "Space":
        return Space(Feasible(self.feasible.lower, self.feasible.upper)) if self.dependent else self

    def reduce(self, by_parameter: Floats) -> Floats:
        """Zᵀ times derivatives whose first axis runs over the parameters."""
        if self.whole:
            return by_parameter
        reduced = by_parameter[self.independent]
        for at in self.dependent:
            reduced += np.multiply.outer(self.basis[at], by_parameter[at])
        return reduced

    def expand(self, step: Floats) -> Floats:
        """Zd."""
        if self.whole:
            return step
        change = np.zeros((len(self.basis), step.shape[1]))
        change[self.independent] = step
        if self.dependent:
            change[self.dependent] = batched_matvec(self.basis[self.dependent][:, :, None], step)
        return change

    def moved(self, points: Floats, step: Floats) -> Floats:
        """Where a feasible step leads. One that ends on a bound but for rounding ends exactly on it."""
        ends = points + self.expand(step)
        if self.dependent:
            ends[self.dependent] += batched_matvec(self.equality_solver[:, :, None], self._shortfall(ends))
        if len(self.bounded):
            blur = 8 * EPSILON * np.abs(ends - points)
            ends = np.where(ends - blur <= self.lower, self.lower, ends)
            ends = np.where(ends + blur >= self.upper, self.upper, ends)
        return ends

    def _shortfall(self, points: Floats) -> Floats:
        return self.targets[:, None] - batched_matvec(self.equalities[:, :, None], points)

    def room(self, points: Floats) -> Floats:
        """limits − Cθ, (m, B)."""
        within_bounds = self._signs * (self._bounds - points[self.bounded])
        if not len(self._typed):
            return within_bounds
        return np.vstack(
            [within_bounds, self._typed_limits[:, None] - batched_matvec(self._typed[:, :, None], points)]
        )

    def terms(self, points: Floats) -> Floats:
        """The size of each row's terms, against which its room is judged."""
        return np.abs(self.limits) + batched_matvec(np.abs(self.rows)[:, :, None], np.abs(points))

    def enter_one(self, start: Floats) -> tuple[Floats, int]:
        if self._is_open:
            return start.copy(), RUNNING
        points, codes = self.enter(start[:, None])
        return points[:, 0].copy(), int(codes[0])

    @np.errstate(all="ignore")
    def enter(self, starts: Floats) -> tuple[Floats, Ints]:
        """A feasible point near each start, and a stop code where there is none."""
        codes = np.full(starts.shape[1], RUNNING)
        if self._is_open:
            return starts.copy(), codes
        if (self.lower > self.upper).any():
            return starts.copy(), np.full_like(codes, CODE[Stop.BOUNDS_CROSSED])
        points = np.clip(starts, self.lower, self.upper)
        if self.feasible.constraints:
            outside = np.flatnonzero(~self.holds(points, 4 * EPSILON) & np.isfinite(points).all(axis=0))
            if outside.size:
                nearest = self._brought_inside(points[:, outside])
                found = self.holds(nearest)
                points[:, outside[found]] = nearest[:, found]
                if not found.all():
                    codes[outside[~found]] = CODE[self._obstacle(starts[:, outside[~found][:1]])]
        return points, codes

    def holds(self, points: Floats, tolerance: float = HOLDS) -> Bools:
        terms = np.abs(self.targets)[:, None] + batched_matvec(
            np.abs(self.equalities)[:, :, None], np.abs(points)
        )
        equal = (np.abs(self._shortfall(points)) <= tolerance * terms).all(axis=0)
        return np.logical_and(equal, (self.room(points) >= -tolerance * self.terms(points)).all(axis=0))

    def _brought_inside(self, starts: Floats) -> Floats:
        """The nearest points, with a second try where only rounding may have kept one outside.

        Rows that leave no room between them need some slack, and a row such as a ≤ 0 needs an exact zero.
        """
        points = self._nearest(starts)
        missed = ~self.holds(points) & np.isfinite(points).all(axis=0)
        if missed.any():
            near = points[:, missed]
            sizes = np.maximum(np.abs(near), np.abs(starts[:, missed])).max(axis=0)
            near[np.abs(near) <= 8 * EPSILON * sizes] = 0.0
            points[:, missed] = self._nearest(near, slack=HOLDS / 100)
        return points

    def _nearest(self, starts: Floats, slack: float = 0.0) -> Floats:
        """Distance is measured in the units that the constraints' own coefficients suggest.

        A row may be broken by the share `slack` of its terms.
        """
        points = starts.copy()
        if self.dependent:
            for _ in range(2):
                points[self.dependent] += batched_matvec(
                    self.equality_solver[:, :, None], self._shortfall(points)
                )
        if not self.size:
            return np.clip(points, self.lower, self.upper)
        typed = np.abs(np.vstack([self.equalities, self._typed]))
        units = nonzero_or_one((typed / typed.max(axis=1, keepdims=True)).max(axis=0))[:, None]
        rotation, r_factor = np.linalg.qr(self.basis * units)
        # The second pass mends what rounding did to a long move.
        for anchor in (starts, None):
            offset = np.zeros(points.shape) if anchor is None else (points - anchor) * units
            room = self.room(points) + slack * self.terms(points)
            room = np.where(self.normals.any(axis=1, keepdims=True), room, np.abs(room))
            targets = batched_matvec(rotation.T[:, :, None], offset)
            step = constrained_minimisers(r_factor, targets, self.normals, room)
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
    return Space(Feasible.unlimited(count))
