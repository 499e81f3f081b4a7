"""The command line. Commands import the engine only when they run, so that help is instant."""

import typer

from fitapp.cli.read import read
from fitapp.cli.serve import open_app, serve

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
app.callback(invoke_without_command=True)(open_app)
app.command()(serve)
app.command()(read)


def main() -> None:
    app(prog_name="fitapp")
