"""Weights that follow the fitted curve: weigh by it, refit, and repeat until the two agree."""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.formula.parsing.row_formulas import FITTED
from engine.kernel.bridge.evaluation import sse_of
from engine.methods import Auto
from engine.problem import Problem
from engine.solver.runs import run_batch
from engine.stopping import Stopping

_MAX_ROUNDS = 200
# The relative change of every variance at which the rounds end.
_SETTLED = 1e-9
_REFIT = Stopping(max_iterations=100)
# Expected counts below each of these in turn are weighted as if they were that.
_FLOORS = (1.0, 0.3, 0.1, 1e-2, 1e-3, 1e-5)


def variances_at(problem: Problem, values: Floats) -> Floats:
    """NaN where the formula gives no positive number."""
    assert problem.variance is not None
    found = problem.variance.values(np.empty((0, 1)), {FITTED: values})[:, 0]
    return np.where((found > 0) & (found < np.inf), found, np.nan)


def weighted_by(problem: Problem, variances: Floats) -> Problem:
    """Any weights that the caller gave stay as a factor."""
    before = 1.0 if problem.variances is None else problem.variances
    precision = np.sqrt(before / variances) * (1.0 if problem.precision is None else problem.precision)
    return replace(problem, precision=precision, variances=variances)


def weights_mismatch(problem: Problem, curve: Floats) -> float:
    """The largest relative difference between the variances in use and those of a curve."""
    assert problem.variances is not None
    return float(
        np.nan_to_num(np.abs(variances_at(problem, curve) / problem.variances - 1), nan=np.inf).max()
    )


@np.errstate(all="ignore")
def iterate_weights(problem: Problem, point: Floats) -> tuple[Problem, Floats]:
    """The fixed point nearest to a fit of the problem as it is weighted now, and the fit there."""
    share = 1.0
    before = np.zeros(len(problem.observed))
    for _ in range(_MAX_ROUNDS):
        assert problem.variances is not None
        change = np.nan_to_num(np.log(variances_at(problem, _curve(problem, point)) / problem.variances))
        if np.abs(change).max() <= _SETTLED:
            break
        # The plain iteration can swing about its fixed point for ever, and shorter moves calm it.
        if change @ before < -0.5 * (before @ before):
            share /= 2
        problem = weighted_by(problem, problem.variances * np.exp(share * change))
        before = change
        ends = run_batch(problem, point[:, None], Auto(), _REFIT)
        point = ends.points[:, 0]
        if not ends.converged[0] and ends.iterations[0] == _REFIT.max_iterations:
            break
    return replace(problem, settled_sse=float(sse_of(problem, point[:, None])[0])), point


@np.errstate(all="ignore")
def with_counts_expected(problem: Problem, point: Floats) -> Floats:
    """A point nearby at which the deviance is finite. Rows where the curve is low get ever more weight."""
    for floor in _FLOORS:
        if (
            np.isfinite(sse_of(problem, point[:, None])[0])
            or not np.isfinite(curve := _curve(problem, point)).all()
        ):
            break
        floors = np.where(problem.observed > 0, floor, _FLOORS[0])
        plain = replace(problem, has_counts=False, precision=np.maximum(curve, floors) ** -0.5)
        point = run_batch(plain, point[:, None], Auto(), _REFIT, examine=False).points[:, 0]
    return point


def _curve(problem: Problem, point: Floats) -> Floats:
    return problem.fitted(point[:, None])[:, 0]
