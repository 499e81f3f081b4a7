"""Reads the lists that options carry: a=1,b=2 and the like."""

import math
import re
from collections.abc import Callable, Iterable
from typing import TypeVar

from engine.checks import counted, shown
from engine.errors import InputError
from engine.formula.text.names import canonical
from fitapp.table import Table

Value = TypeVar("Value")
_ITEM = re.compile(r"(?:\[[^\]]*\]|[^,;])+")  # a group's label may hold a comma
_ROWS = re.compile(r"([0-9]{1,12})(?:\s*[-–:]\s*([0-9]{1,12}))?")


def items(texts: Iterable[str] | None) -> list[str]:
    return [item.strip() for text in texts or () for item in _ITEM.findall(text) if item.strip()]


def parameter(name: str) -> str:
    """As the formula spells it. A group's label stays as it is in the file."""
    stem, bracket, label = name.strip().partition("[")
    return canonical(stem) + bracket + label


def number(text: str, flag: str, *, infinite: bool = False) -> float:
    try:
        value = float(text.replace("−", "-"))
    except ValueError:
        value = math.nan
    if math.isnan(value) or (math.isinf(value) and not infinite):
        raise InputError(f"In {flag}, {shown(text)} is not a finite number. Write one such as 2.5 or 1e-3.")
    return value


def named(
    texts: Iterable[str] | None,
    flag: str,
    example: str,
    read: Callable[[str, str], Value],
    spelling: Callable[[str], str] = parameter,
) -> dict[str, Value]:
    """`name=value` items. `read` is given a value's text and the flag."""
    found: dict[str, Value] = {}
    for item in items(texts):
        name, _, text = item.rpartition("=")
        name = spelling(name)
        if not name:
            advice = " Decimals take a point, not a comma." if item[0].isdigit() and found else ""
            raise InputError(f"In {flag}, {shown(item)} has no name. Write {flag} {example}.{advice}")
        if name in found:
            raise InputError(f"{flag} gives {name} twice. Keep one.")
        found[name] = read(text.strip(), flag)
    return found


def bounds(text: str, flag: str) -> tuple[float | None, float | None]:
    sides = text.split(":")
    if len(sides) != 2:
        raise InputError(f"In {flag}, {shown(text)} is not a range. Write low:high, low: or :high.")
    low, high = (
        number(side, flag, infinite=True) if side.strip() else none
        for side, none in zip(sides, (-math.inf, math.inf), strict=True)
    )
    if low == math.inf or high == -math.inf:
        raise InputError(f"In {flag}, no number lies in {shown(text)}. Leave a side empty for no limit.")
    return (None if math.isinf(low) else low), (None if math.isinf(high) else high)


def setting(text: str, _flag: str) -> int | float | str:
    for kind in (int, float):
        try:
            if math.isfinite(value := kind(text)):
                return value
        except (ValueError, OverflowError):
            continue
    return text


def row_ranges(texts: Iterable[str] | None, flag: str = "--exclude") -> list[range]:
    """Rows counted from 1, as ranges of positions from 0."""
    ranges = []
    for item in items(texts):
        match = _ROWS.fullmatch(item)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last:
            raise InputError(f"In {flag}, {shown(item)} is not a row or a range. Count from 1: 3,7-9.")
        ranges.append(range(first - 1, last))
    return ranges


def rows_in(table: Table, texts: Iterable[str] | None, flag: str) -> list[int]:
    ranges = row_ranges(texts, flag)
    size = len(table.frame)
    if (last := max((each.stop for each in ranges), default=0)) > size:
        raise InputError(f"{flag} names row {last:,}, and the table has {counted(size, 'row')}.")
    return sorted(set[int]().union(*ranges))
