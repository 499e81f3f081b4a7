"""One reader for text files, pasted cells, workbooks and JSON.

`formats` turns bytes into rows, `layout` finds the table among them, and `columns` converts its cells.
All three ask `cells` what a cell holds, and note what they decide in a `ReadLog`.
"""

from fitapp.reading.limits import MAX_BYTES
from fitapp.reading.log import Ambiguity, BadCell, FileLine, ReadResult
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
    "FileLine",
    "ReadOptions",
    "ReadResult",
    "read_table",
]
