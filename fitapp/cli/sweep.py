"""`fitapp sweep`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit

from fitapp.cli.commands import takes_groups
from fitapp.cli.options.flags import MethodFlags, ModelFlags, ReportFlags, RowFlags, SweepFlags, option
from fitapp.cli.options.read_options import reads_files
from fitapp.cli.terminal import progress_bar, say, say_blocks

if TYPE_CHECKING:
    from fitapp.reading import ReadOptions


@reads_files
@takes_groups
def sweep(
    file: Annotated[
        Path, Argument(help="Data or a saved project; - for standard input.", metavar="FILE", readable=False)
    ],
    *,
    as_json: Annotated[bool, option("Print the minima and every run as one JSON object.", "--json")] = False,
    csv: Annotated[
        str | None, option("Write a row for each run; - for standard output.", value="PATH")
    ] = None,
    starts: SweepFlags,
    model: ModelFlags,
    rows: RowFlags,
    method: MethodFlags,
    options: "ReadOptions",
) -> None:
    """Fit from many starts, and list the distinct minima that they reach.

    The exit status is 0 if any run converged, 1 if none did, and 2 for bad input.
    """
    from engine.errors import InputError
    from engine.landscape.sweep import sweep_problem
    from engine.methods import make_method
    from fitapp.cli.inputs import check_options, open_input
    from fitapp.cli.opening import errors_naming
    from fitapp.cli.options.choices import Choices
    from fitapp.cli.output import sweep_output
    from fitapp.cli.output.targets import Targets, write_csv
    from fitapp.cli.sweep_starts import executor_for, start_points
    from fitapp.fitting import problem_of, stopping_of

    if len(model.model or ()) > 1:
        raise InputError("A sweep takes one --model.")
    targets = Targets([file], as_json, csv, [], None, also_read=starts.starts)
    choices = Choices(model, rows, method, ReportFlags())
    check_options([file], choices)
    with errors_naming(file):
        source = open_input(file, options, choices)
        setup = source.setup
        problem = problem_of(source.table, source.setup)
    points, notes = start_points(problem, setup.start, starts)
    notes = [*(f"{file}: {note}" for note in (*source.notes, *problem.warnings)), *notes]
    with executor_for(starts) as executor, progress_bar("Starts", starts.progress) as progress:
        say(*(f"Note: {note}" for note in notes), err=True)
        progress(0, points.shape[1])
        chosen = make_method(setup.method.name, setup.method.settings)
        runs = sweep_problem(
            problem, points, chosen, stopping_of(setup), executor=executor, progress=progress
        )
    if as_json:
        sweep_output.print_json(
            runs, {"file": str(file), "model": setup.formula, "method": chosen.name, "notes": notes}
        )
    elif targets.prints_text:
        say_blocks(sweep_output.blocks(runs, setup))
    if targets.csv:
        write_csv(targets.csv, sweep_output.cells(runs))
    raise Exit(0 if runs.converged.any() else 1)
