"""Least squares under linear inequalities: minimise ‖z + Rd‖ subject to Gd ≤ room.

With w = R(d − d₀), where d₀ is the unconstrained answer, this asks for the shortest w in a
polyhedron (Lawson and Hanson's least-distance problem), which has no units and a unit Hessian.
"""

import daqp
import numpy as np

from engine.arrays import Bools, Floats
from engine.linalg import back_substitute, forward_substitute, length, positive, times, total

_MET = 1e-12


def constrained_minimiser(factor: Floats, free: Floats, rows: Floats, room: Floats) -> tuple[Floats, Bools]:
    """The steps (q, B), NaN where there is none, and which rows they reach (m, B).

    `free` is the unconstrained minimiser, `rows` is (m, q) and `room` is (m, B).
    """
    members = np.arange(free.shape[1])
    normals = forward_substitute(factor[:, :, None], np.repeat(rows.T[:, :, None], len(members), axis=2))
    normals = normals.swapaxes(0, 1)
    sizes = positive(length(normals))
    normals = normals / sizes[:, None]
    margins = (room - times(rows[:, :, None], free)) / sizes

    # Most often the most violated row is the only one that matters, and that needs no search.
    worst = margins.argmin(axis=0)
    depth, normal = margins[worst, members], normals[worst, :, members].T
    solved = (times(normals, normal * depth) - margins <= _MET * -depth).all(axis=0)
    direction = back_substitute(factor, normal.copy())
    step = free + direction * depth
    # The step may be a small difference of long ones, so the row is met once more.
    step += direction * (room[worst, members] - total(rows[worst].T * step)) / sizes[worst, members]
    reached = np.arange(len(rows))[:, None] == worst

    for at in np.flatnonzero(~solved):
        reached[:, at] = _rows_reached(normals[:, :, at], margins[:, at] / -depth[at])
        met = reached[:, at]
        step[:, at] = _on_rows(factor[:, :, at], rows[met], room[met, at]) if met.any() else np.nan
    return step, reached


def _rows_reached(normals: Floats, margins: Floats) -> Bools:
    """The rows that hold the shortest w in place; none if no w exists."""
    if not np.isfinite(normals).all() or np.isnan(margins).any():
        return np.zeros(len(margins), dtype=bool)
    count = normals.shape[1]
    problem = np.eye(count), np.zeros(count), np.ascontiguousarray(normals), np.minimum(margins, 1e30)
    for tolerance in (_MET, 1e-8):
        _, _, status, details = daqp.solve(*problem, primal_tol=tolerance, zero_tol=1e-15, iter_limit=20_000)
        if status > 0:
            return np.asarray(details["lam"]) != 0
    return np.zeros(len(margins), dtype=bool)


def _on_rows(factor: Floats, rows: Floats, room: Floats) -> Floats:
    """The minimiser with these rows as equalities, by the null-space method."""
    triangle, target = factor[:, :-1], factor[:, -1]
    scales = positive(np.linalg.norm(triangle, axis=0))
    scaled = rows / scales
    sizes = positive(np.linalg.norm(scaled, axis=1))
    left, values, right = np.linalg.svd(scaled / sizes[:, None])
    rank = int((values > 1e-15).sum())
    inverse = right[:rank].T / values[:rank] @ left[:, :rank].T / sizes / scales[:, None]
    step, along = inverse @ room, right[rank:].T / scales[:, None]
    step += along @ np.linalg.lstsq(triangle @ along, -target - triangle @ step, rcond=1e-15)[0]
    return step + inverse @ (room - rows @ step)
