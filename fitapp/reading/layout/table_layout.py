"""Which rows are the header, which are data, and which are neither."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from engine.checks import plural
from fitapp.reading.cells.kinds import CellKind, as_text
from fitapp.reading.layout.alignment import realigned
from fitapp.reading.layout.blocks import RowBlock, find_blocks
from fitapp.reading.layout.headers import count_header_rows, find_header, header_cells, listed_names
from fitapp.reading.log import ReadLog, first_few, quoted
from fitapp.reading.options import ReadOptions, unreadable
from fitapp.reading.rows import Row, rows_on_lines

# Words over a table that was worked out from the measurement.
DERIVED = re.compile(r"peak|param|summar|statist|\bfit|calibrat|\bmean\b|\barea\b", re.IGNORECASE)


@dataclass(frozen=True)
class TableLayout:
    header: list[list[str]]
    rows: list[Row]


def find_layout(every_row: list[Row], options: ReadOptions, log: ReadLog) -> TableLayout:
    top = (options.skip_lines or 0) + 1
    end = options.last_line or every_row[-1].last_line
    above = rows_on_lines(every_row, top, (options.first_line or top) - 1)
    below = rows_on_lines(every_row, options.first_line or top, end)
    rows = above + below
    spaces = log.resolved.get("separator") == " "
    blocks = [replace(b, start=b.start + len(above), stop=b.stop + len(above)) for b in find_blocks(below)]
    if not blocks:
        limited = options.skip_lines or options.first_line or options.last_line
        raise unreadable(
            f"No numbers were found in the chosen {log.line_word}s. Skip fewer of them."
            if limited
            else "No table of numbers was found. Check that this is the right file, and its separator."
        )
    if options.skip_lines is None and options.first_line is None:
        block = _choose_block(rows, blocks, options, log)
    else:
        block = min((b for b in blocks if b.weight >= min(3, 0.2 * blocks[0].weight)), key=lambda b: b.start)
        if options.block:
            named = _choose_block(every_row, find_blocks(every_row), options, log)
            if (
                every_row[named.stop - 1].last_line < top
                or every_row[named.start].line > rows[block.stop - 1].line
            ):
                raise unreadable(
                    f"The chosen {log.line_word}s are not in table {options.block}. Choose one or the other."
                )
    floor = max((b.stop for b in blocks if b.stop <= block.start and b.count > 3 and b.weight > 3), default=0)
    heads, start = find_header(rows, block, floor, spaces, options, log)
    stop = len(rows) if options.last_line else block.stop
    listed = listed_names([rows[index] for index in heads], block)
    header = [header_cells(rows[at], rows, block, spaces, chosen=True) or _plain(rows[at]) for at in heads]
    data = _without_comments(rows[start:stop], [rows[index] for index in heads], block.kinds, log)
    if not data:
        raise unreadable("No data is left under the header. Choose fewer header rows.")
    first = rows[heads[0]].line if heads else data[0].line
    _note_skipped([row for row in every_row if row.line < first], "above", log)
    if heads:
        last = rows[heads[-1]].line
        _note_skipped([row for row in rows[:start] if row.line > last], "under the header of", log)
    _note_skipped(rows_on_lines(every_row, data[-1].last_line + 1, every_row[-1].last_line), "below", log)
    if heads:
        log.note(f"Header: {log.lines(first, rows[heads[-1]].line)}.")
    log.resolved |= {"skip_lines": first - 1, "header_rows": count_header_rows(rows, block, heads)}
    log.resolved |= {"first_line": data[0].line, "last_line": data[-1].last_line}
    return TableLayout([listed] if listed else header, realigned(data) if spaces else data)


def _plain(row: Row) -> list[str]:
    return [as_text(cell) for cell in row.cells]


def _choose_block(
    rows: Sequence[Row], blocks: list[RowBlock], options: ReadOptions, log: ReadLog
) -> RowBlock:
    """The weightiest is taken, unless it only leads up to the measurement. Close rivals are asked about."""
    best = blocks[0]
    tables = [
        b
        for b in blocks
        if b is best
        or (b.count > 1 and b.kinds == best.kinds)
        or (b.count > 2 and b.weight > min(2.9, 0.5 * best.weight))
        or _is_measurement(b)
    ]
    tables.sort(key=lambda block: block.start)
    labels = []
    odds = []
    for block in tables:
        above = [
            row for row in rows[max(0, block.start - 3) : block.start] if row.kinds and not row.has_values
        ]
        title = " / ".join(map(_words, above))
        where = log.lines(rows[block.start].line, rows[block.stop - 1].last_line)
        labels.append(f"{block.count:,} rows on {where}" + (f", under {quoted(title)}" if title else ""))
        same_names = rows[block.start - 1].cells == rows[best.start - 1].cells != []
        # Length says little against a table with names of its own that comes later, or measures more.
        signs = [block.start > best.start, block.values > best.values].count(True)
        if not (_is_measurement(block) and not DERIVED.search(title)):
            signs = 0
        preamble = (
            best.is_table
            and not block.named
            and block.start < best.start
            and (block.count < 3 or (block.values == 1 and not block.is_labelled))
        )
        odds.append(
            max(0 if preamble else block.weight / best.weight, 0.5 * same_names, (0, 0.5, 1.3)[signs])
        )
    rivals = sorted(
        (at for at, odd in enumerate(odds) if odd > 0.4), key=lambda at: odds[at] <= 0.8 * max(odds)
    )
    return tables[log.choose_table(labels, rivals, options.block)]


def _is_measurement(block: RowBlock) -> bool:
    return block.count > 2 and block.values > 1 and block.named and not block.is_labelled


def _without_comments(rows: Sequence[Row], header: Sequence[Row], kinds: str, log: ReadLog) -> list[Row]:
    headings = {tuple(_plain(row)) for row in header}
    first_value = kinds.index(CellKind.VALUE)
    data = []
    comments = []
    repeats = []
    for row in rows:
        if row.has_values:
            data.append(row)
        elif row.kinds and tuple(_plain(row)) in headings:
            repeats.append(row.line)
        elif row.comment or (
            CellKind.TEXT in row.kinds and len(kinds) > 1 and _is_comment(row, kinds, first_value)
        ):
            comments.append(row)
        elif row.kinds:
            data.append(row)
    _note_skipped(comments, "inside", log)
    if repeats:
        where = f"{plural(log.line_word, len(repeats))} {first_few(repeats)}"
        log.note(f"The header is repeated on {where}. The parts were joined into one table.")
    span = data[-1].last_line - data[0].line + 1 if data else 0
    empty = span - sum(row.count for row in data) - len(comments) - len(repeats)
    if empty > 0:
        log.note(f"Skipped {empty:,} empty {plural(log.line_word, empty)} inside the table.")
    return data


def _is_comment(row: Row, kinds: str, first_value: int) -> bool:
    lone = len(row.kinds) == 1 and (first_value == 0 or len(row.cells) == 1)
    return lone or (len(row.kinds) > len(kinds) and CellKind.MISSING not in row.kinds)


def _words(row: Row) -> str:
    return " ".join(filter(None, map(as_text, row.cells[:30])))


def _note_skipped(rows: Sequence[Row], where: str, log: ReadLog) -> None:
    filled = [row for row in rows if row.kinds]
    if not filled:
        return
    if where == "inside":
        examples = [f"{quoted(_words(row), 30)} ({log.lines(row.line, row.line)})" for row in filled[:5]]
        log.note(f"Skipped inside the table: {first_few(examples, len(filled))}.")
    else:
        lines = log.lines(filled[0].line, filled[-1].last_line)
        texts = first_few([quoted(_words(row), 40) for row in filled[:3]], sum(row.count for row in filled))
        log.note(f"Skipped {lines}, {where} the table: {texts}.")
