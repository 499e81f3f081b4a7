"""All that is said of the runs on screen, worked out off the event loop.

A result finds its message, warnings and standard errors when first asked, which takes seconds for a large
model. They are asked for here, so that a view finds them ready.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from engine.results.lower_minima import best_of, lower_minimum, warnings_of
from engine.results.report.rounding import with_error
from engine.results.result import FitResult
from fitapp.fitting.race_story import difference, lowest_sse
from fitapp.fitting.runs import RaceEntry


@dataclass(frozen=True)
class RunSummary:
    start: dict[str, float]
    message: str
    estimates: list[str]  # as `name = value ± error`


@dataclass(frozen=True, eq=False)
class Judgement:
    search_result: FitResult | None  # the one that was taken into account
    lowest_known: FitResult  # the lowest minimum known, to judge the runs by
    summaries: dict[RaceEntry, RunSummary]
    lowest_sse: float
    story: str  # what set the methods apart
    # The rest concern the first run.
    lower_minimum: FitResult | None
    warnings: list[str]
    multipliers: dict[str, float]


def judge(
    runs: Sequence[RaceEntry],
    reference: FitResult,
    search_result: FitResult | None,
    cancelled: Callable[[], bool],
) -> Judgement:
    """Once it is cancelled, the judgement is incomplete and must not be shown."""
    result = runs[0].result
    comparable = [fit for fit in (reference, search_result) if fit and fit.problem is result.problem]
    known = best_of(comparable) if comparable else reference
    lowest = lowest_sse(runs, known)
    lower = lower_minimum(result, known)
    return Judgement(
        search_result,
        lowest_known=known,
        summaries={run: _summary(run.result) for run in runs if not cancelled()},
        lowest_sse=lowest,
        story=difference(runs, lowest),
        lower_minimum=lower,
        warnings=warnings_of(result, lower) if result.converged and not cancelled() else [],
        multipliers=result.multipliers,
    )


def _summary(result: FitResult) -> RunSummary:
    estimates = [
        f"{name} = {with_error(value, result.stderr[name])}" for name, value in result.params.items()
    ]
    return RunSummary(result.start, result.message, estimates)
