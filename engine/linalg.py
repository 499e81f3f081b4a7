"""Orthogonal factorisation for a batch of small least-squares problems. The batch axis is last.

The kernel is chosen by the size of one problem and never by the size of the batch, and sums run in
a fixed order. So a member's arithmetic is the same to the last bit whether it is alone or in company,
and even a chaotic run ends where the basin map says.
"""

import numpy as np

from engine.arrays import Bools, Floats

EPSILON = float(np.finfo(float).eps)
TINY = float(np.finfo(float).tiny)

# Up to these sizes, vectorising across the batch beats a LAPACK call for each member.
_FEW_COLUMNS = 5
_FEW_ROWS = 400
# A tall matrix is reduced in blocks of about this many numbers, which stay in the processor's cache.
_BLOCK = 16_000
_MANY = 200

_add, _accumulate = np.add.reduce, np.add.accumulate


def some(flags: Bools) -> int:
    """How many are true. On the small arrays of a single fit, `any` costs ten times as much."""
    return flags.tobytes().count(1) if flags.size < 64 else int(np.count_nonzero(flags))


def total(terms: Floats) -> Floats:
    """Sum (…, n, B) over n."""
    rows = terms.shape[-2]
    if rows < 8:  # NumPy adds so few terms in order, whatever their layout
        return _add(terms, -2)
    if rows > _FEW_ROWS:
        return _add(np.ascontiguousarray(terms.swapaxes(-1, -2)), -1)
    if terms.shape[-1] == 1:
        return _accumulate(terms, -2)[..., -1, :]
    return _add(np.ascontiguousarray(terms), -2)


def dots(vectors: Floats, other: Floats) -> Floats:
    """The inner products of (…, n, B) with (…, n, B), over n."""
    shape = vectors.shape
    rows, members = shape[-2], shape[-1]
    if rows < 8 and members <= _MANY:
        return _add(vectors * other, -2)
    if members > _MANY and rows <= _FEW_ROWS and vectors.strides[-1] == other.strides[-1] == 8:
        return np.einsum("...nb,...nb->...b", vectors, other)  # the same sums, with no temporary
    if rows > _BLOCK:
        parts = [total(vectors[..., part, :] * other[..., part, :]) for part in _blocks(rows, _BLOCK)]
        return total(np.stack(parts, axis=-2))
    return total(vectors * other)


def _blocks(rows: int, height: int) -> list[slice]:
    return [slice(top, top + height) for top in range(0, rows, height)]


def length(vectors: Floats) -> Floats:
    """The Euclidean norm of (…, n, B) over n."""
    return np.sqrt(dots(vectors, vectors))


def times(matrix: Floats, vector: Floats) -> Floats:
    """(m, q, B) times (q, B)."""
    return _add(matrix * vector, -2) if len(vector) < 8 else total(matrix * vector)


def transposed_times(matrix: Floats, vector: Floats) -> Floats:
    """The transpose of (m, q, B) times (m, B)."""
    return dots(matrix.swapaxes(0, 1), vector)


def diagonal(matrix: Floats) -> Floats:
    """(q, B) from (q, q or more, B)."""
    return matrix.diagonal(0, 0, 1).T


def triangularise(columns: Floats, target: Floats) -> Floats:
    """[R z], (q, q + 1, B), such that ‖target + Σ dⱼ·columnsⱼ‖² = ‖z + Rd‖² + a constant.

    `columns` is (q, n, B) and `target` is (n, B). Every kernel is blind to the scale of a column.
    """
    return reduce_augmented(np.concatenate((columns, target[None])))


def reduce_augmented(work: Floats, *, keep: bool = False) -> Floats:
    """The same from one array, (q + 1, n, B), with the target last. It is overwritten, unless `keep`."""
    count, rows = len(work) - 1, work.shape[1]
    if count <= _FEW_COLUMNS and rows <= _FEW_ROWS:
        return _gram_schmidt(work.copy() if keep else work)
    return _householder(work)


def _gram_schmidt(work: Floats) -> Floats:
    """Modified Gram-Schmidt on the augmented matrix, which is backward stable (Björck 1967)."""
    count = len(work) - 1
    factor = np.zeros((count, count + 1, work.shape[2]))
    for k in range(count):
        column = work[k]
        products = dots(work[k:], column)
        square = products[0] + TINY
        factor[k, k:] = products / np.sqrt(square)
        if k + 1 < count:
            work[k + 1 :] -= (products[1:] / square)[:, None] * column
    return factor


def _householder(work: Floats) -> Floats:
    count, rows, members = len(work) - 1, work.shape[1], work.shape[2]
    height = max(_BLOCK // (count + 1), 8 * count)
    if rows > 4 * height:
        # One call reduces all the blocks, and their triangles make a far shorter matrix.
        whole = rows // height * height
        blocks = work[:, :whole].reshape(count + 1, -1, height, members)
        parts = [_triangles(blocks[:, part].transpose(3, 1, 2, 0)) for part in _blocks(blocks.shape[1], 8)]
        short = np.concatenate(parts, axis=1).reshape(members, -1, count + 1).T
        return _householder(np.concatenate((short, work[:, whole:]), axis=1))
    factor = np.zeros((count, count + 1, members))
    factor[: min(rows, count)] = _triangles(work.T)[:, :count].transpose(1, 2, 0)
    return factor


def _triangles(matrices: Floats) -> Floats:
    return np.asarray(np.linalg.qr(matrices, mode="r"))


def with_diagonal(factor: Floats, entries: Floats) -> Floats:
    """[R z] for ‖z + Rd‖² + ‖entries·d‖², where `entries` is (q, B)."""
    count = len(factor)
    work = np.zeros((count + 1, 2 * count, factor.shape[2]))
    work[:, :count] = factor.swapaxes(0, 1)
    work.reshape(-1, factor.shape[2])[count :: 2 * count + 1][:count] = entries
    return reduce_augmented(work)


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
    return sizes + (sizes == 0.0)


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
