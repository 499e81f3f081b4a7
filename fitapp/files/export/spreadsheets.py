"""Tables as CSV and xlsx. Every number reads back to the same bits, and no text becomes a formula."""

import io
import math
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

import pandas as pd
import xlsxwriter

from fitapp.files.export.exported_fit import ExportedFit
from fitapp.files.export.sheets import curve_sheet, estimates_sheet, fitted_sheet, trace_sheet

MAX_WORKBOOK_ROWS = 200_000
_ROWS_AT_ONCE = 5000
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d+\.?\d*([eE][+-]?\d+)?")  # a group may be called -20


def estimates_csv(exported: ExportedFit) -> Iterator[bytes]:
    return _csv(exported, estimates_sheet(exported))


def fitted_csv(exported: ExportedFit) -> Iterator[bytes]:
    return _csv(exported, fitted_sheet(exported))


def curve_csv(exported: ExportedFit) -> Iterator[bytes]:
    return _csv(exported, curve_sheet(exported))


def trace_csv(exported: ExportedFit) -> Iterator[bytes]:
    return _csv(exported, trace_sheet(exported))


def _csv(exported: ExportedFit, sheet: pd.DataFrame) -> Iterator[bytes]:
    texts = [column.unique() for _, column in sheet.items() if column.dtype.kind not in "fi"]
    plain = all(str(cell).isascii() for cell in chain(sheet.columns, *texts))
    # Excel reads UTF-8 only after a byte-order mark.
    yield (",".join(map(csv_cell, sheet.columns)) + "\r\n").encode("utf-8" if plain else "utf-8-sig")
    for first in range(0, len(sheet), _ROWS_AT_ONCE):
        exported.stop_if_cancelled()
        columns = [_csv_column(column) for _, column in sheet.iloc[first : first + _ROWS_AT_ONCE].items()]
        yield ("\r\n".join(map(",".join, zip(*columns, strict=True))) + "\r\n").encode()


def _csv_column(column: pd.Series) -> list[str]:
    cells = column.tolist()
    if column.dtype.kind in "fi":
        return ["" if text == "nan" else text for text in map(repr, cells)]
    spelled = {cell: csv_cell(cell) for cell in set(cells) if pd.notna(cell)}
    return [spelled.get(cell, "") for cell in cells]


def csv_cell(cell: object) -> str:
    text = str(cell)
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = "'" + text
    # Quoted for a semicolon or a tab too, at which some countries' spreadsheets split.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


class _Exact(float):
    """XlsxWriter formats numbers to 16 digits, one too few to tell every two doubles apart."""

    def __format__(self, _spec: str) -> str:
        return f"{float(self):.17G}"


def workbook(exported: ExportedFit) -> bytes:
    result = exported.result
    about = {"Outcome": exported.verdict, **exported.description()}
    too_many = f"Over {MAX_WORKBOOK_ROWS:,} rows are too many for this workbook. Export them as CSV."
    sheets = {
        "Estimates": estimates_sheet(exported),
        "Fitted values": fitted_sheet(exported)
        if len(result.problem.rows) <= MAX_WORKBOOK_ROWS
        else pd.DataFrame({"note": [too_many]}),
        **({"Smooth curve": curve_sheet(exported)} if len(result.problem.columns) == 1 else {}),
        "Trace": trace_sheet(exported),
        "About": pd.DataFrame({"item": list(about), "value": list(about.values())}),
    }
    file = io.BytesIO()
    # Any other mode passes the visitor's data through temporary files.
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for title, sheet in sheets.items():
            page = book.add_worksheet(title)
            page.freeze_panes(1, 0)
            for place, (name, column) in enumerate(sheet.items()):
                texts = [cell for cell in (name, *column.head(200)) if isinstance(cell, str)]
                page.set_column(place, place, min(max(12, *map(len, texts)) + 2, 60))
                _write(page, 0, place, name, bold)
            for row, cells in enumerate(sheet.itertuples(index=False, name=None), 1):
                if not row % _ROWS_AT_ONCE:
                    exported.stop_if_cancelled()
                for place, cell in enumerate(cells):
                    _write(page, row, place, cell)
    return file.getvalue()


def _write(page: Any, row: int, column: int, cell: Any, style: Any = None) -> None:
    if isinstance(cell, str):
        if cell:
            # XlsxWriter would take text in <r>…</r> for its own markup.
            page.write_string(row, column, f" {cell}" if cell.startswith("<r>") else cell, style)
    elif isinstance(cell, bool):
        page.write_boolean(row, column, cell)
    elif math.isfinite(cell):
        page.write_number(row, column, _Exact(cell))
    elif math.isinf(cell):
        page.write_string(row, column, str(cell))
