"""From lines of text to rows of cells."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from fitapp.files.reading.rows import LOOSE_ENDS, Pack, Row, packed

COMMENT = re.compile(
    r"""\s*"?(?:#(?![A-Z/.0-9]+[!?]|N/?[ADBV]\b|[,;"\t|]|##+[,;\t])|//|%[%\s]|![^,;]|@ |```|~~~)"""
)
REMARK = re.compile(r"(?<=\d)\s+(?:#|//) .*")
WIDE_GAP = re.compile(r"\s{2,}|\t")
# One cell of text that is aligned with spaces: quoted, a date with its time, a percentage, or a word.
WORD = re.compile(
    r'"[^"]*"(?!\S)|(?:\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4} )?\d+:\d\d\S*(?: [AaPp][Mm]\b)?|\S*\d %(?!\S)|[^ \t]+'
)
# A line drawn under a header or round a table. `-,-` and `-- --` are missing values.
RULE = re.compile(r"(?=.*(?:[-=_─═~*]{3}|:-|-:))[-=_─═~*+|:#\s┼├┤┌┐└┘┬┴]+|\s*\|[-| ]+|\"?sep=.\"?[,;\t]*")
# Fortran lets a minus sign take the only space between two numbers.
RUN_TOGETHER = re.compile(r"(?<![\w.:/])(\d*\.\d+(?:[eEdD][-+]\d\d)?)(?=-\d*\.\d)")
CHUNK_BYTES = 1 << 20


@dataclass(frozen=True)
class Dialect:
    separator: str
    wide_gaps: bool = False  # only two spaces or more end a cell

    def split(self, line: str) -> list[str]:
        if "#" in line or "//" in line:
            line = line if '"' in line or COMMENT.match(line) else REMARK.sub("", line)
        if self.wide_gaps:
            return WIDE_GAP.split(line.strip())
        if self.separator == " ":
            line = RUN_TOGETHER.sub(r"\1 ", line) if "-" in line else line
            return [word[1:-1] if word[0] == word[-1] == '"' else word for word in WORD.findall(line)]
        if '"' in line and line.count('"') % 2 == 0:
            try:
                return next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
            except csv.Error:
                pass
        return line.split(self.separator)

    def row(self, number: int, line: str) -> Row:
        if RULE.fullmatch(line):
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


def unquote_lines(data: bytes) -> bytes:
    """A spreadsheet that took each line for one cell saves it in quotes."""
    lines = data[:2000].split(b"\n")[:-1]
    whole_line = re.compile(rb'^"((?:[^"\n]|"")*+)"$', re.MULTILINE)
    if not lines or not all(whole_line.match(line) and re.search(rb"[,;\t]", line) for line in lines):
        return data
    if not re.search(rb"[^\W\d]", lines[0]) and all(re.fullmatch(rb'"-?[\d.]+,\d+"', line) for line in lines):
        return data
    return whole_line.sub(lambda match: match[1].replace(b'""', b'"'), data)


def split_rows(data: bytes, dialect: Dialect, decimal: str) -> list[Row]:
    """`decimal` is only a guess that lets plain numbers be converted in bulk."""
    head, tail = 0, len(data)
    for _ in range(5 * LOOSE_ENDS):
        head = data.find(b"\n", head) + 1 or len(data)
        tail = max(0, data.rfind(b"\n", 0, tail))
    if head >= tail:
        return _loose(data, 1, dialect)
    rows = _loose(data[: head - 1], 1, dialect)
    while head <= tail:
        stop = data.find(b"\n", min(head + CHUNK_BYTES, tail))
        rows += _chunk(data[head:stop], rows[-1].last_line + 1, dialect, decimal)
        head = stop + 1
    return rows + _loose(data[head:], rows[-1].last_line + 1, dialect)


def _loose(data: bytes, first_line: int, dialect: Dialect) -> list[Row]:
    return [dialect.row(number, line) for number, line in enumerate(data.decode().split("\n"), first_line)]


def _chunk(data: bytes, first_line: int, dialect: Dialect, decimal: str) -> Iterator[Row]:
    if row := _parsed_in_bulk(data, first_line, dialect, decimal):
        yield row
        return
    lines = data.decode().split("\n")
    cells = [[] if COMMENT.match(line) else dialect.split(line) for line in lines]
    yield from packed(cells, first_line, lambda index: dialect.row(first_line + index, lines[index]))


def _parsed_in_bulk(data: bytes, first_line: int, dialect: Dialect, decimal: str) -> Row | None:
    """The chunk as one pack, if its lines are all of a width and some column is numbers throughout."""
    first = dialect.row(first_line, data.partition(b"\n")[0].decode())
    count, width, aligned = data.count(b"\n") + 1, len(first.cells), dialect.separator == " "
    if dialect.wide_gaps or not first.has_values or not dialect.separator.isascii():
        return None
    if any(mark in data for mark in (b"#", b"//")) or (b"%" in data and re.search(rb"%[%\s]", data)):
        return None

    def parse(**settings: object) -> pd.DataFrame:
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
        frame = parse(decimal=decimal, na_values=[""])
    except (ValueError, OverflowError):
        return None
    if frame.shape != (count, width) or (aligned and frame[width - 1].isna().any()):
        return None
    numbers = {
        column: frame[column].to_numpy(float) for column in range(width) if frame[column].dtype.kind in "iuf"
    }
    if not any(np.isfinite(values).all() for values in numbers.values()):
        return None

    texts = {
        column: frame[column] for column in range(width) if isinstance(frame[column].dtype, pd.StringDtype)
    }

    @cache
    def cells(column: int) -> list[str]:
        if column in texts:
            return texts[column].fillna("").tolist()
        return parse(dtype=object, na_filter=False, usecols=[column])[column].tolist()

    first.pack = Pack(count, cells, {c: v for c, v in numbers.items() if not np.isinf(v).any()}, decimal)
    return first
