"""Whether a fit's residuals look like more than noise. It is asked of every `auto` fit, so it is quick."""

import math

import numpy as np

from engine.arrays import Floats
from engine.formula.tree.nodes import WAVES
from engine.kernel.bridge.evaluation import weighted_sum_at
from engine.problem import Problem
from engine.problem.sse_levels import exact_fit_sse

# With fewer degrees of freedom no pattern could show, and a search costs next to nothing.
_TOO_FEW_TO_TELL = 8
# Limits in standard deviations: on neighbours' being alike, and on any other correlation among them.
_ALIKE = 1.8
_PATTERNED = 3.0
# A fit that leaves this share of the data's variation may have missed the signal altogether.
_UNEXPLAINED = 0.5
# A system seldom leaves pure noise, and its search is slow. So one is believed if each curve leaves under
# this share of its own variation, and no plain pattern.
_UNEXPLAINED_BY_SYSTEM = 0.1
# A residual's square may exceed the largest that noise is expected to give by this much.
_BEYOND_THE_LARGEST = 4.0
# With known sigma, the standard deviations by which χ² may exceed its expected value.
_EXCESS = 3.0


def is_suspicious(problem: Problem, point: Floats, gaps: Floats, sse: float) -> bool:
    """`gaps` are observed less fitted."""
    if not problem.is_weighted_sum:
        problem = weighted_sum_at(problem, point)
        gaps = problem.observed - problem.fitted(point[:, None])[:, 0]
    rows = len(gaps)
    dof = problem.count - problem.space.size
    if sse <= exact_fit_sse(problem):
        return False
    if problem.sigma is not None and sse > dof + _EXCESS * math.sqrt(2 * dof):
        return True
    if problem.is_system and not _has_a_fitted_wave(problem):
        return not _follows_its_curves(problem, gaps)
    if rows - problem.space.size < _TOO_FEW_TO_TELL:
        return True
    variation = problem.observed - problem.observed.sum() / rows
    if problem.precision is not None:
        gaps = gaps * problem.precision
        variation = variation * problem.precision
    square = gaps.dot(gaps)
    if square > _UNEXPLAINED * variation.dot(variation):
        return True
    if gaps[np.abs(gaps).argmax()] ** 2 * rows > square * (2 * math.log(rows) + _BEYOND_THE_LARGEST):
        return True
    for column in problem.columns.values():
        order = (
            column.argsort(kind="stable")
            if problem.groups is None
            else np.lexsort((column, problem.groups.of_row))
        )
        ordered = gaps[order]
        spread = square / math.sqrt(rows)
        # Fitting takes the smooth part out of the residuals, which leaves neighbours slightly unalike.
        first = (ordered[1:].dot(ordered[:-1]) + square * problem.space.size / rows) / spread
        # A wave of any frequency shows at one lag or the other.
        if not -_PATTERNED < first < _ALIKE or abs(ordered[2:].dot(ordered[:-2])) > _PATTERNED * spread:
            return True
    return bool(problem.formula and problem.formula.has_waves) and _has_a_faint_wave(problem, point, square)


def _has_a_fitted_wave(problem: Problem) -> bool:
    assert problem.formula is not None
    return any(node.kind in WAVES and node.names("parameter") for node in problem.formula.root.walk())


def _follows_its_curves(problem: Problem, gaps: Floats) -> bool:
    """Each is judged alone, or a large one would hide a small one. A trend may hide a missed oscillation."""
    (times,) = problem.columns.values()
    roots = np.ones(len(gaps)) if problem.precision is None else problem.precision
    for rows in problem.groups.rows if problem.groups else [np.arange(len(gaps))]:
        rows = rows[times[rows].argsort(kind="stable")]
        left = gaps[rows] * roots[rows]
        observed = problem.observed[rows]
        weights = roots[rows] ** 2
        square = left @ left
        variation = weights @ (observed - weights @ observed / weights.sum()) ** 2
        if square > _UNEXPLAINED_BY_SYSTEM * variation > 0:
            return False
        if any(abs(left[lag:] @ left[:-lag]) * math.sqrt(len(rows)) > _PATTERNED * square for lag in (1, 2)):
            return False
    return True


@np.errstate(all="ignore")
def _has_a_faint_wave(problem: Problem, point: Floats, square: float) -> bool:
    """On sparse uneven rows a wave that was missed looks like noise, and a trend hides how much is left."""
    formula = problem.formula
    assert formula is not None
    points = [point] if problem.groups is None else point[problem.groups.parameter_index]
    for own, (columns, rows) in zip(points, problem.columns_by_group, strict=True):
        waves = formula.values(own[:, None], columns) - formula.values_without_each_wave(own, columns)
        if problem.precision is not None:
            waves = waves * problem.precision[rows, None]
        if ((waves * waves).mean(axis=0) < square / len(problem.observed)).any():
            return True
    return False
