"""One reader for text files, pasted cells, workbooks and JSON."""

from fitapp.files.reading.limits import MAX_BYTES
from fitapp.files.reading.options import (
    CLOCKS,
    DECIMALS,
    EXTRA_CELLS,
    PERCENTS,
    SEPARATORS,
    THOUSANDS,
    TIME_UNITS,
    ReadOptions,
)
from fitapp.files.reading.reader import read_table
from fitapp.files.reading.report import Ambiguity, BadCell, Reading

__all__ = [
    "CLOCKS",
    "DECIMALS",
    "EXTRA_CELLS",
    "MAX_BYTES",
    "PERCENTS",
    "SEPARATORS",
    "THOUSANDS",
    "TIME_UNITS",
    "Ambiguity",
    "BadCell",
    "ReadOptions",
    "Reading",
    "read_table",
]
