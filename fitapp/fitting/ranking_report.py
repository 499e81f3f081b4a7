"""The part of the report that compares fits."""

import math
from collections.abc import Sequence

from engine.checks import listed
from engine.formula import on_one_line
from engine.problem import Problem
from engine.results.comparison import Ranked
from engine.results.report.contents import SSE, estimate_cells, number_cell, sse_cell, verdict
from engine.results.report.parts import ReportCell, ReportPart, ReportTable, Sentences
from engine.results.report.rounding import decimals
from fitapp.fitting.choices_in_words import choices_in_words
from fitapp.fitting.kept_fits import ComparedFit, Standings
from fitapp.fitting.report import plus_minus

RANKING_HEADINGS = ("Fit", "Parameters", SSE, "AICc", "ΔAICc", "Akaike weight")
_ABSENT = number_cell(math.nan)


def comparison_report(fits: Sequence[ComparedFit], standings: Standings) -> list[ReportPart]:
    models = []
    for fit in fits:
        estimated = (f"{name} = {cell.plain}" for name, cell in estimates_of(fit).items())
        facts = [on_one_line(fit.setup.formula), *choices_of(fit), *estimated]
        models.append([ReportCell(fit.name), ReportCell("; ".join(facts))])
    warnings = [
        f"{fit.name}: {warning}"
        for fit in fits
        if (result := fit.result)
        for warning in (
            *(() if result.converged else verdict(result, result.message).sentences),
            *result.warnings,
        )
    ]
    return [
        ReportTable("Models", (), models, prose=True),
        Sentences(warnings, "warning"),
        *rankings(fits, standings),
        *conclusions(standings),
    ]


def choices_of(fit: ComparedFit) -> list[str]:
    """What, besides its formula, may set a fit apart."""
    choices = choices_in_words(fit.setup)
    if fit.result:
        choices.pop("Shared parameters", None)
    if len(fit.setup.conditions) > 1:
        choices["Conditions"] = listed(fit.setup.conditions)
    groups = [sharing(fit.result.problem)] if fit.result and fit.result.problem.parameter_groups else []
    return [*groups, *(f"{name.lower()}: {fact}" for name, fact in choices.items())]


def sharing(problem: Problem) -> str:
    """Such as `EC50 shared; a and h separate for each group`."""
    if problem.parameter_groups is None:
        return ""
    names = problem.source.parameters
    common = [names[at] for at in problem.parameter_groups.shared]
    own = [name for name in names if name not in common]
    parts = [f"{listed(common, None) or 'nothing'} shared"]
    if own:
        parts.append(f"{listed(own, None)} separate for each group")
    return "; ".join(parts)


def estimates_of(fit: ComparedFit) -> dict[str, ReportCell]:
    cells = estimate_cells(fit.result) if fit.result and fit.result.converged else {}
    return {name: plus_minus(*own) for name, own in cells.items()}


def rankings(fits: Sequence[ComparedFit], standings: Standings) -> list[ReportTable]:
    """A table for each set of fits that can be ranked together, and one of the rest."""
    named = {fit.name: fit for fit in fits}
    tables = [[_row(named[rank.name], rank) for rank in each.ranking] for each in standings.comparisons]
    tables.append([_row(named[name], None) for name in standings.unranked])
    return [ReportTable("Kept fits", RANKING_HEADINGS, rows) for rows in tables]


def _row(fit: ComparedFit, rank: Ranked | None) -> list[ReportCell]:
    name = ReportCell(fit.name)
    result = fit.result
    if result is None or not result.converged:
        why = ReportCell("not fitted" if result is None else "did not converge")
        return [name, _ABSENT, why, _ABSENT, _ABSENT, _ABSENT]
    sse = sse_cell(result)
    if result.problem.loss:
        sse = ReportCell(f"{sse.text} (robust)", sse.values)
    own = [name, number_cell(result.problem.count - result.dof, decimals, 0), sse]
    if rank is None or math.isnan(rank.weight):
        return [*own, _ABSENT, _ABSENT, ReportCell("not ranked")]
    scores = (number_cell(score, decimals, 2) for score in (rank.aicc, rank.delta))
    return [*own, *scores, number_cell(rank.weight, _share)]


def _share(weight: float) -> str:
    if weight < 0.001:
        return "< 0.1%"
    return "> 99.9%" if weight > 0.999 else f"{weight:.1%}"


def conclusions(standings: Standings) -> list[Sentences]:
    said = []
    for each in standings.comparisons:
        said.append(Sentences([each.sentence, *(test.sentence for test in each.f_tests)], "plain"))
        said.append(Sentences(each.notes, "warning"))
    return [*said, Sentences(standings.apart, "warning")]
