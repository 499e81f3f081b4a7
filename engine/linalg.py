"""Orthogonal factorisation for a batch of small least-squares problems. The batch axis is last.

The kernel is chosen by the size of one problem and never by the size of the batch, and sums run in
a fixed order. So a member's arithmetic is the same to the last bit whether it is alone or in company,
and even a chaotic run ends where the basin map says.
"""

import numpy as np

from engine.arrays import Floats

EPSILON = float(np.finfo(float).eps)
TINY = float(np.finfo(float).tiny)

# Up to these sizes, vectorising across the batch beats a LAPACK call for each member.
_FEW_COLUMNS = 5
_FEW_ROWS = 400
# A tall matrix is reduced in blocks of about this many numbers, which stay in the processor's cache.
_BLOCK = 16_000


def total(terms: Floats) -> Floats:
    """Sum (…, n, B) over n."""
    rows = terms.shape[-2]
    if rows < 8:  # NumPy adds so few terms in order, whatever their layout
        return np.add.reduce(terms, -2)
    if rows > _FEW_ROWS:
        return np.add.reduce(np.ascontiguousarray(terms.swapaxes(-1, -2)), -1)
    if terms.shape[-1] == 1:
        return np.add.accumulate(terms, -2)[..., -1, :]
    return np.add.reduce(np.ascontiguousarray(terms), -2)


def length(vectors: Floats) -> Floats:
    """The Euclidean norm of (…, n, B) over n."""
    return np.sqrt(total(vectors * vectors))


def times(matrix: Floats, vector: Floats) -> Floats:
    """(m, q, B) times (q, B)."""
    return total(matrix * vector)


def transposed_times(matrix: Floats, vector: Floats) -> Floats:
    """The transpose of (m, q, B) times (m, B)."""
    return total(matrix.swapaxes(0, 1) * vector)


def diagonal(matrix: Floats) -> Floats:
    """(q, B) from (q, q or more, B)."""
    return matrix.diagonal(0, 0, 1).T


def triangularise(columns: Floats, target: Floats) -> Floats:
    """[R z], (q, q + 1, B), such that ‖target + Σ dⱼ·columnsⱼ‖² = ‖z + Rd‖² + a constant.

    `columns` is (q, n, B) and `target` is (n, B). Both kernels are blind to the scale of a column.
    """
    count, rows, _ = columns.shape
    if count <= _FEW_COLUMNS and rows <= _FEW_ROWS:
        return _gram_schmidt(np.concatenate((columns, target[None])))
    return _householder(columns, target)


def _gram_schmidt(work: Floats) -> Floats:
    """Modified Gram-Schmidt on the augmented matrix, which is backward stable (Björck 1967)."""
    count = len(work) - 1
    factor = np.zeros((count, count + 1, work.shape[2]))
    for k in range(count):
        column = work[k]
        products = total(work[k:] * column)
        square = products[0] + TINY
        factor[k, k:] = products / np.sqrt(square)
        if k + 1 < count:
            work[k + 1 :] -= (products[1:] / square)[:, None] * column
    return factor


def _householder(columns: Floats, target: Floats) -> Floats:
    count, rows, members = columns.shape
    height = max(_BLOCK // (count + 1), 8 * count)
    triangles = []
    for top in range(0, rows, height):
        block = np.concatenate((columns[:, top : top + height], target[None, top : top + height]))
        triangles.append(np.linalg.qr(block.T, mode="r"))
    triangle = triangles[0] if len(triangles) == 1 else np.linalg.qr(np.concatenate(triangles, 1), mode="r")
    factor = np.zeros((count, count + 1, members))
    factor[: min(rows, count)] = triangle[:, :count].transpose(1, 2, 0)
    return factor


def with_diagonal(factor: Floats, entries: Floats) -> Floats:
    """[R z] for ‖z + Rd‖² + ‖entries·d‖², where `entries` is (q, B)."""
    count = len(factor)
    work = np.zeros((count + 1, 2 * count, factor.shape[2]))
    work[:, :count] = factor.swapaxes(0, 1)
    work.reshape(-1, factor.shape[2])[count :: 2 * count + 1][:count] = entries
    return _gram_schmidt(work) if count <= _FEW_COLUMNS else _householder(work[:count], work[count])


def quadratic_factor(triangle: Floats, gradient: Floats) -> Floats:
    """[U z] whose minimiser is that of gradientᵀd + ½‖Ud‖²."""
    return np.concatenate((triangle, forward_substitute(triangle, gradient.copy())[:, None]), axis=1)


def diagonal_matrix(entries: Floats) -> Floats:
    """(q, q, B) from (q, B)."""
    count = len(entries)
    matrix = np.zeros((count * count, entries.shape[1]))
    matrix[:: count + 1] = entries
    return matrix.reshape(count, count, -1)


def back_substitute(triangle: Floats, right: Floats) -> Floats:
    """Solve Rd = right, for the upper triangle R of `triangle`. `right` is overwritten."""
    for k in range(len(right) - 1, 0, -1):
        right[k] /= triangle[k, k]
        right[:k] -= triangle[:k, k] * right[k]
    right[0] /= triangle[0, 0]
    return right


def forward_substitute(triangle: Floats, right: Floats) -> Floats:
    """Solve Rᵀd = right. `right` is overwritten."""
    count = len(right)
    for k in range(count):
        right[k] /= triangle[k, k]
        right[k + 1 :] -= triangle[k, k + 1 : count] * right[k]
    return right


def minimiser(factor: Floats) -> Floats:
    """The d that minimises ‖z + Rd‖, for R of full rank."""
    return back_substitute(factor, -factor[:, -1])


def stacked(matrices: Floats) -> Floats:
    """(m, q, B) as the (B, m, q) that numpy.linalg takes, with zeros for what is not finite."""
    return np.nan_to_num(np.ascontiguousarray(matrices.transpose(2, 0, 1)), posinf=0.0, neginf=0.0)


def positive(sizes: Floats) -> Floats:
    """Sizes fit to divide by: a column of zeros is left unscaled."""
    return np.where(sizes > 0, sizes, 1.0)


def without_null_directions(factor: Floats, tolerance: float) -> Floats:
    """A factor of full rank whose minimiser is the shortest scaled step of a singular one.

    The directions that R cannot see are given unit stiffness and nothing to gain.
    """
    scales = positive(length(factor[:, :-1].swapaxes(0, 1)))
    left, values, right = np.linalg.svd(stacked(factor[:, :-1] / scales))
    seen = tolerance < values.T
    target = np.where(seen, transposed_times(left.transpose(1, 2, 0), factor[:, -1]), 0.0)
    columns = right.T * np.where(seen, values.T, 1.0) * scales[:, None]
    return triangularise(columns, target)
