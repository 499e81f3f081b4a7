"""A file as it stands, with its names and data marked. A click on a line moves either."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby

from engine.errors import InputError
from fitapp.reading import FileLine, ReadOptions, ReadResult
from fitapp.reading.cells.kinds import CellKind
from fitapp.state.table_loader import TableLoader
from fitapp.tables.uploads import Upload
from fitapp.views.kit import Node, button, h, hint

# Of a run of like lines, so many stay in view at each end, and so many more appear with a click.
ENDS = 3
UNFOLDED = 50


def has_lines(upload: Upload) -> bool:
    """False where the format itself says which cells are names."""
    return upload.reading is None or upload.reading.options.first_line is not None


class FileGrid:
    def __init__(self, loader: TableLoader) -> None:
        self._loader = loader
        self._content_id = 0
        self._unfolded: set[int] = set()

    def render(self, upload: Upload, reading: ReadResult | None) -> Node:
        if self._content_id != id(upload.content):
            self._content_id = id(upload.content)
            self._unfolded = set()
        lines = [line for line in upload.lines() if any(line.cells)]
        if not lines:
            return None
        marks = _Marks(self._loader, upload.options, reading.options if reading else upload.options, lines)
        movable = has_lines(upload)
        table = h("table", h("tbody", self._rows(lines, marks, movable)), aria_label="The file as it stands")
        return [
            hint("Click “names” on each header line, and “from” and “to” at the ends of the data.")
            if movable
            else None,
            h("div", table, cls="scroll file-grid", tabindex=0),
        ]

    def _rows(self, lines: list[FileLine], marks: "_Marks", movable: bool) -> Iterator[Node]:
        width = max(len(line.kinds or line.cells) for line in lines)
        shown = {*self._unfolded, *marks.names}
        for _, like in groupby(lines, lambda line: (marks.role(line.number), line.kinds[:2])):
            run = [line.number for line in like]
            shown.update(run if len(run) < 4 * ENDS else run[:ENDS] + run[-ENDS:])
        # A long preamble starts folded, so that the marks are in view.
        above = [line.number for line in lines if line.number < min([*marks.names, marks.first])][:-2]
        if len(above) > ENDS and not self._unfolded and marks.detected:
            shown.difference_update(above)
        for visible, group in groupby(lines, lambda line: line.number in shown):
            part = list(group)
            if visible:
                yield from (_row(line, width, marks, movable) for line in part)
                continue
            first = part[0].number
            last = part[-1].number
            opened = part[:1] if part[0] is lines[0] else part[:UNFOLDED]
            unfold = partial(self._unfolded.update, [line.number for line in opened])
            more = button(f"{last - first + 1:,} more lines", unfold, cls="link", key=f"unfold {first}")
            yield h("tr", h("th"), h("td", more, colspan=width), cls=marks.role(first))


class _Marks:
    """Where the names and the data are, and the options that move them."""

    def __init__(
        self, loader: TableLoader, own: ReadOptions, found: ReadOptions, lines: list[FileLine]
    ) -> None:
        self._mark = loader.mark_lines
        self._own = own
        self._numbers = [line.number for line in lines if line.kinds] or [line.number for line in lines]
        self._with_values = [line.number for line in lines if line.kinds.count(CellKind.VALUE) > 1]
        unskipped = [at for at in self._numbers if at > (found.skip_lines or 0)]
        self.names = unskipped[: found.header_rows or 0]
        self.detected = own.skip_lines is None
        self.first = found.first_line or 0
        self.last = found.last_line or 0

    def role(self, number: int) -> str | None:
        if number in self.names:
            return "names"
        return "data" if self.first <= number <= self.last else None

    def toggle_names(self, number: int) -> None:
        """A line next to the header joins it, one in it leaves it, and any other replaces it."""
        if number in self.names:
            names = self.names[1:] if number == self.names[0] else self.names[: self.names.index(number)]
        else:
            names = sorted([*self.names, number])
            if names != [at for at in self._numbers if names[0] <= at <= names[-1]]:
                names = [number]
        # Names that are moved past a table take the data with them.
        past = self.names and any(number < at < self.names[0] for at in self._with_values)
        first, last = (
            line if line and line > number and not past else None
            for line in (self._own.first_line, self._own.last_line)
        )
        self._place(names, first, last, skip=number - 1)

    def start_at(self, number: int) -> None:
        last = self._own.last_line if number <= self.last else None
        self._place([at for at in self.names if at < number], number, last, skip=number - 1)

    def end_at(self, number: int) -> None:
        if number < self.first:
            raise InputError(f"The data starts on line {self.first}. Move its start first.")
        self._place(self.names, self.first or None, number, skip=max(self.first - 1, 0))

    def _place(self, names: list[int], first: int | None, last: int | None, skip: int) -> None:
        if names:
            skip = names[0] - 1
        self._mark(skip_lines=skip, header_rows=len(names), first_line=first, last_line=last)


def _row(line: FileLine, width: int, marks: _Marks, movable: bool) -> Node:
    number = line.number
    actions = (
        ("names", "Names on", marks.toggle_names, number in marks.names),
        ("from", "Data from", marks.start_at, number == marks.first),
        ("to", "Data to", marks.end_at, number == marks.last),
    )
    buttons = [
        button(word, partial(move, number), aria_label=f"{label} line {number}", aria_pressed=str(on).lower())
        for word, label, move, on in actions
        if movable
    ]
    # A title must not widen the first column.
    alone = not any(line.cells[1:])
    if alone:
        cells = [h("td", line.cells[0], colspan=width)]
    else:
        padding = [""] * (width - len(line.cells))
        cells = [h("td", cell) for cell in (*line.cells[:width], *padding)]
    return h("tr", h("th", str(number or ""), buttons, scope="row"), cells, cls=marks.role(number))
