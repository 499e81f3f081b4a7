"""Recognising units, in names and in a row of their own."""

import re

PREFIXED = (
    "m|s|g|A|K|mol|M|Hz|N|Pa|J|W|C|V|F|Ω|Ω|S|T|H|L|l|eV|Bq|Gy|Sv|bar|rad|Da|cal|Wh|Ah|Torr|U|[oO]hms?|sec"
)
PLAIN = (
    "%|‰|[°º] ?[CFK]?|℃|Å|Å|(?i:deg(?:rees?)? ?[CF]?|mins?|minutes?|h|hrs?|hours?|"
    "d|days?|wk|weeks?|months?|yr|"
    "years?|seconds?|volts?|amps?|amperes?|met(?:er|re)s?|grams?|kelvin|celsius|newtons?|watts?|counts?|bits|cps|cpm|"
    r"rpm|pp[mbt]|dB[mA]?|psi|atm|mmHg|ft|in|lbs?|lux|lx|px|m?a\.? ?u\.?|arb\.?(?: ?u(?:nits?|\.)?)?|r[fl]u|"
    "units?|unitless|none|percent|[wv]t%|%RH|OD|USD|EUR)|[$€£]"
)
FACTOR = rf"(?:(?:[fpnuµμmcdhkMG]?(?:{PREFIXED})|{PLAIN})(?:\^?[-−⁻]?[1-4¹²³⁴])?)"
UNIT = re.compile(rf"(?:1?/)?{FACTOR}(?:\s*[/·*.⋅ ]\s*\(?{FACTOR}\)?){{0,5}}")
BRACKETED = re.compile(r"\((.*)\)|\[(.*)\]")
IN_NAME = re.compile(r"\S\s*\[([^\[\]]+)\]$|\S\s*\(((?:[^()]|\([^()]*\))+)\)$|\S\s+/\s*(\S.*)$")
WITH_PREFIX = re.compile(rf"(?P<prefix>[fpnuµμmckMG]??)(?P<base>(?:{PREFIXED})(?:/.+)?)")
POWERS = dict(zip("fpnuµμmckMG", (-15, -12, -9, -6, -6, -6, -3, -2, 3, 6, 9), strict=True)) | {"": 0}
SECONDS = {"s": 1, "sec": 1, "min": 60, "h": 3600, "hr": 3600, "d": 86_400, "day": 86_400, "days": 86_400}
NO_UNIT = ("", "-", "--", "–", "—", "1", "#")


def is_unit(text: str) -> bool:
    return len(text) < 40 and UNIT.fullmatch(text) is not None


def looks_like_unit(text: str) -> bool:
    return is_unit(text) or BRACKETED.fullmatch(text) is not None


def bare_unit(text: str) -> str:
    match = BRACKETED.fullmatch(text)
    unit = (match[1] or match[2] or "").strip() if match else text
    return "" if unit in NO_UNIT else unit


def unit_in_name(name: str) -> str:
    """The unit of `Time (s)`, `Time [s]`, `λ / nm` or `Time, s`; none for `log(y)` or `dy/dx`."""
    name = name[-200:]
    if match := IN_NAME.search(name):
        unit = (match[1] or match[2] or match[3]).strip()
        is_argument = match[2] and name[match.start(2) - 2] != " " and not is_unit(unit)
        return "" if is_argument or unit.isdigit() else bare_unit(unit)
    parts = re.split(r"/|, | in ", name, maxsplit=1)
    return parts[1] if len(parts) == 2 and parts[0] and is_unit(parts[1]) else ""


def unit_conversion(unit: str, target: str) -> tuple[int, float] | None:
    """The power of ten and the factor that take a number from one unit to the other."""
    if unit == target:
        return 0, 1
    if unit in SECONDS and target in SECONDS:
        return 0, SECONDS[unit] / SECONDS[target]
    first, second = (WITH_PREFIX.fullmatch(text) for text in (unit, target))
    if first and second and first["base"] == second["base"]:
        return POWERS[first["prefix"]] - POWERS[second["prefix"]], 1
    return None
