"""Makes a `Run` ready for a problem. Making one costs more than a small fit, so small ones are used again."""

from functools import lru_cache
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.cancelling import check_cancelled, is_cancellable
from engine.constraints.space import Space
from engine.formula import Formula
from engine.formula.system import System
from engine.formula.tape import Tape, tape_of
from engine.kernel import differences, interpreter
from engine.kernel.losses import NO_LOSS
from engine.kernel.machine.lanes import LANES
from engine.kernel.nearest import SHIFT_ROWS
from engine.kernel.polling import poll_for_cancelling, work_between_polls
from engine.kernel.python_model import connect_function
from engine.kernel.run import Run
from engine.kernel.system_model import connect_system
from engine.kernel.trials import RECORDED
from engine.problem import LOSSES, Problem
from engine.stopping import RUNNING

# With this many rows to a block, a typical formula's registers stay in the processor's nearest cache.
BLOCK_ROWS = 256
RECORD_ROWS = 64
SNAPSHOT_NUMBERS = 8
_MAX_SETTINGS = 8
_WORK_PER_INSTRUCTION = 4
_MAX_KEPT_NUMBERS = 50_000


class Workspace:
    """`with Workspace(problem) as run`. `observed`, (n, B), gives each of many runs its own response."""

    __slots__ = ("_errors", "_idle", "run")

    def __init__(self, problem: Problem, space: Space | None = None, observed: Floats | None = None) -> None:
        check_cancelled()  # many brief pieces of work may each end before its first poll
        source, space = problem.source, space or problem.space
        if is_system := isinstance(source, System):
            problem = problem.with_responses_pooled
        tape = tape_of(source, problem.uncertain_x) if isinstance(source, Formula) and not is_system else None
        model = source if is_system else tape
        shape = model, space, len(problem.observed), problem.central_differences, problem.uncertain_x
        self._idle = [] if problem.groups else _idle_runs(*shape)
        try:
            self.run = run = self._idle.pop()
        except IndexError:
            self.run = run = _new_run(problem, tape, space)
        _load_data(run, problem, observed)
        _begin_polling(run, problem)
        self._errors = None
        if isinstance(source, System):
            connect_system(run, problem, source)
        elif not isinstance(source, Formula):
            connect_function(run, problem, source)
            self._errors = np.errstate(all="ignore")

    def __enter__(self) -> Run:
        if self._errors:
            self._errors.__enter__()
        return self.run

    def __exit__(self, failure: Any, *details: Any) -> None:
        if self._errors:
            self._errors.__exit__(failure, *details)
        run = self.run
        run.release()
        if failure is None and run.numbers <= _MAX_KEPT_NUMBERS:
            self._idle.append(run)


@lru_cache(maxsize=64)
def _idle_runs(*shape: Any) -> list[Run]:
    return []


def _load_data(run: Run, problem: Problem, observed: Floats | None) -> None:
    # A loss goes between the precision and the frequencies. Without one they are a single factor.
    loss = problem.loss
    precision = problem.precision if loss else problem.root_weights
    if problem.columns and isinstance(problem.source, Formula) and not problem.is_system:
        run.borrow(columns=problem.column_matrix)
    run.borrow(responses=np.ascontiguousarray(problem.observed[None] if observed is None else observed.T))
    if precision is not None:
        run.borrow(precision=np.ascontiguousarray(precision))
    run.loss = LOSSES.index(loss.name) if loss else NO_LOSS
    if loss:
        run.loss_scale = loss.scale
        if problem.frequencies is not None:
            run.borrow(repeats=np.sqrt(problem.frequencies))
    run.has_counts = problem.has_counts
    if problem.x_ratios is not None:
        run.borrow(x_ratios=np.ascontiguousarray(problem.x_ratios), columns=problem.column_matrix)
    if not run.has_exact_slopes:
        run.remembered_at.fill(np.nan)
    run.data_size, run.block, run.response = problem.data_size, -1, 0
    run.ignores_limits = False


def _begin_polling(run: Run, problem: Problem) -> None:
    run.interruption = RUNNING
    run.work = 0
    run.work_between_polls = work_between_polls()
    if is_cancellable():
        poll_for_cancelling(run, in_python=problem.formula is None)


