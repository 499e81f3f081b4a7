"""Replicates drawn as their mean, with an error bar. The fit uses every one of them."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats, Ints
from engine.problem import Problem

POINT_STYLES = {"each": "Each point", "sd": "Mean ± SD", "sem": "Mean ± SEM"}


@dataclass(frozen=True)
class Marks:
    """What is drawn for the data. `error` and `x_error` are half a bar's length, or NaN for no bar."""

    x: Floats
    y: Floats
    error: Floats
    group: Ints
    x_error: Floats


def shows_means(problem: Problem, style: str) -> bool:
    """With several predictors, points at one x are not replicates."""
    return style != "each" and len(problem.columns) == 1


def marks_of(whole: Problem, drawn: Problem, x: Floats, column: str | None, style: str, limit: int) -> Marks:
    """The rows of `drawn` at `x`, with any sigma; or at most about `limit` means, each of all its rows."""
    if shows_means(whole, style):
        means = _means(whole, style)
        return Marks(*(each[:: len(means.x) // limit + 1] for each in vars(means).values()))
    group = drawn.groups.of_row if drawn.groups else np.zeros(len(x), dtype=np.intp)
    error = np.full(len(x), np.nan)
    x_error = np.full(len(x), np.nan)
    if drawn.sigma is not None:
        error = drawn.sigma
        if (in_x := drawn.sigma_x) is not None and column == drawn.uncertain_x:
            x_error = np.where(in_x > 0, in_x, np.nan)
    return Marks(x, drawn.observed, error, group, x_error)


@np.errstate(all="ignore")
def _means(problem: Problem, style: str) -> Marks:
    """One mark for each x of each group."""
    (x,) = problem.columns.values()
    y = problem.observed
    group = problem.groups.of_row if problem.groups else np.zeros(len(x), dtype=np.intp)
    # Sorting pairs would be several times slower, and would hold the GIL throughout.
    levels, level_of_row = np.unique(x, return_inverse=True)
    places, cell = np.unique(group * len(levels) + level_of_row, return_inverse=True)
    group_of_cell, level_of_cell = np.divmod(places, len(levels))
    repeats = np.ones(len(x)) if problem.frequencies is None else problem.frequencies
    count = np.bincount(cell, repeats)
    mean = np.bincount(cell, repeats * y) / count
    variance = np.where(count > 1, np.bincount(cell, repeats * (y - mean[cell]) ** 2) / (count - 1), np.nan)
    error = np.sqrt(variance / count if style == "sem" else variance)
    return Marks(levels[level_of_cell], mean, error, group_of_cell, np.full(len(mean), np.nan))
