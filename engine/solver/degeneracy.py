"""Points at which the Gauss-Newton model says too little: J has lost rank, or the run has stalled.

Matrices in this module have the batch axis first, as numpy.linalg wants.
"""

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.kernel.bridge.snapshots import LinearModels, linearise
from engine.kernel.stops import CONVERGED_PRECISION, DIVERGED, PLATEAU, SADDLE
from engine.linalg import nonzero_or_one, stacked
from engine.solver.final_states import FinalStates
from engine.solver.verdict import GREAT_GROWTH

# Eigenvalues of the Hessian, scaled to a unit diagonal, that count as zero.
_FLAT = 1e-6
_PROBE = 1e-3
_PROBE_FACTORS = (1e-3, 30.0, 0.7, 1e3, 0.03, 1e-6, 1.1, 1e6, 1e-12)


def _projector(local: LinearModels, active: Bools, scales: Floats) -> Floats:
    """Onto the scaled directions that keep the active constraints, (B, q, q)."""
    identity = np.broadcast_to(np.eye(local.space.size), (len(local.sse), local.space.size, local.space.size))
    if not active.any():
        return identity
    normals = local.space.normals[:, :, None] * active[:, None] / scales
    normals = stacked(normals / nonzero_or_one(np.abs(normals).max(axis=1, keepdims=True)))
    return identity - np.linalg.pinv(normals, 1e-12) @ normals


def spectrum(local: LinearModels, active: Bools, scales: Floats) -> tuple[Floats, Floats, Floats]:
    """The scaled J's singular values, z along each, and its right vectors. Blocked directions get 1."""
    projector = _projector(local, active, scales)
    matrix = stacked(local.factor[:, :-1] / scales) @ projector
    left, values, right = np.linalg.svd(
        np.hstack([matrix, np.eye(len(scales)) - projector]), full_matrices=False
    )
    return values, (left[:, : len(scales)] * stacked(local.factor[:, -1:])).sum(axis=1), right


def rank_was_lost(ends: FinalStates, involved: Bools, nullity: Ints) -> Bools:
    """Whether J has a higher rank at other values of the parameters that no constraint holds.

    If not, those involved are redundant in the model itself, and every minimum is like this one.
    """
    space = ends.space
    lost = np.zeros(len(ends), dtype=bool)
    random = np.random.default_rng(0)
    free = _projector(ends.local, ends.local.active, np.ones(involved.shape)).diagonal(0, 1, 2).T > 1e-6
    for number in range(7 * len(_PROBE_FACTORS)):
        members = np.flatnonzero((nullity > 0) & ~lost)
        if not members.size:
            break
        # Those involved, by factors and then to plain values; then some of them; then some of any.
        suspects = involved if 0 < number < 4 * len(_PROBE_FACTORS) else free
        chosen = random.random((space.size, 1)) < (1.0 if number < 2 * len(_PROBE_FACTORS) else 0.5)
        factors = _PROBE_FACTORS[number % len(_PROBE_FACTORS)] * random.uniform(0.9, 1.1, (space.size, 1))
        part = ends.take(members)
        here = part.local.points[space.independent]
        base = np.where((here == 0) | (number // len(_PROBE_FACTORS) == 1), 1.0, here)
        targets = part.starts[space.independent] if number == 0 else base * factors
        moving = chosen & suspects[:, members]
        # By way of zero, since a small target would be lost in the rounding of a huge value.
        points = part.local.points - space.expand(np.where(moving, here, 0.0))
        points = space.moved(points, np.where(moving, targets, 0.0))
        probe = linearise(ends.problem, points, space, part.observed)
        # A column near underflow has few digits, and would look independent of any other.
        scales = np.where(probe.norms > 1e-140, probe.norms, 1.0)
        values = spectrum(probe, part.local.active, scales)[0]
        clearly = 1e-3 if ends.problem.has_inexact_jacobian else 1e-8
        lost[members] = probe.finite & ((values <= clearly).sum(axis=1) < nullity[members])
    return lost


def by_curvature(ends: FinalStates, sound: Bools, fallback: Ints) -> Ints:
    """`sound` members are stationary already, and are only checked for being saddles."""
    local = ends.local
    size = ends.space.size
    active = ends.local.active
    curvature = np.nan_to_num(ends.curvature(), posinf=0.0, neginf=0.0)
    scales = nonzero_or_one(np.maximum(local.norms, np.sqrt(np.abs(curvature.diagonal().T))))
    projector = _projector(local, active, scales)
    jacobian = stacked(local.factor[:, :-1] / scales) @ projector
    second_order = projector @ stacked(curvature / scales / scales[:, None]) @ projector
    hessian = np.nan_to_num(jacobian.swapaxes(1, 2) @ jacobian + second_order)
    values, vectors = np.linalg.eigh(hessian + np.eye(size) - projector)
    gradient = ((jacobian @ vectors) * stacked(local.factor[:, -1:])).sum(axis=1)
    flatness = _FLAT * (100 if ends.problem.has_inexact_jacobian else 1)
    falling = values[:, 0] < -10 * flatness
    codes = np.where(sound & falling, SADDLE, fallback)
    if sound.all():
        return codes
    unfelt, quadratic = _probe_axes(ends, projector, hessian, scales)

    level = ~sound & ((gradient**2).sum(axis=1) <= 1e-10 * local.sse + local.negligible_drop) & local.resolved
    flat = np.abs(values) <= flatness
    promised = np.where(flat, 0.0, gradient**2 / np.abs(values)).sum(axis=1)
    # At a fold, J loses a direction that the residuals' own curvature holds firm.
    weak = (spectrum(local, active, scales)[0] <= np.sqrt(flatness)).sum(axis=1)
    firm = ~flat.any(axis=1) | (weak > flat.sum(axis=1))
    codes[level & firm & quadratic & (promised <= local.negligible_drop)] = CONVERGED_PRECISION
    codes[level & falling & quadratic] = SADDLE

    codes[~sound & unfelt.any(axis=0)] = PLATEAU
    slack = np.where((np.abs(values) <= 100 * flatness)[:, None], vectors**2, 0.0).sum(axis=2).T > 1e-3
    running_off = (slack & ends.grown()) | (unfelt & ends.grown(GREAT_GROWTH))
    codes[~sound & running_off.any(axis=0) & (level | ~local.resolved)] = DIVERGED
    return codes


def _probe_axes(ends: FinalStates, projector: Floats, hessian: Floats, scales: Floats) -> tuple[Bools, Bools]:
    """Move each parameter far enough for the Hessian to predict a small rise in SSE.

    Returns those that SSE does not feel, (q, B), and whether it changed as predicted for all, (B,).
    """
    local = ends.local
    space = ends.space
    size = np.sqrt(ends.local.sse)
    free = projector.diagonal(0, 1, 2).T > 1e-6
    diagonal = hessian.diagonal(0, 1, 2).T
    rises = np.zeros((2, *scales.shape))
    for index in np.flatnonzero(free.any(axis=1)):
        step = projector[:, :, index].T * _PROBE * size / scales
        for side, signed in enumerate((step, -step)):
            rises[side, index] = (ends.sse_after(signed) / local.sse - 1) / _PROBE**2
    expected = (np.abs(rises - diagonal) <= 0.5 + 4 * local.rounding_error / size / _PROBE**2).all(axis=0)
    faint = np.abs(local.points[space.independent]) * local.norms <= 1e-10 * size
    idle = (local.norms == 0) & (diagonal == 0)
    unfelt = free & (idle | (~expected & (faint | (np.abs(rises) < 0.05).any(axis=0))))
    return unfelt, np.logical_and.reduce(expected | ~free)
