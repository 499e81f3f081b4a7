"""Choosing the separator: the one under which the most text reads as a table of values."""

import re
from collections.abc import Sequence

from fitapp.reading.cells.kinds import CellKind, kind_of
from fitapp.reading.layout.blocks import find_blocks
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
SAMPLE_LINES = 150
SAMPLE_BYTES = 60_000


def sample_lines(data: bytes) -> list[str]:
    """All of a short file. Of a long one, stretches from the top to the bottom."""
    if len(data) < 5 * SAMPLE_BYTES and data.count(b"\n") < 4 * SAMPLE_LINES:
        return data.decode().split("\n")
    lines, end = [], 0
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
    scores = {dialect: _score(lines, dialect) for dialect in candidates}
    best = max(scores.values(), default=0.0)
    if not separator and _score(lines, ONE_COLUMN, least_width=1) > 1.5 * best:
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


def _score(lines: Sequence[str], dialect: Dialect, least_width: int = 2) -> float:
    if dialect.wide_gaps and not any(WIDE_GAP.search(line.strip()) for line in lines):
        return 0.0
    rows = [dialect.row(number, line) for number, line in enumerate(lines, 1)]
    scores = [0.0]
    for block in find_blocks(rows, most=3):
        data = [row for row in rows[block.start : block.stop] if row.has_values]
        width = len(data[len(data) // 2].cells)
        if width >= least_width and (least_width > 1 or width == 1):
            above = [row for row in rows[max(0, block.start - 3) : block.start] if row.kinds]
            named = any(len(row.kinds) == len(block.kinds) > 1 for row in above)
            fit = sum(_clarity(row, dialect) * (1 if len(row.cells) == width else 0.6) for row in data)
            scores.append(
                fit
                * (1.3 if named else 1)
                * (1 if block.kinds.count(CellKind.VALUE) > 1 or width == 1 else 0.7)
            )
    return max(scores)


def _clarity(row: Row, dialect: Dialect) -> float:
    """1 for a row that is split cleanly; less for each cell that seems to hold pieces of several."""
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
    log.doubt(
        Ambiguity(
            "separator", f"“{example[:30]}” may be one number with a decimal comma, or two numbers.", choices
        )
    )
    return True


def likely_decimal(lines: Sequence[str], dialect: Dialect) -> str:
    text = "\n".join(lines[-SAMPLE_LINES:])
    commas, points = (len(re.findall(rf"\d{mark}\d", text)) for mark in (",", r"\.(?!\d+\.)"))
    return "," if dialect.separator != "," and commas > points else "."
