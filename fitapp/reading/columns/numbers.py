"""Turning a column's text into numbers, with the percent signs and units that its cells carry."""

from collections import Counter

import numpy as np

from fitapp.reading.cells.number_formats import PLAIN_SIGNS, NumberFormat, parse_numbers
from fitapp.reading.cells.units import unit_conversion
from fitapp.reading.columns.decimal_mark import spellings
from fitapp.reading.log import Ambiguity, ReadLog, first_few, quoted
from fitapp.reading.options import PERCENTS, THOUSANDS, ReadOptions


def to_numbers(
    name: str,
    unit: str,
    texts: np.ndarray,
    shapes: dict[str, np.ndarray],
    decimal: str,
    options: ReadOptions,
    log: ReadLog,
) -> tuple[np.ndarray, str]:
    """The numbers, NaN where a cell is none, and their unit. `unit` is the one that the header states."""
    readings: dict[str, tuple[str, NumberFormat]] = {}
    written: Counter[str] = Counter()
    for shape, places in shapes.items():
        if ways := spellings(shape, options):
            mark = decimal if decimal in ways else next(iter(ways))
            readings[shape] = mark, ways[mark]
            written[ways[mark].unit] += len(places)
    unit, scales = _scales(name, unit, written, options, log)
    values = np.full(len(texts), np.nan)
    for shape, (mark, spelling) in readings.items():
        if scale := scales.get(spelling.unit):
            shift, factor = scale
            with np.errstate(over="ignore"):
                values[shapes[shape]] = parse_numbers(texts[shapes[shape]], spelling, mark, shift) * factor
        if spelling.grouped:
            between = shape[spelling.digits].translate(PLAIN_SIGNS).lstrip("9")[0]
            log.note(f"Thousands separator: {THOUSANDS[between]}.")
        if mark != decimal and spelling.fractional:
            log.note(f"{quoted(name)} has both decimal points and decimal commas. Both were read.")
    values[np.isinf(values)] = np.nan
    return values, unit


def _scales(
    name: str, stated: str, written: Counter[str], options: ReadOptions, log: ReadLog
) -> tuple[str, dict[str, tuple[int, float]]]:
    """The column's unit and, for each unit in its cells that converts to it, a power of ten and a factor."""
    units = [unit for unit, _ in written.most_common() if unit]
    if not units:
        return stated, {"": (0, 1)}
    if units[0] == "%":
        as_number = "%" in stated or "%" in name or written[""] > written["%"]
        reading = options.percent or ("number" if as_number else "fraction")
        log.applicable.add("percent")
        log.note(f"Percentages in {quoted(name)}: {PERCENTS[reading]}.")
        if written[""] and not options.percent and "%" not in stated + name:
            message = f"Only some cells of {quoted(name)} have a percent sign."
            log.ask(Ambiguity("percent", message, {reading: PERCENTS[reading]} | PERCENTS, (name,)))
        if reading == "fraction":
            return "", {"": (0, 1), "%": (-2, 1)}
        return "%", {"": (0, 1), "%": (0, 1)}
    # Bare numbers are in the header's unit, so the others must convert to that.
    unit = stated if stated and (written[""] or unit_conversion(units[0], stated)) else units[0]
    scales = {other: scale for other in units if (scale := unit_conversion(other, unit))}
    converted = [other for other in scales if other != unit]
    if converted:
        log.note(f"In {quoted(name)}, cells in {first_few(converted)} were converted to {unit}.")
    elif scales:
        log.note(f"The cells of {quoted(name)} carry the unit {unit}.")
    if unit == stated or not converted:
        scales[""] = 0, 1
    return unit, scales
