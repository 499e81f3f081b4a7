"""Everything that `fitapp fit` works out for one file."""

from dataclasses import dataclass

from engine.errors import InputError
from engine.results.result import FitResult
from fitapp.cli.inputs import Input
from fitapp.cli.terminal import progress_bar
from fitapp.fitting import fit_setup
from fitapp.fitting.analysis import Analysis, analyse
from fitapp.fitting.differences import Difference, differences_of
from fitapp.fitting.kept_fits import (
    ComparedFit,
    Standings,
    compared_fit,
    kept_from,
    name_of,
    standings,
    with_present,
)
from fitapp.fitting.units import parameter_units
from fitapp.setups.report import Report


@dataclass(frozen=True)
class FittedFile:
    file: str
    source: Input
    analysis: Analysis
    entries: list[ComparedFit]  # every model, the reported one too
    standings: Standings | None
    differences: list[Difference]

    @property
    def units(self) -> dict[str, str]:
        return parameter_units(self.source.table, self.source.setup, self.result.problem)

    @property
    def result(self) -> FitResult:
        return self.analysis.result

    @property
    def converged(self) -> bool:
        """Whether every model that the options named did. A project's kept fits do not count."""
        saved = self.source.saved
        if saved and saved.report.kept == self.source.setup.report.kept:
            return self.result.converged
        return all(entry.result and entry.result.converged for entry in self.entries)


def fit_file(file: str, source: Input, show_progress: bool) -> FittedFile:
    table = source.table
    setup = source.setup
    report = source.setup.report
    saved = source.saved.report if source.saved else Report()
    result = fit_setup(table, setup)
    entries = []
    for place, kept in enumerate(report.kept):
        done = kept == kept_from(setup, {})
        entries.append(
            ComparedFit(name_of(place, result), setup, result)
            if done
            else compared_fit(place, table, setup, kept)
        )
        if entries[-1].error and kept not in saved.kept:
            raise InputError(f"For {kept.formula}: {entries[-1].error}")
    entries = with_present(entries, setup, result)
    with progress_bar(
        "Intervals", None if show_progress and report.intervals != "wald" else False
    ) as progress:
        analysis = analyse(result, report, progress=progress)
    # A project may hold a question that has outlived its model. A typed one has no such excuse.
    for flag, name in (("--derive", "derived"), ("--y-at", "y_at"), ("--x-at", "x_at")):
        for answer in getattr(analysis, name):
            if answer.refused and answer.asked >= len(getattr(saved, name)):
                raise InputError(f"In {flag}, {answer.question}: {answer.note}")
    differences = differences_of(result, report)
    for each in differences:
        if each.refusal and result.converged and each.parameter not in saved.differs:
            raise InputError(f"In --differs: {each.refusal}")
    return FittedFile(
        file, source, analysis, entries, standings(entries) if report.kept else None, differences
    )
