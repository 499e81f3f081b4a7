"""The linear model at many points, copied out of compiled code for Python to examine."""

from typing import Any

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.constraints.space import Space
from engine.jit import Matrix, Vector, compiled
from engine.kernel.bridge.evaluation import by_member
from engine.kernel.bridge.workspace import SNAPSHOT_NUMBERS, Workspace, snapshot_width
from engine.kernel.residuals.blocks import choose_response
from engine.kernel.run import Run
from engine.kernel.stepping.feasible_steps import is_touching
from engine.kernel.stepping.linear_model import linearise_at
from engine.kernel.stepping.stop_tests import is_resolved, negligible_drop
from engine.problem import Problem

_SSE, _FINITE, _SINGULAR, _PROMISED, _ROUNDING, _NEGLIGIBLE, _RESOLVED, _HELD_FROM_AFAR = range(
    SNAPSHOT_NUMBERS
)
_POINT = SNAPSHOT_NUMBERS


def _number(column: int) -> Any:
    return property(lambda self: self.table[:, column])


def _flag(column: int) -> Any:
    return property(lambda self: self.table[:, column] != 0)


class LinearModels:
    """A row of `table` for each point. Members mean what those of `Run` do, with the points' axis last."""

    __slots__ = ("space", "table")

    def __init__(self, space: Space, table: Floats) -> None:
        self.space = space
        self.table = table

    sse: Floats = _number(_SSE)
    finite: Bools = _flag(_FINITE)
    singular: Bools = _flag(_SINGULAR)
    promised_drop: Floats = _number(_PROMISED)
    rounding_error: Floats = _number(_ROUNDING)
    negligible_drop: Floats = _number(_NEGLIGIBLE)
    resolved: Bools = _flag(_RESOLVED)
    held_from_afar: Bools = _flag(_HELD_FROM_AFAR)  # a constraint that is not met cuts the step short

    @property
    def points(self) -> Floats:
        return self.table[:, _POINT : _POINT + len(self.space.basis)].T

    def _columns(self, before: int, count: int) -> Floats:
        first = _POINT + len(self.space.basis) + before
        return self.table[:, first : first + count].T

    @property
    def norms(self) -> Floats:
        return self._columns(0, self.space.size)

    @property
    def full_step(self) -> Floats:
        return self._columns(self.space.size, self.space.size)

    @property
    def factor(self) -> Floats:
        size = self.space.size
        return self._columns(2 * size, size * (size + 1)).reshape(size, size + 1, len(self.table))

    @property
    def active(self) -> Bools:
        """The constraints that hold each point in place, (m, B)."""
        return self._columns(self.space.size * (self.space.size + 3), len(self.space.rows)) != 0

    def lacks_rank(self, tolerance: float) -> Bools:
        """As `singular`, at a tolerance of the caller's."""
        return np.logical_or.reduce(tolerance * self.norms >= self.factor.diagonal(0, 0, 1).T, 0)

    def take(self, members: Ints) -> "LinearModels":
        return LinearModels(self.space, self.table[members])


def linearise(
    problem: Problem,
    points: Floats,
    space: Space | None = None,
    observed: Floats | None = None,
    starts: Floats | None = None,
    start_sse: Floats | None = None,
) -> LinearModels:
    """`starts` and `start_sse` tell where the runs that ended at these points came from, if any did."""
    space = space or problem.space
    members = by_member(points)
    models = LinearModels(space, np.empty((len(members), snapshot_width(space))))
    origins = members if starts is None else by_member(starts)
    heights = np.full(len(members), np.inf) if start_sse is None else np.ascontiguousarray(start_sse)
    with Workspace(problem, space, observed) as run:
        _each_snapshot(run, members, origins, heights, models.table)
    return models


@compiled
def _each_snapshot(run: Run, points: Matrix, starts: Matrix, start_sse: Vector, out: Matrix) -> None:
    for member in range(len(points)):
        choose_response(run, member)
        _append(starts[member], 0, run.start)
        run.start_sse = start_sse[member]
        linearise_at(run, points[member])
        take_snapshot(run, out[member])


@compiled
def _append(values: Vector, first: int, out: Vector) -> int:
    for i in range(len(values)):
        out[first + i] = values[i]
    return first + len(values)


@compiled
def take_snapshot(run: Run, out: Vector) -> None:
    out[_SSE] = run.sse
    out[_FINITE] = run.is_finite
    out[_SINGULAR] = run.singular
    out[_PROMISED] = run.promised_drop
    out[_ROUNDING] = run.rounding_error
    out[_NEGLIGIBLE] = negligible_drop(run)
    out[_RESOLVED] = is_resolved(run)
    out[_HELD_FROM_AFAR] = False
    at = _append(run.full_step, _append(run.column_norms, _append(run.point, _POINT, out), out), out)
    for k in range(len(run.factor)):
        at = _append(run.factor[k], at, out)
    for row in range(len(run.holding)):
        out[at + row] = run.holding[row] != 0 and is_touching(run, row)
        if run.holding[row] and not out[at + row]:
            out[_HELD_FROM_AFAR] = True
