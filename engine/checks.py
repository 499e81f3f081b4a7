"""Checks of single values from the caller, each raising an `InputError` that says what would do."""

import difflib
import math
import sys
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from engine.errors import InputError


def listed(items: Iterable[object], limit: int | None = 12, total: int | None = None) -> str:
    """ "a, b and c", cut short where there are many. Give `total` if `items` are only the first of them."""
    words = [str(item) for item in items]
    if more := (len(words) if total is None else total) - len(words[:limit]):
        words = [*words[:limit], f"{more:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def plural(noun: str, count: int) -> str:
    return f"{noun}s" if count > 1 else noun


def counted(count: float, noun: str) -> str:
    return f"{count:,.10g} {noun}{'' if count == 1 else 's'}"


def shown(value: object) -> str:
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= 60 else f"{text[:57]}…"


def unknown(kind: str, name: object, known: Iterable[str], topic: str) -> InputError:
    choices = list(known)
    by_lower_case = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(str(name).lower()[:100], by_lower_case, 1)
    hint = f" Did you mean {by_lower_case[close[0]]}?" if close else ""
    offer = f"Choose from {listed(choices, 30)}." if choices else "There are none."
    return InputError(f"There is no {kind} {shown(name)}.{hint} {offer}", topic=topic)


def choice(value: object, kind: str, known: Iterable[str], topic: str) -> str:
    choices = known if isinstance(known, (tuple, dict)) else list(known)
    if not isinstance(value, str) or value not in choices:
        raise unknown(kind, value, choices, topic)
    return value


def is_plain_number(value: Any) -> bool:
    return type(value) in (float, int) and abs(value) <= sys.float_info.max


def number(value: Any, what: str, topic: str, *, infinite: bool = False) -> float:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    try:
        is_number = isinstance(value, Real) or (hasattr(value, "__float__") and not np.iscomplexobj(value))
        converted = float(value) if is_number and not isinstance(value, (bool, str)) else math.nan
    except (TypeError, ValueError, OverflowError):
        converted = math.nan
    if math.isnan(converted) or (math.isinf(converted) and not infinite):
        raise InputError(f"{what} must be a finite number, not {shown(value)}.", topic=topic)
    return converted


def within(
    value: object,
    what: str,
    low: float,
    high: float = math.inf,
    *,
    above: bool = False,
    topic: str = "method",
) -> float:
    """A number from `low`, or above it, up to `high`."""
    converted = number(value, what, topic)
    if not low <= converted <= high or (above and converted == low):
        wanted = f"above {low:g}" if above else f"at least {low:g}"
        wanted += f" and at most {high:,.10g}" if high < math.inf else ""
        raise InputError(f"{what} must be {wanted}, not {shown(value)}.", topic=topic)
    return converted


def whole(value: object, what: str, low: int, high: float = math.inf) -> int:
    converted = within(value, what, low, high)
    if not converted.is_integer():
        raise InputError(f"{what} must be a whole number, not {shown(value)}.", topic="method")
    return int(converted)


def by_name(value: Any, what: str, example: str, topic: str) -> Mapping[Any, Any]:
    """A mapping, a Series or None, as a mapping."""
    if value is None:
        return {}
    if not hasattr(value, "items"):
        raise InputError(f"{what} must be given by name, as in {example}, not {shown(value)}.", topic=topic)
    return dict(value.items())


def several(value: Any, what: str, topic: str) -> list[Any]:
    """None, one text or a collection, as a list."""
    if value is None:
        return []
    if isinstance(value, str):
        return [value]
    if not isinstance(value, Iterable) or isinstance(value, Mapping):
        raise InputError(f"{what} must be a list, not {shown(value)}.", topic=topic)
    return list(value)


def function(value: object, what: str) -> None:
    if value is not None and not callable(value):
        raise InputError(f"{what} must be a function, not {shown(value)}.", topic="method")
