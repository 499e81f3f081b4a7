"""Arithmetic on the short vectors and small matrices of a step. Results go into the last argument."""

import numpy as np

from engine.jit import Matrix, Vector, compiled


@compiled
def fill(value: float, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = value


@compiled
def scale(factor: float, vector: Vector, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = factor * vector[i]


@compiled
def copy(vector: Vector, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = vector[i]


@compiled
def add_multiple(factor: float, vector: Vector, out: Vector) -> None:
    for i in range(len(out)):
        out[i] += factor * vector[i]


@compiled
def exchange(one: Vector, other: Vector) -> None:
    for i in range(len(one)):
        one[i], other[i] = other[i], one[i]


@compiled
def dot(short: Vector, other: Vector) -> float:
    """Over the length of the first."""
    total = 0.0
    for i in range(len(short)):
        total += short[i] * other[i]
    return total


@compiled
def size_of_terms(short: Vector, other: Vector) -> float:
    """Σ|aᵢbᵢ|, against which the rounding of a dot product is judged."""
    total = 0.0
    for i in range(len(short)):
        total += abs(short[i] * other[i])
    return total


@compiled
def scaled_dot(scales: Vector, one: Vector, other: Vector) -> float:
    """(Da)ᵀ(Db)."""
    total = 0.0
    for i in range(len(scales)):
        total += (scales[i] * one[i]) * (scales[i] * other[i])
    return total


@compiled
def scaled_length(scales: Vector, vector: Vector) -> float:
    """‖Dv‖."""
    return np.sqrt(scaled_dot(scales, vector, vector))


@compiled
def nonzero_or_one(size: float) -> float:
    """A size fit to divide by: a column of zeros is left unscaled."""
    return 1.0 if size == 0 else size


@compiled
def clear(out: Matrix) -> None:
    for i in range(len(out)):
        fill(0.0, out[i])


@compiled
def copy_matrix(matrix: Matrix, out: Matrix) -> None:
    for i in range(len(out)):
        copy(matrix[i], out[i])


@compiled
def multiply(matrix: Matrix, vector: Vector, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = dot(vector, matrix[i])


@compiled
def multiply_transposed(matrix: Matrix, vector: Vector, out: Vector) -> None:
    fill(0.0, out)
    for i in range(len(vector)):
        add_multiple(vector[i], matrix[i], out)
