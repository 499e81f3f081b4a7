"""exp in lanes, within an ulp. The C library's takes one number at a time, and is most of a typical fit."""

import math

from engine.jit import Lanes, compiled
from engine.jit.lanes import clipped, multiply_add, power_of_two, repeated

_LOG2_E = 1 / math.log(2)
# ln 2 in two parts, the first so short that its multiples are exact (Cody and Waite 1980).
_LN2_HIGH = 0.693147180369123816490
_LN2_LOW = 1.90821492927058770002e-10
# Adding this and taking it away again rounds to a whole number.
_ROUNDER = 1.5 * 2.0**52
# Beyond these exp is 0 and ∞.
_LOWEST = -746.0
_HIGHEST = 710.0


@compiled
def exp(power: Lanes) -> Lanes:
    """2ᵏ·exp(u) with |u| ≤ ½ ln 2, where the series to u¹³ is exact to rounding."""
    power = clipped(power, _LOWEST, _HIGHEST)
    k = multiply_add(power, _LOG2_E, _ROUNDER) - _ROUNDER
    u = multiply_add(k, -_LN2_LOW, multiply_add(k, -_LN2_HIGH, power))
    square = u * u
    # Odd and even terms apart, so that the processor can work on both at once.
    odd = repeated(1 / 6227020800)
    even = repeated(1 / 479001600)
    odd = multiply_add(odd, square, 1 / 39916800)
    even = multiply_add(even, square, 1 / 3628800)
    odd = multiply_add(odd, square, 1 / 362880)
    even = multiply_add(even, square, 1 / 40320)
    odd = multiply_add(odd, square, 1 / 5040)
    even = multiply_add(even, square, 1 / 720)
    odd = multiply_add(odd, square, 1 / 120)
    even = multiply_add(even, square, 1 / 24)
    odd = multiply_add(odd, square, 1 / 6)
    even = multiply_add(even, square, 1 / 2)
    series = multiply_add(multiply_add(odd, u, even), square, u) + 1.0
    # In two halves, since 2ᵏ itself may be out of range where the product is not.
    half = multiply_add(k, 0.5, _ROUNDER) - _ROUNDER
    return series * power_of_two(half) * power_of_two(k - half)
