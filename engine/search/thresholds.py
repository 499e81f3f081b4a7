"""Moves a threshold past the rows beside it.

At a kink or a cusp SSE has a small ridge for every row, and at a step it is a staircase. A run stops at
the nearest, which says nothing about where the threshold is.
"""

import numpy as np

from engine.arrays import Floats
from engine.cancelling import CancelCheck
from engine.kernel.bridge.evaluation import sse_of
from engine.kernel.bridge.snapshots import linearise
from engine.methods import LevenbergMarquardt
from engine.problem import Problem
from engine.problem.sse_levels import is_lower
from engine.problem.thresholds import flat_stretch, thresholds_at
from engine.solver.runs import run_batch
from engine.stopping import Stopping

_STRIDES = np.array([-16, -8, -4, -3, -2, -1, 0, 1, 2, 3, 4, 8, 16])  # in gaps between rows
_MAX_HOPS = 30
_SHORT = Stopping(max_iterations=40)


@np.errstate(all="ignore")
def past_ridges(problem: Problem, point: Floats, cancelled: CancelCheck) -> Floats:
    """The lowest point that hops lead to, which is `point` itself if none is lower."""
    sse = sse_of(problem, point[:, None])[0]
    for _ in range(_MAX_HOPS):
        starts = []
        for threshold in thresholds_at(problem, point):
            above = threshold.place + _STRIDES
            for at in above[(above > 0) & (above < len(threshold.crossings))]:
                starts.append(point.copy())
                starts[-1][threshold.index] = threshold.crossings[at - 1 : at + 1].mean()
        if not starts or cancelled():
            break
        ends = run_batch(
            problem, np.array(starts).T, LevenbergMarquardt(), _SHORT, cancelled=cancelled, examine=False
        )
        best = int(np.nan_to_num(ends.sse, nan=np.inf).argmin())
        if not is_lower(problem, ends.sse[best], sse):
            break
        point = ends.points[:, best]
        sse = ends.sse[best]
    return point


def with_steps_centred(problem: Problem, point: Floats) -> Floats:
    """Any place between two rows fits alike, and the middle is the least wrong."""
    centred = point.copy()
    for index in problem.space.independent[linearise(problem, point[:, None]).norms[:, 0] == 0]:
        low, high = flat_stretch(problem, centred, index)
        if np.isfinite(high - low):
            centred[index] = float(f"{(low + high) / 2:.13g}")
    return centred if problem.space.holds(centred[:, None])[0] else point
