"""How tables reach a visitor's state: read from files, typed, edited, simulated or counted."""

import threading
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, Protocol, TypeVar
from weakref import WeakKeyDictionary

from engine.errors import InputError
from fitapp.background.jobs import HEAVY, Job
from fitapp.background.visitors import Visitor
from fitapp.fitting.runs import Prepared
from fitapp.reading import MAX_BYTES
from fitapp.setups import Setup, Source
from fitapp.setups.source import Simulation
from fitapp.state import edits
from fitapp.state.history import History
from fitapp.state.simulating import for_simulation
from fitapp.table import Table
from fitapp.tables.editing import TYPED_NAME, TableEdit, empty_table
from fitapp.tables.sources import table_of
from fitapp.tables.uploads import Upload, read_upload, with_row_numbers
from fitapp.tables.words import WordCounts, count_words

Outcome = TypeVar("Outcome")
Panel = Literal["table", "reading", "paste", "simulate", "words"]
QUICK_EDIT_CELLS = 200_000
SMALL_FILE_BYTES = 2_000_000
_LARGE_READINGS = threading.Semaphore(2)  # each takes many times its file's size in memory
CHANGING = "Changing the table…"
ZIPF = "frequency = K*rank^alpha"
# Options that change which rows there are, and those whose answer belongs to one sheet or table.
LAYOUT = {"block", "skip_lines", "header_rows", "first_line", "last_line", "transposed", "extra_cells"}
PLACE = {"sheet", "block"}
BY_COLUMN = {"text_columns", "number_columns", "fill_down", "day_first", "clock", "time_unit", "percent"}


class TableOwner(Protocol):
    """What a loader needs of the `State` that holds it."""

    table: Table
    setup: Setup
    prepared: Prepared
    history: History
    visitor: Visitor

    @property
    def param(self) -> Any: ...

    def change(self, **changes: Any) -> None: ...

    def apply(self, setup: Setup, table: Table | None = None) -> None: ...


@dataclass(frozen=True)
class HeldFile:
    """A file that has not become the table, and why. The work on screen is untouched."""

    upload: Upload
    reason: str
    table: Table | None = None  # if it was read, but has too few columns of numbers


def _read_in_turn(upload: Upload) -> tuple[Table, Upload]:
    with _LARGE_READINGS if len(upload.content) > SMALL_FILE_BYTES else nullcontext():
        return read_upload(upload)


def _for_words(old: Table, setup: Setup, table: Table) -> Setup:
    axes = ("rank", "frequency")
    carried = edits.for_new_table(old, setup, table, Source(), axes)
    if (setup.x, setup.y) == axes:
        return carried
    zipf = Setup(x="rank", y="frequency", formula=ZIPF, view=carried.view)
    return zipf.changed(view={"log_x": True, "log_y": True})


