"""Numbers as people type them."""

import math

from engine.errors import InputError


def read_number(text: str, whole: bool = False) -> float:
    cleaned = text.strip().replace("−", "-")
    before, comma, after = cleaned.partition(",")
    if comma and len(after) == 3 and after.isdigit() and before.lstrip("+-0"):
        raise InputError(f"“{cleaned}” can be read two ways. Type {before}{after} or {before}.{after}.")
    try:
        number = float(cleaned.replace(",", "."))
    except ValueError:
        number = math.nan
    if not abs(number) < 1e300:
        raise InputError(f"“{cleaned[:40]}” is not a number. Type one such as 2.5 or 1e-3.")
    if whole and not number.is_integer():
        raise InputError("Type a whole number.")
    return int(number) if whole else number
