"""Robust losses, written as a change of residual so that every method minimises them unaltered.

A loss replaces r² by s²ρ(u), with u = (r/s)². The residual t = sign(r)·s·√ρ(u) has just that square.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats


def _huber(u: Floats) -> tuple[Floats, Floats, Floats]:
    outside = np.maximum(u, 1.0)
    root = np.sqrt(outside)
    return (2 * root - 1) / outside, 1 / root, (u <= 1).astype(float)


def _soft_l1(u: Floats) -> tuple[Floats, Floats, Floats]:
    root = np.sqrt(1 + u)
    return 2 / (1 + root), 1 / root, root**-3


def _cauchy(u: Floats) -> tuple[Floats, Floats, Floats]:
    u = np.maximum(u, 1e-300)
    return np.log1p(u) / u, 1 / (1 + u), (1 - u) / (1 + u) / (1 + u)


# Each gives ρ(u)/u, ρ′(u), and ρ′ + 2uρ″, which is half the second derivative in r.
_SHAPES: dict[str, Callable[[Floats], tuple[Floats, Floats, Floats]]] = {
    "huber": _huber,
    "soft_l1": _soft_l1,
    "cauchy": _cauchy,
}
LOSSES = tuple(_SHAPES)

# The scales, in standard deviations, that keep 95% of the efficiency of least squares on normal errors.
TUNING = {"huber": 1.345, "soft_l1": 1.287, "cauchy": 2.385}


@dataclass(frozen=True)
class Loss:
    name: str
    scale: float
    estimated: bool = False

    def shape(self, residuals: Floats) -> tuple[Floats, Floats, Floats]:
        return _SHAPES[self.name]((residuals / self.scale) ** 2)

    def transform(self, residuals: Floats) -> tuple[Floats, Floats]:
        """t and dt/dr."""
        ratio, slope, _ = self.shape(residuals)
        shrinkage = np.sqrt(ratio)
        return residuals * shrinkage, slope / shrinkage

    def bend(self, residuals: Floats) -> Floats:
        """d²t/dr²."""
        ratio, slope, curvature = self.shape(residuals)
        return np.where(residuals == 0, 0.0, (curvature - slope**2 / ratio) / (residuals * np.sqrt(ratio)))
