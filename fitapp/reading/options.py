"""The choices that decide how a file is read."""

import codecs
from dataclasses import dataclass

from engine.errors import InputError

SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "spaces"}
DECIMALS = {".": "point", ",": "comma"}
THOUSANDS = {"": "none", ",": "comma", ".": "point", " ": "space", "'": "apostrophe"}
TIME_UNITS = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days"}
CLOCKS = {"h:m": "hours and minutes", "m:s": "minutes and seconds"}
PERCENTS = {"fraction": "12% is 0.12", "number": "12% is 12"}
EXTRA_CELLS = {
    "keep": "the extra cells are unnamed columns on the right",
    "row-names": "the first cell is the row's name",
    "decimals": "every other comma is a decimal comma",
    "skip": "such rows are left out",
}


@dataclass(frozen=True)
class ReadOptions:
    """Each choice left as None is detected. Lines, and a sheet's rows, count from 1."""

    encoding: str | None = None
    separator: str | None = None  # one character; " " stands for any run of spaces and tabs
    decimal: str | None = None
    thousands: str | None = None  # "" for none
    sheet: str | None = None
    block: int | None = None  # which of several tables, from 1
    skip_lines: int | None = None  # lines above the header, or above the data if there is no header
    header_rows: int | None = None  # 0 for none
    last_line: int | None = None  # the last line of data
    transposed: bool | None = None  # a variable to a row
    day_first: bool | None = None  # 01/02/2024 is 1 February
    time_unit: str | None = None  # of the elapsed time that dates and clock times become
    missing: tuple[str, ...] | None = None  # more spellings of "missing", such as -999
    text_columns: tuple[str, ...] | None = None
    number_columns: tuple[str, ...] | None = None
    clock: str | None = None  # what 12:30 means
    percent: str | None = None  # what 12% becomes
    extra_cells: str | None = None  # what to make of rows with more cells than the header has names
    first_line: int | None = None  # the first line of data
    fill_down: bool | None = None  # an empty cell on the left repeats the one above it

    def __post_init__(self) -> None:
        _check_encoding(self.encoding)
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n\0'):
            raise unreadable(
                f"The separator must be one character such as , or ; and not {self.separator!r}."
            )
        _check_choice("decimal mark", self.decimal, DECIMALS)
        _check_choice("thousands separator", self.thousands, THOUSANDS)
        _check_choice("time unit", self.time_unit, TIME_UNITS)
        _check_choice("form of clock times", self.clock, CLOCKS)
        _check_choice("reading of percentages", self.percent, PERCENTS)
        _check_choice("reading of extra cells", self.extra_cells, EXTRA_CELLS)
        if self.decimal is not None and self.decimal == self.thousands:
            raise unreadable("The decimal mark and the thousands separator must differ.")
        for what, count, least in (
            ("number of lines to skip", self.skip_lines, 0),
            ("number of header rows", self.header_rows, 0),
            ("first line", self.first_line, 1),
            ("last line", self.last_line, 1),
            ("number of the table", self.block, 1),
        ):
            if count is not None and count < least:
                raise unreadable(f"The {what} must be {least} or more, not {count}.")
        first = self.first_line
        if first and first <= (self.skip_lines or 0) + (self.header_rows or 0):
            raise unreadable(f"The data cannot start on line {first}, which is skipped or in the header.")
        if first and first > (self.last_line or first):
            raise unreadable(f"The data cannot start on line {first} and end on line {self.last_line}.")


def unreadable(message: str) -> InputError:
    return InputError(message, topic="data")


def _check_choice(what: str, value: str | None, choices: dict[str, str]) -> None:
    if value is not None and value not in choices:
        raise unreadable(f"The {what} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def _check_encoding(encoding: str | None) -> None:
    try:
        if encoding is not None:
            b"\0\0\0\0".decode(codecs.lookup(encoding).name, "ignore")
    except (LookupError, ValueError):
        raise unreadable(f"There is no encoding called {encoding!r}. Try utf-8, utf-16 or cp1252.") from None
