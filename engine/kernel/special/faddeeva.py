"""The Voigt profile, erfcx and all their derivatives, from the moments that `engine.formula.special` defines.

Complex numbers are pairs of real and imaginary parts, and s = gamma − i·u.
"""

import math

import numpy as np

from engine.formula.special import FAR, FAR_FROM_AXIS, NEAR_AXIS
from engine.kernel.machine import compiled

_ROOT_2, _ROOT_PI = math.sqrt(2), math.sqrt(math.pi)
# The trapezoidal rule errs by exp(−π²/step²), and its nodes reach to where exp(−t²) is below rounding.
_STEP, _NODES_EACH_SIDE = 0.5, 14


@compiled
def _faddeeva(x: float, y: float) -> tuple[float, float]:
    """w(x + iy) for 0 ≤ y < π/step: the trapezoidal rule with x midway between nodes, and the pole term."""
    real = imaginary = 0.0
    for side in range(2):
        # Outwards from the middle, where the rounding of the running product matters most.
        step = _STEP if side else -_STEP
        gap = (np.floor(x / _STEP) + 0.5 - side) * _STEP
        node = x - gap
        bell, ratio = np.exp(-node * node), np.exp(-step * (2 * node + step))
        for _ in range(_NODES_EACH_SIDE):
            share = bell / (gap * gap + y * y)
            real, imaginary = real + share * y, imaginary + share * gap
            bell, ratio, gap = bell * ratio, ratio * np.exp(-2 * _STEP * _STEP), gap - step
    pole = 2 * np.exp(y * y - x * x) / (1 + np.exp(2 * np.pi / _STEP * y))
    weight = _STEP / np.pi
    return weight * real + pole * np.cos(2 * x * y), weight * imaginary - pole * np.sin(2 * x * y)


@compiled
def _raised(
    order: int, x: float, y: float, real: float, imaginary: float, source: float
) -> tuple[float, float]:
    """Mₙ from M₀ by the recurrence, where sigma² = ½."""
    lower_real, lower_imaginary = source, 0.0
    for n in range(1, order + 1):
        next_real = 2 * (lower_real - y * real - x * imaginary)
        next_imaginary = 2 * (lower_imaginary - y * imaginary + x * real)
        lower_real, lower_imaginary = n * real, n * imaginary
        real, imaginary = next_real, next_imaginary
    return real, imaginary


@compiled
def _by_fraction(order: int, u: float, sigma: float, gamma: float) -> tuple[float, float]:
    """Mₙ as the product of the ratios Mₖ/Mₖ₋₁ = k/(s + sigma²·Mₖ₊₁/Mₖ), in units of the size of s."""
    size = abs(u) + gamma
    u, gamma, variance = u / size, gamma / size, (sigma / size) * (sigma / size)
    real, imaginary, ratio_real, ratio_imaginary = 1.0, 0.0, 0.0, 0.0
    for k in range(order + 10 + int(800 * variance / (u * u + gamma * gamma)), -1, -1):
        below_real, below_imaginary = gamma + variance * ratio_real, u - variance * ratio_imaginary
        share = (k if k else 1) / (below_real * below_real + below_imaginary * below_imaginary)
        ratio_real, ratio_imaginary = share * below_real, share * below_imaginary
        if k <= order:
            turned = (real * ratio_real - imaginary * ratio_imaginary) / size
            real, imaginary = turned, (real * ratio_imaginary + imaginary * ratio_real) / size
    return real, imaginary


@compiled
def voigt_part(part: int, u: float, sigma: float, gamma: float) -> float:
    """Part 2n is the real part of Mₙ/π, and part 2n + 1 the imaginary."""
    order, gamma, width = part >> 1, abs(gamma), _ROOT_2 * abs(sigma)
    total = abs(u) + gamma + width
    if not 0 < total < np.inf:
        return 1 / total
    x, y = u / width, gamma / width
    real = imaginary = source = value = 0.0
    if x * x + y * y < FAR * FAR and y < FAR_FROM_AXIS:
        (real, imaginary), source = _faddeeva(x, y), 1.0
    else:
        real_part, imaginary_part = _by_fraction(order, u, sigma, gamma)
        value = (imaginary_part if part & 1 else real_part) / np.pi
        if not (y < NEAR_AXIS and abs(x) < 28):  # beyond which the Gaussian underflows
            return value
        bell = np.exp(y * y - x * x)
        real, imaginary = bell * np.cos(2 * x * y), -bell * np.sin(2 * x * y)
    real, imaginary = _raised(order, x, y, _ROOT_PI * real, _ROOT_PI * imaginary, source)
    near = (imaginary if part & 1 else real) / np.pi
    for _ in range(order + 1):
        near /= width
    return value + near


@compiled
def erfcx_derivative(order: int, u: float) -> float:
    if u == np.inf:
        return 0.0
    if u >= FAR_FROM_AXIS:
        moment = _by_fraction(order, 0.0, 1 / _ROOT_2, u)[0]
    else:
        moment = _raised(order, 0.0, u, _ROOT_PI * np.exp(u * u) * math.erfc(u), 0.0, 1.0)[0]
    return (-moment if order & 1 else moment) / _ROOT_PI
