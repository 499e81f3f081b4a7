"""Points at which the Gauss-Newton model says too little: J has lost rank, or the run has stalled.

Matrices in this module have the batch axis first, as numpy.linalg wants.
"""

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.linalg import positive, stacked
from engine.methods.batch import Batch, Site, linearise
from engine.solver.convergence import is_resolved, negligible_gain
from engine.stopping import CODE, Stop

# A parameter that has grown by this factor, in a direction that SSE no longer feels, is running off.
GROWTH = 100.0
# Eigenvalues of the Hessian, scaled to a unit diagonal, that count as zero.
_FLAT = 1e-6
_PROBE = 1e-3
_PROBE_FACTORS = (1e-3, 30.0, 0.7, 1e3, 0.03, 1e-6, 1.1, 1e6, 1e-12)


def grown(batch: Batch, factor: float = GROWTH) -> Bools:
    """(q, B). A start of zero gives nothing to compare with, and counts as one."""
    used = batch.space.independent
    return np.abs(batch.site.points[used]) > factor * positive(np.abs(batch.starts[used]))


def _projector(batch: Batch, active: Bools, scales: Floats) -> Floats:
    """Onto the scaled directions that keep the active constraints, (B, q, q)."""
    identity = np.broadcast_to(np.eye(batch.space.size), (len(batch), batch.space.size, batch.space.size))
    if not active.any():
        return identity
    normals = batch.space.normals[:, :, None] * active[:, None] / scales
    normals = stacked(normals / positive(np.abs(normals).max(axis=1, keepdims=True)))
    return identity - np.linalg.pinv(normals, 1e-12) @ normals


def spectrum(batch: Batch, site: Site, active: Bools, scales: Floats) -> tuple[Floats, Floats, Floats]:
    """The scaled J's singular values, z along each, and its right vectors. Blocked directions get 1."""
    projector = _projector(batch, active, scales)
    matrix = stacked(site.factor[:, :-1] / scales) @ projector
    left, values, right = np.linalg.svd(
        np.hstack([matrix, np.eye(len(scales)) - projector]), full_matrices=False
    )
    return values, (left[:, : len(scales)] * stacked(site.factor[:, -1:])).sum(axis=1), right


