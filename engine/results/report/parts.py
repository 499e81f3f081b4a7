"""What a report is made of. Labels and rounding are settled here, so a renderer only lays them out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Tone = Literal["plain", "note", "sound", "warning", "doubtful"]
_ASCII = str.maketrans({"−": "-", "–": "NA", "∞": "inf"})


@dataclass(frozen=True)
class ReportCell:
    """Text, never markup. `values` are the unrounded numbers that it stands for; a label has none."""

    text: str
    values: tuple[float, ...] = ()
    tone: Tone = "plain"

    @property
    def plain(self) -> str:
        """With numbers that can be pasted into a program."""
        return self.text.translate(_ASCII) if self.values else self.text


@dataclass(frozen=True)
class ReportTable:
    """A row's first cell is its label. A table of `prose` holds sentences, which wrap, and not figures."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[ReportCell]]
    prose: bool = False

    def plain_rows(self) -> list[list[str]]:
        """The headings first, if there are any."""
        rows = [[cell.plain for cell in row] for row in self.rows]
        return [list(self.headings), *rows] if self.headings else rows


@dataclass(frozen=True)
class Sentences:
    sentences: Sequence[str]
    tone: Tone = "note"

    def plain_lines(self) -> list[str]:
        return [f"Warning: {each}" if self.tone == "warning" else each for each in self.sentences]


# One without rows or sentences is left out.
ReportPart = ReportTable | Sentences
