"""Robust losses, written as a change of residual so that every method minimises them unaltered.

A loss replaces r² by s²ρ(u), with u = (r/s)². The residual t = sign(r)·s·√ρ(u) has just that square.
"""

import numpy as np

from engine.arrays import Floats
from engine.jit import Matrix, Vector, compiled
from engine.problem.losses import LOSSES, Loss

NO_LOSS = -1
_HUBER = LOSSES.index("huber")
_SOFT_L1 = LOSSES.index("soft_l1")


@compiled
def shape(loss: int, u: float) -> tuple[float, float, float]:
    """ρ(u)/u, ρ′(u), and ρ′ + 2uρ″, which is half the second derivative in r."""
    if u == 0 or (loss == _HUBER and u <= 1):
        return 1.0, 1.0, 1.0
    if loss == _HUBER:
        return (2 * np.sqrt(u) - 1) / u, 1 / np.sqrt(u), 0.0
    if loss == _SOFT_L1:
        root = np.sqrt(1 + u)
        return 2 / (1 + root), 1 / root, 1 / root**3
    return np.log1p(u) / u, 1 / (1 + u), (1 - u) / (1 + u) / (1 + u)


@compiled
def transform(loss: int, scale: float, residual: float) -> tuple[float, float, float]:
    """t, dt/dr and d²t/dr²."""
    ratio, slope, curvature = shape(loss, (residual / scale) ** 2)
    shrinkage = np.sqrt(ratio)
    second = 0.0 if residual == 0 else (curvature - slope**2 / ratio) / (residual * shrinkage)
    return residual * shrinkage, slope / shrinkage, second


@compiled
def _each_shape(loss: int, squares: Vector, out: Matrix) -> None:
    for i in range(len(squares)):
        _, out[0, i], out[1, i] = shape(loss, squares[i])


def loss_derivatives(loss: Loss, residuals: Floats) -> Floats:
    """ρ′ and ρ′ + 2uρ″ on each row, (2, n)."""
    out = np.empty((2, len(residuals)))
    _each_shape(LOSSES.index(loss.name), (residuals / loss.scale) ** 2, out)
    return out
