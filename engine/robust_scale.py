"""The scale of a robust loss, estimated from the data."""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.loop import run_batch
from engine.methods import Auto, GeodesicLevenbergMarquardt
from engine.problem import Problem
from engine.problem.losses import TUNING, Loss
from engine.solve import solve
from engine.stopping import Stopping

_NORMAL_QUARTILE = 0.6744897501960817
_MAX_ROUNDS = 40
_MAX_ROWS = 20_000


def estimate_loss(problem: Problem, name: str, start: Floats) -> Loss:
    """Refit and re-measure the residuals' median size in turn, until it settles."""
    problem = problem.thinned(_MAX_ROWS)
    given = {
        key: value for key, value in zip(problem.names, start.tolist(), strict=True) if not np.isnan(value)
    }
    point = solve(problem, given, Auto(time_budget=2.0)).point
    scale = TUNING[name] * _deviation(problem, point)
    if len(given) < len(start):  # the best plain fit may be one that chases an outlier
        point = solve(replace(problem, loss=Loss(name, scale)), given, Auto(time_budget=2.0)).point
    for _ in range(_MAX_ROUNDS):
        robust = replace(problem, loss=Loss(name, scale))
        ends = run_batch(robust, point[:, None], GeodesicLevenbergMarquardt(), Stopping(max_iterations=50))
        point, before = ends.points[:, 0], scale
        scale = TUNING[name] * _deviation(problem, point)
        if abs(scale - before) <= 1e-6 * before:
            break
    return Loss(name, scale, estimated=True)


def _deviation(problem: Problem, point: Floats) -> float:
    """The median absolute residual, as a standard deviation.

    Any fit can make as many residuals zero as it has parameters, so those are left out.
    """
    sizes = np.abs(problem.standardised(point))
    order = np.argsort(sizes)
    counts = np.cumsum(np.ones(len(sizes)) if problem.frequencies is None else problem.frequencies[order])
    middle = (counts[-1] + problem.feasible.freedom) / 2
    places = [np.searchsorted(counts, middle, side) for side in ("left", "right")]
    median = float(sizes[order[np.minimum(places, len(sizes) - 1)]].mean())
    # Where most rows fit exactly, a scale of zero would leave nothing to minimise.
    least = 1e-8 * problem.data_size / np.sqrt(problem.count) or 1e-8 * float(sizes.max())
    deviation = max(median / _NORMAL_QUARTILE, least)
    return deviation if 0 < deviation < np.inf else 1.0
