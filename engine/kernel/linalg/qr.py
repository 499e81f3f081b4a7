"""Orthogonal factorisation. A factor is [R z], (q, q + 1), and stands for the sum of squares ‖z + Rd‖²."""

import numpy as np

from engine.jit import Matrix, Vector, compiled
from engine.jit.lanes import LANES, load, multiply_add, repeated, store, total
from engine.kernel.run import Run
from engine.kernel.vectors import clear, dot, fill

# A sum of squares below this has lost digits to underflow, and a reflection made from it is not orthogonal.
_UNDERFLOW = 1e-300


@compiled
def row_dot(one: Vector, other: Vector, width: int) -> float:
    """Over a block, whose width is whole lanes."""
    sums = repeated(0.0)
    for i in range(0, width, LANES):
        sums = multiply_add(load(one, i), load(other, i), sums)
    return total(sums)


@compiled
def add_row_multiple(factor: float, row: Vector, width: int, out: Vector) -> None:
    for i in range(0, width, LANES):
        store(out, i, multiply_add(factor, load(row, i), load(out, i)))


@compiled
def qr_update(columns: Matrix, width: int, factor: Matrix) -> None:
    """Add rows, held by column with the target last, to a factor. They are overwritten.

    Each column is reflected onto R's diagonal (Householder; Lawson and Hanson 1974, chapter 27).
    """
    size = len(factor)
    for k in range(size):
        column = columns[k]
        row = factor[k]
        square = row_dot(column, column, width)
        if square < _UNDERFLOW:
            continue
        pivot = row[k]
        length = np.sqrt(pivot * pivot + square)
        per_length = 1 / length
        per_head = 1 / (pivot + length)
        row[k] = length
        for j in range(k + 1, size + 1):
            before = row[j]
            row[j] = (pivot * before + row_dot(column, columns[j], width)) * per_length
            if k + 1 < size and before + row[j] != 0:
                add_row_multiple(-(before + row[j]) * per_head, column, width, columns[j])


@compiled
def add_diagonal(run: Run, multiple: float, entries: Vector, factor: Matrix) -> None:
    """Add ‖multiple·entries·d‖² to a factor."""
    extra = run.scratch.extra_rows
    width = len(extra[0])
    for j in range(len(extra)):
        for i in range(0, width, LANES):
            store(extra[j], i, repeated(0.0))
    for j in range(len(factor)):
        extra[j, j] = multiple * entries[j]
    qr_update(extra, width, factor)


@compiled
def add_rows(run: Run, rows: Matrix, factor: Matrix) -> None:
    """Add q rows, laid out as a factor's are but full."""
    extra = run.scratch.extra_rows
    for j in range(len(extra)):
        fill(0.0, extra[j])
        for i in range(len(rows)):
            extra[j, i] = rows[i, j]
    qr_update(extra, len(extra[0]), factor)


@compiled
def qr_factorise(run: Run, rows: Matrix, factor: Matrix) -> None:
    clear(factor)
    add_rows(run, rows, factor)


@compiled
def back_substitute(upper: Matrix, right: Vector, size: int) -> None:
    """Solve Rd = right in the first `size` unknowns, in place."""
    for k in range(size - 1, -1, -1):
        row = upper[k]
        rest = right[k]
        for j in range(k + 1, size):
            rest -= row[j] * right[j]
        right[k] = rest / row[k]


@compiled
def forward_substitute(upper: Matrix, right: Vector) -> None:
    """Solve Rᵀd = right, in place."""
    for k in range(len(upper)):
        right[k] /= upper[k, k]
        for j in range(k + 1, len(upper)):
            right[j] -= upper[k, j] * right[k]


@compiled
def minimise(factor: Matrix, size: int, step: Vector) -> None:
    """The d that minimises ‖z + Rd‖ in the first `size` unknowns."""
    for k in range(size):
        step[k] = -factor[k, len(factor)]
    back_substitute(factor, step, size)


@compiled
def drop_along(factor: Matrix, step: Vector) -> float:
    """‖z‖² − ‖z + Rd‖²."""
    drop = 0.0
    for k in range(len(factor)):
        change = dot(step, factor[k])
        drop -= change * (2 * factor[k, len(factor)] + change)
    return drop


@compiled
def squared_change(factor: Matrix, step: Vector) -> float:
    """‖Rd‖²."""
    square = 0.0
    for k in range(len(factor)):
        square += dot(step, factor[k]) ** 2
    return square


@compiled
def gradient_of(factor: Matrix, out: Vector) -> None:
    """2Rᵀz, which is ∇SSE."""
    for j in range(len(factor)):
        half = 0.0
        for k in range(j + 1):
            half += factor[k, j] * factor[k, len(factor)]
        out[j] = 2 * half


@compiled
def measure_columns(factor: Matrix, out: Vector) -> None:
    for j in range(len(factor)):
        square = 0.0
        for k in range(j + 1):
            square += factor[k, j] ** 2
        out[j] = np.sqrt(square)


@compiled
def lacks_rank(factor: Matrix, norms: Vector, tolerance: float) -> bool:
    """Whether some column is within this share of its length of the span of those before it."""
    lacking = False
    for k in range(len(factor)):
        lacking |= factor[k, k] <= tolerance * norms[k]
    return lacking
