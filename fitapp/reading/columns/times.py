"""Turning dates and clock times into elapsed time."""

import re
from dataclasses import dataclass

import numpy as np

from fitapp.reading.cells.time_patterns import match_time, month_number
from fitapp.reading.cells.units import SECONDS
from fitapp.reading.log import Ambiguity, ReadLog, quoted
from fitapp.reading.options import CLOCKS, TIME_UNITS, ReadOptions

DAY = 86_400
NANO = 10**9
FIELDS = "year month day first second days hour minute seconds fraction zone_hour zone_minute"
ORDERS = {True: "day, then month", False: "month, then day"}
Fields = dict[str, np.ndarray]  # whole numbers, one to a cell; -1 where the cell has no such part


@dataclass(frozen=True)
class Timestamps:
    """Whole numbers throughout, so that differences are exact."""

    valid: np.ndarray
    days: np.ndarray | None  # since 1970
    seconds: np.ndarray | None  # since midnight
    nanoseconds: np.ndarray


def to_timestamps(
    name: str,
    unit: str,
    texts: np.ndarray,
    shapes: dict[str, np.ndarray],
    options: ReadOptions,
    log: ReadLog,
) -> Timestamps:
    fields = _fields(texts, shapes)
    dated = fields["year"] >= 0
    timed = fields["hour"] >= 0
    has_dates = dated.sum() >= (timed & ~dated).sum()
    valid = dated if has_dates else timed & ~dated
    hour, minute, second = (np.maximum(fields[part], 0) for part in ("hour", "minute", "seconds"))
    log.applicable |= {"time_unit", "day_first" if has_dates else "clock"}
    short = valid & (fields["seconds"] < 0) & (fields["half"] < 0)
    if not has_dates and short.any() and _clock(name, unit, texts, fields, short, options, log) == "m:s":
        second = np.where(short, minute, second)
        minute = np.where(short, hour, minute)
        hour = np.where(short, 0, hour)
        valid = valid & (short | (minute < 60)) & (second < 60)
    else:
        valid = valid & (minute < 60) & (second < 61) & ~(dated & (hour > 24))
    hour = np.where(fields["half"] >= 0, hour % 12 + 12 * fields["half"], hour)
    zone = fields["zone_sign"] * (
        60 * np.maximum(fields["zone_hour"], 0) + np.maximum(fields["zone_minute"], 0)
    )
    seconds = DAY * np.maximum(fields["days"], 0) + 3600 * hour + 60 * (minute - zone) + second
    days = None
    if has_dates:
        days, valid = _days(fields, valid, _day_first(name, texts, fields, valid, seconds, options, log))
    return Timestamps(
        valid, days, seconds if (timed & valid).any() else None, np.maximum(fields["fraction"], 0)
    )


def _fields(texts: np.ndarray, shapes: dict[str, np.ndarray]) -> Fields:
    fields = {part: np.full(len(texts), -1) for part in (*FIELDS.split(), "half")}
    fields["zone_sign"] = np.zeros(len(texts), int)
    for shape, places in shapes.items():
        if not (match := match_time(shape)):
            continue
        # The low four bits of a digit's code are its value.
        digits = (
            np.frombuffer("".join(texts[places]).encode("utf-32-le"), np.uint8)[::4].reshape(len(places), -1)
            & 15
        )
        for part, found in match.groupdict().items():
            if found and part in FIELDS.split():
                number = digits[:, slice(*match.span(part))] @ 10 ** np.arange(len(found))[::-1]
                if part == "year" and len(found) == 2:
                    number += np.where(number < 69, 2000, 1900)
                fields[part][places] = number * 10 ** (9 - len(found)) if part == "fraction" else number
            elif found and part == "month_name":
                fields["month"][places] = month_number(found)
            elif found and part in ("half", "zone_sign"):
                fields[part][places] = {"a": 0, "p": 1, "-": -1, "+": 1}[found.lower()]
    return fields


def _clock(
    name: str,
    unit: str,
    texts: np.ndarray,
    fields: Fields,
    short: np.ndarray,
    options: ReadOptions,
    log: ReadLog,
) -> str:
    leading = fields["hour"][short]
    example = texts[short][-1]
    if options.clock:
        clock = options.clock
    elif re.search(r"\bh(h|rs?|ours?)?\b", f"{name} {unit}", re.IGNORECASE):
        clock = "h:m"
    elif (
        re.search(r"\bm(m|ins?|inutes?)\b|\bm:s", f"{name} {unit}", re.IGNORECASE)
        or (fields["fraction"][short] >= 0).any()
    ):
        clock = "m:s"
    else:
        # A stopwatch starts near zero and passes 24; a day's work starts in the morning.
        clock = "m:s" if leading[0] == 0 and (leading.max() > 24 or len(example) < 5) else "h:m"
        if leading[0] < 5 or leading.max() > 24:
            message = (
                f"In {quoted(name)}, {quoted(example)} may be hours and minutes, or minutes and seconds."
            )
            log.ask(Ambiguity("clock", message, {clock: CLOCKS[clock]} | CLOCKS, (name,)))
    log.note(f"Times such as {quoted(example)} are {CLOCKS[clock]}.")
    log.resolved["clock"] = clock
    return clock


