"""Tables as CSV and xlsx. Every number reads back to the same bits, and no text becomes a formula."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

import pandas as pd

from fitapp.files.export.exported_fit import ExportedFit
from fitapp.files.export.sheets import curve_sheet, estimates_sheet, fitted_sheet, trace_sheet
from fitapp.files.export.xlsx import Sheet, workbook_parts

MAX_WORKBOOK_ROWS = 200_000
_FITTED_AT_ONCE = 100_000  # rows whose bands are worked out together
_CELLS_AT_ONCE = 20_000  # that are turned into text
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d+\.?\d*([eE][+-]?\d+)?")  # a group may be called -20


def estimates_csv(exported: ExportedFit) -> Iterator[bytes]:
    return _whole_csv(exported, estimates_sheet(exported))


def fitted_csv(exported: ExportedFit) -> Iterator[bytes]:
    groups = exported.result.problem.groups
    return _csv(_fitted_blocks(exported), [*(groups.labels if groups else ()), *exported.setup.responses])


def curve_csv(exported: ExportedFit) -> Iterator[bytes]:
    return _whole_csv(exported, curve_sheet(exported))


def trace_csv(exported: ExportedFit) -> Iterator[bytes]:
    return _whole_csv(exported, trace_sheet(exported))


def _fitted_blocks(exported: ExportedFit) -> Iterator[pd.DataFrame]:
    for first in range(0, len(exported.result.problem.rows), _FITTED_AT_ONCE):
        yield from _in_blocks(exported, fitted_sheet(exported, first, _FITTED_AT_ONCE))


def _in_blocks(exported: ExportedFit, sheet: pd.DataFrame) -> Iterator[pd.DataFrame]:
    step = max(1, _CELLS_AT_ONCE // sheet.shape[1])
    for first in range(0, max(len(sheet), 1), step):
        exported.stop_if_cancelled()
        yield sheet.iloc[first : first + step]


def _whole_csv(exported: ExportedFit, sheet: pd.DataFrame) -> Iterator[bytes]:
    texts = [column.unique() for _, column in sheet.items() if column.dtype.kind not in "fi"]
    return _csv(_in_blocks(exported, sheet), chain(*texts))


def _csv(blocks: Iterator[pd.DataFrame], texts: Iterable[object]) -> Iterator[bytes]:
    """`texts` are those of the cells, which decide the encoding before any is written."""
    first = next(blocks)
    plain = all(str(cell).isascii() for cell in chain(first.columns, texts))
    # Excel reads UTF-8 only after a byte-order mark.
    yield (",".join(map(csv_cell, first.columns)) + "\r\n").encode("utf-8" if plain else "utf-8-sig")
    for block in chain([first], blocks):
        columns = [_csv_column(column) for _, column in block.items()]
        yield "".join(",".join(cells) + "\r\n" for cells in zip(*columns, strict=True)).encode()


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


def workbook(exported: ExportedFit) -> Iterator[bytes]:
    def whole(frame: pd.DataFrame) -> Sheet:
        return Sheet(len(frame), _in_blocks(exported, frame))

    problem = exported.result.problem
    about = {"Outcome": exported.verdict, **exported.description()}
    too_many = f"Over {MAX_WORKBOOK_ROWS:,} rows are too many for this workbook. Export them as CSV."
    sheets = {
        "Estimates": whole(estimates_sheet(exported)),
        "Fitted values": Sheet(len(problem.rows), _fitted_blocks(exported))
        if len(problem.rows) <= MAX_WORKBOOK_ROWS
        else whole(pd.DataFrame({"note": [too_many]})),
        **({"Smooth curve": whole(curve_sheet(exported))} if len(problem.columns) == 1 else {}),
        "Trace": whole(trace_sheet(exported)),
        "About": whole(pd.DataFrame({"item": list(about), "value": list(about.values())})),
    }
    return workbook_parts(sheets)
