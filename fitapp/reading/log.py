"""A table as read, with an account of how."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from engine.checks import listed
from fitapp.reading.options import ReadOptions, unreadable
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
class FileLine:
    """A line as it stands in the file, cut to a size that can be shown."""

    number: int
    cells: tuple[str, ...]
    kinds: str = ""  # a letter of `CellKind` for each cell


@dataclass(frozen=True)
class ReadResult:
    table: Table
    options: ReadOptions  # as resolved; None where a choice does not apply to this file
    format: str = "text"  # or "workbook", "json", "jcamp" or "prism"
    sheets: tuple[str, ...] = ()
    blocks: dict[int, str] = field(default_factory=dict)  # `block` -> label, where there are several tables
    ambiguities: tuple[Ambiguity, ...] = ()
    bad_cells: tuple[BadCell, ...] = ()  # the first hundred of each column; the notes count them all
    lines: tuple[FileLine, ...] = ()  # of a long file, only those near its ends and the table's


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
    applicable: set[str] = field(default_factory=set)  # options that found something to act on

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def notes_said_once(self, columns: Sequence[str]) -> tuple[str, ...]:
        """Notes that differ only in their column become one."""
        names = {*map(quoted, columns)}
        alike = dict[tuple[str, ...], list[str]]()
        for note in self.notes:
            match = re.match("(|In |Percentages in |The cells of )(“.*?”)(.*)", note)
            before, name, after = match.groups() if match and match[2] in names else (note, "", "")
            alike.setdefault((before, after), []).append(name)
        return tuple(
            before + name + after + (f" The same holds for {first_few(others)}." if others else "")
            for (before, after), (name, *others) in alike.items()
        )

    def choose_table(self, labels: Sequence[str], rivals: Sequence[int], chosen: int | None) -> int:
        """The position of the table to read. `rivals` are the positions of the likely ones, best first."""
        if chosen and chosen > len(labels):
            raise unreadable(f"There is no table {chosen}: the file has {len(labels)}.")
        number = chosen or rivals[0] + 1
        self.applicable.add("block")
        if len(labels) > 1:
            self.blocks = dict(enumerate(labels, 1))
            self.resolved["block"] = number
            self.note(f"Table {number} of {len(labels)} was read.")
        if not chosen and len(rivals) > 1:
            choices = {at + 1: labels[at] for at in rivals} | self.blocks
            self.ask(Ambiguity("block", f"The file holds {len(labels)} tables.", choices))
        return number - 1

    def ask(self, ambiguity: Ambiguity) -> None:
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
