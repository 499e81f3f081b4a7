"""The fit that is being exported, and what every export says about it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from engine.checks import counted
from engine.errors import InputError
from engine.formula import Formula, on_one_line
from engine.problem.lazy import cached_property
from engine.results.lower_minima import warnings_of
from engine.results.report.contents import verdict
from engine.results.result import FitResult
from fitapp.background.workers import one_at_a_time
from fitapp.fitting import stopping_options
from fitapp.fitting.analysis import Analysis, analyse
from fitapp.fitting.choices_in_words import assignments, choices_in_words, exclusions_in_words
from fitapp.fitting.differences import Difference, differences_of
from fitapp.fitting.kept_fits import ComparedFit, compared_fit, with_present
from fitapp.fitting.units import parameter_units
from fitapp.formatting.styles import METHOD_STYLES
from fitapp.setups import Setup
from fitapp.table import Table

if TYPE_CHECKING:
    from fitapp.fitting.runs import RaceEntry


Value = TypeVar("Value")


class _once(cached_property[Value]):
    """Python 3.11's own holds one lock for all instances, so one visitor's export would block another's."""

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        if instance is None:
            return self
        return vars(instance).setdefault(self.attrname, self.func(instance))


def _never() -> bool:
    return False


@dataclass(frozen=True, eq=False)
class ExportedFit:
    """What is not given of `analysed`, `runs` and `lowest_known` is worked out if an export needs it."""

    table: Table
    setup: Setup
    result: FitResult
    cancelled: Callable[[], bool] = _never
    analysed: Analysis | None = None
    runs: "tuple[RaceEntry, ...]" = ()
    lowest_known: FitResult | None = None

    @_once
    def analysis(self) -> Analysis:
        if self.analysed:
            return self.analysed
        with one_at_a_time(self.result, self.cancelled):  # the screen's bootstrap may be under way
            return analyse(self.result, self.setup.report, cancelled=self.cancelled)

    @_once
    def kept(self) -> list[ComparedFit]:
        fits = enumerate(self.setup.report.kept)
        return [compared_fit(place, self.table, self.setup, fit, self.cancelled) for place, fit in fits]

    @_once
    def compared(self) -> list[ComparedFit]:
        """The kept fits with the present one, if any are kept."""
        return with_present(self.kept, self.setup, self.result) if self.kept else []

    @_once
    def differences(self) -> list[Difference]:
        return differences_of(self.result, self.setup.report, self.cancelled)

    @_once
    def units(self) -> dict[str, str]:
        return parameter_units(self.table, self.setup, self.result.problem)

    @property
    def formula(self) -> Formula:
        assert self.result.problem.formula is not None
        return self.result.problem.formula

    @property
    def verdict(self) -> str:
        return " ".join(verdict(self.result, self.result.message).sentences)

    @property
    def warnings(self) -> list[str]:
        return warnings_of(self.result, self.lowest_known)

    def stop_if_cancelled(self) -> None:
        if self.cancelled():
            raise InputError("The export was cancelled.")

    def description(self) -> dict[str, str]:
        """Every choice that shaped the fit, in words."""
        setup = self.setup
        problem = self.result.problem
        loss = problem.loss
        facts = {
            "Data": f"{self.table.name or 'A table'}, {counted(problem.count, 'observation')}",
            "Excluded": exclusions_in_words(setup),
            "Model": on_one_line(setup.formula),
            **choices_in_words(setup),
            "Loss": loss and f"{loss.name}, scale {loss.scale:.6g}{' (estimated)' if loss.estimated else ''}",
            "Start": assignments(self.result.start),
            "Method": METHOD_STYLES[setup.method.name].title,
            "Method settings": assignments(setup.method.settings),
            "Stopping": assignments(stopping_options(setup)),
            "Derivatives": "central differences" if setup.derivatives == "central" else "",
        }
        return {name: fact for name, fact in facts.items() if fact}
