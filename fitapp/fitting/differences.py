"""The part of the report that says whether parameters differ between groups."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from engine.errors import InputError
from engine.fitting.group_differences import GroupComparison, compare_groups
from engine.inference.derived import Derived
from engine.results.report.contents import number_cell, sse_cell
from engine.results.report.parts import ReportCell, ReportPart, ReportTable, Sentences
from engine.results.report.rounding import count_text, to_match
from engine.results.result import FitResult
from fitapp.fitting.analysis import derived_method
from fitapp.fitting.ranking_report import sharing
from fitapp.fitting.report import interval_cell, interval_heading
from fitapp.fitting.units import with_unit
from fitapp.setups.report import Report


@dataclass(frozen=True)
class Difference:
    """The answer for one parameter, or why there is none."""

    parameter: str
    found: GroupComparison | None
    refusal: str = ""

    def quantities(self, units: Mapping[str, str]) -> list[tuple[str, Derived, str]]:
        """Each ratio and difference: its kind, itself and its unit."""
        unit = next((unit for name, unit in units.items() if name.partition("[")[0] == self.parameter), "")
        contrasts = self.found.contrasts if self.found else ()
        return [
            (kind, quantity, own)
            for one in contrasts
            for kind, quantity, own in (("ratio", one.ratio, ""), ("difference", one.difference, unit))
            if quantity
        ]

    @property
    def fits(self) -> dict[str, FitResult]:
        """The two that the F test compares, by what they are."""
        return (
            {sharing(fit.problem): fit for fit in (self.found.shared, self.found.separate)}
            if self.found
            else {}
        )


def differences_of(
    result: FitResult, report: Report, cancelled: Callable[[], bool] | None = None
) -> list[Difference]:
    """A question may outlive the model or the groups that it was asked of, and then rests."""

    def answer(name: str) -> Difference:
        resampling = {"seed": report.seed, "resamples": report.resamples}
        try:
            found = compare_groups(
                result, name, report.level, derived_method(report), cancelled=cancelled, **resampling
            )
        except InputError as error:
            return Difference(name, None, str(error))
        return Difference(name, found)

    return [answer(name) for name in report.differs if name in comparable(result)]


def comparable(result: FitResult) -> tuple[str, ...]:
    groups = result.problem.parameter_groups
    return tuple(result.problem.source.parameters) if groups and len(groups.labels) > 1 else ()


def difference_report(difference: Difference, report: Report, units: Mapping[str, str]) -> list[ReportPart]:
    if (found := difference.found) is None:
        return [Sentences([difference.refusal], "warning")]
    quantities = [
        [
            ReportCell(with_unit(each.text, unit)),
            number_cell(each.value, to_match, each.stderr),
            interval_cell(*each.interval, each.stderr),
        ]
        for _, each, unit in difference.quantities(units)
    ]
    fits = [
        [ReportCell(what), sse_cell(fit), number_cell(fit.dof, count_text)]
        for what, fit in difference.fits.items()
    ]
    headings = ["Ratio or difference", "Value", interval_heading(report.level, derived_method(report))]
    return [
        Sentences([found.sentence], "plain"),
        ReportTable(f"{found.parameter} between groups", headings, quantities),
        ReportTable(
            f"Fits compared for {found.parameter}", ["Fit compared", "SSE", "Degrees of freedom"], fits
        ),
        Sentences(found.notes),
    ]
