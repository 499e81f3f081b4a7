"""Minimises ‖z + Rd‖ subject to Gd ≤ room, by the primal active-set method (Nocedal and Wright 2006, 16.5).

d = 0 is feasible. Each round finds the best move along the directions that the active rows leave free,
and goes as far along it as the other rows allow. `active_directions` holds those directions, the free
ones first, and `active_factor` is the factor in terms of them. For a bound, this only reorders columns.
"""

import numpy as np

from engine.kernel.machine import Matrix, Vector, compiled
from engine.kernel.polling import note_work
from engine.kernel.rotations import rotate
from engine.kernel.run import Run
from engine.kernel.triangles import measure_columns, minimise
from engine.kernel.vectors import add_multiple, clear, dot, exchange, fill, or_one, size_of_terms

# A sum that is this small beside its terms was cancelled exactly, but for rounding.
CANCELLED = 1e-13
# Only a degenerate corner needs more rounds than this for each row, and d is feasible whenever it stops.
_MAX_ROUNDS_PER_ROW = 6
_FREE, _ACTIVE, _IMPLIED = 0, 1, 2


@compiled
def solve_within_rows(run: Run, factor: Matrix, step: Vector) -> None:
    """`run.reached` tells which rows hold the step back."""
    size, move, weights = len(factor), run.active_vectors[0], run.active_vectors[1]
    fill(0.0, step)
    free = _begin(run, factor, step, size)
    for _ in range(_MAX_ROUNDS_PER_ROW * (len(run.room) + 1)):
        note_work(run, size * (size + len(run.room)))
        minimise(run.active_factor, free, weights)
        fill(0.0, move)
        for j in range(free):
            add_multiple(weights[j], run.active_directions[j], move)
        share, blocking = 1.0, -1
        for row in range(len(run.room) if free else 0):
            rate = dot(move, run.normals[row])
            left = max(run.room[row] - dot(step, run.normals[row]), 0.0)
            if run.reached[row] == _FREE and rate * share > left:
                share, blocking = left / rate, row
        add_multiple(share, move, step)
        for j in range(free):
            run.active_factor[j, size] *= 1 - share
        if blocking >= 0:
            free = _activate(run, blocking, free)
            continue
        released = _most_negative_multiplier(run, free)
        if released < 0:
            break
        run.active_rows[released] = run.active_rows[free]
        free = _begin(run, factor, step, free + 1)
    for row in range(len(run.room)):
        run.reached[row] = run.reached[row] == _ACTIVE
        # A bound is met to the last bit.
        if run.reached[row] and row < len(run.bounded) and run.column_of[run.bounded[row]] >= 0:
            column = run.column_of[run.bounded[row]]
            step[column] = run.room[row] * run.normals[row, column]


@compiled
def _begin(run: Run, factor: Matrix, step: Vector, free: int) -> int:
    """Set up at `step`, with the rows in `active_rows[free:]` active. Returns the number left free."""
    size, norms = len(factor), run.active_vectors[0]
    measure_columns(factor, norms)
    clear(run.active_directions)
    for j in range(size):
        unit = run.active_directions[j, j] = 1 / or_one(norms[j])
        run.active_factor[j, size] = factor[j, size] + dot(step, factor[j])
        for i in range(size):
            run.active_factor[i, j] = factor[i, j] * unit
    for row in range(len(run.room)):
        run.reached[row] = _FREE
    left = size
    for at in range(size - 1, free - 1, -1):
        left = _activate(run, run.active_rows[at], left)
    return left


@compiled
def _activate(run: Run, row: int, free: int) -> int:
    """Combine the free directions so that only the last of them moves this row, and retire that one."""
    directions, factor, rates = run.active_directions, run.active_factor, run.active_vectors[1]
    moves = False
    for j in range(free):
        rate = dot(directions[j], run.normals[row])
        rates[j] = rate if abs(rate) > CANCELLED * size_of_terms(directions[j], run.normals[row]) else 0.0
        moves |= rates[j] != 0
    if not moves:
        run.reached[row] = _IMPLIED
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
    run.reached[row], run.active_rows[free - 1] = _ACTIVE, row
    return free - 1


@compiled
def _most_negative_multiplier(run: Run, free: int) -> int:
    """The place in `active_rows` of the row that SSE most wants to leave, or −1.

    A row is not moved by the directions retired after its own, so the multipliers come one by one.
    """
    directions, factor, multipliers = run.active_directions, run.active_factor, run.active_vectors[1]
    size, worst, place = len(factor), 0.0, -1
    for k in range(free, size):
        multipliers[k] = 0.0
    for k in range(free, size):
        slope, terms = 0.0, 0.0
        for i in range(k + 1):
            slope += factor[i, k] * factor[i, size]
            terms += abs(factor[i, k] * factor[i, size])
        for earlier in range(free, k):
            pull = multipliers[earlier] * dot(directions[k], run.normals[run.active_rows[earlier]])
            slope += pull
            terms += abs(pull)
        rate = dot(directions[k], run.normals[run.active_rows[k]])
        multipliers[k] = -slope / rate
        if multipliers[k] < 0 and abs(slope) > max(worst, CANCELLED * terms):
            worst, place = abs(slope), k
    return place