def _new_run(problem: Problem, tape: Tape | None, space: Space) -> Run:
    run, exact = Run(), tape is not None and not problem.central_differences
    rows, p, q, m, k = (
        len(problem.observed),
        len(problem.names),
        space.size,
        len(space.rows),
        len(problem.source.parameters),
    )
    _lay_out_blocks(run, problem, BLOCK_ROWS if exact else max(rows, 1))
    width = _whole_lanes(int(run.blocks[:, 1].max(initial=1)))
    shifts_x = problem.uncertain_x is not None
    function_rows = 2 + 2 * k + (len(problem.columns) + 1) * shifts_x
    by_row = ("block_observed", "block_precision", "block_repeats", "sensitivities", "block_bends")
    by_column = ("column_norms", "full_step", "step", "trial_norms", "scales", "largest_norms", "work_vector")
    factors = (
        "factor",
        "repaired_factor",
        "trial_factor",
        "method_matrix",
        "work_factor",
        "work_matrix",
        "active_factor",
    )
    run.allocate(
        **dict.fromkeys(("point", "trial_point", "start", "work_point", "plain_errors"), (p,)),
        **dict.fromkeys(by_column, (q,)),
        **dict.fromkeys(factors, (q, q + 1)),
        **dict.fromkeys(("curvature", "active_directions"), (q, q)),
        **dict.fromkeys(("holding", "reached", "room"), (m,)),
        **dict.fromkeys(("arguments", "direction", "difference_steps", "difference_bends"), (k,)),
        **dict.fromkeys(by_row, (width,)),
        system=(q + 1, width),
        registers=(tape.first_uniform + len(tape.uniform_values) if tape else function_rows, width),
        shifts=(SHIFT_ROWS, width * shifts_x),
        shift_slopes=(k, width * shifts_x),
        spare_rows=(k + 3, width),
        remembered_slopes=(k, 0 if exact else rows),
        remembered_at=(len(run.parameter_index), k),
        snapshot=(1, snapshot_width(space)),
        whole_curvature=(p, p),
        extra_rows=(q + 1, _whole_lanes(q)),
        method_vectors=(4, q),
        active_vectors=(2, q),
        active_rows=(q,),
        settings=(_MAX_SETTINGS,),
        record=(RECORD_ROWS, len(RECORDED) + 2 * p),
    )
    run.poll = None  # returning to Python is enough for it to notice Ctrl+C
    _load_space(run, space)
    _load_model(run, tape, exact)
    if problem.uncertain_x is not None:
        run.uncertain_column = list(problem.columns).index(problem.uncertain_x)
        run.x_slopes = 1 + 2 * k + len(problem.columns)
        run.is_straight_in_x = tape is not None and tape.is_straight and not problem.has_kinks
    run.rows, run.rank_tolerance, run.accuracy = rows, problem.rank_tolerance, problem.accuracy
    run.has_kinks, run.is_smooth = problem.has_kinks, tape is not None and not problem.has_kinks
    run.work_per_row = (q + 1) ** 2 + (_WORK_PER_INSTRUCTION * len(tape.instructions) if tape else 0)
    return run


def snapshot_width(space: Space) -> int:
    """See snapshots.py."""
    return SNAPSHOT_NUMBERS + len(space.basis) + space.size * (space.size + 3) + len(space.rows)


def _whole_lanes(count: int) -> int:
    return -(-count // LANES) * LANES


def _lay_out_blocks(run: Run, problem: Problem, height: int) -> None:
    groups, blocks, first = problem.groups, [], 0
    for group, size in enumerate(map(len, groups.rows) if groups else [len(problem.observed)]):
        tops = np.arange(0, size, height)
        blocks.append(
            np.column_stack([first + tops, np.minimum(size - tops, height), np.full(len(tops), group)])
        )
        first += size
    run.attach(
        blocks=_indices(np.concatenate(blocks)),
        order=_indices(np.concatenate(groups.rows) if groups else []),
        parameter_index=_indices(groups.parameter_index if groups else [range(len(problem.names))]),
    )


def _indices(values: Any) -> Any:
    return np.ascontiguousarray(values, dtype=np.int64)


def _load_space(run: Run, space: Space) -> None:
    column_of = np.full(len(space.basis), -1)
    column_of[space.independent] = range(space.size)
    places = {name: getattr(space, name) for name in ("movable", "independent", "dependent", "bounded")}
    numbers = {
        name: getattr(space, name)
        for name in ("basis", "equalities", "targets", "equality_solver", "normals")
    }
    numbers |= {
        "lower": space.feasible.lower,
        "upper": space.feasible.upper,
        "metric": np.linalg.qr(space.basis).R if space.dependent else np.eye(space.size),
        "constraint_rows": space.rows,
        "limits": space.limits[:, 0],
    }
    run.attach(
        column_of=_indices(column_of),
        **{name: _indices(values) for name, values in places.items()},
        **{name: np.ascontiguousarray(values, dtype=float) for name, values in numbers.items()},
    )


def _load_model(run: Run, tape: Tape | None, exact: bool) -> None:
    run.has_exact_slopes = exact
    if tape:
        run.attach(tape=tape.instructions, stage_starts=tape.stage_starts)
        run.first_uniform, run.values = tape.first_uniform, interpreter.tape_values
        run.registers[tape.first_uniform :, :LANES] = tape.uniform_values[:, None]
    if exact:
        run.slopes, run.bends = interpreter.tape_slopes, interpreter.tape_bends
        run.slope_changes = interpreter.tape_slope_changes
    else:
        run.slopes, run.fresh_slopes = differences.remembered_slopes, differences.difference_slopes
        run.bends, run.slope_changes = differences.difference_bends, differences.difference_slope_changes
