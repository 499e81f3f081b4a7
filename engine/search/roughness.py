"""Keeps aliases from winning. A curve that swings between the rows can match them by chance, or by rounding.

So its SSE is ranked with a penalty, which only a significantly better fit overcomes. Roughness is measured
on the curve itself, and so needs to know nothing of how a formula or a function spells its waves.
"""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.problem import Problem
from engine.problem.sse_levels import NOTICEABLE, exact_fit_sse, is_lower

# Places within each gap between rows. They are uneven, or some alias would pass through them all.
_SHARES = np.array([0.0, 0.0902, 0.2361, 0.3262, 0.4721, 0.618, 0.7082, 0.8541, 1.0])
_MAX_GAPS = 60
# A curve that travels less than this many times as far between the rows as from row to row is smooth.
_SMOOTH = 1.1
# The penalty, in units of χ², for each factor e of roughness. The roughest curve gets about 25, which
# the best of ten thousand frequencies gains by chance once in thirty times.
_HANDICAP = 12.0


class Roughness:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        can_swing = problem.formula is None or problem.formula.has_waves
        parts = [(problem, np.arange(len(problem.names)))]
        if problem.groups and can_swing:
            parts = [(problem.group(at), used) for at, used in enumerate(problem.groups.parameter_index)]
        self._paths = [
            (_between_rows(part, name), used) for part, used in parts for name in part.columns if can_swing
        ]

    @np.errstate(all="ignore")
    def of(self, points: Floats) -> Floats:
        """(B,), from 1 for a smooth curve to about 8."""
        fine, coarse = np.zeros((2, points.shape[1]))
        for path, used in self._paths:
            curves = path.fitted(points[used]).reshape(-1, len(_SHARES), points.shape[1])
            fine += np.nansum(np.abs(np.diff(curves, axis=1)), axis=(0, 1))
            coarse += np.nansum(np.abs(curves[:, -1] - curves[:, 0]), axis=0)
        return np.clip(np.nan_to_num(fine / coarse / _SMOOTH, nan=1.0), 1.0, len(_SHARES) - 1.0)

    def penalised_sse(self, points: Floats, sse: Floats) -> Floats:
        if not self._paths or not len(sse):
            return sse
        dof = max(self.problem.count - self.problem.feasible.freedom, 1)
        factors = self.of(points) ** (_HANDICAP / dof)
        return np.where(factors > 1, (sse + exact_fit_sse(self.problem)) * factors, sse)


def _between_rows(problem: Problem, name: str) -> Problem:
    """The model along one predictor, with any others at their medians."""
    values = np.unique(problem.columns[name])
    gaps = np.unique(np.linspace(0, max(len(values) - 2, 0), _MAX_GAPS).astype(int))[: len(values) - 1]
    with np.errstate(all="ignore"):
        path = (values[gaps, None] * (1 - _SHARES) + values[gaps + 1, None] * _SHARES).ravel()
    columns = {other: np.full(len(path), np.median(column)) for other, column in problem.columns.items()}
    bare = replace(problem, sigma=None, precision=None, frequencies=None, loss=None)
    return replace(
        bare, rows=np.arange(len(path)), columns=columns | {name: path}, observed=np.zeros(len(path))
    )


def is_clearly_better(
    problem: Problem, point: Floats, sse: float, other_point: Floats, other_sse: float
) -> bool:
    """Whether one minimum is worth offering in place of another: it is lower, and no mere alias."""
    if not is_lower(problem, sse, other_sse, NOTICEABLE):
        return False
    ranks = Roughness(problem).penalised_sse(
        np.column_stack([point, other_point]), np.array([sse, other_sse])
    )
    return bool(ranks[0] < ranks[1])
