"""The runs test of Wald and Wolfowitz: are there too few stretches of one sign for chance?"""

from collections.abc import Sequence
from functools import reduce
from math import comb, sqrt
from typing import NamedTuple

import numpy as np

from engine.arrays import Bools, Floats

# Up to this many signs the distribution is counted exactly. Beyond, it is as good as normal.
MAX_EXACT = 1000


class RunsTest(NamedTuple):
    observed: int
    expected: float
    p_value: float  # of so few runs or fewer
    least_p_value: float  # the smallest that these signs could give in any order


def _distribution(above: int, below: int) -> Floats:
    """The probability of each number of runs, from 0."""
    if not above or not below:
        return np.array([0.0, 1.0])
    ways = [0, 0]
    for pairs in range(1, min(above, below) + 1):
        upper = comb(above - 1, pairs - 1)
        lower = comb(below - 1, pairs - 1)
        ways += [2 * upper * lower, comb(above - 1, pairs) * lower + upper * comb(below - 1, pairs)]
    orders = comb(above + below, above)
    return np.array([count / orders for count in ways])


def runs_test(sequences: Sequence[Bools]) -> RunsTest:
    """The runs of several independent sequences of signs are added up."""
    from scipy.special import ndtr

    sequences = [signs for signs in sequences if len(signs)]
    count = sum(1 + int((signs[1:] != signs[:-1]).sum()) for signs in sequences)
    tallies = [(int(signs.sum()), int((~signs).sum())) for signs in sequences]
    changes = [(2 * above * below / (above + below), above + below) for above, below in tallies]
    expected = sum(1 + mean for mean, _ in changes)
    fewest = int(np.count_nonzero(tallies))
    if sum(map(len, sequences)) <= MAX_EXACT:
        cumulative = np.cumsum(reduce(np.convolve, (_distribution(*tally) for tally in tallies), np.ones(1)))
        return RunsTest(count, expected, min(float(cumulative[count]), 1.0), float(cumulative[fewest]))
    spread = sqrt(sum(mean * (mean - 1) / (size - 1) for mean, size in changes if mean))
    if not spread:
        return RunsTest(count, expected, 1.0, 1.0)
    return RunsTest(
        count, expected, *(float(ndtr((runs + 0.5 - expected) / spread)) for runs in (count, fewest))
    )
