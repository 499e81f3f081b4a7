"""The scatter about a curve, measured so that outliers do not count."""

import numpy as np

from engine.arrays import Floats
from engine.problem.problem import Problem

_NORMAL_QUARTILE = 0.6744897501960817


def robust_deviation(problem: Problem, point: Floats) -> float:
    """The median absolute residual, as a standard deviation.

    Any fit can make as many residuals zero as it has parameters, so those are left out.
    """
    sizes = np.abs(problem.standardised(point))
    order = np.argsort(sizes)
    counts = np.cumsum(np.ones(len(sizes)) if problem.frequencies is None else problem.frequencies[order])
    middle = (counts[-1] + problem.feasible.freedom) / 2
    places = [np.searchsorted(counts, middle, "left"), np.searchsorted(counts, middle, "right")]
    median = float(sizes[order[np.minimum(places, len(sizes) - 1)]].mean())
    # Where most rows fit exactly, a scale of zero would leave nothing to minimise.
    least = 1e-8 * problem.data_size / np.sqrt(problem.count) or 1e-8 * float(sizes.max())
    deviation = max(median / _NORMAL_QUARTILE, least)
    return deviation if 0 < deviation < np.inf else 1.0
