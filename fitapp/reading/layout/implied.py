"""Cells that a file leaves unwritten: an x given by its start and step, or once for several rows."""

import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from itertools import chain, pairwise, zip_longest
from string import ascii_uppercase

from fitapp.reading.cells.kinds import Cell, CellKind, as_text, is_time
from fitapp.reading.layout.table_layout import TableLayout
from fitapp.reading.log import Ambiguity, ReadLog, quoted
from fitapp.reading.options import ReadOptions, unreadable
from fitapp.reading.rows import PackedRows, Row

START = re.compile(r"(start|[xt] ?0|[xt]? ?origin)( time)?( ?[(\[].*)?", re.IGNORECASE)
STEP = re.compile(
    r"([xt]? ?increment|step|(sample )?interval|d[xt]|delta[ _]?[xt])( ?[(\[].*)?", re.IGNORECASE
)
DOSE_NAME = re.compile("conc|dos[ei]|konz", re.IGNORECASE)
SAMPLE_ROWS = 1000
FILLS = {False: "they are missing", True: "they repeat the cell above"}


def with_implied_cells(layout: TableLayout, options: ReadOptions, log: ReadLog) -> TableLayout:
    rows = layout.rows
    names = (layout.header or [[]])[0]
    gappy = _gappy_columns(rows, names)
    if options.fill_down:
        if not gappy:
            raise unreadable(
                "Filling down was chosen, but no cell on the left is empty. Leave that option out."
            )
        log.note("Empty cells on the left were filled with the cell above.")
        return TableLayout(layout.header, _filled_down(rows, gappy))
    if options.fill_down is None:
        for column in gappy:
            starts = [at for at, row in enumerate(rows) if not _is_empty(row, column)]
            sizes = [stop - start for start, stop in pairwise([*starts, len(rows)])]
            # Empty cells follow most of the filled ones, which chance gaps would not.
            if starts[0] == 0 and sum(size > 1 for size in sizes) > max(1, 0.7 * len(sizes)):
                if not column and (wells := _as_wells(layout, starts, {*sizes})):
                    log.note("The file has a plate for each time. Each well became a column.")
                    return wells
                name = quoted(names[column]) if any(names[column : column + 1]) else f"Column {column + 1}"
                message = f"{name} is written once for each group of rows, with empty cells below."
                log.ask(Ambiguity("fill_down", message, FILLS))
    return _with_time_axis(layout, log)


def _is_empty(row: Row, column: int) -> bool:
    return row.kinds[column : column + 1] in ("", CellKind.EMPTY)


def _gappy_columns(rows: Sequence[Row], names: Sequence[str]) -> list[int]:
    """Those with some cells empty that stand left of the measurements, or are called a dose."""
    top = rows[:SAMPLE_ROWS]
    kinds = list(zip_longest(*(row.kinds for row in top), fillvalue=CellKind.EMPTY))
    measured = next((at for at, seen in enumerate(kinds) if seen.count(CellKind.VALUE) > 0.9 * len(top)), 1)
    doses = [at for at, name in enumerate(names[: len(kinds)]) if DOSE_NAME.match(name)]
    left = sorted({*range(min(measured, len(kinds))), *doses})
    return [at for at in left if 0 < kinds[at].count(CellKind.EMPTY) < len(top)]


def _filled_down(rows: Sequence[Row], columns: Sequence[int]) -> list[Row]:
    filled = []
    above = dict[int, Cell]()
    for row in chain.from_iterable(map(_unpacked, rows)):
        above |= {column: row.cells[column] for column in columns if not _is_empty(row, column)}
        filled.append(Row(row.line, [above.get(at, cell) for at, cell in enumerate(row.cells)], row.text))
    return filled


def _unpacked(row: Row) -> list[Row]:
    if not row.pack:
        return [row]
    lines = zip(*map(row.pack.cells, range(len(row.cells))), strict=True)
    return [Row(line, cells) for line, cells in enumerate(lines, row.line)]


def _as_wells(layout: TableLayout, starts: Sequence[int], sizes: set[int]) -> TableLayout | None:
    """A row for each plate, if the header numbers a plate's columns and each plate has a time."""
    names = [*(layout.header or [[]])[-1]]
    rows = layout.rows
    lead = names.index("1") if "1" in names else 0
    numbers = [name for name in names[lead:] if name]
    height = max(sizes)
    apart = is_time(rows[0].cells[0]) or rows[starts[1]].line > rows[starts[1] - 1].line + 1
    counted = len(numbers) > 1 and numbers == [str(at + 1) for at in range(len(numbers))]
    if not (lead and counted and apart) or len(sizes) > 1 or height > 26 or any(row.pack for row in rows):
        return None
    end = lead + len(numbers)
    if any(len(row.kinds) > end for row in rows):
        return None
    wells = [letter + number for letter in ascii_uppercase[:height] for number in numbers]
    plates = []
    for start in starts:
        grid = [[*row.cells, *[""] * end][:end] for row in rows[start : start + height]]
        plates.append(
            Row(rows[start].line, grid[0][:lead] + [cell for cells in grid for cell in cells[lead:]])
        )
    return TableLayout([[names[0] or "Time", *names[1:lead], *wells]], plates)


def _with_time_axis(layout: TableLayout, log: ReadLog) -> TableLayout:
    """An oscilloscope gives its times as two numbers in the header, over columns that stay empty."""
    header = list(zip_longest(*layout.header[-2:], fillvalue="")) if len(layout.header) > 1 else []
    found = [
        next(
            (
                at
                for at, (name, _) in enumerate(header)
                if word.fullmatch(name) and _is_empty(layout.rows[0], at)
            ),
            None,
        )
        for word in (START, STEP)
    ]
    try:
        start, step = (Decimal(header[at][1].replace(",", ".")) for at in found if at is not None)
    except (ValueError, InvalidOperation):
        return layout
    names, units = zip(*(("", "") if at in found else cells for at, cells in enumerate(header)), strict=True)
    if as_text(units[0]).lower() == "sequence":
        log.note(
            f"{quoted(names[0])} only counts the readings. The time is {start:g} + {step:g} × that count."
        )
        return layout
    log.note(f"“time” was worked out from the header: it starts at {start:g}, in steps of {step:g}.")
    rows = []
    done = 0
    for row in layout.rows:
        times = [float(start + step * at) for at in range(done, done + row.count)]
        rows.append(replace(row, cells=[times[0], *row.cells], pack=row.pack and _after(times, row.pack)))
        done += row.count
    return TableLayout([["time", *names], ["s", *units]], rows)


def _after(first: Sequence[float], pack: PackedRows) -> PackedRows:
    numbers = {column + 1: values for column, values in pack.numbers.items()}
    return replace(pack, cells=lambda column: pack.cells(column - 1) if column else first, numbers=numbers)
