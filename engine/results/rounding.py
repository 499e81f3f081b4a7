"""Numbers as people should read them."""

import math


def short(value: float, digits: int = 4) -> str:
    """A number to a few significant digits, with a dash for one that does not exist."""
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    text = f"{value:.0f}" if 10**digits <= abs(value) < 1e6 else f"{value:.{digits}g}"
    return _typeset(text)


def to_match(value: float, error: float) -> str:
    """A value rounded to the second significant digit of its error."""
    if not (math.isfinite(value) and math.isfinite(error) and error > 1e-13 * abs(value)):
        return short(value, 6)
    last = _exponent(error) - 1
    first = _exponent(max(abs(value), error))
    if -5 < first < 6:
        return _typeset(f"{round(value, -last) + 0.0:.{max(-last, 0)}f}")
    return _typeset(f"{value / 10.0**first:.{first - last}f}e{first}")


def with_error(value: float, error: float) -> str:
    """`50.16 ± 0.66`, or the value alone where the error has no meaning."""
    if not math.isfinite(error):
        return short(value, 6)
    return f"{to_match(value, error)} ± {to_match(error, error)}"


def _exponent(value: float) -> int:
    return int(f"{value:.1e}".partition("e")[2])


def _typeset(text: str) -> str:
    mantissa, _, exponent = text.partition("e")
    return (f"{mantissa}e{int(exponent)}" if exponent else mantissa).replace("-", "−")
