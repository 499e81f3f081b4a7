"""The set of points that bounds, fixed values and linear constraints allow."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from engine.arrays import Floats, Ints
from engine.formula import LinearConstraint
from engine.linalg import nonzero_or_one

# A coefficient that elimination has cut to this share of its size was cancelled exactly.
_CANCELLED = 1e-11


@dataclass(frozen=True, eq=False)
class Feasible:
    """A fixed parameter has equal bounds."""

    lower: Floats
    upper: Floats
    constraints: tuple[LinearConstraint, ...] = ()

    @staticmethod
    @lru_cache(maxsize=16)
    def unlimited(count: int) -> "Feasible":
        return Feasible(np.full(count, -np.inf), np.full(count, np.inf))

    @cached_property
    def is_unlimited(self) -> bool:
        return not (self.constraints or np.isfinite([self.lower, self.upper]).any())

    def rows(self, *, equalities: bool) -> tuple[Floats, Floats, list[str]]:
        """The coefficients (m, p), right sides (m,) and texts of one kind of constraint."""
        chosen = [item for item in self.constraints if item.is_equality == equalities]
        matrix = np.array([item.coefficients for item in chosen]).reshape(len(chosen), len(self.lower))
        return matrix, np.array([item.bound for item in chosen]), [item.text for item in chosen]

    @cached_property
    def freedom(self) -> int:
        """How many parameters are left to find."""
        movable = self.lower < self.upper
        return int(movable.sum()) - len(eliminate(self.rows(equalities=True)[0] * movable)[1])

    def filled(self, start: Floats) -> Floats:
        """A start with ones for its gaps, within the bounds."""
        filled = np.array([1.0 if math.isnan(value) else value for value in start.tolist()])
        return filled if self.is_unlimited else np.clip(filled, self.lower, self.upper)

    def among(self, used: Ints) -> "Feasible":
        """The bounds of some parameters, and the constraints that concern no others."""
        own = (
            LinearConstraint(item.text, item.coefficients[used], item.bound, item.is_equality)
            for item in self.constraints
            if not np.delete(item.coefficients, used).any()
        )
        return Feasible(self.lower[used], self.upper[used], tuple(own))


def eliminate(matrix: Floats) -> tuple[Floats, list[int]]:
    """Gauss-Jordan elimination: T (rank, m), and the columns in which T·matrix is the identity."""
    rows, count = matrix.shape
    work = np.hstack([matrix, np.eye(rows)])
    sizes = np.abs(work)
    units = nonzero_or_one(sizes[:, :count].max(axis=0, initial=0.0))
    kept = []
    pivots = []
    for row in range(rows):
        work[row, np.abs(work[row]) <= _CANCELLED * sizes[row]] = 0.0
        if not work[row, :count].any():
            continue
        pivot = int(np.argmax(np.abs(work[row, :count]) / units))
        sizes[row] /= abs(work[row, pivot])
        work[row] /= work[row, pivot]
        multiples = np.where(np.arange(rows) == row, 0.0, work[:, pivot])[:, None]
        work -= multiples * work[row]
        sizes += np.abs(multiples * work[row])
        kept.append(row)
        pivots.append(pivot)
    return work[kept, count:], pivots
