"""The statistics in which Poisson counts differ from measurements with normal errors."""

import zlib

import numpy as np

from engine.arrays import Floats
from engine.kernel.residuals.counts import LEAST_COUNT
from engine.problem import Problem

# Pearson's χ² has its usual distribution unless more than this share of the rows expect under one count.
_SPARSE_SHARE = 0.2
_LEAST_TAIL = 1e-300
# NumPy draws no Poisson count beyond 64 bits. From here on a normal draw is as good: the skewness is 1e-6.
_NEARLY_NORMAL = 1e12


def _total(problem: Problem, terms: Floats) -> float:
    return float(terms.sum() if problem.frequencies is None else problem.frequencies @ terms)


def saturated_log_likelihood(problem: Problem) -> float:
    """That of a curve through every count."""
    from scipy.special import gammaln, xlogy

    counts = problem.observed
    return _total(problem, xlogy(counts, counts) - counts - gammaln(counts + 1))


def deviance_about_mean(problem: Problem) -> float:
    from scipy.special import rel_entr

    return 2 * _total(problem, rel_entr(problem.observed, _total(problem, problem.observed) / problem.count))


def are_too_few_for_chi_squared(expected: Floats) -> bool:
    return bool((expected < 1).mean() > _SPARSE_SHARE)


def draw_counts(expected: Floats, random: np.random.Generator) -> Floats:
    is_huge = expected > _NEARLY_NORMAL
    counts = random.poisson(np.where(is_huge, 0.0, np.maximum(expected, 0))).astype(float)
    counts[is_huge] = random.normal(expected[is_huge], np.sqrt(expected[is_huge]))
    return counts


def normal_equivalents(counts: Floats, expected: Floats) -> Floats:
    """Randomised quantile residuals (Dunn and Smyth 1996), which are normal however low the counts.

    The draws are evenly spread, so that none is wild, and are dealt out in an order that the counts decide.
    """
    from scipy.special import ndtri

    order = np.random.default_rng(zlib.crc32(counts.tobytes())).permutation(len(counts))
    share = (order + 0.5) / len(counts)
    (at_most, at_least) = _tails(counts, expected)
    (fewer, more) = _tails(counts, expected, strictly=True)
    below = share * at_most + (1 - share) * fewer
    above = share * more + (1 - share) * at_least
    return np.sign(above - below) * ndtri(np.fmax(np.minimum(below, above), _LEAST_TAIL))


def chance_of_as_far(counts: Floats, expected: Floats) -> Floats:
    """The exact two-sided p-value of each count."""
    return np.minimum(2 * np.minimum(*_tails(counts, expected)), 1.0)


def _tails(counts: Floats, expected: Floats, *, strictly: bool = False) -> tuple[Floats, Floats]:
    """The chances of a count at most as high, and of one at least as high."""
    from scipy.special import gammainc, gammaincc

    expected = np.fmax(expected, LEAST_COUNT)
    upper = counts + 1
    lower = np.fmax(counts, _LEAST_TAIL)
    if strictly:
        upper, lower = lower, upper
    return gammaincc(upper, expected), gammainc(lower, expected)


@np.errstate(all="ignore")
def count_limits(expected: Floats, stderr: Floats, replicates: int, level: float) -> tuple[Floats, Floats]:
    """For the mean of some new counts. The curve's own error makes their sum negative binomial."""
    from scipy.special import nbdtrik

    mean = replicates * np.where(expected < -1e3 * LEAST_COUNT, np.nan, np.maximum(expected, LEAST_COUNT))
    excess = np.maximum((replicates * stderr) ** 2 / mean, 1e-7)
    low, high = (
        np.ceil(nbdtrik(tail, mean / excess, 1 / (1 + excess))) for tail in ((1 - level) / 2, (1 + level) / 2)
    )
    return low / replicates, high / replicates
