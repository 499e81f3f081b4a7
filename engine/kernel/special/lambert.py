"""The principal branch of Lambert's W, which solves w·exp(w) = u."""

import math

import numpy as np

from engine.jit import compiled

# 1/e in two parts, so that the distance from the branch point keeps its digits.
_BRANCH_HIGH = math.exp(-1)
_BRANCH_LOW = -1.2428753672788363e-17


@compiled
def lambertw(u: float) -> float:
    """Halley's iteration, from the series about the branch point (Corless and others 1996) or a logarithm."""
    if not -_BRANCH_HIGH <= u < np.inf:
        return u if u > 0 else np.nan
    if u < -0.25:
        p = np.sqrt(2 * np.e * max(u + _BRANCH_HIGH + _BRANCH_LOW, 0.0))
        w = -1 + p * (1 + p * (-1 / 3 + p * (11 / 72 + p * (-43 / 540 + p * 769 / 17280))))
        if p < 0.01:
            return w + p * p * p * p * p * p * (-221 / 8505 + p * 680863 / 43545600)
    else:
        w = np.log1p(u)
        w *= 1 - np.log1p(w) / (2 + w)
    for _ in range(3):
        miss = w - u * np.exp(-w)
        w -= miss / (w + 1 - (w + 2) * miss / (2 * w + 2))
    return w
