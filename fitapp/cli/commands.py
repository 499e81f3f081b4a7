"""What the commands share: options in groups, help under headings, and usage errors in one line."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any

from typer import Exit, TyperException
from typer.core import TyperCommand, TyperGroup

from fitapp.cli.reading import OPTIONS as READING_OPTIONS
from fitapp.cli.reading import reporting_bad_input
from fitapp.cli.terminal import say

_HEADINGS = dict.fromkeys(READING_OPTIONS, "Reading the file (detected unless given)")


def takes_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Spread each dataclass argument into an option for each field. Its docstring heads them in the help."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: each.annotation for name, each in own.items() if is_dataclass(each.annotation)
    }
    spread = []
    for name, parameter in own.items():
        if name not in groups:
            spread.append(parameter)
            continue
        for field in fields(groups[name]):
            _HEADINGS[field.name] = groups[name].__doc__.rstrip(".")
            spread.append(parameter.replace(name=field.name, annotation=field.type, default=field.default))

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        for name, group in groups.items():
            arguments[name] = group(**{field.name: arguments.pop(field.name) for field in fields(group)})
        command(**arguments)

    run.__signature__ = inspect.Signature(spread)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in spread}
    return run


def unforeseen(error: Exception) -> str:
    """What is said in place of a traceback."""
    if isinstance(error, MemoryError):
        return "There is not enough memory for this. Use fewer rows, groups, starts or resamples."
    return f"fitapp could not finish this, through a fault of its own ({type(error).__name__}: {error})."


class Command(TyperCommand):
    def invoke(self, ctx: Any) -> Any:
        try:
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
        with reporting_bad_input():
            return _briefly(super().invoke, ctx)


def _briefly(step: Callable[..., Any], context: Any, *arguments: Any) -> Any:
    try:
        return step(context, *arguments)
    except TyperException as error:
        command = " ".join(filter(None, ["fitapp", context.invoked_subcommand]))
        message = error.format_message()
        say(f"Error: {message}{'' if message[-1:] in '.?' else '.'} See {command} --help.", err=True)
        raise Exit(2) from None
