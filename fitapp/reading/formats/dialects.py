"""Choosing the separator: the one that splits the likeliest table most cleanly."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from fitapp.reading.cells.kinds import CellKind, kind_of
from fitapp.reading.layout.blocks import RowBlock, find_blocks
from fitapp.reading.log import Ambiguity, ReadLog
from fitapp.reading.rows import Row
from fitapp.reading.splitting import WIDE_GAP, Dialect

# In order of preference. A comma or a space may be part of a number, so they come late.
CANDIDATES = (
    Dialect("\t"),
    Dialect(";"),
    Dialect("|"),
    Dialect(","),
    Dialect(" "),
    Dialect(" ", wide_gaps=True),
    Dialect(":"),
)
ONE_COLUMN = Dialect("\t")
DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
CLOCK_TIME = re.compile(r"(?<![\d:.])\d\d?:[0-5]\d:[0-5]\d(?![\d:])")
SAMPLE_LINES = 150
SAMPLE_BYTES = 60_000


@dataclass(frozen=True)
class Split:
    """A block of lines, as one dialect reads it."""

    dialect: Dialect
    block: RowBlock
    width: int
    clarity: float  # from 0 to 1

    @property
    def fit(self) -> float:
        lone = self.block.values == 1 < self.width
        return self.block.count * self.clarity * (1.3 if self.block.named else 1) * (0.7 if lone else 1)


def sample_lines(data: bytes) -> list[str]:
    """All of a short file. Of a long one, stretches from the top to the bottom."""
    if len(data) < 5 * SAMPLE_BYTES and data.count(b"\n") < 4 * SAMPLE_LINES:
        return data.decode().split("\n")
    lines = []
    end = 0
    for fifth in range(5):
        start = max(end, data.rfind(b"\n", 0, len(data) * fifth // 5) + 1)
        stop = data.find(b"\n", start + SAMPLE_BYTES)
        stretch = data[start : stop if stop >= 0 else None].split(b"\n")[
            : SAMPLE_LINES // (3 if fifth else 1)
        ]
        end = start + sum(map(len, stretch)) + len(stretch)
        lines += [line[: 5 * SAMPLE_BYTES].decode(errors="ignore") for line in stretch]
    return lines


def choose_dialect(lines: Sequence[str], separator: str | None, decimal: str | None, log: ReadLog) -> Dialect:
    if not separator and (declared := DECLARED.fullmatch(lines[0])) and declared[1] != '"':
        separator = declared[1]
    if separator and separator != " ":
        return Dialect(separator)
    text = "\n".join(lines)
    candidates = [dialect for dialect in CANDIDATES if dialect.separator == separator] or [
        dialect for dialect in CANDIDATES if dialect.separator in text
    ]
    splits = [split for dialect in {*candidates, ONE_COLUMN} for split in _splits(lines, dialect)]
    # Settings may outnumber the data and have a separator of their own, so only the data's lines count.
    if tables := [s for s in splits if s.block.is_table and s.clarity > 0.7 and s.dialect in candidates]:
        main = max(tables, key=lambda split: (split.block.weight * split.clarity, split.block.start)).block
        splits = [s for s in splits if s.block.overlaps(main) or s.block.weight * s.clarity > main.weight]
    scores = {
        dialect: max((s.fit for s in splits if s.dialect == dialect and s.width > 1), default=0.0)
        for dialect in candidates
    }
    best = max(scores.values(), default=0.0)
    if not separator and any(s.dialect == ONE_COLUMN and s.width == 1 and s.fit > 1.5 * best for s in splits):
        return ONE_COLUMN
    if not best:
        return max(
            candidates,
            key=lambda dialect: sum(dialect.separator in line for line in lines),
            default=ONE_COLUMN,
        )
    chosen = next(dialect for dialect in candidates if scores[dialect] > 0.95 * best)
    if chosen.separator == "," and _one_column_of_decimals(lines, decimal, log):
        return ONE_COLUMN
    return chosen


def _splits(lines: Sequence[str], dialect: Dialect) -> Iterator[Split]:
    if dialect.wide_gaps and not any(WIDE_GAP.search(line.strip()) for line in lines):
        return
    rows = [dialect.row(number, line) for number, line in enumerate(lines, 1)]
    for block in find_blocks(rows, most=3):
        data = [row for row in rows[block.start : block.stop] if row.has_values]
        width = len(data[len(data) // 2].cells)
        fit = sum(_clarity(row, dialect) * (1 if len(row.cells) == width else 0.6) for row in data)
        # Words between tabs may match the columns in number by chance.
        above = [row.text.strip() for row in rows[max(0, block.start - 4) : block.start]]
        if dialect.separator == " " and any("\t" in text and " " in text for text in above):
            block = replace(block, named=False)
        yield Split(dialect, block, width, fit / len(data))


def _clarity(row: Row, dialect: Dialect) -> float:
    """1 for a row that is split cleanly; less for each cell that seems to hold pieces of several."""
    if dialect.separator == ":" and CLOCK_TIME.search(row.text):
        return 0.0
    muddled = 0.0
    for cell, kind in zip(row.cells, row.kinds, strict=False):
        text = str(cell).strip()
        if ("\t" in text and dialect.separator != "\t") or (
            kind == CellKind.TEXT and dialect.separator == " " and re.search(r"[,;|]|[:=]$", text)
        ):
            muddled += 2
        elif kind == CellKind.TEXT:
            muddled += 2 if re.search(r"\d\s*[;|]|[;|]\s*[-\d]|\d\s+[-\d]|\d,\s*[-\d]|\s\s\d", text) else 0.1
    return 1 / (1 + muddled)


def _one_column_of_decimals(lines: Sequence[str], decimal: str | None, log: ReadLog) -> bool:
    """Lines such as 1,5 are two whole numbers, unless the header or the other lines have no comma."""
    data = [line.strip() for line in lines if line.strip()]
    header = data.pop(0) if kind_of(data[0]) is CellKind.TEXT else None
    if not all(re.fullmatch(r"[-−]?\d+(,\d+([eE][-+]?\d+)?)?", line) for line in data) or "," in (
        header or ""
    ):
        return False
    if decimal:
        return decimal == ","
    if any(re.search(r",0\d", line) for line in data):
        return True
    if header is None and all("," in line for line in data):
        return False
    example = next(line for line in data if "," in line)
    choices = {";": "one column, with decimal commas", ",": "two columns"}
    log.ask(
        Ambiguity(
            "separator", f"“{example[:30]}” may be one number with a decimal comma, or two numbers.", choices
        )
    )
    return True


def likely_decimal(lines: Sequence[str], dialect: Dialect) -> str:
    text = "\n".join(lines[-SAMPLE_LINES:])
    commas, points = (len(re.findall(rf"\d{mark}\d", text)) for mark in (",", r"\.(?!\d+\.)"))
    return "," if dialect.separator != "," and commas > points else "."
