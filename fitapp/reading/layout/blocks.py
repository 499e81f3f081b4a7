"""Finding the tables among a file's rows.

The longest run of like rows with values in them is taken for data. It grows up and down over
gaps, comments and damaged rows, until it meets a header, a footer or a table of another shape.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from engine.cancelling import cancellable
from fitapp.reading.cells.kinds import CellKind, as_text, is_time
from fitapp.reading.layout.membership import (
    adjoins_data,
    belongs_with_data,
    is_header_like,
    opens_another_table,
)
from fitapp.reading.rows import Row

VALUE = CellKind.VALUE
TEXT = CellKind.TEXT
SUMMARY = re.compile(
    r"(grand )?(totals?|sum|summe|gesamt|mean|average|avg|median|mittelwert|moyenne|media|std\.? ?dev\w*|sd|"
    r"standard deviation|min(imum)?|max(imum)?|count|slope|intercept|r ?[2²]|sem|st\.?dev\w*|std|"
    r"variance|somme|suma)(?: values?)?\W*",
    re.IGNORECASE,
)
MOST_BLOCKS = 50


@dataclass(frozen=True)
class RowBlock:
    start: int  # positions in the list of rows
    stop: int
    kinds: str  # of a typical row
    count: int  # of rows with values
    width: int = 0  # in cells, empty ones too
    named: bool = False  # a row just above has a word over each column of values

    @property
    def values(self) -> int:
        return self.kinds.count(VALUE)

    @property
    def is_labelled(self) -> bool:
        return not self.kinds.lstrip(CellKind.EMPTY).startswith(VALUE)

    @property
    def is_table(self) -> bool:
        """Plainly one, and not a list of settings or messages."""
        return self.count > 1 and self.values > 1 and (self.named or not self.is_labelled or self.values > 3)

    @property
    def weight(self) -> float:
        """However long a list of settings or messages is, it weighs less than three rows of data."""
        worth = 0.2 if self.values == 1 else 1 + 0.01 * min(self.values, 20)
        weight = self.count * worth
        if self.is_labelled:
            weight *= 0.1 if self.values == 1 else 0.5
        return weight if self.is_table or TEXT not in self.kinds else min(weight, 2.8)

    def overlaps(self, other: "RowBlock") -> bool:
        return self.start < other.stop and other.start < self.stop


def find_blocks(rows: Sequence[Row], most: int = MOST_BLOCKS) -> list[RowBlock]:
    """The weightiest first."""
    blocks: list[RowBlock] = []
    for run in sorted(_runs(rows), key=lambda run: -run.weight):
        if len(blocks) == most:
            break
        if not any(map(run.overlaps, blocks)):
            top = max((block.stop for block in blocks if block.stop <= run.start), default=0)
            bottom = min((block.start for block in blocks if block.start >= run.stop), default=len(rows))
            blocks.append(_grown(rows, run, top, bottom))
    return sorted(blocks, key=lambda block: -block.weight)


def _runs(rows: Sequence[Row]) -> list[RowBlock]:
    runs: list[RowBlock] = []
    start = 0
    kinds = ""
    count = 0
    for index, row in enumerate(cancellable(rows)):
        if not row.kinds:
            continue
        merged = _merged(kinds, row.kinds) if count and row.has_values else None
        # After a gap, only the very same kinds carry a run on.
        if (
            merged
            and (row.kinds == kinds or rows[index - 1].kinds)
            and len(row.cells) == len(rows[start].cells)
        ):
            kinds = merged
            if not _is_padding(rows, index):
                count += row.count
            runs[-1] = RowBlock(start, index + 1, kinds, count)
        elif row.has_values:
            start = index
            kinds = row.kinds
            count = row.count
            runs.append(RowBlock(start, index + 1, kinds, count))
        else:
            count = 0
    return runs


def _merged(first: str, second: str) -> str | None:
    if first == second:
        return first
    pairs = [{*pair} for pair in zip_longest(first, second, fillvalue=CellKind.EMPTY)]
    if {VALUE, TEXT} in pairs:
        return None
    return "".join(next(kind for kind in CellKind if kind in pair) for pair in pairs)


def _grown(rows: Sequence[Row], run: RowBlock, top: int, bottom: int) -> RowBlock:
    start = _reach(rows, run, range(run.start - 1, top - 1, -1), run.start)
    stop = _reach(rows, run, range(run.stop, bottom), run.stop - 1) + 1
    while stop < bottom and _is_all_missing(rows[stop], rows[stop - 1], run.kinds):
        stop += 1
    if stop - start > 2:
        start += _is_stamp(rows[start], rows[start + 1])
        stop -= _is_stamp(rows[stop - 1], rows[stop - 2])
    stop = _before_summaries(rows, start, stop)
    if run.values > 1 and stop - start > 2 and _is_padding(rows, stop - 1):
        padding = rows[stop - 1].cells[0]
        while stop - start > 1 and rows[stop - 1].kinds == VALUE and rows[stop - 1].cells[0] == padding:
            stop -= 1
    count = sum(
        rows[at].count
        for at in cancellable(range(start, stop))
        if rows[at].has_values and not _is_padding(rows, at)
    )
    above = [row for row in rows[max(0, start - 4) : start] if row.kinds][-3:]
    widths = range(len(run.kinds), len(run.kinds) + (1 if run.values == 1 else 50))
    named = any(
        is_header_like(row, run.kinds)
        and (len(row.kinds) in widths or (row.kinds == TEXT and run.values > 1))
        for row in above
    )
    return RowBlock(start, stop, run.kinds, max(count, 1), len(rows[run.start].cells), named)


def _is_padding(rows: Sequence[Row], index: int) -> bool:
    """A run that was stopped early leaves the same time stamp, alone, on each unused line."""
    row = rows[index]
    return row.kinds == VALUE and index > 0 and row.cells == rows[index - 1].cells and is_time(row.cells[0])


def _is_stamp(row: Row, neighbour: Row) -> bool:
    """A date or a time on a line of its own, next to plain numbers."""
    return (
        neighbour.has_values
        and all(map(is_time, row.cells[: len(row.kinds)]))
        and not any(map(is_time, neighbour.cells[:20]))
    )


def _is_all_missing(row: Row, above: Row, kinds: str) -> bool:
    over = {mine for mine, usual in zip(row.kinds, kinds, strict=False) if usual == VALUE}
    return over == {CellKind.MISSING} and len(row.cells) == len(above.cells) and not row.comment


def _before_summaries(rows: Sequence[Row], start: int, stop: int) -> int:
    """Closing rows labelled "mean" or "total" are not data, unless the data has such labels too."""
    end = stop
    while end - start > 2 and (not rows[end - 1].kinds or SUMMARY.fullmatch(_label(rows[end - 1]))):
        end -= 1
    closing = [_label(row) for row in rows[end:stop] if row.kinds]
    if closing and (len({*closing}) < len(closing) or any(_label(row) in closing for row in rows[start:end])):
        return stop
    while not rows[end - 1].kinds:
        end -= 1
    return end


def _label(row: Row) -> str:
    return as_text(row.cells[row.kinds.index(TEXT)]) if TEXT in row.kinds else ""


def _reach(rows: Sequence[Row], run: RowBlock, onward: range, edge: int) -> int:
    """The position of the furthest row in this direction that belongs with the run."""
    passed: list[Row] = []
    width = len(rows[run.start].cells)
    upward = onward.step < 0
    for index in cancellable(onward):
        row = rows[index]
        beyond = rows[index + onward.step] if 0 <= index + onward.step < len(rows) else None
        adjoins = not passed and adjoins_data(row, rows[edge], beyond, run.kinds, upward)
        if adjoins or belongs_with_data(row, run.kinds, width, strict=bool(passed), upward=upward):
            if passed and opens_another_table(passed, run.kinds, rows, *sorted((edge, index))):
                break
            edge = index
            passed = []
        else:
            passed.append(row)
            if len(passed) > 200 and row.kinds and not row.comment and not row.has_values:
                break
    return edge
