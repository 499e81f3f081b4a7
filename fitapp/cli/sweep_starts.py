"""A sweep's starts, and the workers that run them."""

import logging
import math
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from engine import checks
from engine.arrays import Floats
from engine.errors import InputError
from engine.problem import Problem
from engine.problem.groups import base_name
from engine.problem.parameters import read_starts, values_by_name
from engine.problem.table import rows_named
from fitapp.cli.inputs import notes_on
from fitapp.cli.opening import content_of, errors_naming
from fitapp.cli.options import values
from fitapp.cli.options.flags import SweepFlags
from fitapp.reading import ReadOptions, read_table

MAX_NUMBERS = 100_000_000  # starts times parameters
CONNECT_SECONDS = 10
_EXAMPLE = "a=0:10:50,b=0.1:100:50:log"


def start_points(problem: Problem, given: dict[str, float], flags: SweepFlags) -> tuple[Floats, list[str]]:
    """(p, B), and notes. A parameter that does not vary starts as `given`, or at 1."""
    if bool(flags.grid) == bool(flags.starts):
        raise InputError(f"Give the starts, either as --grid {_EXAMPLE} or as --starts FILE.")
    varied, notes = _listed(flags.starts) if flags.starts else (_grid(flags.grid), [])
    count = np.broadcast(*varied.values()).size if flags.starts else math.prod(map(np.size, varied.values()))
    _check_count(count, len(problem.names))
    # A start for one group must not override the values that vary for all.
    steady = {name: value for name, value in given.items() if base_name(name) not in varied}
    starts = steady | varied
    points = read_starts(starts, problem.names)
    free = problem.feasible.lower != problem.feasible.upper
    named = np.isin(problem.names, list(values_by_name(starts, problem.names)))
    if (unset := np.array(problem.names)[free & ~named]).size:
        notes.append(f"Every run starts at 1 for {checks.listed(unset)}. Give --start to change that.")
    if held := set(varied).intersection(np.array(problem.names)[~free]):
        raise InputError(f"{checks.listed(sorted(held))} cannot be both fixed and swept. Leave one out.")
    return points, notes


def _check_count(count: int, parameters: int) -> None:
    if count * parameters > MAX_NUMBERS:
        raise InputError(f"A sweep takes at most {MAX_NUMBERS // parameters:,} starts here. Use fewer.")


def _grid(texts: list[str] | None) -> dict[str, Floats]:
    axes = values.named(texts, "--grid", _EXAMPLE, _axis)
    if not 0 < len(axes) <= 20:
        raise InputError(f"--grid takes from 1 to 20 parameters, as in {_EXAMPLE}.")
    return dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij", sparse=True), strict=True))


def _axis(text: str, flag: str) -> Floats:
    parts = [part.strip() for part in text.split(":")]
    log = parts[3:] == ["log"]
    if len(parts) != 3 + log:
        raise InputError(f"In {flag}, {checks.shown(text)} is not low:high:count, as in {_EXAMPLE}.")
    low, high, count = (values.number(part, flag) for part in parts[:3])
    if count < 1 or not count.is_integer():
        raise InputError(f"In {flag}, the count in {checks.shown(text)} must be a whole number from 1.")
    _check_count(int(count), 1)
    if log and np.sign(low) * np.sign(high) <= 0:
        raise InputError(f"In {flag}, a log range such as {checks.shown(text)} cannot include 0.")
    with np.errstate(all="ignore"):
        return (np.geomspace if log else np.linspace)(low, high, int(count))


def _listed(path: Path) -> tuple[dict[str, Floats], list[str]]:
    with errors_naming(path):
        reading = read_table(content_of(path), ReadOptions(), path.name)
        table = reading.table
        if reading.ambiguities:
            raise InputError(f"{reading.ambiguities[0].message} Save the starts as plain CSV.")
        if words := set(table.columns) - set(table.numeric_columns):
            raise InputError(f"The starts of {checks.listed(sorted(words))} are not numbers.")
        if (gaps := table.frame.isna().any(axis=1).to_numpy()).any():
            raise InputError(f"A start is missing or not a number in {rows_named(gaps)}. Fill it in.")
    columns = {values.parameter(name): table.frame[name].to_numpy() for name in table.columns}
    return columns, [f"{path}: {note}" for note in notes_on(table)]


@contextmanager
def executor_for(flags: SweepFlags) -> Iterator[Executor | None]:
    if flags.scheduler and flags.workers:
        raise InputError("Give --workers or --scheduler, not both: a cluster has its own workers.")
    if flags.scheduler:
        with _cluster(flags.scheduler) as executor:
            yield executor
    elif flags.workers:
        with ThreadPoolExecutor(flags.workers) as executor:
            yield executor
    else:
        yield None


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError('--scheduler needs Dask. Install the extra: pip install "fitapp[dask]"') from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its logs are tracebacks
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). Check the address.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(
                f"The scheduler at {address} has no workers. Start one with `dask worker`."
            ) from None
        try:
            yield client.get_executor(pure=False)
        except (OSError, ImportError, RuntimeError, CancelledError, KilledWorker) as error:
            raise InputError(
                f"The cluster could not finish the sweep ({type(error).__name__}). Check that it is still "
                "running, with the same version of fitapp on the scheduler and on every worker."
            ) from None
