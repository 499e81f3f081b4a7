"""A unique name, and perhaps a unit, for each column, from any number of header rows."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from fitapp.reading.cells.kinds import CellKind, kind_of
from fitapp.reading.cells.units import NO_UNIT, bare_unit, is_unit, looks_like_unit, unit_in_name
from fitapp.reading.log import ReadLog, first_few, quoted

SETTING = re.compile(
    r".*[:=]|(operator|user|author|instrument|device|title|comments?|notes?|file ?name|version|"
    r"model|serial.*|"
    r"experiment|project|sample( ?(name|id))?|method|mode|software|description|location|date)",
    re.IGNORECASE,
)
# Words that head the column of x.
VARIABLE = re.compile(
    r"(x|t|time|zeit|temps|tiempo|cycle|wave ?length|λ|conc\w*|dose|freq\w*|temp\w*|days?|years?)(\b|_).*",
    re.IGNORECASE,
)
UNITS_LABEL = re.compile(r"(units?|einheit(en)?):?", re.IGNORECASE)
LONGEST_NAME = 200


def is_setting(cells: Sequence[str]) -> bool:
    """A name and a value, such as `Operator, Kim`."""
    return bool(cells) and not any(cells[2:]) and SETTING.fullmatch(cells[0]) is not None


def is_unit_row(cells: Sequence[str], share: float = 0.5) -> bool:
    """Not every unit is known, so a share of them is enough."""
    filled = [cell for cell in cells if cell not in NO_UNIT]
    units = [cell for cell in filled if looks_like_unit(cell) or UNITS_LABEL.fullmatch(cell)]
    if not filled:
        return any(cell in ("-", "–", "—") for cell in cells) and "1" not in cells
    if not units or len(units) == len(filled):
        return bool(units)
    has_names = any(VARIABLE.fullmatch(cell) or unit_in_name(cell) for cell in filled if cell not in units)
    # A capital letter alone is as likely a name as a unit.
    return len(units) >= share * len(filled) and not has_names and not all(map(_is_capital, units))


def _is_capital(cell: str) -> bool:
    return len(cell) == 1 and cell.isupper()


def has_x_last(rows: Sequence[Sequence[str]]) -> bool:
    """Whether header rows of one length put x after columns that are numbered or named alike."""
    if len(rows[0]) < 3 or any(VARIABLE.fullmatch(row[0]) for row in rows):
        return False
    numbered = any(kind_of(row[0]) == CellKind.VALUE != kind_of(row[-1]) for row in rows)
    repeated = any(row[0] and row[0] in row[1:-1] for row in (rows[0], rows[-1]) if not is_unit_row(row))
    if any(VARIABLE.fullmatch(row[-1]) for row in rows):
        return numbered or repeated
    return numbered and repeated and not any(row[-1] in row[:-1] for row in rows if row[-1])


def name_columns(rows: Sequence[list[str]], written: int, log: ReadLog) -> list[tuple[str, str]]:
    """Names, which may be empty or repeated, and units, from header rows of one length.

    The header reaches over the first `written` columns, if only with empty cells.
    """
    if has_x_last(rows):
        x, *others = _named([[row[-1], *row[:-1]] for row in rows], written, log)
        return [*others, x]
    return _named(rows, written, log)


def _named(rows: Sequence[list[str]], written: int, log: ReadLog) -> list[tuple[str, str]]:
    if len(rows) > 1 and len(rows[0]) > 2 and _is_numeric(rows[-1]) and is_unit(rows[-1][0]):
        unit, *numbers = rows[-1]  # the unit of x, beside the numbers of the other columns
        if rows[-2][0]:
            rows = [*rows[:-1], ["", *numbers], [unit, *[""] * len(numbers)]]
    if all(name or row[at] == row[at - 1] for row in rows[1:] for at, name in enumerate(rows[0])):
        rows = [_spread(rows[0], written), *rows[1:]]
    unit_row = _unit_row(rows)
    chosen = (unit_row or len(rows)) - 1
    # Under a full row of words, rows of numbers only tell like names apart.
    worded = next((at for at in range(chosen, -1, -1) if not _is_numeric(rows[at])), chosen)
    names_x = VARIABLE.fullmatch(rows[chosen][0]) and not VARIABLE.fullmatch(rows[worded][0])
    names_x = names_x and rows[worded][0].lower() != "well"
    if all(rows[worded][1:]) and not (names_x and len({*rows[chosen]}) == len(rows[chosen])):
        chosen = worded
    if chosen and _abbreviates(rows[chosen], rows[chosen - 1]):
        chosen -= 1
    names = rows[chosen]
    used = {unit_row, chosen}
    for index in (*range(chosen - 1, -1, -1), *range(chosen + 1, len(rows))):
        if index != unit_row and (qualified := _qualified(names, rows[index], above=index < chosen)) != names:
            names = qualified
            used.add(index)
    for index, row in enumerate(rows):
        if index not in used and any(row):
            log.note(f"A header row was not used for the names: {quoted(' '.join(row[:30]))}.")
    units = [bare_unit(cell) for cell in rows[unit_row]] if unit_row else [""] * len(names)
    units = ["" if UNITS_LABEL.fullmatch(unit) else unit for unit in units]
    return [
        (name[:LONGEST_NAME], unit or unit_in_name(name) or unit_in_name(own.rstrip("0123456789 ")))
        for name, own, unit in zip(names, rows[chosen], units, strict=True)
    ]


def _is_numeric(row: Sequence[str]) -> bool:
    return 2 * [*map(kind_of, row[1:])].count(CellKind.VALUE) > len(row) - 1


def _spread(row: list[str], written: int) -> list[str]:
    """`WT` over three columns becomes `WT 1`, `WT 2` and `WT 3`. One gap alone is a missing name."""
    starts = [at for at, cell in enumerate(row) if cell or not at]
    sizes = [stop - start for start, stop in pairwise([*starts, len(row)])]
    wide = [size for size in sizes if size > 1]
    replicated = len(wide) > 1 or (wide and wide[0] > 2 and (written >= len(row) or sizes[-1] == 1))
    if not replicated or (sizes[0] > 1 and (len({*sizes}) > 1 or not row[0] or len(sizes) == 1)):
        return row
    return [
        f"{row[start]} {copy + 1}" if size > 1 else row[start]
        for start, size in zip(starts, sizes, strict=True)
        for copy in range(size)
    ]


def _unit_row(rows: Sequence[list[str]]) -> int | None:
    """The row with the most units, among those that have names above them."""
    scores = {
        index: sum(min(len(cell), 2) for cell in row if looks_like_unit(cell))
        for index, row in enumerate(rows)
        if index
        and is_unit_row(row, share=0.2)
        and 2 * sum(map(any, zip(*rows[:index], strict=True))) > len(row)
    }
    return max(scores, key=scores.__getitem__, default=None)


def _abbreviates(short: Sequence[str], long: Sequence[str]) -> bool:
    """`t, Temp` under `Time, Temperature`."""
    pairs = [(a.lower(), b.lower()) for a, b in zip(short, long, strict=True) if a or b]
    alike = sum(a[:1] == b[:1] for a, b in pairs)
    return all(0 < len(a) <= len(b) for a, b in pairs) and 2 * alike >= len(pairs) and not is_setting(long)


def _qualified(names: list[str], row: Sequence[str], above: bool) -> list[str]:
    """The names, with this row's cells added where they tell columns apart or span several."""
    if is_setting(row) and len(row) == 2:
        return names
    spread = []
    last = ""
    for cell, name in zip(row, names, strict=True):
        last = cell or (last if above and name else "")
        spread.append(last)
    uses = Counter(names)
    groups = {group for cell, group in zip(row, spread, strict=True) if group and not cell}
    # A name and a value in the first two cells are a setting.
    spans = above and any(row[1:]) and len(groups) > bool(row[0] and names[0] and row[1])
    result = []
    for name, group in zip(names, spread, strict=True):
        twins = (
            {other for other, twin in zip(spread, names, strict=True) if twin == name}
            if uses[name] > 1
            else ()
        )
        wanted = group != name and (spans or len(twins) > 1 or (not name and (any(row[1:]) or len(row) > 2)))
        result.append(" ".join(filter(None, (group, name) if above else (name, group))) if wanted else name)
    return result


def made_unique(names: Sequence[str], log: ReadLog) -> list[str]:
    given = set(names)
    renamed = []
    result: dict[str, None] = {}
    for number, name in enumerate(names, 1):
        unique = base = name or f"col{number}"
        copy = 1
        while (unique in given and unique != name) or unique in result:
            copy += 1
            unique = f"{base}_{copy}"
        result[unique] = None
        if unique != name:
            renamed.append(quoted(unique))
    if renamed and any(names):
        log.note(f"Columns with an empty or repeated name are called {first_few(renamed)}.")
    return list(result)
