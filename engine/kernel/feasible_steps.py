"""Steps that stay within the feasible set. `engine.constraints.space` lays it out."""

import numpy as np

from engine.constraints.space import APPROACHED, HOLDS
from engine.kernel.active_set import CANCELLED, solve_within_rows
from engine.kernel.machine import Matrix, Vector, compiled
from engine.kernel.run import Run
from engine.kernel.triangles import minimise
from engine.kernel.vectors import copy, dot, size_of_terms
from engine.linalg import EPSILON


@compiled
def is_limited(run: Run) -> bool:
    return len(run.limits) > 0 and not run.ignores_limits


@compiled
def room_at(run: Run, row: int, point: Vector) -> float:
    return run.limits[row] - dot(point, run.constraint_rows[row])


@compiled
def measure_room(run: Run) -> None:
    for row in range(len(run.room)):
        run.room[row] = max(room_at(run, row, run.point), 0.0)


@compiled
def is_touching(run: Run, row: int) -> bool:
    """Whether the row is met, or as good as met after a long approach."""
    terms = abs(run.limits[row]) + size_of_terms(run.point, run.constraint_rows[row])
    return run.room[row] <= HOLDS * terms + APPROACHED * room_at(run, row, run.start)


@compiled
def is_blocked(run: Run, step: Vector) -> bool:
    blocked = False
    for row in range(len(run.room) if is_limited(run) else 0):
        blocked |= dot(step, run.normals[row]) > run.room[row]
    return blocked


@compiled
def longest_multiple(run: Run, step: Vector) -> float:
    """Of a feasible step, that is still feasible."""
    longest = np.inf
    for row in range(len(run.room)):
        rate = dot(step, run.normals[row])
        if rate > CANCELLED * size_of_terms(step, run.normals[row]):
            longest = min(longest, run.room[row] / rate)
    return max(longest, 1.0)


@compiled
def solve(run: Run, factor: Matrix, step: Vector) -> bool:
    """The feasible d that minimises ‖z + Rd‖. Returns whether a constraint held it back."""
    minimise(factor, len(factor), step)
    if not is_blocked(run, step):
        return False
    solve_within_rows(run, factor, step)
    return True


@compiled
def expand(run: Run, step: Vector, out: Vector) -> None:
    """Zd."""
    for i in range(len(out)):
        out[i] = step[run.column_of[i]] if run.column_of[i] >= 0 else 0.0
    for at in range(len(run.dependent)):
        out[run.dependent[at]] = dot(step, run.basis[run.dependent[at]])


@compiled
def move(run: Run, step: Vector, out: Vector) -> None:
    """Where a feasible step leads. One that ends on a bound but for rounding ends exactly on it."""
    point = run.point
    expand(run, step, out)
    for i in range(len(out)):
        out[i] += point[i]
    if len(run.dependent):
        unmended = run.work_point
        copy(out, unmended)
        for row in range(len(run.targets)):
            shortfall = run.targets[row] - dot(unmended, run.equalities[row])
            for at in range(len(run.dependent)):
                out[run.dependent[at]] += run.equality_solver[at, row] * shortfall
    for i in range(len(out) if len(run.bounded) else 0):
        rounding = 8 * EPSILON * abs(out[i] - point[i])
        if out[i] - rounding <= run.lower[i]:
            out[i] = run.lower[i]
        if out[i] + rounding >= run.upper[i]:
            out[i] = run.upper[i]
