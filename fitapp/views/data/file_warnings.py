"""What a person must notice about a file, each beside the control that settles it."""

from collections.abc import Iterator
from functools import partial

from engine.checks import counted
from fitapp.reading import Ambiguity, BadCell
from fitapp.reading.columns.convert import MOST_BAD_CELLS
from fitapp.reading.log import quoted
from fitapp.state import State
from fitapp.state.table_loader import LAYOUT, HeldFile, TableLoader
from fitapp.views.kit import Node, button, error_note, h, row


def loading_status(loader: TableLoader) -> Node:
    if not loader.busy:
        return None
    cancel = button("Cancel", loader.dismiss, cls="link", aria_label="Cancel loading")
    return row(h("progress", aria_label="Progress"), h("p", loader.busy, cls="grow"), cancel, cls="status")


def file_warnings(state: State) -> Iterator[Node]:
    loader = state.loader
    if loader.failure:
        yield error_note(loader.failure, " ", button("OK", loader.dismiss, aria_label="Dismiss the error"))
    if loader.held:
        yield _held(loader, loader.held)
    reading = loader.upload and loader.upload.reading
    if reading and not (loader.held and loader.held.table is None):
        yield from (_question(loader, ambiguity) for ambiguity in reading.ambiguities)
    if reading and reading.bad_cells and not loader.held:
        yield _bad_cells(state, reading.bad_cells)


def show_cell(state: State, cell: BadCell) -> None:
    columns = state.table.columns
    column = columns.index(cell.column) if cell.column in columns else 0
    state.loader.show("table", row=cell.row - 3, column=column - 3)


def _held(loader: TableLoader, held: HeldFile) -> Node:
    upload = held.upload
    was_read = held.table is not None
    single = held.table is not None and len(held.table.numeric_columns) == 1
    top = "".join(cell for line in upload.lines()[:40] for cell in line.cells)
    prose = upload.format == "text" and 2 * sum(map(str.isalpha, top)) > len(top)
    return h(
        "div",
        h(
            "p",
            h("b", f"{quoted(upload.name)} is not in use. "),
            held.reason,
            " The earlier data is still shown.",
        ),
        row(
            button("Read it another way", partial(loader.show, "reading")),
            button("Use row numbers as x", loader.number_rows) if single else None,
            button("Count its words", partial(loader.count, upload.name, upload.content)) if prose else None,
            button("Dismiss", loader.dismiss),
            cls="wrap",
        ),
        cls=f"stack {'calm' if was_read else 'error'}",
        role="alert",
    )


def _question(loader: TableLoader, ambiguity: Ambiguity) -> Node:
    answers = (
        button(
            f"{label} (in use)" if number == 0 else label,
            partial(loader.settle, ambiguity.option, value, taken=number == 0),
            key=f"{ambiguity.option} {value}",
        )
        for number, (value, label) in enumerate(list(ambiguity.choices.items())[:6])
    )
    look = button("See the file", partial(loader.show, "reading"), cls="link", key=f"see {ambiguity.option}")
    about_lines = ambiguity.option in LAYOUT
    return h(
        "div",
        h("p", ambiguity.message),
        row(answers, look if about_lines else None, cls="wrap"),
        cls="stack warning",
    )


def _bad_cells(state: State, cells: tuple[BadCell, ...]) -> Node:
    first = min(cells, key=lambda cell: cell.row)
    count = ("At least " if len(cells) >= MOST_BAD_CELLS else "") + counted(len(cells), "cell")
    example = f"{quoted(first.text, 20)} in row {first.row:,} of {quoted(first.column, 24)}"
    message = f"{count} could not be read as a number: {example}{', and more' if len(cells) > 1 else ''}."
    actions = row(
        button("Correct it", partial(show_cell, state, first)),
        button("Leave as missing", state.loader.accept_bad_cells),
        cls="wrap",
    )
    return h("div", h("p", message), actions, cls="stack warning")
