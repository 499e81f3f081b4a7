"""The command line. Commands import the engine only when they run, so that help is instant."""

from typing import Annotated

import typer

import fitapp
from fitapp.cli.commands import Command, CommandGroup
from fitapp.cli.fit import fit
from fitapp.cli.lists import methods, models
from fitapp.cli.read import read
from fitapp.cli.serve import open_app, serve
from fitapp.cli.sweep import sweep

app = typer.Typer(
    cls=CommandGroup,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 110},
)


@app.callback(invoke_without_command=True, help=open_app.__doc__)
def _begin(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version and exit.")] = False,
) -> None:
    if version:
        typer.echo(f"fitapp {fitapp.__version__}")
        raise typer.Exit
    open_app(context)


app.command()(serve)
for command in (read, fit, sweep):
    app.command(cls=Command)(command)
app.command()(models)
app.command()(methods)


def main() -> None:
    app(prog_name="fitapp")
