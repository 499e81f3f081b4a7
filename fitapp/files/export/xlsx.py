"""A workbook that is made only as fast as it is read.

XlsxWriter holds every cell in memory or in temporary files. So it writes the headings alone,
and the rows are put in as the archive is copied.
"""

import io
import math
import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any
from xml.sax.saxutils import escape

import pandas as pd
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

_MAX_CHARACTERS = 32_767  # of a cell
# What XML cannot hold is written _x001B_, and so is the underscore of text that already looks so.
_NEEDS_CODE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


@dataclass(frozen=True)
class Sheet:
    length: int
    blocks: Iterable[pd.DataFrame]  # its rows in order, under the same headings


class _Outbox(io.RawIOBase):
    """A file that cannot seek, and forgets what has been taken from it."""

    def __init__(self) -> None:
        self._parts: list[bytes] = []

    def write(self, data: Any) -> int:
        self._parts.append(bytes(data))
        return len(data)

    def take(self) -> bytes:
        parts = self._parts
        self._parts = []
        return b"".join(parts)


def workbook_parts(sheets: Mapping[str, Sheet]) -> Iterator[bytes]:
    blocks = [iter(sheet.blocks) for sheet in sheets.values()]
    firsts = [next(own) for own in blocks]
    places = {f"xl/worksheets/sheet{place + 1}.xml": place for place in range(len(sheets))}
    lengths = [sheet.length for sheet in sheets.values()]
    outbox = _Outbox()
    with (
        zipfile.ZipFile(_headings_alone(dict(zip(sheets, firsts, strict=True)))) as empty,
        zipfile.ZipFile(outbox, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as book,
    ):
        for name in empty.namelist():
            with book.open(name, "w") as part:
                if (place := places.get(name)) is None:
                    part.write(empty.read(name))
                    continue
                rows = chain([firsts[place]], blocks[place])
                for text in _filled(empty.read(name).decode(), rows, firsts[place].shape[1], lengths[place]):
                    part.write(text.encode())
                    yield outbox.take()
    yield outbox.take()


def _headings_alone(sheets: Mapping[str, pd.DataFrame]) -> io.BytesIO:
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for title, sheet in sheets.items():
            page = book.add_worksheet(title)
            page.freeze_panes(1, 0)
            for place, (name, column) in enumerate(sheet.items()):
                texts = [cell for cell in (name, *column.head(200)) if isinstance(cell, str)]
                page.set_column(place, place, min(max(12, *map(len, texts)) + 2, 60))
                # XlsxWriter would take text in <r>…</r> for its own markup.
                page.write_string(0, place, f" {name}" if str(name).startswith("<r>") else name, bold)
    return file


def _filled(xml: str, blocks: Iterable[pd.DataFrame], width: int, length: int) -> Iterator[str]:
    letters = list(map(xl_col_to_name, range(width)))
    head, end, tail = xml.rpartition("</sheetData>")
    yield re.sub(r'<dimension ref="[^"]*"', f'<dimension ref="A1:{letters[-1]}{length + 1}"', head, count=1)
    first = 2
    for block in blocks:
        yield "".join(
            f'<row r="{row}">{"".join(map(_cell, (f"{letter}{row}" for letter in letters), cells))}</row>'
            for row, cells in enumerate(block.itertuples(index=False, name=None), first)
        )
        first += len(block)
    yield end + tail


def _cell(place: str, value: Any) -> str:
    if isinstance(value, bool):
        return f'<c r="{place}" t="b"><v>{value:d}</v></c>'
    if not isinstance(value, str) and math.isfinite(value):
        return f'<c r="{place}"><v>{value:.17G}</v></c>'  # 17 digits tell every two doubles apart
    if value == "" or value != value:
        return ""
    text = _NEEDS_CODE.sub(lambda found: f"_x{ord(found[0]):04X}_", str(value)[:_MAX_CHARACTERS])
    return f'<c r="{place}" t="inlineStr"><is><t xml:space="preserve">{escape(text)}</t></is></c>'
