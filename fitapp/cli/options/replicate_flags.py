"""Reads the options for replicates, excluded cells and controls."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from typing import Any

from engine import checks
from engine.errors import InputError
from fitapp.cli.options import values
from fitapp.cli.options.flags import ModelFlags
from fitapp.setups import Setup
from fitapp.setups.fit import Wells
from fitapp.table import Table
from fitapp.tables.replicates import propose_conditions
from fitapp.tables.scatter_columns import reserved_columns


def with_replicates(table: Table, setup: Setup, flags: ModelFlags) -> Setup:
    if not (flags.condition or flags.replicates):
        return setup
    if flags.y or (flags.condition and flags.replicates):
        raise InputError("--y, --condition and --replicates each say what to fit. Give one of them.")
    conditions: dict[str, tuple[str, ...]] = {}
    for text in flags.condition or ():
        name, _, listed = (part.strip() for part in text.partition("="))
        if not (name and listed) or name in conditions:
            raise InputError(
                f"In --condition, {checks.shown(text)} needs a name of its own and columns, as in WT=a,b,c."
            )
        items = [listed] if listed in table.columns else values.items([listed])
        conditions[name] = tuple(column for item in items for column in _columns(table, item))
    if flags.replicates:
        roles = reserved_columns(table.columns, setup)
        if (proposal := propose_conditions(table, roles)) is None:
            raise InputError("No columns are named like replicates. List them, as in --condition WT=a,b,c.")
        conditions = proposal.conditions
    return setup.changed(conditions=conditions, y=next(iter(conditions.values()))[0], more_y=())


def _columns(table: Table, text: str) -> list[str]:
    """A column by its name, or all that match a pattern with *."""
    matching = [name for name in table.numeric_columns if fnmatchcase(name, text.replace("[", "[[]"))]
    return (
        [text]
        if text in table.columns
        else matching or [checks.choice(text, "column", table.columns, "data")]
    )


def excluded_cells(table: Table, setup: Setup, texts: Iterable[str] | None) -> tuple[tuple[int, str], ...]:
    cells = set(setup.excluded_cells)
    for text in texts or ():
        column, _, rows = text.rpartition(":")
        if not column or not re.fullmatch(r"[\d\s,–-]+", rows):
            raise InputError(
                f"In --exclude-cell, {checks.shown(text)} is not a cell. Write COLUMN:ROW, as in b:3."
            )
        checks.choice(column, "column", table.columns, "data")
        if column not in setup.responses:
            raise InputError(f"--exclude-cell names {column}, which no --y or condition does.")
        cells |= {(row, column) for row in values.rows_in(table, [rows], "--exclude-cell")}
    return tuple(sorted(cells))


def controls(table: Table, **texts: str | None) -> dict[str, Any]:
    """The fields `control` and `blank`, where they are given."""
    return {role: _wells(table, text, f"--{role}") for role, text in texts.items() if text is not None}


def _wells(table: Table, text: str, flag: str) -> Wells:
    if text.startswith("x="):
        return values.number(text[2:], flag)
    if text.startswith("rows="):
        return tuple(values.rows_in(table, [text[5:]], flag))
    if text not in table.numeric_columns:
        raise InputError(
            f"In {flag}, {checks.shown(text)} is no column of numbers. Write one, x=0 or rows=1-3."
        )
    return text
