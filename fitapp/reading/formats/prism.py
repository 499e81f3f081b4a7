"""The data tables of a GraphPad Prism .pzfx file."""

import re
from collections.abc import Iterator
from itertools import zip_longest
from xml.etree.ElementTree import Element, ParseError

from defusedxml.ElementTree import fromstring

from engine.checks import counted
from fitapp.reading.cells.kinds import Cell
from fitapp.reading.limits import check_cells
from fitapp.reading.log import ReadLog, first_few, quoted
from fitapp.reading.options import ReadOptions, unreadable
from fitapp.reading.rows import Row, rows_of_grid

END = b"</GraphPadPrismFile>"
# What the subcolumns after the first hold, where they are not replicates.
SCATTER = {
    "SD": ["SD"],
    "SE": ["SEM"],
    "CV": ["scatter"],
    "SDN": ["SD", "N"],
    "SEN": ["SEM", "N"],
    "CVN": ["scatter", "N"],
    "low-high": ["plus error", "minus error"],
    "upper-lower-limits": ["upper limit", "lower limit"],
    "error": ["error"],
}
NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")


def prism_rows(data: bytes, options: ReadOptions, log: ReadLog) -> list[Row]:
    """No rows unless the file is Prism's. Its tables serve as sheets."""
    if not re.match(rb"(?s)\s*<(?:[?!].*<)?GraphPadPrismFile", data[:2000]):
        return []
    try:
        root = fromstring(b"".join(data.partition(END)[:2]).decode().lstrip(), forbid_dtd=True)
    except (ParseError, ValueError):
        raise unreadable(
            "The Prism file is damaged, or declares XML entities. Save it again in Prism."
        ) from None
    tables: dict[str, Element] = {}
    for table in root:
        if table.tag.endswith("Table") and any(map(_text, table.iterfind("{*}YColumn//{*}d"))):
            title = _text(table.find("{*}Title"))
            tables[title if title and title not in tables else f"{title} ({len(tables) + 1})".strip()] = table
    if not tables:
        raise unreadable("The Prism file has no table with data in it. Export the table as CSV.")
    numbered = {str(number): title for number, title in enumerate(tables, 1)}
    name = options.sheet or max(tables, key=lambda title: tables[title].get("TableType") == "XY")
    if name not in tables:
        name = numbered.get(name, name)
    if name not in tables:
        raise unreadable(
            f"There is no table {quoted(name)}. The tables are {first_few([*map(quoted, tables)])}."
        )
    log.format = "prism"
    log.has_names = True
    log.sheets = tuple(tables)
    log.resolved["sheet"] = name
    others = [quoted(other) for other in tables if other != name]
    log.note(
        f"Format: Prism, the table {quoted(name)}." + (f" Not read: {first_few(others)}." if others else "")
    )
    if excluded := len(tables[name].findall(".//{*}d[@Excluded='1']")):
        log.note(f"Excluded in Prism, and read as missing: {counted(excluded, 'value')}.")
    names, columns = zip(*_columns(tables[name]), strict=True)
    check_cells(max(map(len, columns)), len(columns))
    grid = rows_of_grid(list(zip_longest(*columns, fillvalue="")))
    return [Row(0, names), *(row for row in grid if row.kinds)]


def _columns(table: Element) -> Iterator[tuple[str, list[Cell]]]:
    for tag, unnamed, form in (("RowTitles", "label", ""), ("X", "X", "XFormat"), ("Y", "Y", "YFormat")):
        for place, column in enumerate(table.iterfind(f"{{*}}{tag}Column")):
            title = _text(column.find("{*}Title")) or (f"Data set {place + 1}" if tag == "Y" else unnamed)
            parts = column.findall("{*}Subcolumn")
            scatter = SCATTER.get(table.get(form, ""))
            if scatter:
                endings = ["", *scatter]
            else:
                endings = [""] if len(parts) == 1 else []
            for at, part in enumerate(parts):
                if any(map(_text, part)):
                    ending = endings[at] if at < len(endings) else at + 1
                    yield f"{title} {ending}".strip(), [_cell(cell, tag != "RowTitles") for cell in part]


def _cell(cell: Element, numeric: bool) -> Cell:
    text = "" if cell.get("Excluded") == "1" else _text(cell)
    # Prism writes the computer's decimal mark, and never a thousands separator.
    return float(text.replace(",", ".")) if numeric and NUMBER.fullmatch(text) else text


def _text(element: Element | None) -> str:
    return "" if element is None else " ".join("".join(element.itertext()).split())
