"""The rows of a long table that a search looks at."""

from dataclasses import replace

import numpy as np

from engine.cancelling import check_cancelled
from engine.problem import Problem

# This many of the rows kept are those that stand out from their neighbours.
_STANDING_OUT = 120
# Features of about these widths, in rows, could fall between the others.
_WIDTHS = (1, 4, 16, 64)


def subsample(problem: Problem, count: int) -> Problem:
    """Rows from all over, and those of narrow features."""
    size = len(problem.observed)
    if size <= count or not problem.columns:
        return problem
    order = np.argsort(next(iter(problem.columns.values())), kind="stable")
    ordered = problem.observed[order]
    standing_out = np.zeros(size, dtype=bool)
    widths = [width for width in _WIDTHS if width == 1 or width * count < 2 * size]
    for width in widths:
        contrast = np.abs(_running_mean(ordered, width) - _running_mean(ordered, 8 * width + 1))
        most = _STANDING_OUT // len(widths)
        standing_out[order[np.argpartition(-_running_mean(contrast, 2 * width + 1), most)[:most]]] = True
    others = order[~standing_out[order]]
    edges = np.arange(count - standing_out.sum() + 1) * len(others) // (count - standing_out.sum())
    # One row from each stretch, at random: a fixed stride could fall in step with the data.
    spread = others[np.random.default_rng(0).integers(edges[:-1], edges[1:])]
    # All count alike. Weighed truly, the noise of one row that stands for hundreds would outdo a narrow line.
    stands_for = np.full(size, size / count)
    frequencies = stands_for if problem.frequencies is None else stands_for * problem.frequencies
    return replace(problem, frequencies=frequencies).on_rows(np.union1d(spread, np.flatnonzero(standing_out)))


def _running_mean(values: np.ndarray, width: int) -> np.ndarray:
    check_cancelled()
    sums = np.cumsum(
        np.pad(values - values.mean(), (width // 2 + 1, (width - 1) // 2), mode="reflect", reflect_type="odd")
    )
    return np.asarray((sums[width:] - sums[:-width]) / width)
