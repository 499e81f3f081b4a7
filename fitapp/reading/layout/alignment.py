"""Text aligned with spaces, where a name may hold spaces and an empty cell leaves no mark but its place."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from fitapp.reading.cells.kinds import CellKind
from fitapp.reading.cells.units import is_unit, looks_like_unit
from fitapp.reading.rows import Row
from fitapp.reading.splitting import WIDE_GAP, WORD, Dialect

LABEL = re.compile(
    r"^\s*[\w ]{0,20}?(?:data|col(?:umn)?s|column|fields|variables|names|labels|head(?:er|ing)s?|axes|format)"
    r"\s*[:=](?=.*\S)",
    re.IGNORECASE,
)
CharacterSpan = tuple[int, int]


def split_heading(text: str, below: Sequence[Row]) -> list[str] | None:
    """One cell for each column of the rows below, or one fewer if those begin with row names."""
    if len(text) > 200 + 100 * max(len(row.kinds) for row in below):
        return None
    text = LABEL.sub(lambda match: " " * len(match[0]), text)
    width = Counter(len(row.kinds) for row in below).most_common(1)[0][0]
    width = max(width, len(below[0].kinds))
    words = Dialect(" ").split(text)
    glued = re.findall(r"(?:[^\s(\[]|\([^()]*\)|\[[^\[\]]*\])+(?: / \S+| \([^()]*\)| \[[^\[\]]*\])?", text)
    ends_in_unit = [cell.strip() for cell in re.split(r"(?<=[)\]])\s", text.strip())]
    all_units = all(map(looks_like_unit, words))
    ways = [WIDE_GAP.split(text.strip()), words if all_units or '"' in text else glued, ends_in_unit]
    # A date and its time are one cell.
    stamped = re.findall(r"(?i)\S*dat(?:e|um)\S* +\S*(?:time|zeit)\S*|\S+", text)
    for cells in (*ways, stamped, _units_joined(words), text.split(",")):
        if len(cells) == width:
            return [cell.strip().strip('"').rstrip(",") for cell in cells]
    # The last columns may be filled in only a few rows.
    if len(words) > width and sum(len(row.kinds) == len(words) for row in below) > 1:
        return words
    spans = _spans([row for row in below if len(row.kinds) == width])
    if spans and (placed := _placed(text, spans)):
        named = sum(map(bool, placed))
        if (
            (all_units or named >= width - 1 > 0)
            and len(text.rstrip()) < spans[-1][1] + 20
            and "  " in text.strip()
        ):
            return placed
    first_cells = [str(row.cells[0]) for row in below]
    labelled = all(row.kinds[0] == CellKind.TEXT or str(row.cells[0]).isdecimal() for row in below)
    has_row_names = labelled and len(set(first_cells)) == len(below) and (width > 2 or '"' in text)
    return words if len(words) == width - 1 and has_row_names else None


def _units_joined(words: Sequence[str]) -> list[str]:
    cells: list[str] = []
    for word in words:
        if cells and is_unit(word) and " " not in cells[-1]:
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def _spans(rows: Sequence[Row]) -> list[CharacterSpan] | None:
    """Where each column lies, if these full rows keep their columns apart."""
    places = [[match.span() for match in WORD.finditer(row.text.expandtabs())] for row in rows]
    spans = [(min(a for a, _ in column), max(b for _, b in column)) for column in zip(*places, strict=False)]
    apart = all(left[1] < right[0] for left, right in pairwise(spans))
    return spans[: len(rows[0].cells)] if spans and apart else None


def _placed(text: str, spans: Sequence[CharacterSpan]) -> list[str]:
    """Each word goes to the column that it overlaps most, or lies nearest."""
    cells = [""] * len(spans)
    for match in WORD.finditer(text.expandtabs()):
        overlaps = [min(match.end(), stop) - max(match.start(), start) for start, stop in spans]
        column = overlaps.index(max(overlaps))
        cells[column] = f"{cells[column]} {match[0]}".strip()
    return cells


def realigned(rows: list[Row]) -> list[Row]:
    """The rows, with the cells of short ones moved to the columns that they stand in."""
    widths = Counter(len(row.cells) for row in rows)
    if len(widths) == 1:
        return rows
    width = max(width for width, count in widths.items() if count > 1 or width == len(rows[0].cells))
    spans = _spans([row for row in rows if len(row.cells) == width and row.text][:200])
    if not spans or len(spans) != width or not any("  " in row.text for row in rows[:200]):
        return rows
    result = []
    for row in rows:
        cells = _placed(row.text, spans) if len(row.cells) < width and not row.pack else []
        fits = [cell for cell in cells if cell] == row.cells
        result.append(Row(row.line, cells, row.text) if fits else row)
    return result


def with_labels_whole(rows: list[Row]) -> list[Row]:
    """The rows, with labels such as New York joined up again."""
    shapes = Counter(row.kinds.replace(CellKind.MISSING, CellKind.VALUE) for row in rows if row.has_values)
    # The most usual of the shortest: many labels may have two words.
    usual = next((kinds for kinds, _ in shapes.most_common(1)), "")
    usual = min((kinds for kinds in shapes if _one_text(kinds) == _one_text(usual)), key=len, default="")
    if CellKind.TEXT not in usual:
        return rows
    return [
        _joined(row, usual) if row.has_values and len(row.kinds) > len(usual) and not row.pack else row
        for row in rows
    ]


def _one_text(kinds: str) -> str:
    return re.sub("t+", "t", kinds)


def _joined(row: Row, usual: str) -> Row:
    runs = [" ".join(map(str, row.cells[slice(*run.span())])) for run in re.finditer("t+|.", row.kinds)]
    for cells in (WIDE_GAP.split(row.text.strip()), runs):
        joined = Row(row.line, cells, row.text)
        if joined.kinds.replace(CellKind.MISSING, CellKind.VALUE) == usual:
            return joined
    return row
