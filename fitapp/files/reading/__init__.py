"""One reader for text files, pasted cells, workbooks and JSON."""

from fitapp.files.reading.limits import MAX_BYTES
from fitapp.files.reading.options import DECIMALS, SEPARATORS, THOUSANDS, TIME_UNITS, ReadOptions
from fitapp.files.reading.reader import read_table
from fitapp.files.reading.report import Ambiguity, BadCell, Reading

__all__ = [
    "DECIMALS",
    "MAX_BYTES",
    "SEPARATORS",
    "THOUSANDS",
    "TIME_UNITS",
    "Ambiguity",
    "BadCell",
    "ReadOptions",
    "Reading",
    "read_table",
]
