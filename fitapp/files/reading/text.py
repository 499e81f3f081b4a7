"""The rows of a text file."""

from fitapp.files.reading.dialects import ONE_COLUMN, choose_dialect, likely_decimal, sample_lines
from fitapp.files.reading.jcamp import jcamp_rows
from fitapp.files.reading.limits import MAX_COLUMNS, MAX_ROWS, SPARE_LINES, check_columns, check_rows
from fitapp.files.reading.options import SEPARATORS, ReadOptions
from fitapp.files.reading.report import Account, quoted
from fitapp.files.reading.rows import Row
from fitapp.files.reading.splitting import join_quoted_lines, split_rows, unquote_lines


def text_rows(data: bytes, options: ReadOptions, account: Account) -> list[Row]:
    data = data.rstrip(b"\n")
    line_count = data.count(b"\n") + 1
    check_rows(line_count, SPARE_LINES)
    if not options.separator and (rows := jcamp_rows(data, account)):
        return rows
    joined = join_quoted_lines(data)
    if joined != data:
        account.note("Line breaks inside quoted cells were read as spaces, and are not counted as lines.")
    data = unquote_lines(joined)
    lines = sample_lines(data)
    dialect = choose_dialect(lines, options.separator, options.decimal, account)
    # These are far past the limits either way round, and need not be split to know it.
    if line_count > 2 * MAX_COLUMNS and len(dialect.split(middle := lines[len(lines) // 2])) > MAX_COLUMNS:
        check_columns(sum(bool(cell.strip()) for cell in dialect.split(middle)))
    if line_count < 100 and dialect.separator != " ":
        check_rows(data.count(dialect.separator.encode()) // line_count, MAX_ROWS // 100)
    if dialect is ONE_COLUMN and b"\t" not in data:
        account.note("Separator: none, as there is one column.")
    else:
        account.resolved["separator"] = dialect.separator
        account.note(f"Separator: {SEPARATORS.get(dialect.separator) or quoted(dialect.separator)}.")
    return split_rows(data, dialect, options.decimal or likely_decimal(lines, dialect))
