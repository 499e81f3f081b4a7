"""Makes a `Run` ready for a problem. Making one costs more than a small fit, so small ones are used again."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.cancelling import check_cancelled, is_cancellable
from engine.constraints.space import Space
from engine.formula import Formula
from engine.formula.evaluation.tape import Tape, tape_of
from engine.formula.ode_system import OdeSystem
from engine.jit.lanes import LANES
from engine.kernel.models import finite_differences, interpreter
from engine.kernel.models.python_model import connect_function
from engine.kernel.residuals.losses import NO_LOSS
from engine.kernel.residuals.ode_model import connect_system
from engine.kernel.residuals.orthogonal_distance import SHIFT_ROWS
from engine.kernel.run import Run
from engine.kernel.stepping.trials import RECORDED
from engine.problem import LOSSES, Problem
from engine.stopping import RUNNING

# With this many rows to a block, a typical formula's registers stay in the processor's nearest cache.
BLOCK_ROWS = 256
TRACE_ROWS = 64
SNAPSHOT_NUMBERS = 8
_MAX_SETTINGS = 8
_WORK_PER_INSTRUCTION = 4
_MAX_KEPT_NUMBERS = 50_000


class Workspace:
    """`with Workspace(problem) as run`. `observed`, (n, B), gives each of many runs its own response."""

    __slots__ = ("_errors", "_idle", "run")

    def __init__(self, problem: Problem, space: Space | None = None, observed: Floats | None = None) -> None:
        check_cancelled()  # many brief pieces of work may each end before its first poll
        source = problem.source
        space = space or problem.space
        tape = None
        if isinstance(source, OdeSystem):
            problem = problem.with_responses_pooled
        elif isinstance(source, Formula):
            tape = tape_of(source, problem.uncertain_x)
        self._idle = _idle_runs(problem, tape, space)
        try:
            self.run = run = self._idle.pop()
        except IndexError:
            self.run = run = _new_run(problem, tape, space)
        _load_data(run, problem, observed)
        run.polling.restart()
        if is_cancellable():
            run.polling.ask_scopes(at_every_turn=problem.formula is None)
        self._errors = None
        if isinstance(source, OdeSystem):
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
        self.run.release()
        if failure is None and self.run.allocated_numbers <= _MAX_KEPT_NUMBERS:
            self._idle.append(self.run)


def _idle_runs(problem: Problem, tape: Tape | None, space: Space) -> list[Run]:
    """Those that were made for a problem of the same shape."""
    model = problem.source if isinstance(problem.source, OdeSystem) else tape
    groups = problem.groups
    if groups is None:
        grouping = None
    elif len(problem.observed) <= _MAX_KEPT_NUMBERS:
        grouping = groups.of_row.tobytes(), groups.parameter_index.tobytes()
    else:
        return []
    size = len(problem.observed)
    return _runs_of_shape(model, space, size, grouping, problem.central_differences, problem.uncertain_x)


@lru_cache(maxsize=64)
def _runs_of_shape(*shape: Any) -> list[Run]:
    return []


def _load_data(run: Run, problem: Problem, observed: Floats | None) -> None:
    data = run.data
    loss = problem.loss
    # A loss goes between the precision and the frequencies. Without one they are a single factor.
    precision = problem.precision if loss else problem.root_weights
    if problem.columns and isinstance(problem.source, Formula) and not problem.is_system:
        data.borrow(columns=problem.column_matrix)
    data.borrow(responses=np.ascontiguousarray(problem.observed[None] if observed is None else observed.T))
    if precision is not None:
        data.borrow(precision=np.ascontiguousarray(precision))
    data.loss = LOSSES.index(loss.name) if loss else NO_LOSS
    if loss:
        data.loss_scale = loss.scale
        if problem.frequencies is not None:
            data.borrow(repeats=np.sqrt(problem.frequencies))
    data.has_counts = problem.has_counts
    if problem.x_ratios is not None:
        data.borrow(x_ratios=np.ascontiguousarray(problem.x_ratios), columns=problem.column_matrix)
    data.size = problem.data_size
    data.response = 0
    if not run.model.has_exact_jacobian:
        run.differences.remembered_at.fill(np.nan)
    run.block.index = -1
    run.feasible.ignores_limits = False
    run.stopping.interruption = RUNNING


def _new_run(problem: Problem, tape: Tape | None, space: Space) -> Run:
    run = Run.blank()
    is_exact = tape is not None and not problem.central_differences
    run.data.rows = len(problem.observed)
    _lay_out_blocks(run, problem, BLOCK_ROWS if is_exact else max(run.data.rows, 1))
    _allocate_for_steps(run, space)
    _allocate_for_rows(run, problem, tape, is_exact)
    run.polling.poll = None  # returning to Python is enough for it to notice Ctrl+C
    _load_space(run, space)
    _load_model(run, problem, tape, is_exact)
    return run


def _allocate_for_steps(run: Run, space: Space) -> None:
    p = len(space.basis)
    q = space.size
    m = len(space.rows)
    factor = (q, q + 1)
    run.allocate(
        **dict.fromkeys(("point", "start", "plain_errors"), (p,)),
        **dict.fromkeys(("column_norms", "full_step", "step", "scales"), (q,)),
        factor=factor,
        repaired_factor=factor,
        holding=(m,),
        settings=(_MAX_SETTINGS,),
        snapshot=(1, snapshot_width(space)),
    )
    run.trial.allocate(point=(p,), factor=factor, column_norms=(q,))
    run.method.allocate(largest_norms=(q,), vectors=(4, q), matrix=factor)
    run.trace.allocate(rows=(TRACE_ROWS, len(RECORDED) + 2 * p))
    run.feasible.allocate(room=(m,))
    run.active_set.allocate(factor=factor, directions=(q, q), vectors=(2, q), rows=(q,), reached=(m,))
    run.scratch.allocate(
        factor=factor,
        matrix=factor,
        vector=(q,),
        point=(p,),
        extra_rows=(q + 1, _whole_lanes(q)),
        curvature=(q, q),
        whole_curvature=(p, p),
    )


def _allocate_for_rows(run: Run, problem: Problem, tape: Tape | None, is_exact: bool) -> None:
    k = len(problem.source.parameters)
    width = _whole_lanes(int(run.data.blocks[:, 1].max(initial=1)))
    shifted_width = 0 if problem.uncertain_x is None else width
    if tape:
        registers = tape.first_uniform + len(tape.uniform_values)
    elif problem.uncertain_x is None:
        registers = 2 + 2 * k
    else:
        registers = 3 + 2 * k + len(problem.columns)
    run.block.allocate(
        **dict.fromkeys(
            ("observed", "precision", "repeats", "sensitivities", "second_directional"), (width,)
        ),
        system=(len(run.factor) + 1, width),
        shifts=(SHIFT_ROWS, shifted_width),
        shift_jacobian=(k, shifted_width),
    )
    run.model.allocate(
        arguments=(k,), direction=(k,), registers=(registers, width), spare_rows=(k + 3, width)
    )
    run.differences.allocate(
        remembered_jacobian=(k, 0 if is_exact else run.data.rows),
        remembered_at=(len(run.data.parameter_index), k),
        steps=(k,),
        curvatures=(k,),
    )


def snapshot_width(space: Space) -> int:
    """See snapshots.py."""
    return SNAPSHOT_NUMBERS + len(space.basis) + space.size * (space.size + 3) + len(space.rows)


def _whole_lanes(count: int) -> int:
    return math.ceil(count / LANES) * LANES


def _lay_out_blocks(run: Run, problem: Problem, height: int) -> None:
    groups = problem.groups
    blocks = []
    first = 0
    for group, size in enumerate(map(len, groups.rows) if groups else [len(problem.observed)]):
        tops = np.arange(0, size, height)
        blocks.append(
            np.column_stack([first + tops, np.minimum(size - tops, height), np.full(len(tops), group)])
        )
        first += size
    run.data.attach(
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
        "rows": space.rows,
        "limits": space.limits[:, 0],
    }
    run.feasible.attach(
        column_of=_indices(column_of),
        **{name: _indices(values) for name, values in places.items()},
        **{name: np.ascontiguousarray(values, dtype=float) for name, values in numbers.items()},
    )


def _load_model(run: Run, problem: Problem, tape: Tape | None, is_exact: bool) -> None:
    model = run.model
    model.rank_tolerance = problem.rank_tolerance
    model.accuracy = problem.accuracy
    model.has_kinks = problem.has_kinks
    model.is_smooth = tape is not None and not problem.has_kinks
    model.has_exact_jacobian = is_exact
    model.work_per_row = (len(run.factor) + 1) ** 2
    if problem.uncertain_x is not None:
        run.data.uncertain_column = list(problem.columns).index(problem.uncertain_x)
        model.x_derivative_row = 1 + 2 * len(model.arguments) + len(problem.columns)
        model.is_straight_in_x = tape is not None and tape.is_straight and not problem.has_kinks
    if tape:
        model.attach(tape=tape.instructions, stage_starts=tape.stage_starts)
        model.first_uniform = tape.first_uniform
        model.registers[tape.first_uniform :, :LANES] = tape.uniform_values[:, None]
        model.values = interpreter.tape_values
        model.work_per_row += _WORK_PER_INSTRUCTION * len(tape.instructions)
    if is_exact:
        model.jacobian = interpreter.tape_jacobian
        model.second_directional = interpreter.tape_second_directional
        model.hessian_product = interpreter.tape_hessian_product
    else:
        model.jacobian = finite_differences.remembered_jacobian
        model.fresh_jacobian = finite_differences.difference_jacobian
        model.second_directional = finite_differences.difference_second_directional
        model.hessian_product = finite_differences.difference_hessian_product
