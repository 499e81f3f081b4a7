"""What a cell holds.

Cells are judged by their shape, the text with every digit turned into 9. A million cells have
few shapes, so the patterns run a few times and not a million.
"""

import re
from collections.abc import Sequence
from enum import StrEnum
from functools import lru_cache

import numpy as np
import pandas as pd

from fitapp.reading.cells.number_formats import MARK_PAIRS, format_of
from fitapp.reading.cells.time_patterns import match_time

# Workbooks and JSON hold true numbers, about which nothing need be guessed.
Cell = str | float

TO_SHAPE = str.maketrans("0123456789０１２３４５６７８９", "9" * 20)
MISSING = frozenset(
    [
        "na",
        "n/a",
        "n.a.",
        "n.a",
        "nan",
        "-nan",
        "+nan",
        "null",
        "none",
        "nil",
        "missing",
        "nd",
        "n.d.",
        "n/d",
        "-",
        "--",
        "---",
        "----",
        "–",
        "—",
        "−",
        ".",
        "..",
        "...",
        "?",
        "*",
        "<na>",
        "nat",
        "\\n",
        "#n/a",
        "#na",
        "#nv",
        "#n/d",
        "#n/b",
        "k.a.",
        "n.v.",
        "s/o",
        "#н/д",
    ]
)
# These mean "missing" even in a column of text, where "none" and "Na" are labels.
ABSENT = ("", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "<NA>")
# Spreadsheet errors in any language, Fortran's overflow, C's infinities: a number was meant.
FAILED_NUMBER = re.compile(
    r"#[^\s9]\S*[!?]|#{3,}|\*{2,}|err:9+|[-+−]?(inf|infinity|∞|9[.,]#[a-z]+9*)|[<>≤≥]=? ?-?9[9.,e+-]*"
)
LONGEST_VALUE = 400


class CellKind(StrEnum):
    VALUE = "v"  # a number, date or time
    TEXT = "t"
    MISSING = "m"
    EMPTY = "e"


def kind_of(cell: Cell) -> CellKind:
    if not isinstance(cell, str):
        return CellKind.VALUE if cell == cell else CellKind.EMPTY
    return CellKind.TEXT if len(cell) > LONGEST_VALUE else _kind_of_shape(cell.translate(TO_SHAPE))


@lru_cache(maxsize=20_000)
def _kind_of_shape(shape: str) -> CellKind:
    shape = shape.strip()
    if not shape:
        return CellKind.EMPTY
    if shape.lower() in MISSING or FAILED_NUMBER.fullmatch(shape.lower()):
        return CellKind.MISSING
    if "9" in shape and (any(format_of(shape, *marks) for marks in MARK_PAIRS) or match_time(shape)):
        return CellKind.VALUE
    return CellKind.TEXT


def is_time(cell: Cell) -> bool:
    return isinstance(cell, str) and match_time(cell.strip().translate(TO_SHAPE)) is not None


def is_missing(text: str) -> bool:
    return not text or text.lower() in MISSING


def as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell.strip()
    return "" if cell != cell else repr(float(cell)).removesuffix(".0")


def group_by_shape(texts: Sequence[str]) -> dict[str, np.ndarray]:
    """Each shape, with the positions of the texts that have it."""
    if not len(texts):
        return {}
    joined = "\0".join(texts).translate(TO_SHAPE)
    first = texts[0].translate(TO_SHAPE)
    if len(joined) + 1 == (len(first) + 1) * len(texts) and joined + "\0" == (first + "\0") * len(texts):
        return {first: np.arange(len(texts))}
    codes, distinct = pd.factorize(np.fromiter(joined.split("\0"), object, len(texts)))
    order = np.argsort(codes, kind="stable")
    ends = np.cumsum(np.bincount(codes)).tolist()
    return {shape: order[start:end] for shape, start, end in zip(distinct, [0, *ends], ends, strict=False)}
