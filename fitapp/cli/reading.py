"""The options of every command that reads a data file, and how such commands report bad input."""

import functools
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from fitapp.cli.terminal import say

if TYPE_CHECKING:
    from fitapp.reading import Ambiguity, Reading, ReadOptions

# A field of ReadOptions -> its type on the command line, and its help.
OPTIONS: dict[str, tuple[Any, str]] = {
    "encoding": (str, "Such as utf-8, utf-16 or cp1252."),
    "separator": (str, "comma, semicolon, tab, bar, spaces, or any one character."),
    "decimal": (str, "The decimal mark: point or comma."),
    "thousands": (str, "The thousands separator: none, comma, point, space or apostrophe."),
    "sheet": (str, "A sheet's name or number, or a table's path in JSON."),
    "block": (int, "Which of several tables in the file, from 1."),
    "skip_lines": (int, "How many lines stand above the header."),
    "header_rows": (int, "How many rows the header has; 0 for none."),
    "last_line": (int, "The last line of data."),
    "transposed": (bool, "Whether each row is a variable."),
    "extra_cells": (str, "For rows longer than the header: keep, row-names, decimals or skip."),
    "day_first": (bool, "Whether 01/02/2024 is 1 February or January 2."),
    "clock": (str, "What 12:30 means: h:m or m:s."),
    "time_unit": (str, "Of the elapsed time that dates and clock times become: s, min, h or d."),
    "percent": (str, "What 12% becomes: fraction (0.12) or number (12)."),
    "missing": (list[str], "Another spelling of a missing value, such as -999. Repeatable."),
    "text_columns": (list[str], "A column to keep as text. Repeatable."),
    "number_columns": (list[str], "A column to read as numbers. Repeatable."),
}
FLAGS = {name: "--" + name.replace("_", "-") for name in OPTIONS} | {
    "transposed": "--transposed/--not-transposed",
    "day_first": "--day-first/--month-first",
    "text_columns": "--text-column",
    "number_columns": "--number-column",
}


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reading options, which reach it as one argument: `options: "ReadOptions"`.

    An InputError from the command ends the program with status 2 and its message.
    """

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        with reporting_bad_input():
            options = _read_options({name: arguments.pop(name) for name in OPTIONS})
            command(**arguments, options=options)

    own = [
        parameter for name, parameter in inspect.signature(command).parameters.items() if name != "options"
    ]
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[kind | None, Option(FLAGS[name], help=text, show_default=False)],
        )
        for name, (kind, text) in OPTIONS.items()
    ]
    run.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *added)}
    return run


def read_file(path: Path, options: "ReadOptions") -> "Reading":
    """`-` is standard input. An InputError's message starts with the path."""
    from engine.errors import InputError
    from fitapp.reading.limits import MAX_BYTES, check_bytes
    from fitapp.reading.reader import read_table

    try:
        if str(path) == "-":
            return read_table(sys.stdin.buffer.read(MAX_BYTES + 1), options, "-")
        check_bytes(path.stat().st_size)
        with path.open("rb") as file:
            return read_table(file.read(MAX_BYTES + 1), options, path.name)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the file's name.", topic="data") from error
    except InputError as error:
        raise InputError(f"{path}: {error}", topic="data") from error


def question(ambiguity: "Ambiguity") -> str:
    """The ambiguity, the choice taken, and the flags that settle it."""
    choices = [f"{_flag(ambiguity.option, value)} ({label})" for value, label in ambiguity.choices.items()]
    return f"{ambiguity.message} Settle it with {' or '.join(choices)}."


@contextmanager
def reporting_bad_input() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        from engine.errors import InputError  # only now, so that help need not load the engine

        if not isinstance(error, InputError):
            raise
        say(f"Error: {error}", err=True)
        raise Exit(2) from None


def _words() -> dict[str, dict[str, str]]:
    from fitapp.reading import DECIMALS, SEPARATORS, THOUSANDS

    return {"separator": SEPARATORS, "decimal": DECIMALS, "thousands": THOUSANDS}


def _flag(option: str, value: object) -> str:
    if isinstance(value, bool):
        return FLAGS[option].split("/")[not value]
    return f"{FLAGS[option]} {_words().get(option, {}).get(str(value), value)}"


def _read_options(given: dict[str, Any]) -> "ReadOptions":
    from fitapp.reading import ReadOptions

    for option, words in _words().items():
        signs = {"space": " ", "\\t": "\t", "dot": ".", "pipe": "|"} | {
            word: sign for sign, word in words.items()
        }
        given[option] = signs.get(given[option], given[option])
    lists = {name: tuple(value) or None for name, value in given.items() if isinstance(value, list)}
    return ReadOptions(**given | lists)
