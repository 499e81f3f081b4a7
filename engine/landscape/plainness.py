"""The plainest of several parameter values that draw the same curve."""

import itertools

import numpy as np

from engine.arrays import Floats
from engine.landscape.projection import Projection
from engine.landscape.roles import Roles

_MAX_PAIRED = 12


def plainest(points: Floats, sse: float, roles: Roles, typical: Floats, project: Projection) -> Floats:
    """`points`, (p, B), fit equally well. Their mirror images and shifts of phase are tried too."""

    def key(point: Floats) -> tuple[float, ...]:
        return _oddness(point, roles, typical)

    problem, best = project.problem, min(points.T, key=key)
    for _ in range(len(best)):
        variants = _variants(best, roles)
        if not variants.size:
            break
        variants = project(variants[:, problem.space.holds(variants)])
        same = problem.sse(variants) <= sse + 1e-8 * sse + (1e-13 * problem.data_size) ** 2
        plainer = min([best, *variants.T[same]], key=key)
        if plainer is best:
            break
        best = plainer
    return best


def _oddness(point: Floats, roles: Roles, typical: Floats) -> tuple[float, ...]:
    """Low frequencies first, then positive widths, positive amplitudes, small phases and ascending order."""
    ratios = np.log10(np.abs(point) / typical + 1e-300)
    fast = 0.0 if roles.units is None else -(ratios * roles.units[:, :-1].sum(axis=1))[roles.frequency].sum()
    signed = point < 0
    return (
        round(float(fast), 3),
        int((signed & ~roles.linear & ~roles.phase & ~roles.position).sum()),
        int((signed & roles.linear).sum()),
        int(np.abs(ratios / 2).clip(0, 50).astype(int).sum()),
        round(float(np.abs(point[roles.phase]).sum()), 3),
        round(float(np.abs(point / typical)[roles.in_wave & roles.position].sum()), 3),
        *(float(f"{value:.4g}") for value in (*point[roles.position], *point[~roles.linear])),
    )


def _variants(point: Floats, roles: Roles) -> Floats:
    nonlinear = np.flatnonzero(~roles.linear)
    flips = [[at] for at in nonlinear]
    if len(nonlinear) <= _MAX_PAIRED:
        flips += [list(pair) for pair in itertools.combinations(nonlinear, 2)]
    mirrored = [point, *(np.where(np.isin(np.arange(len(point)), flip), -point, point) for flip in flips)]
    shifted = []
    for each, at, turn in itertools.product(mirrored, np.flatnonzero(roles.phase), (0.0, np.pi)):
        shifted.append(each.copy())
        shifted[-1][at] = (each[at] + turn + np.pi) % (2 * np.pi) - np.pi
    return np.array(mirrored[1:] + shifted).reshape(-1, len(point)).T
