"""How far each run is above the minimum, on which linear and quadratic convergence look different."""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Floats
from fitapp.fitting.runs import RaceEntry

_ROUNDING = 1e-14  # of SSE: a smaller difference is noise


@np.errstate(all="ignore")
def excess_sse(runs: Sequence[RaceEntry], lowest_known: float) -> list[Floats]:
    """SSE − SSE* for each trial of each run, raised to a floor so that a log axis can show the end.

    SSE* is the lowest minimum that these runs reach, or else the lowest SSE known.
    """
    traces = [run.result.trace.sse for run in runs]
    every = np.concatenate(traces)
    reached = [run.result.sse for run in runs if run.result.converged] or [lowest_known]
    lowest = float(np.fmin.reduce(np.concatenate([reached, every]), initial=np.inf))
    gaps = every[every > lowest] - lowest
    floor = max(_ROUNDING * lowest, gaps.min() / 10 if gaps.size else 0.0, 1e-300)
    return [np.maximum(sse - lowest, floor) for sse in traces]
