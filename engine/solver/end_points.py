"""What a run's last point is: a minimum, a saddle, a plateau, or a stage on the way to infinity.

Most runs end at a point where J has full rank and the Gauss-Newton model promises nothing more, and
need no second look. The others are judged here, by J's rank and then by the whole Hessian.
"""

import numpy as np

from engine.arrays import Bools, Ints
from engine.linalg import EPSILON, dots, forward_substitute, length, positive, some, times
from engine.methods.batch import Batch, linearise
from engine.solver.convergence import is_resolved, negligible_gain
from engine.solver.degeneracy import GROWTH, by_curvature, grown, rank_was_lost, spectrum
from engine.stopping import CODE, LAST_CONVERGED, Stop

_STALLS = (CODE[Stop.ROUNDING], CODE[Stop.NO_DECREASE])


def classify_end_points(batch: Batch, suspect_saddles: bool) -> None:
    """Replace the stop codes of finished runs by what their points turn out to be."""
    passed = batch.stop < LAST_CONVERGED
    stalled = (batch.stop == _STALLS[0]) | (batch.stop == _STALLS[1])
    if not batch.space.size:
        return
    if some(stuck := batch.stop == CODE[Stop.SINGULAR]):
        batch.stop[stuck & grown(batch, GROWTH**2).any(axis=0)] = CODE[Stop.DIVERGED]
    active, held_from_afar = active_rows(batch)
    # A symmetric start can hold a parameter on a ridge.
    unmoved = (np.abs(batch.site.points - batch.starts)[batch.space.independent] * batch.site.norms) ** 2
    on_ridge = suspect_saddles | (unmoved <= 1e-20 * batch.site.sse).any(axis=0)
    regular = ~(batch.singular | held_from_afar)
    plain = regular & ~on_ridge
    arrived = stalled & plain & (batch.gain <= negligible_gain(batch)) & is_resolved(batch)
    batch.stop[arrived] = CODE[Stop.CONVERGED_PRECISION]
    doubtful = np.flatnonzero((stalled & ~arrived) | (passed & ~plain))
    if doubtful.size:
        trusted = (passed & ~held_from_afar)[doubtful]
        batch.stop[doubtful] = _examine(
            batch.take(doubtful), active[:, doubtful], trusted, on_ridge[doubtful]
        )
    _look_ahead(batch, regular)
    _find_saturation(batch)
    # Only a method that takes every step can end far above its start.
    lost = (
        (batch.stop == _STALLS[0]) | (batch.stop == CODE[Stop.SINGULAR]) | (batch.stop == CODE[Stop.PLATEAU])
    )
    batch.stop[lost & (batch.site.sse > GROWTH**2 * batch.start_sse)] = CODE[Stop.DIVERGED]


def _find_saturation(batch: Batch) -> None:
    """Where a sigmoid has saturated, the residuals left are those that no step can reach.

    The gain is then tiny although the step is long. At a minimum, ten such steps change the residuals
    ten times as much as one; here they do not.
    """
    passed = (batch.stop < LAST_CONVERGED) & (batch.stop != CODE[Stop.CONVERGED_KINK])
    site, space = batch.site, batch.space
    step = batch.full_step()
    if not some(long := np.abs(step) > 1e-6 * np.abs(site.points[space.independent])):
        return
    wanted = passed & long.any(axis=0) & (batch.gain > 0) & (batch.gain <= 1e-9 * site.sse)
    if not (members := np.flatnonzero(wanted & (site.sse > (1e6 * batch.blur) ** 2))).size:
        return
    part = batch.take(members)
    expected = np.maximum(10 * np.sqrt(part.gain), 1e3 * part.blur)
    stretched = step[:, members] * expected / np.sqrt(part.gain)
    here, residuals = part.site.points, part.problem.residuals
    change = length(residuals(space.moved(here, stretched), part.observed) - residuals(here, part.observed))
    free = space.holds(here + space.expand(stretched))
    # Only a smooth formula is sure not to change by more; a function may be noisy.
    smooth = part.problem.formula is not None and not part.problem.has_kinks
    linear = (change >= 0.6 * expected) & ~(
        smooth & (change > 3 * expected) & (part.gain <= 1e-12 * part.site.sse)
    )
    batch.stop[members[free & ~linear & np.isfinite(change)]] = CODE[Stop.PLATEAU]