def rank_was_lost(batch: Batch, active: Bools, involved: Bools, nullity: Ints) -> Bools:
    """Whether J has a higher rank at other values of the parameters involved.

    If not, they are redundant in the model itself, and every minimum is like this one.
    """
    space, lost = batch.space, np.zeros(len(batch), dtype=bool)
    random = np.random.default_rng(0)
    for number in range(5 * len(_PROBE_FACTORS)):
        members = np.flatnonzero((nullity > 0) & ~lost)
        if not members.size:
            break
        # First all together, by factors and then to plain values; then some at a time.
        chosen = random.random((space.size, 1)) < (1.0 if number < 2 * len(_PROBE_FACTORS) else 0.5)
        factors = _PROBE_FACTORS[number % len(_PROBE_FACTORS)] * random.uniform(0.9, 1.1, (space.size, 1))
        part = batch.take(members)
        here = part.site.points[space.independent]
        base = np.where((here == 0) | (number // len(_PROBE_FACTORS) == 1), 1.0, here)
        targets = part.starts[space.independent] if number == 0 else base * factors
        moving = chosen & involved[:, members]
        # By way of zero, since a small target would be lost in the rounding of a huge value.
        points = part.site.points - space.expand(np.where(moving, here, 0.0))
        points = space.moved(points, np.where(moving, targets, 0.0))
        probe = linearise(batch.problem, space, points, part.observed)
        # A column near underflow has few digits, and would look independent of any other.
        scales = np.where(probe.norms > 1e-140, probe.norms, 1.0)
        values = spectrum(part, probe, active[:, members], scales)[0]
        clearly = 1e-3 if batch.problem.central_differences else 1e-8
        lost[members] = probe.finite & ((values <= clearly).sum(axis=1) < nullity[members])
    return lost


def by_curvature(batch: Batch, active: Bools, sound: Bools, fallback: Ints) -> Ints:
    """`sound` members are stationary already, and are only checked for being saddles."""
    site, size = batch.site, batch.space.size
    curvature = np.nan_to_num(batch.curvature(), posinf=0.0, neginf=0.0)
    scales = positive(np.maximum(site.norms, np.sqrt(np.abs(curvature.diagonal().T))))
    projector = _projector(batch, active, scales)
    jacobian = stacked(site.factor[:, :-1] / scales) @ projector
    bending = projector @ stacked(curvature / scales / scales[:, None]) @ projector
    hessian = np.nan_to_num(jacobian.swapaxes(1, 2) @ jacobian + bending)
    values, vectors = np.linalg.eigh(hessian + np.eye(size) - projector)
    slopes = ((jacobian @ vectors) * stacked(site.factor[:, -1:])).sum(axis=1)
    flatness = _FLAT * (100 if batch.problem.central_differences else 1)
    falling = values[:, 0] < -10 * flatness
    codes = np.where(sound & falling, CODE[Stop.SADDLE], fallback)
    if sound.all():
        return codes
    unfelt, quadratic = _probe_axes(batch, projector, hessian, scales)

    level = (
        ~sound & ((slopes**2).sum(axis=1) <= 1e-10 * site.sse + negligible_gain(batch)) & is_resolved(batch)
    )
    flat = np.abs(values) <= flatness
    gain = np.where(flat, 0.0, slopes**2 / np.abs(values)).sum(axis=1)
    # At a fold, J loses a direction that the residuals' own curvature holds firm.
    weak = (spectrum(batch, site, active, scales)[0] <= np.sqrt(flatness)).sum(axis=1)
    firm = ~flat.any(axis=1) | (weak > flat.sum(axis=1))
    codes[level & firm & quadratic & (gain <= negligible_gain(batch))] = CODE[Stop.CONVERGED_PRECISION]
    codes[level & falling & quadratic] = CODE[Stop.SADDLE]

    codes[~sound & unfelt.any(axis=0)] = CODE[Stop.PLATEAU]
    slack = np.where((np.abs(values) <= 100 * flatness)[:, None], vectors**2, 0.0).sum(axis=2).T > 1e-3
    running_off = (slack & grown(batch)) | (unfelt & grown(batch, GROWTH**2))
    codes[~sound & running_off.any(axis=0) & (level | ~is_resolved(batch))] = CODE[Stop.DIVERGED]
    return codes


def _probe_axes(batch: Batch, projector: Floats, hessian: Floats, scales: Floats) -> tuple[Bools, Bools]:
    """Move each parameter far enough for the Hessian to predict a small rise in SSE.

    Returns those that SSE does not feel, (q, B), and whether it changed as predicted for all, (B,).
    """
    site, space, size = batch.site, batch.space, np.sqrt(batch.site.sse)
    free, bends = projector.diagonal(0, 1, 2).T > 1e-6, hessian.diagonal(0, 1, 2).T
    rises = np.zeros((2, *scales.shape))
    for index in np.flatnonzero(free.any(axis=1)):
        step = projector[:, :, index].T * _PROBE * size / scales
        for side, signed in enumerate((step, -step)):
            residuals = batch.problem.residuals(space.moved(site.points, signed), batch.observed)
            rises[side, index] = ((residuals**2).sum(axis=0) / site.sse - 1) / _PROBE**2
    expected = (np.abs(rises - bends) <= 0.5 + 4 * batch.blur / size / _PROBE**2).all(axis=0)
    faint = np.abs(site.points[space.independent]) * site.norms <= 1e-10 * size
    idle = (site.norms == 0) & (bends == 0)
    unfelt = free & (idle | (~expected & (faint | (np.abs(rises) < 0.05).any(axis=0))))
    return unfelt, np.logical_and.reduce(expected | ~free)
