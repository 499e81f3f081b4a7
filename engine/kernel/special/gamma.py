"""The gamma function, its logarithm and that one's derivatives. Equations are numbered as in the DLMF."""

import math

import numpy as np

from engine.jit import compiled

_OUT_OF_RANGE = 200.0
# From here the asymptotic series reaches rounding with the Bernoulli numbers B₂ to B₁₄.
_LARGE = 16.0
_BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6)


@compiled
def gamma(u: float) -> float:
    """By the recurrence from between 1 and 2, where the logarithm is small. Numba's own needs its runtime."""
    if u <= 0 and u == np.floor(u):
        return 1 / u if u == 0 else np.nan
    if abs(u) > _OUT_OF_RANGE:
        return np.inf if u > 0 else 0.0
    product = 1.0
    while u >= 2:
        u -= 1
        product *= u
    while u < 1:
        product = product / u
        u = u + 1
    return product * np.exp(math.lgamma(u))


@compiled
def lgamma(u: float) -> float:
    return np.inf if u <= 0 and u == np.floor(u) else math.lgamma(u)


@compiled
def _by_series(order: int, u: float) -> float:
    """The recurrence 5.15.5 up to where the series 5.11.2 and 5.15.9 hold."""
    total = 0.0
    factorial = gamma(order + 1.0)
    while u < _LARGE:
        power = u
        for _ in range(order):
            power *= u
        total = total + 1 / power
        u = u + 1
    power = u ** -float(order)
    total += power / (2 * u) + (power / order if order else -np.log(u))
    term = power * (order + 1) / (2 * u * u)
    for k in range(len(_BERNOULLI)):
        total += _BERNOULLI[k] * term
        term *= (order + 2 * k + 2) * (order + 2 * k + 3) / ((2 * k + 3) * (2 * k + 4) * u * u)
    return total * (factorial if order & 1 else -factorial)


@compiled
def polygamma(order: int, u: float) -> float:
    """Below zero by reflection, 5.15.6, whose periodic term is found from the period nearest zero."""
    if not u < -1:
        return _by_series(order, u)
    near = u - np.floor(u + 0.5)
    sign = -1.0 if order & 1 else 1.0
    return _by_series(order, near) + sign * (_by_series(order, 1 - u) - _by_series(order, 1 - near))
