"""What a run's last point is: a minimum, a saddle, a plateau, or a stage on the way to infinity.

Most runs end at a point where J has full rank and the Gauss-Newton model promises nothing more, and
need no second look. The others are judged here, by J's rank and then by the whole Hessian.
Matrices in this module have the batch axis first, as numpy.linalg wants.
"""

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.batch import Batch, Site, linearise
from engine.convergence import is_resolved, negligible_gain
from engine.linalg import EPSILON, positive, stacked
from engine.stopping import CODE, LAST_CONVERGED, Stop

_STALLS = (CODE[Stop.ROUNDING], CODE[Stop.NO_DECREASE])
# A parameter that has grown by this factor, in a direction that SSE no longer feels, is running off.
GROWTH = 100.0
# Eigenvalues of the Hessian, scaled to a unit diagonal, that count as zero.
_FLAT = 1e-6
_PROBE = 1e-3
_PROBE_FACTORS = (1e-3, 30.0, 0.7, 1e3, 0.03, 1e-6, 1.1, 1e6, 1e-12)


def settle(batch: Batch, suspect_saddles: bool) -> None:
    """Replace the stop codes of finished runs by what their points turn out to be."""
    passed = batch.stop < LAST_CONVERGED
    stalled = (batch.stop == _STALLS[0]) | (batch.stop == _STALLS[1])
    if not batch.space.size:
        return
    if (stuck := batch.stop == CODE[Stop.SINGULAR]).any():
        batch.stop[stuck & grown(batch, GROWTH**2).any(axis=0)] = CODE[Stop.DIVERGED]
    active, held_from_afar = active_rows(batch)
    # A symmetric start can hold a parameter on a ridge.
    unmoved = (np.abs(batch.site.points - batch.starts)[batch.space.independent] * batch.site.norms) ** 2
    on_ridge = suspect_saddles | (unmoved <= 1e-20 * batch.site.sse).any(axis=0)
    plain = ~batch.singular & ~held_from_afar & ~on_ridge
    arrived = stalled & plain & (batch.gain <= negligible_gain(batch)) & is_resolved(batch)
    batch.stop[arrived] = CODE[Stop.CONVERGED_PRECISION]
    doubtful = np.flatnonzero((stalled & ~arrived) | (passed & ~plain))
    if doubtful.size:
        trusted = (passed & ~held_from_afar)[doubtful]
        batch.stop[doubtful] = _examine(
            batch.take(doubtful), active[:, doubtful], trusted, on_ridge[doubtful]
        )


def grown(batch: Batch, factor: float = GROWTH) -> Bools:
    """(q, B). A start of zero gives nothing to compare with, and counts as one."""
    used = batch.space.independent
    return np.abs(batch.site.points[used]) > factor * positive(np.abs(batch.starts[used]))


def active_rows(batch: Batch) -> tuple[Bools, Bools]:
    """The constraints that hold each member in place, and whether its step is cut by one that it is not on."""
    space, points = batch.space, batch.site.points
    if not space.limited or not space.size:
        return np.zeros((len(space.rows), len(batch)), dtype=bool), np.zeros(len(batch), dtype=bool)
    reached, touching = (
        space.solve_with_rows(batch.sound_factor(), points)[1],
        space.touching(points, batch.starts),
    )
    return reached & touching, (reached & ~touching).any(axis=0)


def _projector(batch: Batch, active: Bools, scales: Floats) -> Floats:
    """Onto the scaled directions that keep the active constraints, (B, q, q)."""
    identity = np.broadcast_to(np.eye(batch.space.size), (len(batch), batch.space.size, batch.space.size))
    if not active.any():
        return identity
    normals = batch.space.normals[:, :, None] * active[:, None] / scales
    normals = stacked(normals / positive(np.abs(normals).max(axis=1, keepdims=True)))
    return identity - np.linalg.pinv(normals, 1e-12) @ normals


def _spectrum(batch: Batch, site: Site, active: Bools, scales: Floats) -> tuple[Floats, Floats, Floats]:
    """The scaled J's singular values, z along each, and its right vectors. Blocked directions have value 1."""
    projector = _projector(batch, active, scales)
    matrix = stacked(site.factor[:, :-1] / scales) @ projector
    left, values, right = np.linalg.svd(
        np.hstack([matrix, np.eye(len(scales)) - projector]), full_matrices=False
    )
    return values, (left[:, : len(scales)] * stacked(site.factor[:, -1:])).sum(axis=1), right


