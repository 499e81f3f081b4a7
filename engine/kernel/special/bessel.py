"""Bessel functions of the first kind. Equations are numbered as in NIST's Digital Library (DLMF)."""

import numpy as np

from engine.formula.tree.special import MAX_BESSEL_ORDER
from engine.jit import compiled
from engine.kernel.special.gamma import gamma

# Above this Hankel's expansion reaches rounding, and below that the power series is its first term.
_LARGE = 25.0
_TINY = 1e-9
_RESCALE = 2.0**-500


@compiled
def _hankel(order: float, u: float) -> float:
    """10.17.3, for orders below 2. Each term is a quarter turn ahead of the last."""
    lag = (order / 2 + 0.25) * np.pi
    cosine = np.cos(u)
    sine = np.sin(u)
    wave = cosine * np.cos(lag) + sine * np.sin(lag)
    ahead = cosine * np.sin(lag) - sine * np.cos(lag)
    total = 0.0
    term = 1.0
    k = 1.0
    while abs(term) > 1e-17:
        total += term * wave
        term *= (4 * order * order - (2 * k - 1) * (2 * k - 1)) / (8 * k * u)
        wave, ahead, k = ahead, -wave, k + 1
    return total * np.sqrt(2 / np.pi / u)


@compiled
def _miller(whole: int, fraction: float, u: float) -> float:
    """The recurrence 10.6.1 run downwards from nothing, and scaled by the sum 10.23.15."""
    here = 1.0
    above = 0.0
    total = 0.0
    wanted = 0.0
    scale = 1.0
    top = int(max(float(whole), u) + 12 + 12 * u ** (1 / 3))
    for n in range(top, min(whole, 0) - 1, -1):
        if n == whole:
            wanted = here
        if n == 0:
            scale = here + total
        elif n > 0 and not n & 1:
            total = (fraction + n) * here + total * (2 * fraction + n) / (n + 2)
        here, above = 2 * (fraction + n) / u * here - above, here
        if n > 0 and abs(here) * _RESCALE > 1:
            here = here * _RESCALE
            above = above * _RESCALE
            total = total * _RESCALE
            wanted = wanted * _RESCALE
    return wanted / scale * ((u / 2) ** fraction / gamma(1 + fraction) if fraction else 1.0)


@compiled
def besselj(order: float, u: float) -> float:
    fraction = order - np.floor(order)
    if not (abs(order) <= MAX_BESSEL_ORDER and abs(u) < np.inf) or (fraction != 0 and u < 0):
        return np.nan
    whole = int(np.floor(order))
    sign = 1.0
    if fraction == 0:
        sign = -1.0 if whole & 1 and (order < 0) != (u < 0) else 1.0
        whole = abs(whole)
        order = abs(order)
        u = abs(u)
    if u < _TINY:
        return sign * (u / 2) ** order / gamma(order + 1)
    if u < _LARGE or u < order:
        return sign * _miller(whole, fraction, u)
    here = _hankel(fraction, u)
    above = _hankel(fraction + 1, u) if whole else 0.0
    for n in range(1, whole + 1):
        here, above = above, 2 * (fraction + n) / u * above - here
    for n in range(-whole):
        here, above = 2 * (fraction - n) / u * here - above, here
    return sign * here


@compiled
def spherical_bessel(order: int, u: float) -> float:
    """For low orders: the series 10.53.1 where the recurrence 10.51.1 would cancel."""
    if abs(u) <= order:
        term = 1.0
        total = 0.0
        for n in range(1, order + 1):
            term *= u / (2 * n + 1)
        for k in range(1, 16):
            total += term
            term *= -u * u / (2 * k * (2 * (order + k) + 1))
        return total
    if abs(u) == np.inf:
        return 0.0
    here = np.sin(u) / u
    below = np.cos(u) / u if order else 0.0
    for n in range(order):
        here, below = (2 * n + 1) / u * here - below, here
    return here
