"""`fitapp fit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit

from fitapp.cli.commands import takes_groups
from fitapp.cli.options.flags import FigureFlags, MethodFlags, ModelFlags, ReportFlags, RowFlags, option
from fitapp.cli.options.read_options import reads_files

if TYPE_CHECKING:
    from fitapp.reading import ReadOptions


@reads_files
@takes_groups
def fit(
    files: Annotated[
        list[Path],
        Argument(help="Data or saved projects; - for standard input.", metavar="FILE", readable=False),
    ],
    *,
    as_json: Annotated[bool, option("Print one JSON object for each file, one to a line.", "--json")] = False,
    csv: Annotated[
        str | None, option("Write one table of all the fits; - for standard output.", value="PATH")
    ] = None,
    export: Annotated[
        list[str] | None,
        option(
            "Write a .xlsx, .csv, .svg, .pdf, .png, .gif, .html or .py file. A CSV holds the estimates, "
            "unless its name ends in fitted.csv, smooth.csv or trace.csv. {name} is the data file's name. "
            "Repeatable.",
            value="PATH",
        ),
    ] = None,
    save: Annotated[
        str | None, option("Save a project, to open in the app or run again.", value="PATH")
    ] = None,
    model: ModelFlags,
    rows: RowFlags,
    method: MethodFlags,
    report: ReportFlags,
    figure: FigureFlags,
    options: "ReadOptions",
) -> None:
    """Fit a model to each file. Repeat --model to compare models; the first is the one reported in full.

    The exit status is 0 if every fit converged, 1 if one did not, and 2 for bad input.
    """
    from fitapp.cli.fit_files import FileFits
    from fitapp.cli.options.choices import Choices
    from fitapp.cli.output.targets import Targets

    choices = Choices(model, rows, method, report, figure)
    targets = Targets(files, as_json, csv, export or [], save)
    raise Exit(FileFits(files, options, choices, targets).run())
