"""A search that first builds a sum of peaks one at a time: random draws seldom place many at once."""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.kernel.bridge.evaluation import sse_of
from engine.problem.sse_levels import is_as_low, is_lower
from engine.search.multistart import MAX_ROUNDS, Budget, Search, SearchResult
from engine.search.peaks.peak_by_peak import built_peak_by_peak, leaves_only_noise
from engine.search.peaks.slots import slots_of

# Up to this many peaks, random draws are quick, and show rival minima too. More get only a few rounds.
_FEW_PEAKS = 3
_ROUNDS_AFTER_PEAKS = 2


def run_search(
    search: Search, budget: Budget, seeds: Floats | None = None, rounds: int = MAX_ROUNDS
) -> SearchResult:
    problem = search.judge
    slots = slots_of(search.whole)
    is_few = len(slots) <= _FEW_PEAKS
    building = budget.share(0.5 if is_few else 0.95)
    point = (
        built_peak_by_peak(search.whole, slots, int(search.random.integers(2**32)), building)
        if slots
        else None
    )
    if point is None:
        return search.run(budget, seeds, rounds)
    is_done = leaves_only_noise(problem, point)
    built = SearchResult(point, cut_short=building.spent() and not is_done, typical=search.sampler.typical())
    if (is_done or building.spent()) and not is_few:
        return built
    seeds = point[:, None] if seeds is None else np.column_stack([point, seeds])
    drawn = search.run(budget, seeds, rounds if is_few and not is_done else _ROUNDS_AFTER_PEAKS)
    if drawn.point is None:
        return built
    own, other = sse_of(problem, np.column_stack([point, drawn.point]))
    if is_lower(problem, other, own):
        return drawn
    return replace(drawn, point=point, cut_short=built.cut_short) if is_as_low(problem, other, own) else built
