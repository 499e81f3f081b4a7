"""Which rows are the header, which are data, and which are neither."""

from collections.abc import Sequence
from dataclasses import dataclass

from fitapp.reading.cells.kinds import CellKind, as_text
from fitapp.reading.layout.alignment import realigned
from fitapp.reading.layout.blocks import RowBlock, find_blocks
from fitapp.reading.layout.headers import find_header, header_cells
from fitapp.reading.log import Ambiguity, ReadLog, first_few, quoted
from fitapp.reading.options import ReadOptions, unreadable
from fitapp.reading.rows import Row, rows_on_lines


@dataclass(frozen=True)
class Layout:
    header: list[list[str]]
    rows: list[Row]


def find_layout(every_row: list[Row], options: ReadOptions, log: ReadLog) -> Layout:
    rows = rows_on_lines(
        every_row, (options.skip_lines or 0) + 1, options.last_line or every_row[-1].last_line
    )
    spaces = log.resolved.get("separator") == " "
    blocks = find_blocks(rows)
    if not blocks:
        limited = options.skip_lines or options.last_line
        raise unreadable(
            f"No numbers were found in the chosen {log.line_word}s. Skip fewer of them."
            if limited
            else "No table of numbers was found. Check that this is the right file, and its separator."
        )
    if options.skip_lines is None:
        block = _choose_block(rows, blocks, options, log)
    else:
        block = min((b for b in blocks if b.weight >= 0.2 * blocks[0].weight), key=lambda b: b.start)
    floor = max((b.stop for b in blocks if b.stop <= block.start and b.count > 3 and b.weight > 3), default=0)
    heads, start = find_header(rows, block, floor, spaces, options, log)
    stop = len(rows) if options.last_line else block.stop
    header = [header_cells(rows[index], rows, block, spaces) or _plain(rows[index]) for index in heads]
    data = _without_remarks(rows[start:stop], [rows[index] for index in heads], block.kinds, log)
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
    log.resolved |= {"skip_lines": first - 1, "header_rows": len(heads), "last_line": data[-1].last_line}
    return Layout(header, realigned(data) if spaces else data)


def _plain(row: Row) -> list[str]:
    return [as_text(cell) for cell in row.cells]


def _choose_block(
    rows: Sequence[Row], blocks: list[RowBlock], options: ReadOptions, log: ReadLog
) -> RowBlock:
    """The weightiest is taken. Others are offered, and asked about if they are nearly as weighty."""
    best = blocks[0]
    tables = [
        b
        for b in blocks
        if b is best
        or (b.count > 1 and b.kinds == best.kinds)
        or (b.count > 2 and b.weight > min(2.9, 0.5 * best.weight))
    ]
    tables.sort(key=lambda block: block.start)
    if options.block and options.block > len(tables):
        raise unreadable(f"There is no table {options.block}: the file has {len(tables)}.")
    if len(tables) == 1:
        return best
    for number, block in enumerate(tables, 1):
        above = [
            row for row in rows[max(0, block.start - 3) : block.start] if row.kinds and not row.has_values
        ]
        title = f", under {quoted(' / '.join(map(_words, above)))}" if above else ""
        where = log.lines(rows[block.start].line, rows[block.stop - 1].last_line)
        log.blocks[number] = f"{block.count:,} rows on {where}{title}"
    rivals = [
        number
        for number, block in enumerate(tables, 1)
        if block.weight > 0.4 * best.weight or rows[block.start - 1].cells == rows[best.start - 1].cells != []
    ]
    number = options.block or next(n for n in rivals if tables[n - 1].weight > 0.8 * best.weight)
    log.resolved["block"] = number
    log.note(f"Table {number} of {len(tables)} was read.")
    if not options.block and len(rivals) > 1:
        choices = {number: log.blocks[number]} | log.blocks
        log.doubt(Ambiguity("block", f"The file holds {len(tables)} tables.", choices))
    return tables[number - 1]


def _without_remarks(rows: Sequence[Row], header: Sequence[Row], kinds: str, log: ReadLog) -> list[Row]:
    headings = {tuple(_plain(row)) for row in header}
    first_value = kinds.index(CellKind.VALUE)
    data, remarks, repeats = [], [], []
    for row in rows:
        if row.has_values:
            data.append(row)
        elif row.kinds and tuple(_plain(row)) in headings:
            repeats.append(row.line)
        elif row.comment or (
            CellKind.TEXT in row.kinds and len(kinds) > 1 and _is_remark(row, kinds, first_value)
        ):
            remarks.append(row)
        elif row.kinds:
            data.append(row)
    _note_skipped(remarks, "inside", log)
    if repeats:
        where = f"{log.line_word}{'s' * (len(repeats) > 1)} {first_few(repeats)}"
        log.note(f"The header is repeated on {where}. The parts were joined into one table.")
    span = data[-1].last_line - data[0].line + 1 if data else 0
    empty = span - sum(row.count for row in data) - len(remarks) - len(repeats)
    if empty > 0:
        log.note(f"Skipped {empty:,} empty {log.line_word}{'s' * (empty > 1)} inside the table.")
    return data


def _is_remark(row: Row, kinds: str, first_value: int) -> bool:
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
