"""From lines of text to rows of cells."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from engine.cancelling import cancellable, check_cancelled
from fitapp.reading.cells.kinds import ABSENT
from fitapp.reading.rows import LOOSE_ENDS, PackedRows, Row, packed

COMMENT = re.compile(
    r"""\s*"?(?:#(?![A-Z/.0-9]+[!?]|N/?[ADBV]\b|\d*[,;"\t|]|##+[,;\t])|//|%[%\s]|![^,;]|@ |```|~~~)"""
)
TRAILING_COMMENT = re.compile(r"(?<=\d)\s+(?:#|//) .*")
WIDE_GAP = re.compile(r"\s{2,}|\t")
# One cell of text that is aligned with spaces: quoted, a date with its time, a percentage, or a word.
WORD = re.compile(
    r'"[^"]*"(?!\S)|(?:\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4} )?\d+:\d\d\S*(?: [AaPp][Mm]\b)?|\S*\d %(?!\S)|[^ \t]+'
)
# A line drawn under a header or round a table. `-,-` and `-- --` are missing values.
RULE = re.compile(r"(?=.*(?:[-=_─═~*]{3}|:-|-:))[-=_─═~*+|:#\s┼├┤┌┐└┘┬┴]+|\s*\|[-| ]+|\"?sep=.\"?[,;\t]*")
# Fortran lets a minus sign take the only space between two numbers.
RUN_TOGETHER = re.compile(r"(?<![\w.:/])(\d*\.\d+(?:[eEdD][-+]\d\d)?)(?=-\d*\.\d)")
COMMENT_SIGNS = {b"#": rb"#(?!N/A)", b"/": rb"//", b"%": rb"%(?<![^\n]%)"}
CHUNK_BYTES = 1 << 21


@dataclass(frozen=True)
class Dialect:
    separator: str
    wide_gaps: bool = False  # only two spaces or more end a cell

    def split(self, line: str) -> list[str]:
        if ("#" in line or "//" in line) and '"' not in line and not COMMENT.match(line):
            line = TRAILING_COMMENT.sub("", line)
        if self.wide_gaps:
            return WIDE_GAP.split(line.strip())
        if self.separator == " ":
            if "-" in line:
                line = RUN_TOGETHER.sub(r"\1 ", line)
            return [word[1:-1] if word[0] == word[-1] == '"' else word for word in WORD.findall(line)]
        if '"' in line and line.count('"') % 2 == 0:
            try:
                return next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
            except csv.Error:
                pass
        return line.split(self.separator)

    def row(self, number: int, line: str) -> Row:
        if not line or RULE.fullmatch(line):
            return Row(number, [], line)
        return Row(number, self.split(line), line, COMMENT.match(line) is not None)


def join_quoted_lines(data: bytes) -> bytes:
    """Line ends inside a quoted cell become spaces. A quote that nothing closes is left alone."""
    if b'"' not in data:
        return data
    signs = np.frombuffer(data.translate(None, bytes(set(range(256)) - set(b'"\n'))), np.uint8)
    if not np.any(np.logical_xor.accumulate(signs == ord('"')) & (signs == ord("\n"))):
        return data
    cell = re.compile(rb'(?<![^,;\t|\n])"(?:[^"]|""){0,2000}+"(?![^,;\t|\n])')
    return cell.sub(lambda match: match[0].replace(b"\n", b" "), data)


def split_rows(data: bytes, dialect: Dialect, decimal: str) -> list[Row]:
    """`decimal` is only a guess that lets plain numbers be converted in bulk."""
    head = 0
    tail = len(data)
    for _ in range(2 * LOOSE_ENDS):
        head = data.find(b"\n", head) + 1 or len(data)
        tail = max(0, data.rfind(b"\n", 0, tail))
    if head >= tail:
        return _loose(data, 1, dialect)
    rows = _loose(data[: head - 1], 1, dialect)
    while head <= tail:
        check_cancelled()
        stop = data.find(b"\n", min(head + CHUNK_BYTES, tail))
        rows += cancellable(_chunk(data[head:stop], rows[-1].last_line + 1, dialect, decimal))
        head = stop + 1
    return rows + _loose(data[head:], rows[-1].last_line + 1, dialect)


def _loose(data: bytes, first_line: int, dialect: Dialect) -> list[Row]:
    return [dialect.row(number, line) for number, line in enumerate(data.decode().split("\n"), first_line)]


def _chunk(data: bytes, first_line: int, dialect: Dialect, decimal: str) -> Iterator[Row]:
    if row := _parsed_in_bulk(data, first_line, dialect, decimal):
        yield row
        return
    lines = data.decode().split("\n")
    cells = [[] if COMMENT.match(line) else dialect.split(line) for line in cancellable(lines)]
    yield from packed(cells, first_line, lambda index: dialect.row(first_line + index, lines[index]))


def count_lines(data: bytes) -> int:
    signs = np.frombuffer(data, np.uint8)  # several times as fast as bytes.count
    return 1 + sum(int(np.count_nonzero(signs[at : at + 2**18] == 10)) for at in range(0, len(data), 2**18))


def _parsed_in_bulk(data: bytes, first_line: int, dialect: Dialect, decimal: str) -> Row | None:
    """The chunk as one pack, if its lines are all of a width and each holds a number."""
    first = dialect.row(first_line, data[: max(0, data.find(b"\n"))].decode())
    count = count_lines(data)
    width = len(first.cells)
    aligned = dialect.separator == " "
    if dialect.wide_gaps or not first.has_values or not dialect.separator.isascii():
        return None
    if any(sign in data and re.search(comment, data) for sign, comment in COMMENT_SIGNS.items()):
        return None

    def parse(**settings: object) -> pd.DataFrame:
        check_cancelled()
        separator = r"\s+" if aligned else dialect.separator
        return pd.read_csv(
            io.BytesIO(data),
            sep=separator,
            header=None,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
            keep_default_na=False,
            **settings,
        )

    try:
        frame = parse(decimal=decimal, na_values=ABSENT)
    except (ValueError, OverflowError):
        return None
    if frame.shape != (count, width) or (aligned and frame[width - 1].isna().any()):
        return None
    numbers = {
        column: frame[column].to_numpy(float) for column in range(width) if frame[column].dtype.kind in "iuf"
    }
    if not np.any([np.isfinite(values) for values in numbers.values()], axis=0).all():
        return None

    texts = {
        column: frame[column] for column in range(width) if isinstance(frame[column].dtype, pd.StringDtype)
    }

    @cache
    def cells(column: int) -> list[str]:
        if column in texts:
            return texts[column].fillna("").tolist()
        return parse(dtype=object, na_filter=False, usecols=[column])[column].tolist()

    first.pack = PackedRows(
        count, cells, {c: v for c, v in numbers.items() if not np.isinf(v).any()}, decimal
    )
    return first
