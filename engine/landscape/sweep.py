"""Fits from many starts, shared among cores or machines."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from engine import checks
from engine.arrays import Bools, Floats, Ints
from engine.cancelling import CancelCheck, CancelScope
from engine.errors import InputError
from engine.fitting.building import build_problem
from engine.fitting.options import PROBLEM_OPTIONS, given_options, names_misspelt_options, stopping_from
from engine.landscape.minima import Minima, distinct_minima
from engine.methods import Auto, Method, make_method
from engine.problem import Problem
from engine.problem.lazy import cached_property
from engine.problem.parameters import read_starts
from engine.search import rescue
from engine.search.multistart import Budget
from engine.search.thresholds import past_ridges, with_steps_centred
from engine.solver.computer import usable_cores
from engine.solver.runs import EndPoints, run_batch
from engine.stopping import CODE, STOPS, USUAL_STOPPING, Stop, Stopping

if TYPE_CHECKING:
    import pandas as pd

# Called with the number of starts finished and the number in all.
ProgressCallback = Callable[[int, int], Any]
# A task holds about this many starts times rows, and a run's fixed cost is that of this many rows.
_TASK_NUMBERS = 1_000_000
_ROWS_PER_RUN = 30
_FUNCTION_TASK = 200  # starts
# Some starts take far longer than others, so each core gets several tasks.
_TASKS_PER_CORE = 8
_MAX_PENDING = 256


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """The runs of a `sweep`. Arrays have an entry for each start, in the order given."""

    problem: Problem
    starts: Floats  # (p, B)
    ends: EndPoints

    @cached_property
    def params(self) -> "pd.DataFrame":
        """Where each run ended, with a column for each parameter."""
        import pandas as pd

        return pd.DataFrame(self.ends.points.T, columns=list(self.problem.names))

    @property
    def sse(self) -> Floats:
        """The sum of squares at which each run ended."""
        return self.ends.sse

    @property
    def iterations(self) -> Ints:
        """The accepted steps of each run."""
        return self.ends.iterations

    @property
    def evaluations(self) -> Ints:
        """The points that each run tried."""
        return self.ends.evaluations

    @property
    def converged(self) -> Bools:
        """Whether each run converged."""
        return self.ends.converged

    @cached_property
    def stop(self) -> Any:
        """Why each run ended, as an array of `Stop`."""
        return np.array(STOPS, dtype=object)[self.ends.stop]

    @cached_property
    def minima(self) -> Minima:
        """The distinct minima at which runs converged."""
        return distinct_minima(self.problem, self.ends)

    def __len__(self) -> int:
        return len(self.sse)

    def __repr__(self) -> str:
        return f"Sweep({checks.counted(len(self), 'start')}, {self.converged.sum():,} converged)"


@names_misspelt_options
def sweep(
    model: str | Callable[..., Any],
    table: Any,
    starts: Any,
    method: str | Method | Callable[..., None] = "auto",
    *,
    executor: Executor | None = None,
    progress: ProgressCallback | None = None,
    cancelled: CancelCheck | None = None,
    x: str | None = None,
    y: str | Sequence[str] | Mapping[str, Any] | None = None,
    by: Any = None,
    shared: str | Sequence[str] | None = None,
    exclude: Any = None,
    control: Any = None,
    blank: Any = None,
    fill_down: str | Sequence[str] | None = None,
    weights: Any = None,
    sigma: Any = None,
    frequencies: Any = None,
    variance: str | None = None,
    sigma_x: Any = None,
    relative_sigma_x: Any = None,
    loss: str | None = None,
    loss_scale: float | None = None,
    bounds: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    constraints: str | Sequence[str] | None = None,
    derivatives: str = "exact",
    jacobian: Callable[..., Any] | None = None,
    max_iterations: int | None = None,
    max_evaluations: int | None = None,
    max_seconds: float | None = None,
    sse_tolerance: float = Stopping.sse_tolerance,
    gradient_tolerance: float = Stopping.gradient_tolerance,
    step_tolerance: float = Stopping.step_tolerance,
    absolute_step: bool = False,
) -> Sweep:
    """Fit from each of many starts. Each run ends where `fit` would from the same start.

    Parameters
    ----------
    model : str or callable
        A formula such as ``"y = a*exp(-k*x)"``, a system of differential equations, or a function ``f(x, a,
        b, …)``. Any name that is not a column is a parameter.
    table : DataFrame, mapping of columns or structured array
        The data. Rows with missing values are dropped, with a warning.
    starts : mapping
        Arrays by name, which broadcast together. A parameter that is left out starts at 1.
    method : str, Method or callable
        One of "auto", "gn", "damped-gn", "lm", "geodesic-lm", "dogleg", "newton", "steepest-descent" and
        "sqp"; an object such as `LevenbergMarquardt` with settings; or a loop of your own, written with
        `engine.kernel`.
    executor : concurrent.futures.Executor or Dask client, optional
        Where the runs are made. By default a formula uses every core, and a function the calling thread.
    progress : callable, optional
        Called as ``progress(done, total)`` while the work goes on.
    cancelled : callable, optional
        Asked often. Once it returns True, the unfinished runs end as "stopped-by-caller".
    x, y, by, shared, exclude, control, blank, fill_down
        As for `fit`.
    weights, sigma, frequencies, variance, sigma_x, relative_sigma_x, loss, loss_scale
        As for `fit`.
    bounds, fixed, constraints, derivatives, jacobian
        As for `fit`.
    max_iterations, max_evaluations, sse_tolerance, gradient_tolerance, step_tolerance, absolute_step
        As for `fit`, for each run.
    max_seconds : float, optional
        The most wall time for the whole sweep.

    Returns
    -------
    Sweep
        The end of each run, and the distinct minima among them.

    Raises
    ------
    InputError
        For bad input. Failing to converge is a result, and not an exception.

    Examples
    --------
    >>> import engine
    >>> table = {"S": [1, 2, 4, 8, 16, 32], "rate": [1.7, 2.8, 4.5, 6.1, 7.7, 8.6]}
    >>> ends = engine.sweep("rate = Vmax*S/(Km + S)", table, {"Vmax": 10, "Km": [1, 10, 100]}, "lm")
    >>> ends.minima.share_of_best
    1.0
    """
    arguments = locals()
    chosen = make_method(method)
    limits = stopping_from(arguments)
    options = given_options(arguments, PROBLEM_OPTIONS)
    named = dict.fromkeys(checks.by_name(starts, "starts", "{'a': [1, 2, 3]}", "start"))
    budget = Budget(np.inf if limits.max_seconds is None else limits.max_seconds, None)
    problem = build_problem(model, table, start=named, deadline=budget.deadline, **options)
    points = read_starts(starts, problem.names)
    if limits.max_seconds is not None:
        limits = replace(limits, max_seconds=budget.left)
    return sweep_problem(
        problem, points, chosen, limits, executor=executor, progress=progress, cancelled=cancelled
    )


def sweep_problem(
    problem: Problem,
    starts: Floats,
    method: Method,
    stopping: Stopping = USUAL_STOPPING,
    *,
    executor: Executor | None = None,
    progress: ProgressCallback | None = None,
    cancelled: CancelCheck | None = None,
) -> Sweep:
    """`starts` is (p, B). After a cancel, the runs that had not finished are "stopped-by-caller"."""
    checks.function(progress, "progress")
    checks.function(cancelled, "cancelled")
    if hasattr(executor, "get_executor"):  # a Dask client's own futures are not concurrent.futures
        executor = executor.get_executor(pure=False)  # type: ignore[union-attr]
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(
            f"executor must be a concurrent.futures executor, not {checks.shown(executor)}.", topic="method"
        )
    starts = np.asarray(starts, dtype=float)
    clock = Budget(np.inf if stopping.max_seconds is None else stopping.max_seconds, cancelled)
    ends = EndPoints.unstarted(starts)
    done = 0
    for part, found in _results(problem, starts, method, stopping, executor, clock):
        ends.fill(part, found)
        done += len(found.sse)
        if progress:
            progress(done, len(ends.sse))
    if not clock.left:
        ends.stop[ends.evaluations == 0] = CODE[Stop.TIME_LIMIT]
    if (
        isinstance(method, Auto)
        and method.time_budget
        and stopping.max_evaluations is None
        and not clock.spent()
    ):
        with CancelScope(clock.spent):
            _rescue(problem, starts, ends, method, stopping, clock)
            if problem.has_kinks:
                _hop(problem, ends, method, stopping, Budget(min(method.time_budget, clock.left), cancelled))
    return Sweep(problem, starts, ends)


def _run_until(
    problem: Problem,
    starts: Floats,
    method: Method,
    stopping: Stopping,
    end: float,
    cancelled: CancelCheck | None,
) -> EndPoints:
    """`end` is by the wall clock, which other machines share."""
    if stopping.max_seconds is not None:
        stopping = replace(stopping, max_seconds=max(end - time.time(), 0.0))
    return run_batch(problem, starts, method, stopping, cancelled=cancelled)


def _results(
    problem: Problem,
    starts: Floats,
    method: Method,
    stopping: Stopping,
    executor: Executor | None,
    clock: Budget,
) -> Iterator[tuple[slice, EndPoints]]:
    """The ends of each slice of the starts, as it finishes. Few slices are under way at once."""
    count = starts.shape[1]
    cores = usable_cores()
    most = _TASK_NUMBERS // (len(problem.observed) + _ROWS_PER_RUN) + 1 if problem.formula else _FUNCTION_TASK
    # A Python function holds the interpreter, and may not be safe to call from two threads.
    alone = executor is None and (problem.formula is None or cores == 1 or count * _TASKS_PER_CORE < most)
    size = most if alone else min(most, count // (_TASKS_PER_CORE * cores) + 1)
    parts = [slice(first, first + size) for first in range(0, count, size)][::-1]
    local = executor is None or isinstance(executor, ThreadPoolExecutor)
    abandoned = False

    def stopped() -> bool:
        return abandoned or bool(clock.cancelled and clock.cancelled())

    settings = method, stopping, time.time() + clock.left, stopped if local else None
    while alone and parts and not clock.spent():
        yield (part := parts.pop()), _run_until(problem, starts[:, part], *settings)
    if alone:
        return
    pending: dict[Future[EndPoints], slice] = {}
    with ThreadPoolExecutor(cores) if executor is None else nullcontext(executor) as pool:
        try:
            while pending or (parts and not clock.spent()):
                while parts and len(pending) < (2 * cores if executor is None else _MAX_PENDING):
                    pending[pool.submit(_run_until, problem, starts[:, parts[-1]], *settings)] = parts[-1]
                    parts.pop()
                for future in wait(pending, 0.1, FIRST_COMPLETED).done:
                    yield pending.pop(future), future.result()
                if stopped():
                    break
        finally:
            abandoned = True
            for future in pending:
                future.cancel()


def _hop(problem: Problem, ends: EndPoints, method: Auto, stopping: Stopping, budget: Budget) -> None:
    """Runs that stuck at one minimum all go on from the same place beyond it."""
    minima = distinct_minima(problem, ends)
    for label, point in enumerate(minima.points.T):
        if (hopped := past_ridges(problem, point, budget.spent)) is point:
            continue
        second = run_batch(problem, with_steps_centred(problem, hopped)[:, None], method, stopping)
        members = np.flatnonzero(minima.labels == label)
        iterations = ends.iterations[members] + second.iterations + 1
        if second.converged[0] and (iterations <= (stopping.max_iterations or np.inf)).all():
            ends.fill(
                members,
                replace(
                    second, iterations=iterations, evaluations=ends.evaluations[members] + second.evaluations
                ),
            )


def _rescue(
    problem: Problem, starts: Floats, ends: EndPoints, method: Auto, stopping: Stopping, clock: Budget
) -> None:
    """The search does not depend on the start, so one serves every run that failed."""
    failed = np.flatnonzero(rescue.needs_rescue(problem, ends, stopping))
    if not failed.size:
        return
    budget = Budget(min(method.time_budget, clock.left), clock.cancelled)
    found = rescue.search_afresh(problem, method, budget.share(0.85), starts[:, failed[0]])
    for members in np.array_split(failed, -(-len(failed) // problem.chunk_size)):
        first = EndPoints(*(array[..., members] for array in vars(ends).values()))
        with np.errstate(all="ignore"):
            entered = problem.space.enter(starts[:, members])[0]
        again = rescue.restarts(problem, entered, found, clock)
        second = run_batch(problem, again, method, stopping, cancelled=clock.spent)
        second.iterations[:] += first.iterations + 1
        second.evaluations[:] += first.evaluations
        better = rescue.is_improvement(problem, second, first) & (
            second.iterations <= (stopping.max_iterations or np.inf)
        )
        ends.fill(members[better], EndPoints(*(array[..., better] for array in vars(second).values())))