def _look_ahead(batch: Batch, regular: Bools) -> None:
    """Take a very short step downhill, to find the edges and kinks that derivatives cannot see.

    At the edge of a square root's domain the slope is infinite, so the step left is tiny although
    the gradient is not zero. At a kink there is no gradient, but the slopes on the two sides may cancel.
    """
    passed = (batch.stop < LAST_CONVERGED) & (batch.stop != CODE[Stop.CONVERGED_GRADIENT])
    stalled = (batch.stop == _STALLS[0]) | (batch.stop == _STALLS[1])
    wanted = regular & (passed | (stalled & batch.problem.has_kinks)) & (batch.gain > 0)
    if not some(wanted := wanted & (batch.site.sse > (1e3 * batch.blur) ** 2)):
        return
    members = np.flatnonzero(wanted)
    part = batch.take(members)
    site, space, negligible = part.site, part.space, negligible_gain(part)
    step = part.full_step() * 0.3 * np.sqrt(negligible / part.gain)
    points = space.moved(site.points, step)
    residuals = part.problem.residuals(points, part.observed)
    batch.stop[members[passed[members] & ~np.isfinite(dots(residuals, residuals))]] = _STALLS[0]
    if not some(stalled[members]):
        return
    # The Gauss-Newton steps for the two gradients, as changes in the residuals.
    beyond = linearise(part.problem, space, points, part.observed)
    here, there = site.factor[:, -1], forward_substitute(site.factor, beyond.gradient / 2)
    gap = there - here
    mixed = site.factor.copy()
    mixed[:, -1] = here + gap * np.clip(-dots(here, gap) / dots(gap, gap), 0, 1)
    change = times(mixed[:, :-1], space.solve(mixed, site.points))
    cancel = (dots(change, change) <= negligible) & (dots(there, there) <= 1e3 * site.sse) & is_resolved(part)
    batch.stop[members[stalled[members] & cancel]] = CODE[Stop.CONVERGED_KINK]


def active_rows(batch: Batch) -> tuple[Bools, Bools]:
    """The constraints that hold each member in place, and whether a distant one cuts its step short."""
    space, points = batch.space, batch.site.points
    if not space.limited or not space.size:
        return np.zeros((len(space.rows), len(batch)), dtype=bool), np.zeros(len(batch), dtype=bool)
    reached, touching = (
        space.solve_with_rows(batch.sound_factor(), points)[1],
        space.touching(points, batch.starts),
    )
    return reached & touching, np.logical_or.reduce(reached & ~touching)


def _examine(batch: Batch, active: Bools, trusted: Bools, on_ridge: Bools) -> Ints:
    site, problem = batch.site, batch.problem
    values, components, right = spectrum(batch, site, active, positive(site.norms))
    null = values <= problem.null_tolerance
    gain = np.where(null, 0.0, components**2).sum(axis=1)
    stationary = trusted | ((gain <= negligible_gain(batch)) & is_resolved(batch))
    involved = (np.where(null[:, :, None], right**2, 0.0).sum(axis=1) > 1e-6).T
    lost = rank_was_lost(batch, active, involved, np.where(stationary, null.sum(axis=1), 0))

    success = np.where(batch.stop < LAST_CONVERGED, batch.stop, CODE[Stop.CONVERGED_PRECISION])
    codes = np.where(stationary, success, np.where(batch.stop < LAST_CONVERGED, _STALLS[0], batch.stop))
    precision = 8.0 if problem.data_size else problem.null_tolerance / EPSILON
    exact = (np.sqrt(site.sse) <= precision * batch.blur) & is_resolved(batch)
    exact &= stationary | (site.sse <= EPSILON**2 * batch.start_sse)
    cancelling = batch.blur > 1e4 * EPSILON * problem.data_size if problem.data_size else False
    running_off = (lost & (involved & grown(batch, GROWTH**2)).any(axis=0)) | (null.any(axis=1) & cancelling)
    codes = np.where(exact, np.where(running_off, CODE[Stop.DIVERGED], success), codes)

    unclear = np.flatnonzero(~exact & (~stationary | lost | on_ridge))
    if unclear.size:
        sound = (stationary & ~lost)[unclear]
        fallback = np.where(lost, CODE[Stop.SINGULAR], codes)[unclear]
        codes[unclear] = by_curvature(batch.take(unclear), active[:, unclear], sound, fallback)
    return codes
