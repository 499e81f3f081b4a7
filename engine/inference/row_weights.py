"""The rows and their weights, as the bootstrap and the diagnostics need them."""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.problem import Problem

MAX_REPEATED_ROWS = 200_000


def expand_frequencies(problem: Problem) -> Problem:
    """The problem with each row repeated by its frequency, where those are whole and not too many."""
    counts = problem.frequencies
    if counts is None or (counts % 1).any() or problem.count > MAX_REPEATED_ROWS or not problem.columns:
        return problem
    rows = np.repeat(np.arange(len(counts)), counts.astype(np.intp))
    return replace(problem, frequencies=None).on_rows(rows)


def precision_of(problem: Problem) -> Floats:
    return np.ones(len(problem.observed)) if problem.precision is None else problem.precision
