"""The largest files that are read."""

from fitapp.reading.options import unreadable

MAX_BYTES = 200 * 2**20
MAX_UNPACKED_BYTES = 500 * 2**20
MAX_ROWS = 5_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 100_000_000
MAX_SHEET_CELLS = 20_000_000
# Titles and headers may take a file this many lines past MAX_ROWS.
SPARE_LINES = 10_000


def check_bytes(count: int) -> None:
    if count > MAX_BYTES:
        raise unreadable(
            f"The file is larger than the limit of {MAX_BYTES >> 20} MB. "
            "Keep only the columns and rows that the fit needs."
        )


def check_unpacked(count: int) -> None:
    if count > MAX_UNPACKED_BYTES:
        raise unreadable(
            f"The workbook unpacks to {count >> 20:,} MB, and the limit is {MAX_UNPACKED_BYTES >> 20} MB. "
            "Save the sheet that you need as CSV."
        )


def check_sheet(rows: int, columns: int) -> None:
    if rows * columns > MAX_SHEET_CELLS:
        raise unreadable(
            f"A sheet spans {rows:,} rows by {columns:,} columns, and the limit is {MAX_SHEET_CELLS:,} "
            "cells. Delete stray cells far from the table, or copy the table to a new workbook."
        )


def check_cells(rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise unreadable(
            f"The table spans {rows:,} rows by {columns:,} columns, and the limit is {MAX_CELLS:,} cells. "
            "Keep only the columns and rows that the fit needs."
        )


def check_rows(count: int, spare: int = 0) -> None:
    if count > MAX_ROWS + spare:
        raise unreadable(
            f"The file has {count:,} rows, and the limit is {MAX_ROWS:,}. Split it, or keep every nth row."
        )


def check_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise unreadable(
            f"The table has {count:,} columns, and the limit is {MAX_COLUMNS:,}. Keep only those that "
            "the fit needs or, if each row is a variable, read it transposed."
        )
