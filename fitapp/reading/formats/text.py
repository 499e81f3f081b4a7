"""The rows of a text file."""

from fitapp.reading.formats.dialects import ONE_COLUMN, choose_dialect, likely_decimal, sample_lines
from fitapp.reading.formats.jcamp import jcamp_rows
from fitapp.reading.formats.wrapping import labelled_rows, unwrapped
from fitapp.reading.layout.alignment import with_labels_whole
from fitapp.reading.limits import MAX_COLUMNS, MAX_ROWS, SPARE_LINES, check_columns, check_rows
from fitapp.reading.log import ReadLog, quoted
from fitapp.reading.options import SEPARATORS, ReadOptions
from fitapp.reading.rows import Row
from fitapp.reading.splitting import count_lines, join_quoted_lines, split_rows


def text_rows(data: bytes, options: ReadOptions, log: ReadLog) -> list[Row]:
    line_count = count_lines(data)
    check_rows(line_count, SPARE_LINES)
    if not options.separator and (rows := jcamp_rows(data, options, log) or labelled_rows(data, log)):
        return rows
    joined = join_quoted_lines(data)
    if joined is not data and joined != data:
        log.note("Line breaks inside quoted cells were read as spaces, and are not counted as lines.")
    data = unwrapped(joined)
    lines = sample_lines(data)
    dialect = choose_dialect(lines, options.separator, options.decimal, log)
    # These are far past the limits either way round, and need not be split to know it.
    if line_count > 2 * MAX_COLUMNS and len(dialect.split(middle := lines[len(lines) // 2])) > MAX_COLUMNS:
        check_columns(sum(bool(cell.strip()) for cell in dialect.split(middle)))
    if line_count < 100 and len(data) > 2 * MAX_ROWS:
        for line in data.split(b"\n"):
            mark = None if dialect.separator == " " else dialect.separator.encode()
            check_rows(line.count(mark) if mark else len(line.split()), SPARE_LINES)
    log.applicable.add("separator")
    if dialect is ONE_COLUMN and b"\t" not in data:
        log.note("Separator: none, as there is one column.")
    else:
        log.resolved["separator"] = dialect.separator
        log.note(f"Separator: {SEPARATORS.get(dialect.separator) or quoted(dialect.separator)}.")
    rows = split_rows(data, dialect, options.decimal or likely_decimal(lines, dialect))
    return with_labels_whole(rows) if dialect.separator == " " else rows
