"""The rows of a sheet of an xlsx, xls, xlsb or ods workbook.

Calamine sets memory aside for a sheet's whole extent, and ends the process if it cannot. One stray
cell in the far corner would take a server down, so the sheet is read in a process of its own.
"""

import io
import pickle
import re
import subprocess
import sys
import time
import zipfile
import zlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from html import unescape
from pathlib import Path
from typing import Any

from engine.cancelling import check_cancelled
from engine.checks import listed
from fitapp.reading.cells.kinds import Cell
from fitapp.reading.limits import MAX_SHEET_CELLS, check_sheet, check_unpacked
from fitapp.reading.log import ReadLog, first_few, quoted
from fitapp.reading.options import ReadOptions, unreadable
from fitapp.reading.rows import Row, rows_of_grid

ZIP = b"PK\x03\x04"
OLE = b"\xd0\xcf\x11\xe0"
LEAST_SECONDS = 10
DAMAGED = (
    "The workbook is damaged, or is not a workbook. Open it in a spreadsheet program and save it as xlsx "
    "or CSV."
)
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, ValueError, KeyError, EOFError, RuntimeError, OSError)
# A cell that holds an error, or a formula with no stored result. Calamine gives both as empty.
UNSOLVED = re.compile(
    rb'<c r="([A-Z]{1,3})(\d{1,7})"(?:[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)</v>'
    rb'|(?![^>]* t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)'
)
_CHECK_SECONDS = 0.05
NO_RESULT = "#NO_RESULT!"


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP, OLE))


def workbook_rows(content: bytes, options: ReadOptions, log: ReadLog) -> list[Row]:
    size = _unpacked_size(content) if content.startswith(ZIP) else len(content)
    check_unpacked(size)
    # A damaged workbook can send Calamine round in circles, so the time allowed follows the size.
    answer = _ask_worker(content, options.sheet, seconds=LEAST_SECONDS + (size >> 20))
    if "locked" in answer:
        raise unreadable("The workbook is protected by a password. Save a copy without one.")
    check_sheet(*answer.get("extent", (0, 0)))
    names = answer["names"]
    if "grid" not in answer:
        raise unreadable(
            f"There is no sheet {quoted(options.sheet)}. The sheets are {listed(map(quoted, names), 20)}."
            if names
            else DAMAGED
        )
    name = answer["name"]
    grid = answer["grid"]
    log.format = "workbook"
    log.line_word = "sheet row"
    log.sheets = tuple(names)
    log.resolved["sheet"] = name
    others = [quoted(other) for other in names if other != name]
    log.note(f"Sheet: {quoted(name)}." + (f" Not read: {first_few(others)}." if others else ""))
    if content.startswith(ZIP):
        _show_unsolved(content, name, grid, log)
    if not grid:
        raise unreadable(f"The sheet {quoted(name)} is empty. Choose another sheet, or another file.")
    return rows_of_grid(grid)


def _unpacked_size(content: bytes) -> int:
    try:
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    except ZIP_ERRORS:
        raise unreadable(DAMAGED) from None
    if not any(member.filename.lower().startswith(("xl/", "xl\\", "content.xml")) for member in members):
        raise unreadable(
            "The file is an archive or a document, not a workbook. Unpack it, or export the table as CSV."
        )
    return sum(member.file_size for member in members)


def _ask_worker(content: bytes, sheet: str | None, seconds: int) -> dict[str, Any]:
    # -P keeps this folder's modules from hiding the standard library's.
    command = [sys.executable, "-P", str(Path(__file__).with_name("sheet_worker.py"))]
    request = pickle.dumps((content, sheet, MAX_SHEET_CELLS))
    done = _run_worker(command, request, seconds)
    if done.returncode and re.search(
        rb"(?i)memory ?(alloc|error)|capacity overflow|too (many|large)|exceed|limit", done.stderr
    ):
        raise unreadable(
            f"A sheet spans too many cells: the limit is {MAX_SHEET_CELLS:,}. "
            "Delete stray cells far from the table, or copy the table to a new workbook."
        )
    if done.returncode and b"opendocument" in content[:200]:  # Calamine does not say which
        raise unreadable(
            f"The workbook is damaged, or a sheet spans more than {MAX_SHEET_CELLS:,} cells. "
            "Copy the table to a new workbook."
        )
    if done.returncode:
        raise unreadable(DAMAGED)
    return pickle.loads(done.stdout)


def _run_worker(command: list[str], request: bytes, seconds: int) -> subprocess.CompletedProcess[bytes]:
    """As `subprocess.run`, but a cancel ends the worker."""
    pipe = subprocess.PIPE
    deadline = time.monotonic() + seconds
    with (
        subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe) as worker,
        ThreadPoolExecutor(1) as pool,
    ):
        answer = pool.submit(worker.communicate, request)
        try:
            while wait([answer], _CHECK_SECONDS).not_done:
                check_cancelled()
                if time.monotonic() > deadline:
                    raise unreadable(
                        f"The workbook did not open in {seconds} s, and may be damaged. "
                        "Save the sheet as CSV."
                    )
        finally:
            worker.kill()
        return subprocess.CompletedProcess(command, worker.wait(), *answer.result())


def _show_unsolved(content: bytes, sheet: str, grid: list[list[Cell]], log: ReadLog) -> None:
    try:
        cells = list(_unsolved(zipfile.ZipFile(io.BytesIO(content)), sheet))
    except ZIP_ERRORS:  # not xlsx
        return
    for row, column, text in cells:
        if 0 <= row < len(grid):
            grid[row] += [""] * (column + 1 - len(grid[row]))
            grid[row][column] = text
    if any(text == NO_RESULT for *_, text in cells):
        log.note(
            "Some formulas have no stored result. Open the workbook in a spreadsheet program and save it."
        )


def _unsolved(archive: zipfile.ZipFile, sheet: str) -> Iterator[tuple[int, int, str]]:
    def tags(member: str, tag: str) -> list[dict[str, str]]:
        found = re.findall(rf"<{tag} ([^>]*)>", archive.read(member).decode())
        return [
            {key: unescape(value) for key, value in re.findall(r'(\w+)="([^"]*)"', text)} for text in found
        ]

    links = {tag["name"]: tag["id"] for tag in tags("xl/workbook.xml", "sheet")}
    targets = {tag["Id"]: tag["Target"] for tag in tags("xl/_rels/workbook.xml.rels", "Relationship")}
    xml = archive.read("xl/" + targets[links[sheet]].removeprefix("/xl/"))
    if b"<f" in xml or b't="e"' in xml:
        for letters, row, error in UNSOLVED.findall(xml):
            column = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
            yield int(row) - 1, column - 1, error.decode() or NO_RESULT
