"""The way into the feasible set from outside: minimise ‖z + Rd‖ subject to Gd ≤ room, which may be negative.

With w = R(d − d₀), where d₀ is the unconstrained answer, this asks for the shortest w in a
polyhedron (Lawson and Hanson's least-distance problem), which has no units and a unit Hessian.
"""

import numpy as np

from engine.arrays import Bools, Floats
from engine.linalg import batched_matvec, nonzero_or_one

# How far a row may be broken, beside the worst one's depth: at first, and if that finds no answer.
_MET = 1e-12
_NEARLY_MET = 1e-8
# A residual below this share of the multipliers' sum is zero.
_ROUNDING = 1e-15
_MAX_ITERATIONS = 20_000


def constrained_minimisers(r_factor: Floats, targets: Floats, rows: Floats, room: Floats) -> Floats:
    """The steps (q, B), NaN where there is none. `targets` is (q, B), `rows` (m, q) and `room` (m, B)."""
    inverse = np.linalg.inv(r_factor).astype(float)
    steps = -batched_matvec(inverse[:, :, None], targets)
    sizes = nonzero_or_one(np.linalg.norm(rows @ inverse, axis=1))[:, None]
    normals = rows @ inverse / sizes
    margins = (room - batched_matvec(rows[:, :, None], steps)) / sizes
    out = np.flatnonzero((margins < 0).any(axis=0))
    if not out.size:
        return steps

    # Most often the most violated row is the only one that matters, and that needs no search.
    worst = margins[:, out].argmin(axis=0)
    depth = margins[worst, out]
    direction = batched_matvec(inverse[:, :, None], normals[worst].T)
    solved = ((normals @ normals.T)[:, worst] * depth - margins[:, out] <= _MET * -depth).all(axis=0)
    steps[:, out] += direction * depth
    # The step may be a small difference of long ones, so the row is met once more.
    used = batched_matvec(rows[:, :, None], steps[:, out])[worst, np.arange(len(out))]
    steps[:, out] += direction * (room[worst, out] - used) / sizes[worst, 0]

    for at, deepest in zip(out[~solved], depth[~solved], strict=True):
        met = _rows_reached(normals, margins[:, at] / -deepest)
        steps[:, at] = _on_rows(r_factor, targets[:, at], rows[met], room[met, at]) if met.any() else np.nan
    return steps


def _rows_reached(normals: Floats, margins: Floats) -> Bools:
    """The rows that hold the shortest w in place; none if no w exists.

    Its multipliers are proportional to the u ≥ 0 that minimises ‖Nᵀu‖² + (1 + marginsᵀu)².
    That minimum is 1/(1 + ‖w‖²), or zero if the rows contradict each other.
    """
    from scipy.optimize import nnls  # slow to import, and few starts need it

    none = np.zeros(len(margins), dtype=bool)
    if not np.isfinite(normals).all() or not (margins > -np.inf).all():
        return none
    target = np.append(np.zeros(normals.shape[1]), -1.0)
    for tolerance in (_MET, _NEARLY_MET):
        # Without the tolerance, rounding could make a contradiction of rows that leave a single point.
        matrix = np.vstack([normals.T, np.minimum(margins, 1e30) + tolerance])
        matrix /= nonzero_or_one(np.linalg.norm(matrix, axis=0))
        try:
            multipliers, residual = nnls(matrix, target, maxiter=_MAX_ITERATIONS)
        except RuntimeError:  # it has cycled
            continue
        if residual > _ROUNDING * multipliers.sum():
            return multipliers > 0
    return none


def _on_rows(r_factor: Floats, target: Floats, rows: Floats, room: Floats) -> Floats:
    """The minimiser with these rows as equalities, by the null-space method."""
    scales = nonzero_or_one(np.linalg.norm(r_factor, axis=0))
    scaled = rows / scales
    sizes = nonzero_or_one(np.linalg.norm(scaled, axis=1))
    left, values, right = np.linalg.svd(scaled / sizes[:, None])
    rank = int((values > 1e-15).sum())
    inverse = right[:rank].T / values[:rank] @ left[:, :rank].T / sizes / scales[:, None]
    step = inverse @ room
    along = right[rank:].T / scales[:, None]
    step += along @ np.linalg.lstsq(r_factor @ along, -target - r_factor @ step, rcond=1e-15)[0]
    return step + inverse @ (room - rows @ step)
