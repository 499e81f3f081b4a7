"""What the commands share: options in groups, help under headings, and usage errors in one line."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from typing import Any

from typer import Exit, TyperException
from typer.core import TyperCommand, TyperGroup

from fitapp.cli.options.read_options import OPTIONS as READING_OPTIONS
from fitapp.cli.options.signatures import spread_argument
from fitapp.cli.terminal import say

_HEADINGS = dict.fromkeys(READING_OPTIONS, "Reading the file (detected unless given)")


def takes_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Spread each dataclass argument into an option for each field. Its docstring heads them in the help."""
    for name, parameter in inspect.signature(command).parameters.items():
        group: Any = parameter.annotation
        if is_dataclass(parameter.annotation):
            options = {field.name: (field.type, field.default) for field in fields(group)}
            _HEADINGS.update(dict.fromkeys(options, group.__doc__.rstrip(".")))
            command = spread_argument(command, name, options, group)
    return command


def unforeseen(error: Exception) -> str:
    """What is said in place of a traceback."""
    if isinstance(error, MemoryError):
        return "There is not enough memory for this. Use fewer rows, groups, starts or resamples."
    return f"fitapp could not finish this, through a fault of its own ({type(error).__name__}: {error})."


@contextmanager
def _reporting_bad_input() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        from engine.errors import InputError  # only now, so that help need not load the engine

        if not isinstance(error, InputError):
            raise
        say(f"Error: {error}", err=True)
        raise Exit(2) from None


class Command(TyperCommand):
    def invoke(self, ctx: Any) -> Any:
        try:
            with _reporting_bad_input():
                return super().invoke(ctx)
        except (Exit, TyperException):
            raise
        except Exception as error:
            say(f"Error: {unforeseen(error)}", err=True)
            raise Exit(2) from None

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                sections.setdefault(_HEADINGS.get(parameter.name or "", "Files and output"), []).append(
                    record
                )
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records, col_max=26)


class CommandGroup(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        return _briefly(super().parse_args, ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with _reporting_bad_input():
            return _briefly(super().invoke, ctx)


def _briefly(step: Callable[..., Any], context: Any, *arguments: Any) -> Any:
    try:
        return step(context, *arguments)
    except TyperException as error:
        command = " ".join(filter(None, ["fitapp", context.invoked_subcommand]))
        message = error.format_message()
        say(f"Error: {message}{'' if message[-1:] in '.?' else '.'} See {command} --help.", err=True)
        raise Exit(2) from None
