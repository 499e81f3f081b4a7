"""The options of `fit` and `sweep`. One that is not given is None, and leaves a project's choice in force."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option


def option(text: str, *names: str, value: str | None = None, **more: Any) -> Any:
    return Option(*names, help=text, metavar=value, show_default=False, **more)


Text = str | None
Texts = list[str] | None


@dataclass(frozen=True)
class ModelFlags:
    """The model."""

    model: Annotated[
        Texts,
        option(
            'A formula such as "y = a*exp(-k*x)", or a name from `fitapp models`.',
            "--model",
            "-m",
            value="FORMULA",
        ),
    ] = None
    x: Annotated[Text, option("The column that x stands for.", "--x", "-x", value="COLUMN")] = None
    y: Annotated[
        Texts,
        option("The column to fit. Repeat it to fit several, each a group.", "--y", "-y", value="COLUMN"),
    ] = None
    condition: Annotated[
        Texts,
        option(
            'Replicate columns that form one group: WT=a,b,c or "WT=WT *". Repeatable.', value="NAME=COLUMNS"
        ),
    ] = None
    replicates: Annotated[bool, option("Find the conditions from the columns' names.", "--replicates")] = (
        False
    )
    start: Annotated[Texts, option("Starting values: a=1,b=2. Any may be left out.", value="VALUES")] = None
    fixed: Annotated[Texts, option("Parameters to hold: c=0.49.", value="VALUES")] = None
    bounds: Annotated[Texts, option("a=0:10,k=0: (an empty side has no limit).", value="RANGES")] = None
    constraint: Annotated[Texts, option('A linear one: "a + 2*b <= 1". Repeatable.', value="TEXT")] = None
    by: Annotated[Text, option("Fit each group of this column.", value="COLUMN")] = None
    shared: Annotated[Texts, option("Parameters that all groups share: Km,n.", value="NAMES")] = None


@dataclass(frozen=True)
class RowFlags:
    """Rows, and how they scatter."""

    exclude: Annotated[Texts, option("Rows of data to leave out, from 1: 3,7-9.", value="ROWS")] = None
    exclude_cell: Annotated[
        Texts, option('One value to leave out: "WT 2:8". Repeatable.', value="COLUMN:ROW")
    ] = None
    control: Annotated[
        Text, option("Fit y as a percentage of this mean: x=0, rows=1-3 or a column.", value="WELLS")
    ] = None
    blank: Annotated[Text, option("Subtract this mean first, given likewise.", value="WELLS")] = None
    weights: Annotated[
        Text, option('Relative weights: a column, or a formula such as "1/y^2".', value="COLUMN")
    ] = None
    sigma: Annotated[
        Text, option("Known standard deviations: a column, a formula or a number.", value="COLUMN")
    ] = None
    frequencies: Annotated[Text, option("How many times each row counts.", value="COLUMN")] = None
    variance: Annotated[
        Text,
        option('poisson for counts, or a formula in the fitted value: fitted, "fitted^2".', value="KIND"),
    ] = None
    sigma_x: Annotated[
        Text, option("Known errors in x, given as --sigma is, and with it.", value="COLUMN")
    ] = None
    relative_sigma_x: Annotated[
        Text, option("Errors in x as multiples of those in y, such as 1.", value="COLUMN")
    ] = None
    loss: Annotated[Text, option("A robust loss: huber, soft-l1 or cauchy.", value="NAME")] = None
    loss_scale: Annotated[float | None, option("Its scale. Estimated unless given.", value="NUMBER")] = None


@dataclass(frozen=True)
class MethodFlags:
    """The method, and when it stops."""

    method: Annotated[
        Text,
        option(
            "auto, gn, damped-gn, lm, geodesic-lm, dogleg, newton, steepest-descent or sqp.", value="NAME"
        ),
    ] = None
    settings: Annotated[
        Texts, option("Its settings: fraction=0.01. `fitapp methods` lists them.", "--set", value="VALUES")
    ] = None
    derivatives: Annotated[Text, option("exact (the default) or central.", value="KIND")] = None
    max_iterations: Annotated[int | None, option("A limit on iterations.", value="N")] = None
    max_evaluations: Annotated[int | None, option("A limit on evaluations of the model.", value="N")] = None
    max_seconds: Annotated[float | None, option("A limit on time.", value="NUMBER")] = None
    sse_tolerance: Annotated[float | None, option("On the relative change of SSE.", value="NUMBER")] = None
    gradient_tolerance: Annotated[float | None, option("On the size of the gradient.", value="NUMBER")] = None
    step_tolerance: Annotated[float | None, option("On the change of the parameters.", value="NUMBER")] = None
    absolute_step: Annotated[
        bool | None, option("How that change is measured.", "--absolute-step/--relative-step")
    ] = None


@dataclass(frozen=True)
class ReportFlags:
    """What to report."""

    history: Annotated[bool, option("Every trial of the run.", "--history")] = False
    intervals: Annotated[Text, option("wald (the default), profile or bootstrap.", value="KIND")] = None
    level: Annotated[float | None, option("Of every interval. The default is 0.95.", value="NUMBER")] = None
    resamples: Annotated[int | None, option("Of the bootstrap. The default is 2000.", value="N")] = None
    seed: Annotated[int | None, option("Of the bootstrap and of the search for a start.", value="N")] = None
    derive: Annotated[Texts, option('A quantity: "half_life = ln(2)/k". Repeatable.', value="FORMULA")] = None
    y_at: Annotated[
        Texts, option("Read y at these x: 1,2.5. With several predictors: t=1,c=2. Repeatable.", value="X")
    ] = None
    x_at: Annotated[Texts, option("Read x at these measured y: 30,40. Repeatable.", value="Y")] = None
    differs: Annotated[
        Texts, option("Test whether these parameters differ between the groups.", value="NAMES")
    ] = None
    diagnose: Annotated[bool, option("Test the residuals and flag outliers.", "--diagnose")] = False


@dataclass(frozen=True)
class FigureFlags:
    """The exported figure."""

    size: Annotated[Text, option("Width and height in mm: 85x65.", value="MMxMM")] = None
    font_size: Annotated[float | None, option("In points. The default is 10.", value="NUMBER")] = None
    dpi: Annotated[int | None, option("Of a PNG. The default is 300.", value="N")] = None
    x_label: Annotated[Text, option("In place of the column's name.", value="TEXT")] = None
    y_label: Annotated[Text, option("Likewise.", value="TEXT")] = None
    title: Annotated[Text, option("Above the plot.", value="TEXT")] = None
    legend: Annotated[Text, option("auto, below, none, or a corner such as upper-right.", value="PLACE")] = (
        None
    )
    points: Annotated[Text, option("each, or the mean at each x with its sd or sem.", value="KIND")] = None
    bands: Annotated[Texts, option("confidence, prediction, both with a comma, or none.", value="KINDS")] = (
        None
    )
    residuals: Annotated[bool | None, option("The panel of residuals.", "--residuals/--no-residuals")] = None
    excluded: Annotated[
        bool | None, option("Crosses at excluded points.", "--show-excluded/--hide-excluded")
    ] = None
    log_x: Annotated[bool | None, option("By default, log if x spans decades.", "--log-x/--linear-x")] = None
    log_y: Annotated[bool | None, option("By default, linear.", "--log-y/--linear-y")] = None


@dataclass(frozen=True)
class SweepFlags:
    """The starts, and where they run."""

    grid: Annotated[
        Texts,
        option("Every combination of low:high:count[:log]: a=0:10:50,b=0.1:100:50:log.", value="RANGES"),
    ] = None
    starts: Annotated[
        Path | None, option("A table with a column for each parameter.", value="FILE", readable=False)
    ] = None
    workers: Annotated[
        int | None, option("How many cores to use. The default is all.", value="N", min=1, max=1024)
    ] = None
    scheduler: Annotated[Text, option("Run on Dask: tcp://host:8786.", value="ADDRESS")] = None
    progress: Annotated[
        bool | None,
        option("A bar on standard error. By default, if that is a terminal.", "--progress/--no-progress"),
    ] = None
