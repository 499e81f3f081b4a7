"""Singular values and eigenvalues by Jacobi's rotations (Golub and Van Loan 2013, sections 8.5 and 8.6.3)."""

import numpy as np

from engine.jit import Matrix, Vector, compiled
from engine.kernel.linalg.qr import add_rows, qr_factorise
from engine.kernel.polling import note_work
from engine.kernel.run import Run
from engine.kernel.vectors import add_multiple, clear, dot, fill, nonzero_or_one
from engine.linalg import EPSILON

# Convergence is quadratic, and takes under ten sweeps for any finite matrix.
_MAX_SWEEPS = 40


@compiled
def rotate(cosine: float, sine: float, one: Vector, other: Vector) -> None:
    for i in range(len(one)):
        one[i], other[i] = cosine * one[i] - sine * other[i], sine * one[i] + cosine * other[i]


@compiled
def jacobi_rotation(first: float, second: float, coupling: float) -> tuple[float, float]:
    """The cosine and sine that make [[first, coupling], [coupling, second]] diagonal."""
    ratio = (second - first) / (2 * coupling)
    tangent = (1.0 if ratio >= 0 else -1.0) / (abs(ratio) + np.sqrt(1 + ratio * ratio))
    cosine = 1 / np.sqrt(1 + tangent * tangent)
    return cosine, cosine * tangent


@compiled
def diagonalise(run: Run, matrix: Matrix, vectors: Matrix) -> None:
    """Put a symmetric matrix's eigenvalues on its diagonal, and its eigenvectors as rows of `vectors`."""
    size = len(matrix)
    clear(vectors)
    for i in range(size):
        vectors[i, i] = 1.0
    for _ in range(_MAX_SWEEPS):
        rotated = False
        for i in range(size):
            note_work(run.polling, 20 * size * size)
            for j in range(i):
                if abs(matrix[i, j]) > EPSILON * np.sqrt(abs(matrix[i, i] * matrix[j, j])):
                    rotated = True
                    cosine, sine = jacobi_rotation(matrix[i, i], matrix[j, j], matrix[i, j])
                    rotate(cosine, sine, vectors[i], vectors[j])
                    rotate(cosine, sine, matrix[i], matrix[j])
                    for k in range(size):
                        one = matrix[k, i]
                        other = matrix[k, j]
                        matrix[k, i] = cosine * one - sine * other
                        matrix[k, j] = sine * one + cosine * other
                    matrix[i, j] = matrix[j, i] = 0.0
        if not rotated:
            return


@compiled
def _row_product(rows: Matrix, i: int, j: int) -> float:
    """Without the target."""
    product = 0.0
    for k in range(len(rows)):
        product += rows[i, k] * rows[j, k]
    return product


@compiled
def _orthogonalise_rows(run: Run, rows: Matrix, negligible: float) -> None:
    """Each row of a factor becomes σvᵀ, followed by the part of z along it."""
    for _ in range(_MAX_SWEEPS):
        rotated = False
        for i in range(len(rows)):
            note_work(run.polling, 10 * len(rows) ** 2)
            for j in range(i):
                coupling = _row_product(rows, i, j)
                if coupling == 0:
                    continue
                first = _row_product(rows, i, i)
                second = _row_product(rows, j, j)
                if abs(coupling) > 4 * EPSILON * np.sqrt(first * second) + negligible:
                    rotated = True
                    cosine, sine = jacobi_rotation(first, second, coupling)
                    rotate(cosine, sine, rows[i], rows[j])
        if not rotated:
            return


@compiled
def repair_factor(run: Run) -> None:
    """A factor of full rank whose minimiser is the shortest scaled step of the singular one.

    The directions that R cannot see are given unit stiffness and nothing to gain.
    """
    seen = run.scratch.factor
    unseen = run.scratch.matrix
    norms = run.column_norms
    size = len(run.factor)
    clear(unseen)
    for i in range(size):
        unseen[i, i] = 1.0
        seen[i, size] = run.factor[i, size]
        for j in range(size):
            seen[i, j] = run.factor[i, j] / nonzero_or_one(norms[j])
    _orthogonalise_rows(run, seen, EPSILON**3)
    direction = run.scratch.vector
    for i in range(size):
        for j in range(size):
            direction[j] = seen[i, j]
        square = dot(direction, direction)
        if not square > run.model.rank_tolerance**2:
            fill(0.0, seen[i])
            continue
        for j in range(size):
            add_multiple(-direction[j] / square, seen[i], unseen[j])
    for i in range(size):
        unseen[i, size] = 0.0
        for j in range(size):
            seen[i, j] *= nonzero_or_one(norms[j])
            unseen[i, j] *= nonzero_or_one(norms[j])
    qr_factorise(run, seen, run.repaired_factor)
    add_rows(run, unseen, run.repaired_factor)
