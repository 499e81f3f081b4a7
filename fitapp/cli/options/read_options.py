"""The options of every command that reads a data file."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from fitapp.cli.options.signatures import spread_argument

if TYPE_CHECKING:
    from fitapp.reading import Ambiguity, ReadOptions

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
    "first_line": (int, "The first line of data."),
    "last_line": (int, "The last line of data."),
    "transposed": (bool, "Whether each row is a variable."),
    "extra_cells": (str, "For rows longer than the header: keep, row-names, decimals or skip."),
    "fill_down": (bool, "Whether an empty cell on the left repeats the one above, as a dose written once."),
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
    "fill_down": "--fill-down/--no-fill-down",
    "day_first": "--day-first/--month-first",
    "text_columns": "--text-column",
    "number_columns": "--number-column",
}


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reading options, which reach it as one argument: `options: "ReadOptions"`."""
    options = {
        name: (Annotated[kind | None, Option(FLAGS[name], help=text, show_default=False)], None)
        for name, (kind, text) in OPTIONS.items()
    }
    return spread_argument(command, "options", options, _read_options)


def ambiguity_message(ambiguity: "Ambiguity") -> str:
    """The ambiguity, the choice taken, and the flags that settle it."""
    choices = [f"{_flag(ambiguity.option, value)} ({label})" for value, label in ambiguity.choices.items()]
    return f"{ambiguity.message} Settle it with {' or '.join(choices)}."


def _words() -> dict[str, dict[str, str]]:
    from fitapp.reading import DECIMALS, SEPARATORS, THOUSANDS

    return {"separator": SEPARATORS, "decimal": DECIMALS, "thousands": THOUSANDS}


def _flag(option: str, value: object) -> str:
    if isinstance(value, bool):
        return FLAGS[option].split("/")[not value]
    return f"{FLAGS[option]} {_words().get(option, {}).get(str(value), value)}"


def _read_options(**given: Any) -> "ReadOptions":
    from fitapp.reading import ReadOptions

    for option, words in _words().items():
        signs = {"space": " ", "\\t": "\t", "dot": ".", "pipe": "|"} | {
            word: sign for sign, word in words.items()
        }
        given[option] = signs.get(given[option], given[option])
    lists = {name: tuple(value) or None for name, value in given.items() if isinstance(value, list)}
    return ReadOptions(**given | lists)
