"""A project: a table and its set-up in one JSON file, which is validated and never executed."""

import json
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

import pydantic_core
from pydantic import ValidationError

from engine.errors import InputError
from engine.methods import make_method
from fitapp.files.project_table import StoredTable, table_json_parts
from fitapp.setups import Setup
from fitapp.setups.base import FrozenModel
from fitapp.table import Table

FORMAT = "fitapp-project"
VERSION = 1
SUFFIX = ".fitapp.json"
MAX_PROJECT_BYTES = 300 * 2**20
ENDING = "\n}\n"
_MARK = re.compile(rf'"format"\s*:\s*"{FORMAT}"')
_SNIFFED_BYTES = 4096


class Project(NamedTuple):
    """What a project file holds."""

    table: Table
    setup: Setup


class _Stored(FrozenModel):
    format: str
    version: int
    setup: Setup
    table: StoredTable


def dump_project(table: Table, setup: Setup) -> bytes:
    """Write a project file, as Save does.

    Parameters
    ----------
    table : Table
        The data.
    setup : Setup
        Every choice that was made for them.

    Returns
    -------
    bytes
        UTF-8 JSON.

    Examples
    --------
    >>> from fitapp.files.project import load_project
    >>> table, setup = load_project(b'''{"format": "fitapp-project", "version": 1,
    ...     "setup": {"x": "x", "y": "y", "formula": "y = a*x"},
    ...     "table": {"name": "line", "columns": [
    ...         {"name": "x", "numbers": [1, 2, 3]}, {"name": "y", "numbers": [2.1, 3.9, 6]}]}}''')
    >>> load_project(dump_project(table, setup)).setup == setup
    True
    """
    return b"".join(project_parts(table, setup))


def project_parts(table: Table, setup: Setup) -> Iterator[bytes]:
    """The parts are worth keeping only if no error follows them."""
    size = 0
    for part in map(str.encode, chain([project_head(setup)], table_json_parts(table), [ENDING])):
        size += len(part)
        if size <= MAX_PROJECT_BYTES:
            yield part
    if size > MAX_PROJECT_BYTES:
        raise InputError(
            f"This project would take {size >> 20:,} MB, and the limit is "
            f"{MAX_PROJECT_BYTES >> 20} MB. Keep only the columns and rows that the fit needs."
        )


def project_head(setup: Setup) -> str:
    """The file up to its table. Defaults are written too, so that a later change to one alters no project."""
    fields = ",\n".join(
        f'    "{name}": {pydantic_core.to_json(value).decode()}'
        for name, value in setup.model_dump(mode="json").items()
    )
    return (
        f'{{\n  "format": "{FORMAT}",\n  "version": {VERSION},\n  "setup": {{\n{fields}\n  }},\n  "table": '
    )


def file_stem(table: Table) -> str:
    """The data's name as the start of a file name that every system accepts."""
    name = PureWindowsPath(table.name).name.removesuffix(SUFFIX)
    name = re.sub(r"\.[A-Za-z]\w{1,4}$", "", name)
    return re.sub(r"[^\w.-]+", "-", name)[:60].strip("-.") or "fit"


def is_project(content: bytes) -> bool:
    """Whether a file is meant as a project, damaged or not. Only its two ends are looked at."""
    return _ascii(content[:_SNIFFED_BYTES]).lstrip().startswith("{") and _is_marked(content)


def _is_marked(content: bytes) -> bool:
    return any(_MARK.search(_ascii(end)) for end in (content[:_SNIFFED_BYTES], content[-_SNIFFED_BYTES:]))


def _ascii(content: bytes) -> str:
    """Without its zero bytes, the ASCII in UTF-16 reads as it does in UTF-8."""
    return content.replace(b"\0", b"").decode("ascii", errors="ignore")


def check_project_bytes(count: int, name: str = "The file") -> None:
    if count > MAX_PROJECT_BYTES:
        raise InputError(f"{name} is larger than the limit of {MAX_PROJECT_BYTES >> 20} MB for a project.")


