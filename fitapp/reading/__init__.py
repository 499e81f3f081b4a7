"""One reader for text files, pasted cells, workbooks and JSON."""

from fitapp.reading.limits import MAX_BYTES
from fitapp.reading.log import Ambiguity, BadCell, Reading
from fitapp.reading.options import (
    CLOCKS,
    DECIMALS,
    EXTRA_CELLS,
    PERCENTS,
    SEPARATORS,
    THOUSANDS,
    TIME_UNITS,
    ReadOptions,
)
from fitapp.reading.reader import read_table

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