class TableLoader:
    """Every change here is announced by the state's `loader` parameter."""

    def __init__(self, state: TableOwner) -> None:
        self._state = state
        self.job = Job(state.visitor, HEAVY)
        self.panel: Panel = "table"
        self.first_row = 0  # of the grid
        self.first_column = 0
        self.busy = ""  # what is under way
        self.failure = ""
        self.held: HeldFile | None = None
        self.words: WordCounts | None = None
        self.ranks = 100
        # Keyed by table, so that undo brings back each one's file, and a forgotten table frees it.
        self._uploads: WeakKeyDictionary[Table, Upload] = WeakKeyDictionary()
        state.param.watch(lambda _: self._clear(), "table")

    @property
    def upload(self) -> Upload | None:
        """The file that the reading controls concern."""
        return self.held.upload if self.held else self._uploads.get(self._state.table)

    def show(self, panel: Panel, row: int | None = None, column: int | None = None) -> None:
        self.panel = panel
        if row is not None:
            self.first_row = max(row, 0)
        if column is not None:
            self.first_column = max(column, 0)
        self._state.change(view={"tab": "data", "tabs_open": True})
        self._announce()

    def show_from_top(self) -> None:
        self.first_row = 0
        self.first_column = 0

    def refuse(self, reason: str) -> None:
        self.failure = reason
        self._announce()

    def dismiss(self) -> None:
        self._clear()
        self._announce()

    def open(self, name: str, content: bytes | str) -> None:
        self._read(Upload(name, content), frozenset(LAYOUT))

    def read_again(self, **changes: Any) -> None:
        if (upload := self.upload) is None:
            return
        stale = (LAYOUT | BY_COLUMN if PLACE & {*changes} else set()) - {*changes}
        options = replace(upload.options, **changes, **dict.fromkeys(stale))
        self._read(replace(upload, options=options), frozenset(LAYOUT if upload.edited else changes))

    def mark_lines(self, **lines: Any) -> None:
        """Place the names or the data by their lines, which takes over from a table's number."""
        if upload := self.upload:
            options = replace(upload.options, block=None, extra_cells=None, **lines)
            self._read(replace(upload, options=options), frozenset(LAYOUT))

    def settle(self, option: str, value: Any, taken: bool) -> None:
        """Answer an ambiguity. Agreeing with the reading that was taken needs no new one."""
        upload = self.upload
        if not (taken and upload and upload.reading) or self.held:
            self.read_again(**{option: value})
            return
        others = tuple(each for each in upload.reading.ambiguities if each.option != option)
        self._amend(replace(upload, options=replace(upload.options, **{option: value})), ambiguities=others)

    def accept_bad_cells(self) -> None:
        if self.upload and not self.held:
            self._amend(self.upload, bad_cells=())

    def number_rows(self) -> None:
        """Fit the one column of the file that is held against its row numbers."""
        if self.held and self.held.table:
            upload = self.held.upload
            table = with_row_numbers(self.held.table)
            x, y = table.numeric_columns
            choose = partial(edits.for_new_table, table=table, source=Source(), axes=(x, y))
            self._set_up("Numbering the rows…", choose, partial(self._take, table, upload=upload))

    def start_typing(self) -> None:
        table = empty_table()
        self._take(table, edits.for_new_table(self._state.table, self._state.setup, table, Source()))
        self.show("table")

    def edit(self, change: Callable[[Table, Setup], TableEdit], *, light: bool = False) -> None:
        """A large table is changed in a job, unless the change is `light`: it copies a column at most."""
        state = self._state
        table = state.table
        setup = self._unguessed()
        if self.busy == CHANGING:
            raise InputError("The last change is still being made. Try again in a moment.")
        if light or table.frame.size <= QUICK_EDIT_CELLS:
            self._edited(change(table, setup))
            return
        asked = state.setup

        def done(edit: TableEdit) -> None:
            if state.setup.changed(view=asked.view, start=asked.start) == asked:
                self._edited(replace(edit, setup=edit.setup.changed(start=state.setup.start)))
            else:
                self.edit(change)

        self._start(CHANGING, partial(change, table, setup), done)

    def simulate(self, simulation: Simulation) -> None:
        def done(table: Table) -> None:
            choose = partial(for_simulation, table=table, simulation=simulation)
            self._set_up("Simulating…", choose, partial(self._take, table))

        self._start("Simulating…", partial(table_of, Source(simulation=simulation)), done)

    def count(self, name: str, content: bytes | str) -> None:
        def done(words: WordCounts) -> None:
            self.words = words
            self.rank(self.ranks)

        self.held = None
        self._start("Counting words…", partial(count_words, content, name), done)

    def rank(self, ranks: int) -> None:
        if ranks < 2:
            raise InputError("Keep 2 words or more.")
        self.ranks = ranks
        if self.words:
            table = self.words.table(ranks)
            self._set_up("Counting words…", partial(_for_words, table=table), partial(self._take, table))

    def _read(self, upload: Upload, changed: frozenset[str]) -> None:
        doing = f"Reading {upload.name}…"

        def done(outcome: tuple[Table, Upload]) -> None:
            table, read = outcome

            def hold(error: InputError) -> None:
                self.held = HeldFile(read, str(error), table)

            choose = partial(edits.for_new_table, table=table, source=Source())
            self._set_up(doing, choose, partial(take, table, read), hold)

        def take(table: Table, read: Upload, setup: Setup) -> None:
            before = self._uploads.get(self._state.table)
            same_file = before is not None and before.content is upload.content
            if (
                same_file
                and not changed & (LAYOUT | PLACE)
                and len(table.frame) == len(self._state.table.frame)
            ):
                old = self._state.setup
                cells = tuple(cell for cell in old.excluded_cells if cell[1] in table.columns)
                rows = {
                    role: own for role in ("control", "blank") if isinstance(own := getattr(old, role), tuple)
                }
                setup = setup.changed(excluded=old.excluded, excluded_cells=cells, **rows)
            if self.panel == "paste":
                self.panel = "table"
            self._take(table, setup, read)

        def failed(error: InputError) -> None:
            self.held = HeldFile(upload, str(error))

        self._start(doing, partial(_read_in_turn, upload), done, failed)

    def _set_up(
        self,
        doing: str,
        choose: Callable[[Table, Setup], Setup],
        done: Callable[[Setup], None],
        failed: Callable[[InputError], None] | None = None,
    ) -> None:
        """`choose` carries the present set-up over to a new table, for which it may try a fit."""
        state = self._state
        asked = self._state.setup

        def chosen(setup: Setup) -> None:
            if state.setup is asked:
                done(setup)
            else:
                self._set_up(doing, choose, done, failed)

        self._start(doing, partial(choose, state.table, asked), chosen, failed)

    def _start(
        self,
        doing: str,
        work: Callable[[], Outcome],
        done: Callable[[Outcome], None],
        failed: Callable[[InputError], None] | None = None,
    ) -> None:
        def finish(deliver: Callable[[Any], None], outcome: Any) -> None:
            self.busy = ""
            try:
                deliver(outcome)
            except InputError as error:
                self._fail(error)
            self._announce()

        self.busy = doing
        self.failure = ""
        self._announce()
        self.job.start(lambda _: work(), partial(finish, done), partial(finish, failed or self._fail))

    def _clear(self) -> None:
        self.job.cancel()
        self.busy = ""
        self.failure = ""
        self.held = None

    def _fail(self, error: InputError) -> None:
        self.refuse(str(error))

    def _unguessed(self) -> Setup:
        """While a table is typed in, a start that was guessed from its first rows is guessed again."""
        state = self._state
        past = self._state.history.past
        untouched = past and past[-1].table is not state.table and not state.prepared.setup.start
        if state.table.name == TYPED_NAME and untouched:
            return state.setup.changed(start={}, view={"ranges": {}})
        return state.setup

    def _edited(self, edit: TableEdit) -> None:
        upload = self._uploads.get(self._state.table)
        if upload and upload.reading:
            cells = tuple(filter(None, map(edit.follow, upload.reading.bad_cells)))
            self._uploads[edit.table] = replace(
                upload, reading=replace(upload.reading, bad_cells=cells), edited=True
            )
        self._state.apply(edit.setup, edit.table)

    def _take(self, table: Table, setup: Setup, upload: Upload | None = None) -> None:
        if upload:
            self._make_room(upload)
            self._uploads[table] = upload
        self.show_from_top()
        self._state.apply(setup, table)

    def _make_room(self, upload: Upload) -> None:
        """Forget older files once they add up to the size limit. Undo still brings back their tables."""
        sizes = {id(upload.content): len(upload.content)}
        for table, other in reversed(list(self._uploads.items())):
            sizes[id(other.content)] = len(other.content)
            if other.content is not upload.content and sum(sizes.values()) > MAX_BYTES:
                del self._uploads[table]

    def _amend(self, upload: Upload, **changes: Any) -> None:
        assert upload.reading
        self._uploads[self._state.table] = replace(upload, reading=replace(upload.reading, **changes))
        self._announce()

    def _announce(self) -> None:
        self._state.param.trigger("loader")
