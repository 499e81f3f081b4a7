"""A table as read, with an account of how."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from engine.checks import listed
from fitapp.reading.options import ReadOptions
from fitapp.table import Table


@dataclass(frozen=True)
class Ambiguity:
    """A choice that the file does not settle. Setting `option` to a key of `choices` does."""

    option: str
    message: str
    choices: dict[Any, str]  # value -> label; the first is the one taken
    columns: tuple[str, ...] = ()  # those in doubt; empty if the whole table is


@dataclass(frozen=True)
class BadCell:
    """Text in a column of numbers, which was read as missing."""

    row: int  # of the table, from 1
    line: int  # of the file, from 1; 0 if the row has none of its own
    column: str
    text: str


@dataclass(frozen=True)
class ReadResult:
    table: Table
    options: ReadOptions  # as resolved; None where a choice does not apply to this file
    format: str = "text"  # or "workbook", "json" or "jcamp"
    sheets: tuple[str, ...] = ()
    blocks: dict[int, str] = field(default_factory=dict)  # `block` -> label, where there are several tables
    ambiguities: tuple[Ambiguity, ...] = ()
    bad_cells: tuple[BadCell, ...] = ()  # the first hundred of each column; the notes count them all
    first_lines: tuple[str, ...] = ()  # the top of the file as it stands, for a preview


@dataclass
class ReadLog:
    """What the steps of reading have to tell, gathered as they go."""

    format: str = "text"
    line_word: str = "line"
    has_names: bool = False  # the format itself names the columns, in the first row
    sheets: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)
    resolved: dict[str, Any] = field(default_factory=dict)  # fields of ReadOptions
    ambiguities: list[Ambiguity] = field(default_factory=list)
    bad_cells: list[BadCell] = field(default_factory=list)
    blocks: dict[int, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def doubt(self, ambiguity: Ambiguity) -> None:
        """One control settles an option for every column, so each option is asked about once."""
        for index, known in enumerate(self.ambiguities):
            if known.option == ambiguity.option:
                self.ambiguities[index] = replace(known, columns=known.columns + ambiguity.columns)
                return
        self.ambiguities.append(ambiguity)

    def place(self, row: int, line: int) -> str:
        return f"row {row}" + (f" ({self.line_word} {line})" if line else "")

    def lines(self, first: int, last: int) -> str:
        return f"{self.line_word} {first}" if first == last else f"{self.line_word}s {first}–{last}"


def quoted(text: object, longest: int = 50) -> str:
    """A file's text, made fit for a sentence: short, on one line, with no control characters."""
    words = " ".join(str(text)[: 10 * longest].split())
    words = "".join(sign if sign.isprintable() else "\ufffd" for sign in words)
    return f"“{words if len(words) <= longest else words[: longest - 1] + '…'}”"


def first_few(items: Sequence[object], total: int | None = None) -> str:
    """A note names fewer things than other messages do, since a file may have many notes."""
    return listed(items, 5, total)
