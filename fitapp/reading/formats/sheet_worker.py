"""Reads one sheet, in a process of its own: see workbooks.py. Imports nothing of the app, to start fast."""

import contextlib
import datetime
import io
import pickle
import sys
from typing import Any

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

MAX_MEMORY = 4 << 30


def read_sheet(content: bytes, wanted: str | None, most_cells: int) -> dict[str, Any]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if wanted not in (None, *names):
        by_number = dict(zip(map(str, range(1, len(names) + 1)), names, strict=True))
        wanted = ({name.casefold(): name for name in names} | by_number).get(str(wanted).casefold())
        if wanted is None:
            return {"names": names}
    visible_first = sorted(sheets, key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)
    best: dict[str, Any] = {"names": names}
    best_score = -1.0
    for name in [wanted] if wanted else [sheet.name for sheet in visible_first]:
        sheet = book.get_sheet_by_name(name)
        rows, columns = (end + 1 for end in sheet.end or (-1, -1))
        if rows * columns > most_cells:
            return {"names": names, "extent": (rows, columns)}
        grid = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
        _fill_merged_labels(grid, sheet.merged_cell_ranges or [])
        counts = [sum(map(_is_value, row)) for row in grid[:1000]]
        score = sum(1 if count > 1 else 0.01 * count for count in counts)
        if score > best_score:
            best = {"names": names, "name": name, "grid": grid}
            best_score = score
        if score >= 4:
            break
    return best


def _fill_merged_labels(grid: list[list[str | float]], ranges: list[Any]) -> None:
    """A cell that is merged down beside numbers, such as a group or a dose, holds for each of its rows."""
    for (top, left), (bottom, right) in ranges:
        if left == right and grid and left < len(grid[0]):
            for row in grid[top + 1 : bottom + 1]:
                if float in map(type, row) and float in map(type, grid[top]):
                    row[left] = grid[top][left]


def _is_value(cell: str | float) -> bool:
    return isinstance(cell, float) or (cell[:3].strip("+-., ")[:1].isdigit() and cell[-1].isdigit())


def _cell(value: Any) -> str | float:
    """Dates and times become ISO text, which the reader turns into elapsed time."""
    if isinstance(value, str):
        return value.replace("\0", "")
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return float(value) if value - value == 0 else str(value)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 6), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(value)


def main() -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system can set these limits
        import resource  # Windows has none

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY, MAX_MEMORY))
    try:
        answer = read_sheet(*pickle.load(sys.stdin.buffer))
    except PasswordError:
        answer = {"locked": True}
    pickle.dump(answer, sys.stdout.buffer)


if __name__ == "__main__":
    main()
