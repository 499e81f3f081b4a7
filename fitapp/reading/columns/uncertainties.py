"""Cells such as 2.0 ± 0.1, which hold a value and its uncertainty."""

import re
from collections.abc import Sequence
from dataclasses import replace

from fitapp.reading.cells.kinds import as_text
from fitapp.reading.columns.convert import RawColumn
from fitapp.reading.log import ReadLog, quoted
from fitapp.reading.rows import ColumnPart

# No unit or bracket may follow, as it would apply to both numbers.
PAIR = re.compile(r"([-+−]?[\d.,]+(?:[eE][-+]?\d+)?) ?(?:±|\+/-|\+-) ?([\d.,]+(?:[eE][-+]?\d+)?)")


def with_uncertainties_apart(columns: Sequence[RawColumn], log: ReadLog) -> list[RawColumn]:
    result = []
    names = {column.name for column in columns}
    for column in columns:
        name = f"{column.name} error"
        if name in names or not any(PAIR.fullmatch(as_text(cell)) for cell in column.parts[0].cells()[:100]):
            result.append(column)
            continue
        cells = [cell for part in column.parts for cell in part.cells()]
        matches = [PAIR.fullmatch(as_text(cell)) for cell in cells]
        values = [match[1] if match else cell for match, cell in zip(matches, cells, strict=True)]
        errors = [match[2] if match else "" for match in matches]
        result += [
            replace(column, parts=[ColumnPart(values.copy)]),
            RawColumn(name, column.unit, [ColumnPart(errors.copy)]),
        ]
        log.note(f"What follows ± in {quoted(column.name)} is the column {quoted(name)}.")
    return result
