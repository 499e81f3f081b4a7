"""Steps that stay within the feasible set. `engine.constraints.space` lays it out."""

import numpy as np

from engine.constraints.space import APPROACHED, HOLDS
from engine.jit import Matrix, Vector, compiled
from engine.kernel.linalg.active_set import CANCELLED, solve_within_rows
from engine.kernel.linalg.qr import minimise
from engine.kernel.run import Run
from engine.kernel.vectors import copy, dot, size_of_terms
from engine.linalg import EPSILON


@compiled
def is_limited(run: Run) -> bool:
    return len(run.feasible.limits) > 0 and not run.feasible.ignores_limits


@compiled
def room_at(run: Run, row: int, point: Vector) -> float:
    return run.feasible.limits[row] - dot(point, run.feasible.rows[row])


@compiled
def measure_room(run: Run) -> None:
    for row in range(len(run.feasible.room)):
        run.feasible.room[row] = max(room_at(run, row, run.point), 0.0)


@compiled
def is_touching(run: Run, row: int) -> bool:
    """Whether the row is met, or as good as met after a long approach."""
    terms = abs(run.feasible.limits[row]) + size_of_terms(run.point, run.feasible.rows[row])
    return run.feasible.room[row] <= HOLDS * terms + APPROACHED * room_at(run, row, run.start)


@compiled
def is_blocked(run: Run, step: Vector) -> bool:
    blocked = False
    if is_limited(run):
        for row in range(len(run.feasible.room)):
            blocked |= dot(step, run.feasible.normals[row]) > run.feasible.room[row]
    return blocked


@compiled
def longest_multiple(run: Run, step: Vector) -> float:
    """Of a feasible step, that is still feasible."""
    longest = np.inf
    for row in range(len(run.feasible.room)):
        rate = dot(step, run.feasible.normals[row])
        if rate > CANCELLED * size_of_terms(step, run.feasible.normals[row]):
            longest = min(longest, run.feasible.room[row] / rate)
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
        out[i] = step[run.feasible.column_of[i]] if run.feasible.column_of[i] >= 0 else 0.0
    for at in range(len(run.feasible.dependent)):
        out[run.feasible.dependent[at]] = dot(step, run.feasible.basis[run.feasible.dependent[at]])


@compiled
def move(run: Run, step: Vector, out: Vector) -> None:
    """Where a feasible step leads. One that ends on a bound but for rounding ends exactly on it."""
    point = run.point
    expand(run, step, out)
    for i in range(len(out)):
        out[i] += point[i]
    if len(run.feasible.dependent):
        unmended = run.scratch.point
        copy(out, unmended)
        for row in range(len(run.feasible.targets)):
            shortfall = run.feasible.targets[row] - dot(unmended, run.feasible.equalities[row])
            for at in range(len(run.feasible.dependent)):
                out[run.feasible.dependent[at]] += run.feasible.equality_solver[at, row] * shortfall
    if len(run.feasible.bounded):
        for i in range(len(out)):
            rounding = 8 * EPSILON * abs(out[i] - point[i])
            if out[i] - rounding <= run.feasible.lower[i]:
                out[i] = run.feasible.lower[i]
            if out[i] + rounding >= run.feasible.upper[i]:
                out[i] = run.feasible.upper[i]
