"""Special functions on arrays, each in a family that holds its own derivatives, so that none of those cancel.

The Voigt profile and erfcx share one family. With s = gamma − i·u,

    Mₙ = ∫₀^∞ tⁿ·exp(−sigma²·t²/2 − s·t) dt,     sigma²·Mₙ₊₁ + s·Mₙ = n·Mₙ₋₁, or 1 for n = 0.

The profile is the real part of M₀/π, and Mₙ has the derivatives i·Mₙ₊₁ in u, −Mₙ₊₁ in gamma and
−sigma·Mₙ₊₂ in sigma. At u = 0 and sigma² = ½, (−1)ⁿ·Mₙ/√π is the nth derivative of erfcx(gamma).
"""

import math
from typing import Any

import numpy as np

# In units of √2·sigma. Far from the centre or from the real axis the recurrence is run downwards, as a
# continued fraction. Near the axis that misses the Gaussian's own tail, which is added.
FAR = 7.0
FAR_FROM_AXIS = 2.5
NEAR_AXIS = 0.1
# The work grows with the order.
MAX_BESSEL_ORDER = 1000
_ROOT_PI = math.sqrt(math.pi)


def scipy_special() -> Any:
    from scipy import special  # slow to import, and few formulas need it

    return special


def _raised(order: int, s: Any, moment: Any, source: Any) -> Any:
    """Mₙ from M₀, where sigma² = ½."""
    for n in range(1, order + 1):
        moment, source = 2 * (source - s * moment), n * moment
    return moment


def _by_fraction(order: int, s: Any, sigma: Any) -> Any:
    moment = 1.0
    ratio = 0.0
    for k in range(order + 10 + int(800 * np.max(np.abs(sigma / s), initial=0) ** 2), -1, -1):
        ratio = max(k, 1) / (s + sigma * (sigma * ratio))
        if k <= order:
            moment = moment * ratio
    return moment


def voigt(u: Any, sigma: Any, gamma: Any) -> Any:
    return scipy_special().voigt_profile(u, np.abs(sigma), np.abs(gamma))


def voigt_part(part: int, u: Any, sigma: Any, gamma: Any) -> Any:
    """Part 2n is the real part of Mₙ/π, and part 2n + 1 the imaginary."""
    order = part // 2
    s, width = np.broadcast_arrays(np.abs(gamma) - 1j * u, math.sqrt(2) * np.abs(sigma))
    z = s / width
    is_far = (np.abs(s) >= FAR * width) | (s.real >= FAR_FROM_AXIS * width)
    lowest = _ROOT_PI * np.where(is_far, np.exp(z * z), scipy_special().wofz(1j * z))
    near = _raised(order, z, lowest, ~is_far) / width ** (order + 1)
    moment = np.where(~is_far | ((z.real < NEAR_AXIS) & (np.abs(lowest) > 0)), near, 0)
    is_far &= np.isfinite(s) & (s != 0)
    moment[is_far] += _by_fraction(order, s[is_far], width[is_far] / math.sqrt(2))
    return (moment.imag if part % 2 else moment.real) / math.pi


def erfcx_derivative(order: Any, u: Any) -> Any:
    n = int(order)
    near = _raised(n, u, _ROOT_PI * scipy_special().erfcx(u), 1.0)
    far = _by_fraction(n, np.fmax(u, FAR_FROM_AXIS), math.sqrt(0.5))
    return (-1) ** n / _ROOT_PI * np.where(u >= FAR_FROM_AXIS, far, near)


def sinc(u: Any) -> Any:
    return np.where(u == 0, 1.0, np.where(np.isinf(u), 0.0, np.sin(u) / u))


def spherical_bessel(order: Any, u: Any) -> Any:
    n = int(order)
    first_term = u**n / math.prod(range(1, 2 * n + 2, 2))
    value = np.sign(u) ** n * scipy_special().spherical_jn(n, np.abs(u))
    return np.where(np.abs(u) < 1e-8, first_term, value)


def besselj(order: Any, u: Any) -> Any:
    return np.where(np.abs(order) <= MAX_BESSEL_ORDER, scipy_special().jv(order, u), np.nan)


def polygamma(order: Any, u: Any) -> Any:
    """By reflection below zero, where SciPy would take a step for each unit."""
    n = int(order)
    psi = scipy_special().polygamma
    near = u - np.round(u)
    reflected = psi(n, near) + (-1) ** n * (psi(n, 1 + np.abs(u)) - psi(n, 1 - near))
    return np.where(u < 0, reflected, psi(n, np.abs(u)))


def lambertw(u: Any) -> Any:
    branch_point = -math.exp(-1)
    w = scipy_special().lambertw(u).real
    return np.where(u > branch_point, w, np.where(u == branch_point, -1.0, np.nan))
