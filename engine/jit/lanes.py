"""Arithmetic on eight numbers at once. These bodies say what the instructions of `lowering.py` do.

Loops over rows are written in lanes, so that their speed and the order of their sums do not depend
on what an optimiser makes of them. Lanes take + - * / with each other and with numbers.
"""

import numpy as np

from engine.jit.kinds import Lanes, Vector

LANES = 8


def load(vector: Vector, first: int) -> Lanes:
    return vector[first : first + LANES].copy()


def store(vector: Vector, first: int, values: Lanes) -> None:
    vector[first : first + LANES] = values


def repeated(value: float) -> Lanes:
    return np.full(LANES, value)


def total(values: Lanes) -> float:
    return values.sum()


def multiply_add(left: Lanes, right: Lanes, addend: Lanes) -> Lanes:
    """With one rounding, where the processor can."""
    return left * right + addend


def weighted(weights: Lanes, values: Lanes) -> Lanes:
    """The product, in which a weight of zero wins over any value."""
    return np.where(weights == 0, 0.0, weights * values)


def clipped(values: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """NaN stays NaN."""
    return np.clip(values, low, high)


def power_of_two(exponents: Lanes) -> Lanes:
    """For whole exponents from −1022 to 1023."""
    return np.exp2(exponents)