def load_project(content: bytes, name: str = "The file") -> Project:
    """Read a project file. Only its form is checked: a project whose model does not fit is still a project.

    Parameters
    ----------
    content : bytes
        The file.
    name : str
        What an error calls it.

    Returns
    -------
    Project
        The pair of its table and its set-up.

    Examples
    --------
    >>> from fitapp.files.project import load_project
    >>> table, setup = load_project(b'''{"format": "fitapp-project", "version": 1,
    ...     "setup": {"x": "x", "y": "y", "formula": "y = a*x"},
    ...     "table": {"name": "line", "columns": [
    ...         {"name": "x", "numbers": [1, 2, 3]}, {"name": "y", "numbers": [2.1, 3.9, 6]}]}}''')
    >>> setup.formula
    'y = a*x'
    """
    check_project_bytes(len(content), name)
    try:
        parsed = _parse(content)
    except ValueError as error:
        raise (_damaged(name, str(error)) if _is_marked(content) else _foreign(name)) from None
    if not isinstance(parsed, dict) or parsed.get("format") != FORMAT:
        raise _foreign(name)
    version = parsed.get("version")
    if isinstance(version, bool) or not isinstance(version, int | float) or version < 1 or version % 1:
        raise _damaged(name, "its format version is not a whole number from 1")
    if version > VERSION:
        raise InputError(
            f"{name} was saved by a newer fitapp: its format is version {version!s:.9}, and this one "
            f"reads up to version {VERSION}. Update fitapp to open it."
        )
    try:
        stored = _Stored.model_validate(parsed)
    except ValidationError as error:
        if all(fault["type"] == "extra_forbidden" for fault in error.errors(include_input=False)):
            raise InputError(
                f"{name} is damaged or was saved by a newer fitapp ({first_fault(error)}). "
                "Update fitapp, or remove that entry in a text editor."
            ) from None
        raise _damaged(name, first_fault(error)) from None
    table = stored.table.as_table()
    if fault := setup_fault(table, stored.setup):
        raise _damaged(name, fault)
    return Project(table, stored.setup)


def setup_fault(table: Table, setup: Setup) -> str | None:
    """What the app's controls never let into a set-up, and so could not show or mend."""
    if setup.excluded and not (min(setup.excluded) >= 0 and max(setup.excluded) < len(table.frame)):
        return "setup.excluded names a row that the table does not have"
    if not all(0 <= row < len(table.frame) and name in table.columns for row, name in setup.excluded_cells):
        return "setup.excluded_cells names a cell that the table does not have"
    kept = (fit.method for fit in setup.report.kept)
    for choice in (setup.method, *setup.race.rivals, *setup.view.starts.mapped, *kept):
        try:
            make_method(choice.name, choice.settings)
        except InputError as error:
            return f"the settings of {choice.name}: {str(error)[:200].rstrip('.')}"
    return None


def first_fault(error: ValidationError) -> str:
    fault = error.errors(include_input=False)[0]
    place = ".".join(str(part)[:40] for part in fault["loc"][:6])
    said = (
        "unknown entry" if fault["type"] == "extra_forbidden" else fault["msg"].removeprefix("Value error, ")
    )
    return f"{place}: {said[:1].lower()}{said[1:200]}".removeprefix(": ")


def _parse(content: bytes) -> Any:
    """A text editor may have added a byte-order mark or saved the file as UTF-16."""
    encoding = json.detect_encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(f"line {line} is not UTF-8 text") from None
    try:
        return pydantic_core.from_json(text, allow_inf_nan=False)
    except ValueError as error:
        raise ValueError("it stops before its end" if str(error).startswith("EOF") else str(error)) from None


def _damaged(name: str, fault: str) -> InputError:
    return InputError(f"{name} is damaged ({fault}). Open another copy, or mend it in a text editor.")


def _foreign(name: str) -> InputError:
    return InputError(
        f"{name} is not a fitapp project. Choose a file that Save wrote, or load this one as data."
    )
