"""Whether a row of numbers describes the columns, as wells, doses and times of reading do, or is data."""

import re
from collections.abc import Sequence
from itertools import pairwise

from fitapp.reading.cells.kinds import TO_SHAPE, Cell, CellKind, as_text, is_time
from fitapp.reading.cells.units import looks_like_unit
from fitapp.reading.layout.names import VARIABLE, has_x_last, is_unit_row
from fitapp.reading.rows import Row

VALUE = CellKind.VALUE
TEXT = CellKind.TEXT
EMPTY = CellKind.EMPTY
WITH_UNIT = re.compile(r"[-+−]?[\d.,]+ ?(?:[^\W\deEdD]|[°%])\S*")
WELL = re.compile(r"[A-P]\d\d?")
DOSE = re.compile(r"[\d.,]+ ?(?:[pnuµμm]?M|[pnuµμm]?g/\w+|s|min|h)|0")


def odds_of_names(rows: Sequence[Row], header: Sequence[Row]) -> float:
    """For the first of these rows: 1 if it plainly holds names, 0.5 if it may, and less if it is data."""
    first, *rest = [row for row in rows[:30] if row.kinds] or rows[:1]
    if len(rest) < 2 or len(first.kinds) < 2:
        return 0
    width = max(1, *(row.kinds.rfind(VALUE) + 1 for row in rest))
    if first.kinds[width - 1 : width] != VALUE and has_x_last(
        [texts(row, width) for row in (*header, first)]
    ):
        first, *rest = (_last_first(row, width) for row in (first, *rest))
        header = [_last_first(row, width) for row in header]
        if VARIABLE.fullmatch(as_text(first.cells[0])) and all(row.kinds[0] == VALUE for row in rest):
            return 1
    lacks_last = [row.kinds[width - 1 : width] != VALUE for row in (first, *rest)]
    stands_out = lacks_last[0] and not any(lacks_last[1:])
    if stands_out and not header and is_dose_series(texts(first, width - 1), least=3):
        return 0.5  # x may be last, under a name that is not known, or none
    later = rest[len(rest) // 2 :]  # past any further rows of the header
    lead = max(1, len(first.kinds.partition(VALUE)[0]))
    end = min(len(first.kinds), max(row.kinds.rfind(VALUE) + 1 for row in later))  # before any comments
    corner = first.kinds[0]
    names = [as_text(cell) for cell in first.cells[lead:end]]
    dressed = [
        bool(WITH_UNIT.fullmatch(as_text(name)) or (at and is_time(name)))
        and all(as_text(cell)[-1:].isdigit() and not is_time(cell) for cell in cells)
        for at, (name, *cells) in enumerate(zip(first.cells, *(row.cells for row in later), strict=False))
    ]
    steps = {int(b) - int(a) for a, b in pairwise(names)} if all(map(str.isdecimal, names)) else set()
    unlike = _all_whole(names) and not any(_all_whole(row.cells[lead:end]) for row in later)
    numeric = len(names) > 1 and set(first.kinds[lead:end]) == {VALUE}
    if header:
        if corner == VALUE or not names:
            return 0
        if all(dressed[lead:end]):
            return 1
        variable = bool(VARIABLE.fullmatch(label := as_text(first.cells[0])))
        if (
            variable
            and len(rest) > len(names)
            and all(WELL.fullmatch(as_text(row.cells[0])) for row in later)
        ):
            return 1
        if not numeric or any(row.kinds[0] in (EMPTY, corner) for row in later):
            return 0
        words = [[*map(as_text, row.cells[lead:]), *[""] * len(names)][: len(names)] for row in header]
        words[1:] = [cells for cells in words[1:] if not is_unit_row(cells)]
        alike = len({*zip(*words, strict=True)}) < len(names)
        ordinal = names[0] == "1" and all(step == 1 or step <= 0 for step in steps or {2})
        # Under any other label, such as "control", the numbers were measured.
        heads_x = variable or looks_like_unit(label) or label.lower().startswith("rep")
        placed = 1 if corner == EMPTY or heads_x else -1
        patterned = 1 if unlike or ordinal or is_dose_series(names, least=3) else 0
        return 0.25 * (alike + placed + patterned)
    if any(dressed):
        return 1
    if not numeric or len(set(names)) < len(names):
        return 0
    counting = steps == {1}
    if corner == EMPTY:
        return all(row.kinds[0] != EMPTY for row in rest) or (lead > 1 and counting)
    if corner == VALUE:  # pandas numbers the columns that have no names
        return counting and unlike and (as_text(first.cells[0]), names[0]) == ("0", "1")
    labels = [as_text(row.cells[0]) for row in (first, *rest)]
    if any(map(VARIABLE.fullmatch, labels[:2])) or len(names) < 3:
        return 0
    if counting and (labels[1:3] == ["A", "B"] or (len(rest) > 3 and unlike)):
        return 1
    regular = bool(steps) and (unlike or len(steps) == 1) and not is_dose_series(names)
    return 0.5 if len(rest) >= len(names) and regular else 0.0


def texts(row: Row, width: int) -> list[str]:
    return [*map(as_text, row.cells[:width]), *[""] * (width - len(row.cells))]


def _last_first(row: Row, width: int) -> Row:
    *others, last = texts(row, width)
    return Row(row.line, [last, *others])


def is_dose_series(cells: Sequence[str], least: int = 4) -> bool:
    """Dilutions, even steps from zero, or amounts with their units."""
    cells = [cell for cell in cells if cell]
    if len(cells) < least or len({*cells}) < len(cells):
        return False
    try:
        numbers = [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return all(map(DOSE.fullmatch, cells))
    rising = sorted(numbers)
    if numbers not in (rising, rising[::-1]) or rising[0] < 0:
        return False
    ratios = [b / a for a, b in pairwise(rising) if a]
    steps = {round(b - a, 9) for a, b in pairwise(rising)}
    diluted = bool(ratios) and min(ratios) >= 1.9 and max(ratios) <= 2.6 * min(ratios)
    return diluted or (rising[0] == 0 and len(steps) == 1 and steps != {1})


def _all_whole(cells: Sequence[Cell]) -> bool:
    return all(set(as_text(cell).translate(TO_SHAPE)) <= {"9", "-"} for cell in cells)
