"""A file or pasted text, kept with the account of its reading so that it can be read another way."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.checks import listed
from engine.errors import InputError
from fitapp.reading import Ambiguity, FileLine, ReadOptions, ReadResult, read_table
from fitapp.reading.columns.convert import SENTINELS
from fitapp.reading.formats.decoding import to_utf8
from fitapp.reading.formats.workbooks import is_workbook
from fitapp.reading.log import ReadLog, quoted
from fitapp.reading.reader import DETECT, SHOWN_LINES
from fitapp.table import Table

ROWS_WEIGHED = 200


@dataclass(frozen=True, eq=False)
class Upload:
    name: str
    content: bytes | str
    options: ReadOptions = DETECT  # only the person's own choices
    reading: ReadResult | None = None  # the last that worked; its table has no rows, to save memory
    edited: bool = False

    @property
    def format(self) -> str:
        if self.reading:
            return self.reading.format
        return "workbook" if isinstance(self.content, bytes) and is_workbook(self.content) else "text"

    def lines(self) -> tuple[FileLine, ...]:
        """Those of a file that has never been read are not split into cells."""
        if self.reading or self.format == "workbook":
            return self.reading.lines if self.reading else ()
        head = self.content[:8000]
        if isinstance(head, bytes) and len(self.content) > len(head) and b"\0" not in head:
            head = head.rpartition(b"\n")[0] or head  # not in the middle of a character
        try:
            text = to_utf8(head, self.options.encoding, ReadLog()).decode(errors="replace")
        except InputError:
            return ()
        return tuple(FileLine(at, (line[:200],)) for at, line in enumerate(text.split("\n")[:SHOWN_LINES], 1))


def read_upload(upload: Upload) -> tuple[Table, Upload]:
    reading = read_table(upload.content, upload.options, upload.name)
    table = reading.table
    ambiguities = (
        *reading.ambiguities,
        *_half_numeric(table, upload.options),
        *_codes(table, upload.options),
    )
    outline = replace(table, frame=table.frame.head(0).copy())
    return table, replace(
        upload, reading=replace(reading, table=outline, ambiguities=ambiguities), edited=False
    )


def _half_numeric(table: Table, options: ReadOptions) -> Iterator[Ambiguity]:
    """A column with many flawed cells is read as text, and would drop out of the lists unremarked."""
    if options.number_columns is not None:
        return
    skipped = {*table.numeric_columns, *(options.text_columns or ())}
    spread = table.frame.iloc[:: len(table.frame) // ROWS_WEIGHED + 1]
    names = tuple(
        name
        for name in table.columns
        if name not in skipped
        and spread[name].dropna().str.fullmatch(r"[-+−]?\d[\d.,]*([eE].?\d+)?").mean() > 0.3
    )
    if names:
        message = f"Both numbers and text are in {listed(map(quoted, names), 3)}."
        yield Ambiguity("number_columns", message, {(): "keep as text", names: "read the numbers"}, names)


def _codes(table: Table, options: ReadOptions) -> Iterator[Ambiguity]:
    if options.missing is not None or table.frame.empty:
        return
    found = {
        name: f"{extreme:g}"
        for name in table.numeric_columns
        for extreme in (reduce(table.frame[name].to_numpy()) for reduce in (np.fmax.reduce, np.fmin.reduce))
        if extreme in SENTINELS
    }
    if found:
        name = next(iter(found))
        codes = tuple(dict.fromkeys(found.values()))
        message = f"{quoted(name)} holds {found[name]}, which often stands for “no reading”."
        choices = {(): "a measurement", codes: f"{' or '.join(codes)} means missing"}
        yield Ambiguity("missing", message, choices, tuple(found))


def with_row_numbers(table: Table) -> Table:
    """For a single series, which needs something to be fitted against."""
    name = "row"
    while name in table.columns:
        name += "_"
    numbers = pd.DataFrame({name: np.arange(1.0, len(table.frame) + 1)})
    return replace(table, frame=pd.concat([numbers, table.frame], axis=1))
