"""Small helpers for arrays that hold many problems at once, on their last axis."""

import numpy as np

from engine.arrays import Floats

EPSILON = float(np.finfo(float).eps)
TINY = float(np.finfo(float).tiny)


def batched_matvec(matrix: Floats, vector: Floats) -> Floats:
    """(m, q, 1) times (q, B), summed in order, so that no member's last bit depends on its company."""
    product = np.zeros((len(matrix), vector.shape[1]))
    for column, entries in zip(matrix.swapaxes(0, 1), vector, strict=True):
        product += column * entries
    return product


def stacked(matrices: Floats) -> Floats:
    """(m, q, B) as the (B, m, q) that numpy.linalg takes, with zeros for what is not finite."""
    return np.nan_to_num(np.ascontiguousarray(matrices.transpose(2, 0, 1)), posinf=0.0, neginf=0.0)


def nonzero_or_one(sizes: Floats) -> Floats:
    """Sizes fit to divide by: a column of zeros is left unscaled."""
    return np.where(sizes == 0.0, 1.0, sizes)
