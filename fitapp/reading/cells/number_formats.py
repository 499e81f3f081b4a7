"""The ways in which numbers are written, and their exact conversion."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

from fitapp.reading.cells.units import is_unit

# (decimal mark, thousands separators)
MARK_PAIRS = ((".", ", '"), (",", ". '"))
# One character for one, so that a place in a shape is the same place in its cells.
PLAIN_SIGNS = str.maketrans(
    "−–—‐‑‒－＋．，％\xa0\u202f\u2009\u2007’０１２３４５６７８９⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺",
    "-------+.,%    '01234567890123456789-+",
)
CURRENCY = "[$€£¥₹]"


@dataclass(frozen=True)
class NumberFormat:
    """Where the parts of a number lie in every cell of one shape."""

    negative: bool
    digits: slice
    exponent: slice
    unit: str
    grouped: bool  # has thousands separators
    fractional: bool  # has a decimal mark


@cache
def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    point = re.escape(decimal)
    groups = [rf"9{{1,3}}(?:{re.escape(mark)}999)+" for mark in thousands]
    groups += [r"9{1,2}(?:,99)+,999"] if "," in thousands else []  # lakh and crore
    return re.compile(
        rf"'?(?P<open>\()?(?P<sign>[-+]?)(?:(?P<currency>{CURRENCY}) ?(?P<late_sign>-?)| ?)"
        rf"(?P<digits>(?={point}?9)(?:(?P<grouped>{'|'.join(groups) or '(?!)'})|9*)(?P<fraction>{point}9*)?)"
        r"(?:(?:[eEdDqQ]|(?<=[9.,]) ?[x×*·] ?99(?:\^|\*\*|(?=[-+⁰-⁹¹²³])))(?P<exponent>[-+]?[9⁰-⁹¹²³]{1,4})"
        # Fortran drops the letter to make room for a third digit.
        r"|(?<=999)(?P<bare>[-+]999))?"
        r"(?P<trailing_sign>-)?(?(open)\))(?: ?(?P<unit>[^9 ].*))?"
    )


def format_of(shape: str, decimal: str, thousands: str) -> NumberFormat | None:
    """None unless the shape is a number under these marks."""
    plain = "".join(sign if sign in "⁰¹²³⁴⁵⁶⁷⁸⁹" else sign.translate(PLAIN_SIGNS) for sign in shape)
    if plain.startswith('="') and plain.endswith('"'):  # how exports stop Excel from reformatting a cell
        inner = format_of(shape[2:-1], decimal, thousands) if '"' not in plain[2:-1] else None
        return inner and NumberFormat(
            inner.negative,
            _later(inner.digits),
            _later(inner.exponent),
            inner.unit,
            inner.grouped,
            inner.fractional,
        )
    match = _pattern(decimal, thousands).fullmatch(plain)
    if not match or (match["bare"] and not match["fraction"]):
        return None
    signs = [match[name] for name in ("open", "sign", "late_sign", "trailing_sign") if match[name]]
    unit = shape[match.start("unit") :].replace("％", "%") if match["unit"] else ""
    # 9A or 9d, written solid, is more often a label than a quantity.
    is_label = (
        len(unit) == 1
        and unit.isalpha()
        and not match["fraction"]
        and " " not in plain
        and unit not in "sVmghdKM"
    )
    if len(signs) > 1 or is_label or unit.startswith("/") or (unit and not is_unit(unit)):
        return None
    return NumberFormat(
        negative=signs not in ([], ["+"]),
        digits=slice(*match.span("digits")),
        exponent=slice(
            *(
                match.span("bare" if match["bare"] else "exponent")
                if match["bare"] or match["exponent"]
                else (0, 0)
            )
        ),
        unit=unit or match["currency"] or "",
        grouped=bool(match["grouped"]),
        fractional=bool(match["fraction"]),
    )


def _later(part: slice) -> slice:
    return slice(part.start + 2, part.stop + 2)


def parse_numbers(texts: Iterable[str], spelling: NumberFormat, decimal: str, shift: int = 0) -> np.ndarray:
    """Cells of one shape, times 10**shift. Each is usual_spelling for `float`, so it is rounded once."""
    texts = list(texts)
    digits = "\0".join([text[spelling.digits] for text in texts]).translate(PLAIN_SIGNS)
    for mark in " '.,".replace(decimal, ""):
        digits = digits.replace(mark, "")
    plain = digits.replace(",", ".").split("\0")
    if spelling.exponent.stop > spelling.exponent.start:
        plain = [_scaled(number, text, spelling, shift) for number, text in zip(plain, texts, strict=True)]
    elif shift:
        plain = [f"{number}e{shift}" for number in plain]
    values = np.fromiter(map(float, plain), float, len(plain))
    return -values if spelling.negative else values


def _scaled(number: str, text: str, spelling: NumberFormat, shift: int) -> str:
    exponent = text[spelling.exponent]
    between = text[spelling.digits.stop : spelling.exponent.start]
    # A shape cannot tell 2×10^3 from 2×11^3.
    if len(between) > 1 and "10" not in between:
        return "nan"
    return f"{number}e{int(exponent if exponent.isascii() else exponent.translate(PLAIN_SIGNS)) + shift}"
