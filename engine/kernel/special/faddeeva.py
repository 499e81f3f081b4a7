"""The Voigt profile, erfcx and their derivatives, from the moments of `engine.formula.tree.special`.

Complex numbers are pairs of real and imaginary parts, and s = gamma − i·u.
"""

import math

import numpy as np

from engine.formula.tree.special import FAR, FAR_FROM_AXIS, NEAR_AXIS
from engine.jit import compiled

_ROOT_2 = math.sqrt(2)
_ROOT_PI = math.sqrt(math.pi)
# The trapezoidal rule errs by exp(−π²/step²), and its nodes reach to where exp(−t²) is below rounding.
_STEP = 0.5
_NODES_EACH_SIDE = 14


@compiled
def _faddeeva(x: float, y: float) -> tuple[float, float]:
    """w(x + iy) for 0 ≤ y < π/step: the trapezoidal rule with x midway between nodes, and the pole term."""
    real = imaginary = 0.0
    for side in range(2):
        # Outwards from the middle, where the rounding of the running product matters most.
        step = _STEP if side else -_STEP
        gap = (np.floor(x / _STEP) + 0.5 - side) * _STEP
        node = x - gap
        bell = np.exp(-node * node)
        ratio = np.exp(-step * (2 * node + step))
        for _ in range(_NODES_EACH_SIDE):
            share = bell / (gap * gap + y * y)
            real = real + share * y
            imaginary = imaginary + share * gap
            bell = bell * ratio
            ratio = ratio * np.exp(-2 * _STEP * _STEP)
            gap = gap - step
    pole = 2 * np.exp(y * y - x * x) / (1 + np.exp(2 * np.pi / _STEP * y))
    weight = _STEP / np.pi
    return weight * real + pole * np.cos(2 * x * y), weight * imaginary - pole * np.sin(2 * x * y)


@compiled
def _raised(
    order: int, x: float, y: float, real: float, imaginary: float, source: float
) -> tuple[float, float]:
    """Mₙ from M₀ by the recurrence, where sigma² = ½."""
    lower_real = source
    lower_imaginary = 0.0
    for n in range(1, order + 1):
        next_real = 2 * (lower_real - y * real - x * imaginary)
        next_imaginary = 2 * (lower_imaginary - y * imaginary + x * real)
        lower_real = n * real
        lower_imaginary = n * imaginary
        real = next_real
        imaginary = next_imaginary
    return real, imaginary


@compiled
def _by_fraction(order: int, u: float, sigma: float, gamma: float) -> tuple[float, float]:
    """Mₙ as the product of the ratios Mₖ/Mₖ₋₁ = k/(s + sigma²·Mₖ₊₁/Mₖ), in units of the size of s."""
    size = abs(u) + gamma
    u = u / size
    gamma = gamma / size
    variance = (sigma / size) * (sigma / size)
    real = 1.0
    imaginary = 0.0
    ratio_real = 0.0
    ratio_imaginary = 0.0
    for k in range(order + 10 + int(800 * variance / (u * u + gamma * gamma)), -1, -1):
        below_real = gamma + variance * ratio_real
        below_imaginary = u - variance * ratio_imaginary
        share = (k if k else 1) / (below_real * below_real + below_imaginary * below_imaginary)
        ratio_real = share * below_real
        ratio_imaginary = share * below_imaginary
        if k <= order:
            turned = (real * ratio_real - imaginary * ratio_imaginary) / size
            real, imaginary = turned, (real * ratio_imaginary + imaginary * ratio_real) / size
    return real, imaginary


@compiled
def voigt_part(part: int, u: float, sigma: float, gamma: float) -> float:
    """Part 2n is the real part of Mₙ/π, and part 2n + 1 the imaginary."""
    order = part >> 1
    gamma = abs(gamma)
    width = _ROOT_2 * abs(sigma)
    total = abs(u) + gamma + width
    if not 0 < total < np.inf:
        return 1 / total
    x = u / width
    y = gamma / width
    real = imaginary = source = value = 0.0
    if x * x + y * y < FAR * FAR and y < FAR_FROM_AXIS:
        (real, imaginary) = _faddeeva(x, y)
        source = 1.0
    else:
        real_part, imaginary_part = _by_fraction(order, u, sigma, gamma)
        value = (imaginary_part if part & 1 else real_part) / np.pi
        if not (y < NEAR_AXIS and abs(x) < 28):  # beyond which the Gaussian underflows
            return value
        bell = np.exp(y * y - x * x)
        real = bell * np.cos(2 * x * y)
        imaginary = -bell * np.sin(2 * x * y)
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
