"""Judges a fit by the other fits of its problem that are known, as `auto` does by its own search."""

import math
from collections.abc import Sequence

import numpy as np

from engine.problem.sse_levels import is_as_low
from engine.results.result import FitResult
from engine.results.warnings.general import lower_minimum_warning
from engine.search.roughness import Roughness, is_clearly_better

_SAME_POINT = 1e-5  # too near for one curve to be rougher than the other


def best_of(fits: Sequence[FitResult]) -> FitResult:
    """The lowest, unless that is a mere alias of another."""
    if len(fits) == 1:
        return fits[0]
    problem = fits[0].problem
    sse = [fit.sse for fit in fits]
    if all(is_as_low(problem, one, min(sse)) for one in sse) and _at_one_point(fits):
        return fits[sse.index(min(sse))]  # as at most moves of a drag; judging roughness costs far more
    ranks = Roughness(problem).penalised_sse(np.column_stack([fit.point for fit in fits]), np.array(sse))
    return fits[int(np.argmin(np.nan_to_num(ranks, nan=np.inf)))]


def _at_one_point(fits: Sequence[FitResult]) -> bool:
    first = fits[0].point.tolist()
    return all(
        math.isclose(own, other, rel_tol=_SAME_POINT)
        for fit in fits[1:]
        for own, other in zip(fit.point.tolist(), first, strict=True)
    )


def lower_minimum(result: FitResult, known: FitResult | None) -> FitResult | None:
    if result.lower_minimum or not (known and known.problem is result.problem and result.converged):
        return result.lower_minimum
    return (
        known if is_clearly_better(known.problem, known.point, known.sse, result.point, result.sse) else None
    )


def warnings_of(result: FitResult, known: FitResult | None) -> list[str]:
    beside = None if result.lower_minimum else lower_minimum(result, known)
    return [*lower_minimum_warning(result, beside), *map(str, result.warnings)]
