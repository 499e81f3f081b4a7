"""A table as read, with an account of how."""

from dataclasses import dataclass, field
from typing import Any

from fitapp.files.reading.options import ReadOptions
from fitapp.files.table import Table


@dataclass(frozen=True)
class Ambiguity:
    """A choice that the file does not settle. Setting `option` to a key of `choices` does."""

    option: str
    message: str
    choices: dict[Any, str]  # value -> label; the first is the one taken


@dataclass(frozen=True)
class BadCell:
    """Text in a column of numbers, which was read as missing."""

    row: int  # of the table, from 1
    line: int  # of the file, from 1
    column: str
    text: str


@dataclass(frozen=True)
class Reading:
    table: Table
    options: ReadOptions  # as resolved; None where a choice does not apply to this file
    format: str = "text"  # or "workbook" or "json"
    sheets: tuple[str, ...] = ()
    blocks: dict[int, str] = field(default_factory=dict)  # `block` -> label, where there are several tables
    ambiguities: tuple[Ambiguity, ...] = ()
    bad_cells: tuple[BadCell, ...] = ()  # the first hundred of each column; the notes count them all
    first_lines: tuple[str, ...] = ()  # the top of the file as it stands, for a preview
