"""Judges a fit by the other fits of its problem that the app has met, as `auto` does by its own search."""

from collections.abc import Sequence

import numpy as np

from engine.results.result import FitResult
from engine.results.warnings import lower_minimum_warning
from engine.search.roughness import Roughness, is_clearly_better


def best_of(fits: Sequence[FitResult]) -> FitResult:
    """The lowest, unless that is a mere alias of another."""
    if len(fits) == 1:
        return fits[0]
    points, sse = np.column_stack([fit.point for fit in fits]), np.array([fit.sse for fit in fits])
    ranks = Roughness(fits[0].problem).handicapped(points, sse)
    return fits[int(np.argmin(np.nan_to_num(ranks, nan=np.inf)))]


def lower_minimum(result: FitResult, known: FitResult | None) -> FitResult | None:
    if result.lower_minimum or not (known and known.problem is result.problem and result.converged):
        return result.lower_minimum
    return (
        known if is_clearly_better(known.problem, known.point, known.sse, result.point, result.sse) else None
    )


def warnings_of(result: FitResult, known: FitResult | None) -> list[str]:
    beside = None if result.lower_minimum else lower_minimum(result, known)
    return [*lower_minimum_warning(result, beside), *map(str, result.warnings)]
