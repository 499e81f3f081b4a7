"""HTML tables and Excel's XML of 2003, both of which instruments save under the name .xls."""

import re
from html.parser import HTMLParser

from fitapp.reading.cells.kinds import Cell
from fitapp.reading.limits import MAX_COLUMNS
from fitapp.reading.log import ReadLog
from fitapp.reading.options import unreadable
from fitapp.reading.rows import Row, rows_of_grid


def markup_rows(data: bytes, log: ReadLog) -> list[Row]:
    """No rows unless the file is HTML or XML."""
    if not re.match(
        rb"\s*<(?:\?xml|!doctype|!--|html|table|head|body|meta|div|style)", data[:500], re.IGNORECASE
    ):
        return []
    parser = _Tables()
    try:
        parser.feed(data.decode())
        parser.close()
    except AssertionError:  # how html.parser rejects a malformed declaration
        parser.grid.clear()
    if not any(parser.grid):
        raise unreadable("The file is HTML or XML with no table in it. Export the data as CSV or xlsx.")
    log.format = "workbook"
    log.line_word = "table row"
    log.note("Format: a table in HTML or XML.")
    return rows_of_grid(parser.grid)


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.grid: list[list[Cell]] = []
        self.column: int | None = None  # of the open cell
        self.is_number = False
        self.covered: dict[int, int] = {}  # column -> the last row that a cell above reaches down to

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        counts = {
            key: min(int(text), MAX_COLUMNS)
            for key, text in attrs
            if text and text[:9] == text and text.isdecimal()
        }
        if tag in ("tr", "row", "table"):
            self.grid.append([])
            self.column = None
        elif tag in ("td", "th", "cell") and self.grid:
            row = self.grid[-1]
            while self.covered.get(len(row), 0) >= len(self.grid) or len(row) + 1 < counts.get("ss:index", 0):
                row.append("")
            self.column = len(row)
            row += [""] * (max(1, counts.get("colspan", 1)) + counts.get("ss:mergeacross", 0))
            if "rowspan" in counts:
                for column in range(self.column, len(row)):
                    self.covered[column] = len(self.grid) + counts["rowspan"] - 1
        elif tag in ("br", "sup"):
            self.handle_data(" " if tag == "br" else "^")
        self.is_number = ("ss:type", "Number") in attrs

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "cell", "table"):
            self.column = None

    def handle_data(self, data: str) -> None:
        if self.column is not None and isinstance(before := self.grid[-1][self.column], str):
            is_plain = self.is_number and re.fullmatch(r"-?\d+(\.\d+)?([eE][-+]?\d+)?", data)
            self.grid[-1][self.column] = float(data) if is_plain else before + data.replace("\0", "")
