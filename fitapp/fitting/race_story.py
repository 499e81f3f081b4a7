"""How the runs on screen ended, and how they differed, in words."""

from collections.abc import Sequence
from enum import Enum

import numpy as np

from engine.checks import counted, listed
from engine.problem.sse_levels import NOTICEABLE, is_as_low
from engine.results.lower_minima import best_of
from engine.results.report.rounding import short
from engine.results.result import FitResult
from fitapp.fitting.runs import RaceEntry
from fitapp.formatting.styles import METHOD_STYLES

_SLIGHT = 1e-6  # a relative change in SSE that is the end game of a run, and no event in it


class Ending(Enum):
    BEST = "reached the best fit"
    HIGHER = "stopped in a higher minimum"
    FAILED = "did not converge"


def lowest_sse(runs: Sequence[RaceEntry], known: FitResult | None = None) -> float:
    """Of the runs that converged and the best fit known; infinite if there is none."""
    fits = [*(run.result for run in runs), *([known] if known else [])]
    problem = runs[0].result.problem
    minima = [fit for fit in fits if fit.converged and fit.problem is problem]
    return best_of(minima).sse if minima else np.inf


def ending_of(result: FitResult, lowest: float) -> Ending:
    if not result.converged:
        return Ending.FAILED
    return Ending.BEST if is_as_low(result.problem, result.sse, lowest, NOTICEABLE) else Ending.HIGHER


def by_method(runs: Sequence[RaceEntry]) -> list[list[RaceEntry]]:
    """Each method's runs, in the order of the method buttons."""
    count = sum(run.start_number == 0 for run in runs)
    order = list(METHOD_STYLES)
    methods = (list(runs[place::count]) for place in range(count))
    return sorted(methods, key=lambda own: (order.index(own[0].choice.name), own[0].style.short))


def tally(runs: Sequence[RaceEntry], lowest: float) -> str:
    """How one method fared from several starts."""
    endings = [ending_of(run.result, lowest) for run in runs]
    others = (f"{endings.count(one)} {one.value}" for one in (Ending.HIGHER, Ending.FAILED) if one in endings)
    return (
        "; ".join([f"{endings.count(Ending.BEST)} of {len(runs)} starts {Ending.BEST.value}", *others]) + "."
    )


def difference(runs: Sequence[RaceEntry], lowest: float) -> str:
    """What set the methods apart, or nothing if there is only one."""
    methods = by_method(runs)
    if len(methods) == 1:
        return ""
    if len(methods[0]) > 1:
        return _most_reliable(methods, lowest)
    firsts = [own[0] for own in methods]
    events = [f"{run.style.short} {event}" for run in firsts if (event := _event(run))]
    outcome = _outcome(firsts, lowest)
    return f"{listed(events)}; {outcome}." if events else f"{outcome[0].upper()}{outcome[1:]}."


def search_outcome(best: FitResult) -> str:
    if not best.converged:
        return f"The search found no minimum. {best.message}"
    found = f"The best fit found has SSE {short(best.sse, 5)}. The start has moved close to it."
    return " ".join([found, *map(str, best.warnings)])


def _names(runs: Sequence[RaceEntry]) -> str:
    return listed(run.style.short for run in runs)


def _event(run: RaceEntry) -> str:
    trace = run.result.trace
    sse = trace.sse[trace.accepted]
    with np.errstate(all="ignore"):
        if rises := int((sse[1:] > sse[:-1] * (1 + _SLIGHT)).sum()):
            return f"overshot {({1: 'once', 2: 'twice'}).get(rises, f'{rises:,} times')}"
        standing = trace.sse[np.maximum.accumulate(np.where(trace.accepted, np.arange(len(trace)), 0))]
        refused = int((~trace.accepted & ~(abs(trace.sse - standing) <= _SLIGHT * standing)).sum())
    return f"refused {counted(refused, 'step')}" if refused else ""


def _outcome(runs: Sequence[RaceEntry], lowest: float) -> str:
    converged = [run for run in runs if run.result.converged]
    everyone = "both" if len(runs) == 2 else "all"
    if not converged:
        return "neither converged" if len(runs) == 2 else "none converged"
    own_lowest = lowest_sse(runs)
    ahead = [run for run in converged if ending_of(run.result, own_lowest) is Ending.BEST]
    best = ending_of(ahead[0].result, lowest) is Ending.BEST
    if len(ahead) < len(runs):
        if best:
            return f"only {_names(ahead)} {Ending.BEST.value}"
        return f"only {_names(ahead)} converged" if ahead == converged else f"{_names(ahead)} ended lowest"
    counts = sorted(run.result.iterations for run in runs)
    quickest = [run for run in runs if run.result.iterations == counts[0]]
    arrival = f"{everyone} reached the same SSE"
    if len(quickest) == len(runs):
        return f"{arrival} in {counted(counts[0], 'iteration')}"
    lead = counted(counts[len(quickest)] - counts[0], "iteration")
    return f"{arrival}, {_names(quickest)} {lead} sooner"


def _most_reliable(methods: list[list[RaceEntry]], lowest: float) -> str:
    scores = [sum(ending_of(run.result, lowest) is Ending.BEST for run in own) for own in methods]
    if min(scores) == max(scores):
        return "The methods reached the best fit equally often."
    leaders = [own[0] for own, score in zip(methods, scores, strict=True) if score == max(scores)]
    return f"{_names(leaders)} reached the best fit from the most starts."
