"""From the cells of each column to numbers, elapsed time or text."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from engine.cancelling import check_cancelled
from engine.checks import listed, plural
from fitapp.reading.cells.kinds import ABSENT, CellKind, as_text, group_by_shape, is_missing, kind_of
from fitapp.reading.cells.time_patterns import match_time
from fitapp.reading.columns.decimal_mark import choose_decimal, gather_evidence, spellings
from fitapp.reading.columns.numbers import to_numbers
from fitapp.reading.columns.times import Timestamps, elapsed, to_timestamps
from fitapp.reading.log import BadCell, ReadLog, first_few, quoted
from fitapp.reading.options import DECIMALS, ReadOptions, unreadable
from fitapp.reading.rows import ColumnPart

MOST_BAD_CELLS = 100
# Loggers write these for "no reading". They may also be data, so they are pointed out and kept.
SENTINELS = (-999, -9999, -99999, -999.9, -999.99, -9999.9, 9.9e37, 9.91e37)


@dataclass(frozen=True)
class RawColumn:
    name: str
    unit: str
    parts: Sequence[ColumnPart]


class Column:
    """A column's true numbers, and beside them its text, grouped by shape."""

    def __init__(self, raw: RawColumn, options: ReadOptions, decimal: str | None = None) -> None:
        """Parts that were converted in bulk under `decimal` are taken as they are."""
        self.name = raw.name
        self.unit = raw.unit
        numbers = []
        places = [np.zeros(0, int)]
        offset = 0
        texts: list[str] = []
        for part in raw.parts:
            check_cancelled()
            if part.numbers is not None and part.decimal == decimal:
                numbers.append(part.numbers)
            else:
                values, at, words = _sorted_out(part.cells())
                numbers.append(values)
                places.append(offset + at)
                texts += words
            offset += len(numbers[-1])
        self.values = np.concatenate(numbers)
        self.places = np.concatenate(places)
        self.texts = np.fromiter(texts, object, len(texts))
        if options.missing:
            self.texts[pd.Index(self.texts, dtype=object).isin(options.missing)] = ""
        # A long column of labels shows in a sample, and its shapes are of no use.
        sample = self.texts[:: max(1, len(texts) // 2000)]
        labels = len(sample) < len(texts) == offset and {*map(kind_of, {*sample})} == {CellKind.TEXT}
        labels = labels and self.name not in (options.number_columns or ())
        check_cancelled()
        self.shapes = {"a": self.places} if labels else group_by_shape(self.texts.tolist())
        self.counts = Counter(number=int(np.count_nonzero(self.values == self.values)))
        for shape, at in self.shapes.items():
            self.counts[_sort_of(shape)] += len(at)
        self.sort = self._sort(options)
        self.evidence = gather_evidence(self.texts, self.shapes if self.sort == "number" else {}, options)

    def _sort(self, options: ReadOptions) -> str:
        if self.name in (options.text_columns or ()):
            return "text"
        sort = "time" if self.counts["time"] > self.counts["number"] else "number"
        is_text = self.counts["text"] > self.counts[sort] + self.counts["failed"] and not self._is_censored()
        return "text" if is_text and self.name not in (options.number_columns or ()) else sort

    def _is_censored(self) -> bool:
        """Many measurements among still more cells that say, in a word or two, why there is none."""
        numbers = self.values[self.values == self.values]
        measured = {*numbers[numbers % 1 > 0][:100]}
        words = set()
        for shape, at in self.shapes.items():
            if _sort_of(shape) == "text":
                words |= {*self.texts[at[:100]]}
            elif _sort_of(shape) == "number" and not shape.isdecimal():
                measured |= {*self.texts[at[:100]]}
        return len(words) <= 2 and len(measured) > len(words)


def _sorted_out(cells: Sequence[Any]) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """The numbers with NaN for each text, the positions of the texts, and the texts."""
    try:
        return np.full(len(cells), np.nan), np.arange(len(cells)), list(map(str.strip, cells))
    except TypeError:
        at = [index for index, cell in enumerate(cells) if isinstance(cell, str)]
        values = np.array([np.nan if isinstance(cell, str) else cell for cell in cells])
        return values, np.array(at, int), [cells[index].strip() for index in at]


def _sort_of(shape: str) -> str:
    kind = kind_of(shape)
    if kind is CellKind.VALUE:
        return "number" if spellings(shape, ReadOptions()) or not match_time(shape) else "time"
    if kind is CellKind.TEXT:
        return "text"
    return "missing" if is_missing(shape) else "failed"


def to_frame(
    raws: Sequence[RawColumn], lines: np.ndarray, options: ReadOptions, log: ReadLog
) -> pd.DataFrame:
    """`lines` holds each row's line in the file."""
    names = [raw.name for raw in raws]
    for name in (*(options.text_columns or ()), *(options.number_columns or ())):
        if name not in names:
            raise unreadable(
                f"There is no column {quoted(name)}. The columns are {first_few([*map(quoted, names)])}."
            )
    bulk = next((part.decimal for raw in raws for part in raw.parts if part.numbers is not None), None)
    columns = [Column(raw, options, bulk) for raw in raws]
    evidence = [column.evidence for column in columns]
    data: dict[str, object] = {}
    marks = set()
    moments = _moments(columns, options, log)
    for raw, column in zip(raws, columns, strict=True):
        check_cancelled()
        if column.sort == "text":
            data[raw.name] = _text(raw, column, options, log)
        elif column.sort == "time":
            values, column.unit = elapsed(raw.name, raw.unit, column.texts, moments[raw.name], options, log)
            column.values[:] = np.nan
            data[raw.name] = _filled(column, values, lines, options, log)
        else:
            mark = choose_decimal(raw.name, column.evidence, evidence, options, log)
            if bulk and mark not in (None, bulk):
                column = Column(raw, options)
            marks |= {mark, *column.evidence.votes} - {None}
            values, column.unit = to_numbers(
                raw.name, raw.unit, column.texts, column.shapes, mark or ".", options, log
            )
            data[raw.name] = _filled(column, values, lines, options, log)
        if column.unit:
            log.units[raw.name] = column.unit
    if marks:
        log.note(f"Decimal mark: {listed(DECIMALS[mark] for mark in DECIMALS if mark in marks)}.")
        log.resolved["decimal"] = marks.pop() if len(marks) == 1 else None
    return pd.DataFrame(data, copy=False)


def _moments(columns: Sequence[Column], options: ReadOptions, log: ReadLog) -> dict[str, Timestamps]:
    """A column of clock times takes its dates from a column of dates beside it."""
    found = {
        column.name: to_timestamps(column.name, column.unit, column.texts, column.shapes, options, log)
        for column in columns
        if column.sort == "time"
    }
    for left, right in pairwise(columns):
        if left.name not in found or right.name not in found or not np.array_equal(left.places, right.places):
            continue
        for date_name, clock_name in ((left.name, right.name), (right.name, left.name)):
            date = found[date_name]
            clock = found[clock_name]
            if date.days is not None and date.seconds is None and clock.days is None:
                found[clock_name] = replace(clock, days=date.days, valid=date.valid & clock.valid)
                log.note(f"The times of {quoted(clock_name)} are on the dates of {quoted(date_name)}.")
                for ambiguity in [
                    ambiguity for ambiguity in log.ambiguities if date_name in ambiguity.columns
                ]:
                    log.ask(replace(ambiguity, columns=(clock_name,)))
    return found


def _text(raw: RawColumn, column: Column, options: ReadOptions, log: ReadLog) -> pd.Series:
    whole = len(column.texts) == len(column.values)
    texts = column.texts if whole else [as_text(cell) for part in raw.parts for cell in part.cells()]
    count = column.counts["number"]
    numbers = (
        f", though {count:,} of its cells {'is a number' if count == 1 else 'are numbers'}" if count else ""
    )
    log.note(f"{quoted(raw.name)} is kept as text{numbers}.")
    series = pd.Series(texts, dtype="str")
    return series.mask(series.isin((*ABSENT, *(options.missing or ()))))


def _filled(
    column: Column, converted: np.ndarray, lines: np.ndarray, options: ReadOptions, log: ReadLog
) -> np.ndarray:
    """The column with its converted text in place. Every cell that gave no number is accounted for."""
    values = column.values
    name = quoted(column.name)
    values[column.places] = converted
    for spelling in options.missing or ():
        code = pd.to_numeric(spelling.replace(",", "."), errors="coerce")
        values[values == code] = np.nan
    failed = np.isnan(converted)
    for shape, at in column.shapes.items():
        failed[at] &= not is_missing(shape)
    bad = np.flatnonzero(failed)
    cells = [
        BadCell(int(row) + 1, int(lines[row]), column.name, text[:200])
        for row, text in zip(column.places[bad[:MOST_BAD_CELLS]], column.texts[bad], strict=False)
    ]
    log.bad_cells += cells
    if cells:
        examples = [f"{quoted(cell.text, 30)} in {log.place(cell.row, cell.line)}" for cell in cells]
        what = "a number" if column.sort == "number" else "a date or time"
        log.note(f"In {name}, not {what} and read as missing: {first_few(examples, len(bad))}.")
    gaps = np.isnan(values)
    gaps[column.places[bad]] = False
    if count := int(np.count_nonzero(gaps)):
        rows = first_few((np.flatnonzero(gaps)[:5] + 1).tolist(), count)
        log.note(f"{name} has no value in {plural('row', count)} {rows}.")
    for code in (np.fmin.reduce(values), np.fmax.reduce(values)):
        if code in SENTINELS:
            log.note(f"{name} holds {code:g}. If that means “no reading”, add it to the missing values.")
    return values
