"""Whether one model is a special case of another, found by trying it and not from how they are spelled."""

import numpy as np

from engine.arrays import Floats
from engine.inference.propagation import natural_sizes
from engine.inference.solution import Solution
from engine.methods import GeodesicLevenbergMarquardt
from engine.problem.parameters import values_by_name
from engine.solver.runs import run_batch
from engine.stopping import Stopping

_STOPPING = Stopping(max_iterations=150)


def is_nested(simple: Solution, full: Solution) -> bool:
    """Whether the full model can reproduce the simple one's curve, at its fit and at a point nearby."""
    random = np.random.default_rng(0)
    found = simple.uncertainty
    root = np.nan_to_num(found.root)
    move = root @ random.uniform(0.5, 1, found.rank)
    # Far enough to show in the curve, yet not so far that a parameter changes its sign.
    shares = abs(move) / np.maximum(abs(simple.point), 1e-3 * natural_sizes(simple) + 1e-300)
    nearby = simple.point + move * min(3.0, 0.2 / shares.max()) if shares.any() else simple.point
    points = simple.problem.space.enter(np.column_stack([simple.point, nearby]))[0]
    curves = simple.problem.fitted(points)
    problem = full.problem.as_weighted_sum()
    weights = 1.0 if problem.root_weights is None else problem.root_weights
    starts = _starts(simple, full, random)
    for curve in curves.T[np.isfinite(curves).all(axis=0)]:
        size = float(np.linalg.norm((curve - curve.mean()) * weights))
        tolerance = min(1e-6 * simple.sse, 1e-10 * max(size**2, simple.sse))
        tolerance += (1e-13 * float(np.linalg.norm(curve * weights))) ** 2
        for tried in (starts[:, :2], starts[:, 2:]):
            observed = np.repeat(curve[:, None], tried.shape[1], axis=1)
            ends = run_batch(problem, tried, GeodesicLevenbergMarquardt(), _STOPPING, observed=observed)
            if (ends.sse <= tolerance).any():
                starts[:, 0] = ends.points[:, np.nanargmin(ends.sse)]
                break
        else:
            return False
    return True


def _starts(simple: Solution, full: Solution, random: np.random.Generator) -> Floats:
    """The full fit; the simple one's values by name, with the rest kept, 0 or 1; and some scattered."""
    names = full.problem.names
    shared = values_by_name(simple.params, names)
    known = np.array([shared.get(name, np.nan) for name in names])
    named = [np.where(np.isnan(known), rest, known) for rest in (full.point, 0.0, 1.0)]
    scattered = full.point * np.exp(random.normal(0, 0.5, (4, len(names))))
    return np.vstack([full.point, *named, scattered]).T