def _examine(batch: Batch, active: Bools, trusted: Bools, on_ridge: Bools) -> Ints:
    site, problem = batch.site, batch.problem
    values, components, right = _spectrum(batch, site, active, positive(site.norms))
    null = values <= 10 * problem.rank_tolerance
    gain = np.where(null, 0.0, components**2).sum(axis=1)
    stationary = trusted | ((gain <= negligible_gain(batch)) & is_resolved(batch))
    involved = (np.where(null[:, :, None], right**2, 0.0).sum(axis=1) > 1e-6).T
    lost = _rank_was_lost(batch, active, involved, np.where(stationary, null.sum(axis=1), 0))

    success = np.where(batch.stop < LAST_CONVERGED, batch.stop, CODE[Stop.CONVERGED_PRECISION])
    codes = np.where(stationary, success, np.where(batch.stop < LAST_CONVERGED, _STALLS[0], batch.stop))
    precision = 8.0 if problem.data_size else 10 * problem.rank_tolerance / EPSILON
    exact = (np.sqrt(site.sse) <= precision * batch.blur) & is_resolved(batch)
    exact &= stationary | (site.sse <= EPSILON**2 * batch.start_sse)
    running_off = lost & (involved & grown(batch, GROWTH**2)).any(axis=0)
    codes = np.where(exact, np.where(running_off, CODE[Stop.DIVERGED], success), codes)

    unclear = np.flatnonzero(~exact & (~stationary | lost | on_ridge))
    if unclear.size:
        sound = (stationary & ~lost)[unclear]
        fallback = np.where(lost, CODE[Stop.SINGULAR], codes)[unclear]
        codes[unclear] = _by_curvature(batch.take(unclear), active[:, unclear], sound, fallback)
    return codes


def _rank_was_lost(batch: Batch, active: Bools, involved: Bools, nullity: Ints) -> Bools:
    """Whether J has a higher rank at other values of the parameters involved.

    If not, they are redundant in the model itself, and every minimum is like this one.
    """
    space, lost = batch.space, np.zeros(len(batch), dtype=bool)
    random = np.random.default_rng(0)
    for number in range(4 * len(_PROBE_FACTORS)):
        members = np.flatnonzero((nullity > 0) & ~lost)
        if not members.size:
            break
        # First all together, then some at a time.
        chosen = random.random((space.size, 1)) < (1.0 if number < len(_PROBE_FACTORS) else 0.5)
        factors = _PROBE_FACTORS[number % len(_PROBE_FACTORS)] * random.uniform(0.9, 1.1, (space.size, 1))
        part = batch.take(members)
        here = part.site.points[space.independent]
        targets = part.starts[space.independent] if number == 0 else np.where(here == 0, 1.0, here) * factors
        points = space.moved(part.site.points, np.where(chosen & involved[:, members], targets - here, 0.0))
        probe = linearise(batch.problem, space, points, part.observed)
        # A column near underflow has few digits, and would look independent of any other.
        scales = np.where(probe.norms > 1e-140, probe.norms, 1.0)
        values = _spectrum(part, probe, active[:, members], scales)[0]
        clearly = 1e-3 if batch.problem.central_differences else 1e-8
        lost[members] = probe.finite & ((values <= clearly).sum(axis=1) < nullity[members])
    return lost


def _by_curvature(batch: Batch, active: Bools, sound: Bools, fallback: Ints) -> Ints:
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

    level = (
        ~sound & ((slopes**2).sum(axis=1) <= 1e-10 * site.sse + negligible_gain(batch)) & is_resolved(batch)
    )
    flat = np.abs(values) <= flatness
    gain = np.where(flat, 0.0, slopes**2 / np.abs(values)).sum(axis=1)
    # At a fold, J loses a direction that the residuals' own curvature holds firm.
    weak = (_spectrum(batch, site, active, scales)[0] <= np.sqrt(flatness)).sum(axis=1)
    firm = ~flat.any(axis=1) | (weak > flat.sum(axis=1))
    codes[level & firm & (gain <= negligible_gain(batch))] = CODE[Stop.CONVERGED_PRECISION]
    codes[level & falling] = CODE[Stop.SADDLE]

    unfelt = _unfelt(batch, projector, hessian, scales)
    codes[~sound & unfelt.any(axis=0) & (level | batch.singular)] = CODE[Stop.PLATEAU]
    slack = np.where((np.abs(values) <= 100 * flatness)[:, None], vectors**2, 0.0).sum(axis=2).T > 1e-3
    running_off = (slack & grown(batch)) | (unfelt & grown(batch, GROWTH**2))
    codes[~sound & running_off.any(axis=0) & (level | ~is_resolved(batch))] = CODE[Stop.DIVERGED]
    return codes


def _unfelt(batch: Batch, projector: Floats, hessian: Floats, scales: Floats) -> Bools:
    """The parameters, (q, B), along which SSE does not change as its Hessian says it should."""
    site, space = batch.site, batch.space
    unfelt = np.zeros(scales.shape, dtype=bool)
    for index in range(space.size):
        step = projector[:, :, index].T * _PROBE * np.sqrt(site.sse) / scales
        free = projector[:, index, index] > 1e-6
        unfelt[index] = free & (site.norms[index] == 0) & (hessian[:, index, index] == 0)
        for signed in (step, -step):
            residuals = batch.problem.residuals(space.moved(site.points, signed), batch.observed)
            rise = ((residuals**2).sum(axis=0) / site.sse - 1) / _PROBE**2
            unfelt[index] |= free & ~(
                np.abs(rise - hessian[:, index, index])
                <= 0.5 + 4 * batch.blur / np.sqrt(site.sse) / _PROBE**2
            )
    return unfelt
