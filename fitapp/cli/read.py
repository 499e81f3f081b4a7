"""`fitapp read`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from fitapp.cli.options.read_options import ambiguity_message, reads_files
from fitapp.cli.terminal import say, write

if TYPE_CHECKING:
    from fitapp.reading import ReadOptions, ReadResult
    from fitapp.table import Table


@reads_files
def read(
    file: Annotated[Path, Argument(help="Text, a workbook or JSON; - for standard input.", readable=False)],
    as_json: Annotated[bool, Option("--json", help="Print the whole table as one JSON object.")] = False,
    rows: Annotated[int, Option(min=1, help="How many rows to show.")] = 10,
    *,
    options: "ReadOptions",
) -> None:
    """Show the table in a file, and how it was read. Each choice is detected unless it is given."""
    from fitapp.cli.opening import content_of, errors_naming
    from fitapp.reading import read_table

    with errors_naming(file):
        reading = read_table(content_of(file), options, file.name)
    questions = [
        f"Ambiguous: {ambiguity_message(ambiguity)} The first was taken." for ambiguity in reading.ambiguities
    ]
    if as_json:
        write(json.dumps(_as_object(reading, questions), allow_nan=False) + "\n")
    else:
        blocks = [f"Table {number}: {label}." for number, label in reading.blocks.items()]
        say(*_top_of(reading.table, rows), "", *reading.table.notes, *blocks)
    say(*questions, err=True)


def _as_object(reading: "ReadResult", questions: list[str]) -> dict[str, Any]:
    table = reading.table
    return {
        "columns": {
            name: [value if value == value else None for value in table.frame[name].tolist()]
            for name in table.columns
        },
        "units": table.units,
        "notes": [*table.notes, *questions],
        "ambiguities": [
            asdict(ambiguity) | {"choices": [*ambiguity.choices]} for ambiguity in reading.ambiguities
        ],
        "bad_cells": [asdict(cell) for cell in reading.bad_cells],
        "options": asdict(reading.options),
    }


def _top_of(table: "Table", rows: int) -> list[str]:
    from engine.checks import plural
    from fitapp.reading.cells.kinds import as_text

    columns = [[table.label(name), *map(as_text, table.frame[name].head(rows))] for name in table.columns]
    columns = [[" ".join(cell.split())[:40] or "·" for cell in cells] for cells in columns]
    widths = [max(map(len, cells)) for cells in columns]
    lines = ["  ".join(map(str.rjust, cells, widths)) for cells in zip(*columns, strict=True)]
    height, width = table.frame.shape
    shown = f"; the first {rows:,} rows are shown" if rows < height else ""
    return [*lines, "", f"{height:,} {plural('row', height)}, {width:,} {plural('column', width)}{shown}."]
