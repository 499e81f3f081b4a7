"""Poisson counts, as signed deviance residuals: r² = 2(y·ln(y/f) − (y − f)) (McCullagh and Nelder, 2.3)."""

import numpy as np

from engine.jit import compiled
from engine.kernel.run import Run

# Where f is within this share of y the deviance cancels, and this many terms of its series are used.
_NEAR = 0.03
_TERMS = 10
# At an empty bin r = −√(2f), whose slope is infinite at f = 0 and would freeze the curve there. Below this
# many counts the linear model keeps the true gradient and the curvature that it has here. That curvature
# also holds the curve at zero, where the data would take it lower.
LEAST_COUNT = 1e-6


@compiled
def _relative_deviance(ratio: float, excess: float) -> float:
    """The deviance over Pearson-like (f − y)²/y, from f/y and f/y − 1. It is 1 where they agree."""
    if abs(excess) >= _NEAR:
        return 2 * (excess - np.log(ratio)) / excess / excess
    series = 0.0
    for n in range(_TERMS, -1, -1):
        series = 2 / (n + 2) - excess * series
    return series


@compiled
def deviance_residual(count: float, expected: float) -> tuple[float, float, float]:
    """r, ∂r/∂f and the deviance. None is finite where a count is not zero and its expected value is."""
    if count == 0:
        root = np.sqrt(2 * max(expected, LEAST_COUNT))
        below = min(expected, 0.0)
        return -root - below / root, -1 / root, 2 * expected + (below / root) ** 2
    root = np.sqrt(_relative_deviance(expected / count, (expected - count) / count) / count)
    residual = (count - expected) * root
    return residual, -1 / (expected * root), residual**2


@compiled
def half_curvature_of_deviance(count: float, expected: float) -> float:
    """Half the deviance's second derivative in f."""
    if count == 0:
        return 1 / (2 * LEAST_COUNT) if expected < 0 else 0.0
    return count / expected / expected


@compiled
def count_residuals(run: Run) -> float:
    """As `block_residuals` leaves them. The precision holds only the frequencies."""
    residuals = run.block.system[len(run.factor)]
    total = 0.0
    for i in range(run.block.count):
        residual, slope, deviance = deviance_residual(run.block.observed[i], run.model.registers[0, i])
        repeats = run.block.precision[i]
        residuals[i] = residual * repeats
        run.block.sensitivities[i] = slope * repeats
        total += deviance * repeats**2
    return 0.0 if total < 0 else total
