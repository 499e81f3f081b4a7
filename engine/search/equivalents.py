"""The plainest of several parameter values that draw the same curve."""

import itertools

import numpy as np

from engine.arrays import Bools, Floats
from engine.kernel.bridge.evaluation import sse_of
from engine.kernel.bridge.snapshots import linearise
from engine.problem import Problem
from engine.problem.sse_levels import (
    is_as_low,
)
from engine.search.projection import Projection
from engine.search.sampling.candidates import Sampler
from engine.search.sampling.roles import Roles

_MAX_PAIRED = 12
# With parameters this nearly redundant, equally good points lie along one valley.
_NEARLY_REDUNDANT = 1e-6


def canonical_equivalent(points: Floats, sse: float, sampler: Sampler, project: Projection) -> Floats:
    """`points`, (p, B), fit equally well. Their mirror images and shifts of phase are tried too."""
    roles = sampler.roles
    typical = sampler.typical()
    origin = min((float(axis.values.min()) for axis in sampler.axes), default=0.0)

    def key(point: Floats) -> tuple[float, ...]:
        fast, negative, *rest = _oddness(point, roles, typical, origin)
        return fast, negative, sampler.remoteness(point), *rest

    problem = project.problem
    best = min(points.T, key=key)
    for _ in range(len(best)):
        variants = _variants(best, roles, origin)
        if not variants.size:
            break
        variants = project(variants[:, problem.space.holds(variants)])
        same = is_as_low(problem, sse_of(problem, variants), sse)
        plainer = min([best, *variants.T[same]], key=key)
        if plainer is best:
            break
        best = plainer
    return best


def _oddness(point: Floats, roles: Roles, typical: Floats, origin: float) -> tuple[float, ...]:
    """Low frequencies first, then positive widths, positive amplitudes, small phases and ascending order."""
    ratios = np.log10(np.abs(point) / typical + 1e-300)
    fast = 0.0 if roles.units is None else -(ratios * roles.units[:, :-1].sum(axis=1))[roles.frequency].sum()
    signed = point < 0
    return (
        round(float(fast), 3),
        int((signed & ~roles.linear & ~roles.phase & ~roles.position).sum()),
        int((signed & roles.linear).sum()),
        int(np.abs(ratios / 2)[~roles.in_wave].clip(0, 50).astype(int).sum()),
        round(float(np.abs(point[roles.phase]).sum()), 3),
        float(f"{np.abs(point - origin)[roles.in_wave & roles.position].sum():.4g}"),
        *(float(f"{value:.4g}") for value in (*point[roles.position], *point[~roles.linear])),
    )


def _variants(point: Floats, roles: Roles, origin: float) -> Floats:
    nonlinear = np.flatnonzero(~roles.linear)
    flips = [[at] for at in nonlinear]
    if len(nonlinear) <= _MAX_PAIRED:
        flips += [list(pair) for pair in itertools.combinations(nonlinear, 2)]
    mirrored = [point, *(np.where(np.isin(np.arange(len(point)), flip), -point, point) for flip in flips)]
    shifted = []
    for each, at, turn in itertools.product(mirrored, np.flatnonzero(roles.phase), (0.0, np.pi)):
        shifted.append(each.copy())
        shifted[-1][at] = (each[at] + turn + np.pi) % (2 * np.pi) - np.pi
    for at, wave in itertools.product(np.flatnonzero(roles.in_wave & roles.position), point[roles.frequency]):
        # Half a period, whether the wave was typed with a period or a frequency, in cycles or radians.
        for half in (wave / 2, np.pi * wave, 0.5 / wave, np.pi / wave):
            for beyond in (0.0, -half):
                shifted.append(point.copy())
                shifted[-1][at] = origin + (point[at] - origin) % half + beyond
    return np.array(mirrored[1:] + shifted).reshape(-1, len(point)).T


def are_twins(problem: Problem, roles: Roles, best: Floats, points: Floats) -> Bools:
    """Which equally good points are another answer, and not `best` reordered, mirrored or shifted.

    The two rates of an absorption curve can swap, for one, and its amplitude then changes.
    """
    local = linearise(problem, best[:, None])
    if roles.units is None or roles.in_wave.any() or local.lacks_rank(_NEARLY_REDUNDANT)[0]:
        return np.zeros(points.shape[1], dtype=bool)
    sizes = np.sort(np.abs(best))[:, None]
    others = np.sort(np.abs(points), axis=0)
    alike = (np.abs(others - sizes) <= 1e-2 * sizes + 1e-9 * sizes.max()).all(axis=0)
    return ~alike & ((points < 0) == (best < 0)[:, None])[~roles.linear].all(axis=0)
