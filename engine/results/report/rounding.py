"""Numbers as people should read them."""

import math
from decimal import Decimal

_MAX_PLACES = 10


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
        return short(value, 12 if math.isfinite(error) else 6)  # further digits of an exact fit are noise
    last = _exponent(error) - 1
    first = _exponent(max(abs(value), error))
    if -5 < first < 6:
        return _typeset(f"{round(value, -last) + 0.0:.{max(-last, 0)}f}")
    return _typeset(f"{Decimal(value).scaleb(-first):.{first - last}f}e{first}")


def with_error(value: float, error: float) -> str:
    """`50.16 ± 0.66`, or the value alone where the error has no meaning."""
    if not math.isfinite(error):
        return short(value, 6)
    return f"{to_match(value, error)} ± {to_match(error, error)}"


def interval_text(low: float, high: float, error: float = math.nan) -> str:
    """`48.75 to 51.56`, rounded to match the error, or failing that the width. An open side says so."""
    if math.isnan(low) or math.isnan(high):
        return "–"
    if math.isinf(low) and math.isinf(high):
        return "open on both sides"
    width = (high - low) / 4

    def limit(value: float) -> str:
        scale = min((each for each in (error, width) if math.isfinite(each)), default=math.nan)
        # A limit much nearer to zero than the error is must not be rounded away.
        return to_match(value, min(scale, abs(value)) or scale) if scale > 0 else short(value)

    if math.isinf(high):
        return f"{limit(low)} to ∞ (open)"
    return f"−∞ (open) to {limit(high)}" if math.isinf(low) else f"{limit(low)} to {limit(high)}"


def decimals(value: float, places: int) -> str:
    return _typeset(f"{round(value, places) + 0.0:.{places}f}") if abs(value) < 1e9 else short(value)


def near_one(value: float, places: int) -> str:
    """With enough places that a value short of ±1 is not shown as 1."""
    gap = 1 - abs(value)
    if not gap > 0:
        return decimals(value, places)
    if gap < 10**-_MAX_PLACES:
        return f"{'> ' if value > 0 else '< −'}0.{'9' * _MAX_PLACES}"
    return decimals(value, min(max(places, 1 - math.floor(math.log10(gap))), _MAX_PLACES))


def p_value_text(p_value: float) -> str:
    return "< 0.0001" if p_value < 1e-4 else short(p_value, 2)


def count_text(count: float) -> str:
    """Frequencies can make a count fractional."""
    return f"{count:,.10g}"


def _exponent(value: float) -> int:
    return int(f"{value:.1e}".partition("e")[2])


def _typeset(text: str) -> str:
    mantissa, _, exponent = text.partition("e")
    return (f"{mantissa}e{int(exponent)}" if exponent else mantissa).replace("-", "−")