def _days(fields: Fields, valid: np.ndarray, day_first: bool) -> tuple[np.ndarray, np.ndarray]:
    either = fields["first"] >= 0
    day = np.where(either, fields["first" if day_first else "second"], np.abs(fields["day"]))
    month = np.where(either, fields["second" if day_first else "first"], fields["month"])
    months = (12 * (fields["year"] - 1970) + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    return dates.astype(int), valid & (month >= 1) & (month <= 12) & (dates.astype("datetime64[M]") == months)


def _day_first(
    name: str,
    texts: np.ndarray,
    fields: Fields,
    valid: np.ndarray,
    seconds: np.ndarray,
    options: ReadOptions,
    log: ReadLog,
) -> bool:
    either = valid & (fields["first"] >= 0)
    if not either.any():
        return True
    example = texts[either][0]
    ways = {order: _days(fields, valid, order) for order in ORDERS}
    counts = {order: real.sum() for order, (_, real) in ways.items()}
    if options.day_first is not None:
        order = options.day_first
    elif counts[True] != counts[False] or not counts[True]:
        order = bool(counts[True] >= counts[False])
    elif "." in example[:3]:
        order = True
    elif stated := re.search(r"\b(dd?\W?mm?|mm?\W?dd?)\W?y", name, re.IGNORECASE):
        order = stated[1][0] in "dD"
    else:
        steps = {order: np.abs(np.diff((DAY * days + seconds)[real])) for order, (days, real) in ways.items()}
        if np.array_equal(steps[True], steps[False]):
            return True
        order = bool(steps[True].sum() <= steps[False].sum())
        # A log that runs on through midnight did not pause there for a month.
        if steps[order].max() >= DAY / 2:
            message = (
                f"In {quoted(name)}, a date such as {quoted(example)} may have the day or the month first."
            )
            log.ask(Ambiguity("day_first", message, {order: ORDERS[order]} | ORDERS, (name,)))
    log.note(f"Dates such as {quoted(example)} give the {ORDERS[order]}.")
    log.resolved["day_first"] = order
    return order


def elapsed(
    name: str, stated_unit: str, texts: np.ndarray, moments: Timestamps, options: ReadOptions, log: ReadLog
) -> tuple[np.ndarray, str]:
    """The time since the earliest moment, and its unit."""
    values = np.full(len(texts), np.nan)
    places = np.flatnonzero(moments.valid)
    usual = "d" if moments.seconds is None else "s"
    if stated_unit in TIME_UNITS:
        usual = stated_unit
    unit = options.time_unit or usual
    if not len(places):
        return values, unit
    seconds = np.zeros(len(places), int) if moments.seconds is None else moments.seconds[places]
    nanoseconds = moments.nanoseconds[places]
    if moments.days is not None:
        seconds = seconds + DAY * moments.days[places]
    elif seconds[0] >= 3600 or seconds.max() > 0.9 * DAY:
        seconds = _past_midnight(name, seconds, log)
    first = np.lexsort((nanoseconds, seconds))[0]
    origin = quoted(texts[places[first]])
    if moments.days is None and (seconds[first] < 3600 or (seconds[0] > DAY)):
        origin = "0:00"  # durations, whose zero means something
    else:
        seconds = seconds - seconds[first]
        nanoseconds = nanoseconds - nanoseconds[first]
    values[places] = (seconds * float(NANO) + nanoseconds) / (NANO * SECONDS[unit])
    log.note(f"{quoted(name)} is the elapsed time in {TIME_UNITS[unit]} since {origin}.")
    log.resolved["time_unit"] = unit if log.resolved.get("time_unit", unit) == unit else None
    return values, unit


def _past_midnight(name: str, seconds: np.ndarray, log: ReadLog) -> np.ndarray:
    steps = np.diff(seconds)
    # A series that starts again at the very same time is another run, not another day.
    wraps = (steps < -DAY / 2) & (seconds[1:] != seconds[0] if seconds[0] < 3600 else True)
    if seconds.max() > DAY or not wraps.any():
        return seconds
    log.note(f"{quoted(name)} runs past midnight: a day was added each time the clock started again.")
    return seconds + DAY * np.concatenate([[0], np.cumsum(wraps)])
