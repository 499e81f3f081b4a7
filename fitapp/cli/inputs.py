"""Opens a file named on the command line, which holds either data or a project."""

import re
from dataclasses import dataclass
from pathlib import Path

from engine.errors import InputError
from fitapp.cli.opening import content_of
from fitapp.cli.options.choices import Choices, used_columns
from fitapp.cli.options.read_options import ambiguity_message
from fitapp.files.project import MAX_PROJECT_BYTES, is_project, load_project
from fitapp.fitting.kept_fits import setup_of
from fitapp.reading import ReadOptions, ReadResult, read_table
from fitapp.setups import Setup
from fitapp.table import Table

# Only what every file has is passed over, so that a new kind of note is shown.
_ROUTINE = re.compile(r"(Encoding: [\w-]+|Separator: \w+|Header: \w+ 1|Decimal mark: point|Format: JSON)\.")


@dataclass(frozen=True)
class Input:
    table: Table
    setup: Setup
    saved: Setup | None  # the project's own set-up, before the options changed it

    @property
    def notes(self) -> list[str]:
        return notes_on(self.table)


def notes_on(table: Table) -> list[str]:
    """The reader's notes that a person should see."""
    return [note for note in table.notes if not _ROUTINE.fullmatch(note)]


def check_options(files: list[Path], choices: Choices) -> None:
    """A mistake that no file can mend is reported once, before any is read. A project may supply the rest."""
    if not any(path.suffix == ".json" or str(path) == "-" for path in files):
        choices.general(None)


def open_input(path: Path, options: ReadOptions, choices: Choices) -> Input:
    content = content_of(path, MAX_PROJECT_BYTES)
    if is_project(content):
        if options != ReadOptions():
            raise InputError("A project holds a table that is read already. Leave out the reading options.")
        table, saved = load_project(content)
        return Input(table, choices.on(table, saved), saved)
    reading = read_table(content, options, path.name)
    refuse_ambiguities(reading, set())
    table = reading.table
    setup = choices.on(reading.table, None)
    for each in (setup, *(setup_of(kept, setup) for kept in setup.report.kept)):
        refuse_ambiguities(reading, used_columns(table, each))
    return Input(table, setup, None)


def refuse_ambiguities(reading: ReadResult, columns: set[str]) -> None:
    """Nothing is computed from a guess about the whole table, or about one of these columns."""
    for ambiguity in reading.ambiguities:
        if not ambiguity.columns or columns.intersection(ambiguity.columns):
            raise InputError(ambiguity_message(ambiguity))
