"""Kept fits: making them, refitting them, and ranking those that can be ranked together."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from string import ascii_uppercase

from engine.checks import listed
from engine.errors import InputError
from engine.fitting.solve import solve
from engine.formula import recognise
from engine.methods import Auto
from engine.problem.groups import base_name
from engine.results.comparison import Comparison, compare, difference
from engine.results.result import FitResult
from fitapp.fitting import fit_setup, problem_of, problem_options
from fitapp.formatting.styles import group_colour
from fitapp.setups import Setup
from fitapp.setups.fit import FitChoices
from fitapp.setups.report import KeptFit
from fitapp.table import Table

PRESENT = "Present fit"


@dataclass(frozen=True, eq=False)
class ComparedFit:
    name: str
    setup: Setup
    result: FitResult | None
    error: str = ""  # why there is no result


@dataclass(frozen=True)
class Standings:
    """Each comparison is of two or more fits of the same data. `apart` says why there is more than one."""

    comparisons: tuple[Comparison, ...]
    unranked: tuple[str, ...]
    apart: tuple[str, ...]


def kept_from(setup: Setup, estimates: dict[str, float]) -> KeptFit:
    return KeptFit(**{name: getattr(setup, name) for name in FitChoices.model_fields}, estimates=estimates)


def setup_of(kept: KeptFit, setup: Setup) -> Setup:
    """`setup` with the kept fit in place of its own."""
    return setup.model_copy(update={name: getattr(kept, name) for name in FitChoices.model_fields})


def refit(
    table: Table, setup: Setup, kept: KeptFit, cancelled: Callable[[], bool] | None = None
) -> FitResult:
    """From its estimates, so that it stays in its minimum; with none, as its own method and start say."""
    own = setup_of(kept, setup)
    if not kept.estimates:
        return fit_setup(table, own, cancelled)
    problem = problem_of(table, own)
    # A name whose column has gone would otherwise be fitted as one more parameter.
    if lost := {base_name(name) for name in problem.names} - {base_name(name) for name in kept.estimates}:
        raise InputError(f"The table no longer has the column {listed(sorted(lost))}.", topic="data")
    start = {name: value for name, value in kept.estimates.items() if name in problem.names}
    return solve(problem, start, Auto(), cancelled=cancelled)


def compared_fit(
    place: int, table: Table, setup: Setup, kept: KeptFit, cancelled: Callable[[], bool] | None = None
) -> ComparedFit:
    try:
        result = refit(table, setup, kept, cancelled)
    except InputError as error:
        return ComparedFit(name_of(place, None), setup_of(kept, setup), None, str(error))
    return ComparedFit(name_of(place, result), setup_of(kept, setup), result)


def name_of(place: int, result: FitResult | None) -> str:
    """Such as `Fit B (Hill)`."""
    model = catalogue_name(result)
    return f"Fit {ascii_uppercase[place]}" + (f" ({model})" if model else "")


def catalogue_name(result: FitResult | None) -> str:
    formula = result and result.problem.formula
    named = recognise(formula) if formula else None
    return named.name if named else ""


def kept_colour(place: int) -> str:
    return group_colour(place + 6)  # the earlier ones are too like those of the main methods


def with_present(entries: Sequence[ComparedFit], setup: Setup, result: FitResult) -> list[ComparedFit]:
    """The kept fits and the present one, which takes the place of a kept one that it repeats."""
    for place, entry in enumerate(entries):
        alike = entry.setup.formula == setup.formula and problem_options(entry.setup) == problem_options(
            setup
        )
        if alike and entry.result and (entry.result is result or _same_minimum(entry.result, result)):
            return [*entries[:place], replace(entry, result=result), *entries[place + 1 :]]
    return [*entries, ComparedFit(PRESENT, setup, result)]


def _same_minimum(one: FitResult, other: FitResult) -> bool:
    rounding = (1e-9 * one.problem.data_size) ** 2
    return (
        one.converged and other.converged and math.isclose(one.sse, other.sse, rel_tol=1e-6, abs_tol=rounding)
    )


def standings(entries: Sequence[ComparedFit]) -> Standings:
    sets: list[dict[str, FitResult]] = []
    unranked = []
    apart = []
    for entry in entries:
        name = entry.name
        result = entry.result
        if result is None or result.problem.loss is not None:
            unranked.append(name)
            reason = entry.error or "It uses a robust loss, which has no likelihood to rank by."
            apart.append(f"{name} is not ranked. {reason}")
            continue
        leaders = [next(iter(fits.items())) for fits in sets]
        reasons = [difference(result.problem, leader.problem) for _, leader in leaders]
        if None in reasons:
            sets[reasons.index(None)][name] = result
            continue
        sets.append({name: result})
        if leaders:
            apart.append(
                f"{name} is not ranked with {leaders[0][0]}, because {reasons[0]}. "
                "AICc compares fits of the same values with the same weights only."
            )
    unranked += [name for fits in sets if len(fits) == 1 for name in fits]
    return Standings(tuple(compare(fits) for fits in sets if len(fits) > 1), tuple(unranked), tuple(apart))
