"""Minimises ‖z + Rd‖ subject to Gd ≤ room, by the primal active-set method (Nocedal and Wright 2006, 16.5).

d = 0 is feasible. Each round finds the best move along the directions that the active rows leave free,
and goes as far along it as the other rows allow. `active_directions` holds those directions, the free
ones first, and `active_factor` is the factor in terms of them. For a bound, this only reorders columns.
"""

import numpy as np

from engine.jit import Matrix, Vector, compiled
from engine.kernel.linalg.jacobi import rotate
from engine.kernel.linalg.qr import measure_columns, minimise
from engine.kernel.polling import note_work
from engine.kernel.run import Run
from engine.kernel.vectors import add_multiple, clear, dot, exchange, fill, nonzero_or_one, size_of_terms

# A sum that is this small beside its terms was cancelled exactly, but for rounding.
CANCELLED = 1e-13
# Only a degenerate corner needs more rounds than this for each row, and d is feasible whenever it stops.
_MAX_ROUNDS_PER_ROW = 6
_FREE = 0
_ACTIVE = 1
_IMPLIED = 2


@compiled
def solve_within_rows(run: Run, factor: Matrix, step: Vector) -> None:
    """`run.active_set.reached` tells which rows hold the step back."""
    size = len(factor)
    move = run.active_set.vectors[0]
    weights = run.active_set.vectors[1]
    fill(0.0, step)
    free = _begin(run, factor, step, size)
    for _ in range(_MAX_ROUNDS_PER_ROW * (len(run.feasible.room) + 1)):
        note_work(run.polling, size * (size + len(run.feasible.room)))
        minimise(run.active_set.factor, free, weights)
        fill(0.0, move)
        for j in range(free):
            add_multiple(weights[j], run.active_set.directions[j], move)
        share = 1.0
        blocking = -1
        if free:
            for row in range(len(run.feasible.room)):
                rate = dot(move, run.feasible.normals[row])
                left = max(run.feasible.room[row] - dot(step, run.feasible.normals[row]), 0.0)
                if run.active_set.reached[row] == _FREE and rate * share > left:
                    share = left / rate
                    blocking = row
        add_multiple(share, move, step)
        for j in range(free):
            run.active_set.factor[j, size] *= 1 - share
        if blocking >= 0:
            free = _activate(run, blocking, free)
            continue
        released = _most_negative_multiplier(run, free)
        if released < 0:
            break
        run.active_set.rows[released] = run.active_set.rows[free]
        free = _begin(run, factor, step, free + 1)
    for row in range(len(run.feasible.room)):
        run.active_set.reached[row] = run.active_set.reached[row] == _ACTIVE
        # A bound is met to the last bit.
        if (
            run.active_set.reached[row]
            and row < len(run.feasible.bounded)
            and run.feasible.column_of[run.feasible.bounded[row]] >= 0
        ):
            column = run.feasible.column_of[run.feasible.bounded[row]]
            step[column] = run.feasible.room[row] * run.feasible.normals[row, column]


@compiled
def _begin(run: Run, factor: Matrix, step: Vector, free: int) -> int:
    """Set up at `step`, with the rows in `active_rows[free:]` active. Returns the number left free."""
    size = len(factor)
    norms = run.active_set.vectors[0]
    measure_columns(factor, norms)
    clear(run.active_set.directions)
    for j in range(size):
        unit = run.active_set.directions[j, j] = 1 / nonzero_or_one(norms[j])
        run.active_set.factor[j, size] = factor[j, size] + dot(step, factor[j])
        for i in range(size):
            run.active_set.factor[i, j] = factor[i, j] * unit
    for row in range(len(run.feasible.room)):
        run.active_set.reached[row] = _FREE
    left = size
    for at in range(size - 1, free - 1, -1):
        left = _activate(run, run.active_set.rows[at], left)
    return left


@compiled
def _activate(run: Run, row: int, free: int) -> int:
    """Combine the free directions so that only the last of them moves this row, and retire that one."""
    directions = run.active_set.directions
    factor = run.active_set.factor
    rates = run.active_set.vectors[1]
    moves = False
    for j in range(free):
        rate = dot(directions[j], run.feasible.normals[row])
        rates[j] = (
            rate if abs(rate) > CANCELLED * size_of_terms(directions[j], run.feasible.normals[row]) else 0.0
        )
        moves |= rates[j] != 0
    if not moves:
        run.active_set.reached[row] = _IMPLIED
        return free
    for j in range(free - 1):
        if rates[j] == 0:
            continue
        if abs(rates[j]) > abs(rates[j + 1]):
            rates[j], rates[j + 1] = rates[j + 1], rates[j]
            exchange(directions[j], directions[j + 1])
            for i in range(j + 2):
                factor[i, j], factor[i, j + 1] = factor[i, j + 1], factor[i, j]
        multiple = -rates[j] / rates[j + 1]
        if multiple != 0:
            add_multiple(multiple, directions[j + 1], directions[j])
            for i in range(j + 2):
                factor[i, j] += multiple * factor[i, j + 1]
        length = np.sqrt(factor[j, j] ** 2 + factor[j + 1, j] ** 2)
        if length > 0:
            rotate(factor[j, j] / length, -factor[j + 1, j] / length, factor[j], factor[j + 1])
            factor[j + 1, j] = 0.0
    run.active_set.reached[row] = _ACTIVE
    run.active_set.rows[free - 1] = row
    return free - 1


@compiled
def _most_negative_multiplier(run: Run, free: int) -> int:
    """The place in `active_rows` of the row that SSE most wants to leave, or −1.

    A row is not moved by the directions retired after its own, so the multipliers come one by one.
    """
    directions = run.active_set.directions
    factor = run.active_set.factor
    multipliers = run.active_set.vectors[1]
    size = len(factor)
    worst = 0.0
    place = -1
    for k in range(free, size):
        multipliers[k] = 0.0
    for k in range(free, size):
        slope = 0.0
        terms = 0.0
        for i in range(k + 1):
            slope += factor[i, k] * factor[i, size]
            terms += abs(factor[i, k] * factor[i, size])
        for earlier in range(free, k):
            pull = multipliers[earlier] * dot(
                directions[k], run.feasible.normals[run.active_set.rows[earlier]]
            )
            slope += pull
            terms += abs(pull)
        rate = dot(directions[k], run.feasible.normals[run.active_set.rows[k]])
        multipliers[k] = -slope / rate
        if multipliers[k] < 0 and abs(slope) > max(worst, CANCELLED * terms):
            worst = abs(slope)
            place = k
    return place
