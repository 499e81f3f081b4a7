"""The outcome of a fit, as the caller gets it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from engine.arrays import Floats
from engine.cancelling import CancelCheck
from engine.inference.intervals import Intervals, confint
from engine.inference.levels import Progress
from engine.inference.solution import Solution
from engine.problem import Problem
from engine.problem.lazy import cached_property
from engine.results.messages import message
from engine.results.report.summary import Summary, summarise
from engine.results.warnings.general import fit_warnings, lower_minimum_warning
from engine.solver.final_states import FinalStates
from engine.solver.runs import Runner
from engine.solver.trace import RawTrace, Recorder

_JSON_FIELDS = (
    *("params", "stderr", "sse", "dof", "residual_se", "converged", "stop", "message", "warnings"),
    *("multipliers", "iterations", "evaluations", "start", "t_values", "p_values", "r_squared"),
    *("aic", "aicc", "bic", "chi_squared", "chi_squared_p", "correlation"),
)


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(Solution):
    """The estimates of a fit, their statistics, and a verdict on whether to trust them.

    Statistics are computed when they are first read. Arrays over parameters follow the order of `params`, and
    arrays over rows that of the rows that were fitted.

    Attributes
    ----------
    iterations : int
        The accepted steps.
    evaluations : int
        The points that were tried, not counting those for finite differences.
    lower_minimum : FitResult or None
        The fit at a clearly lower minimum, if "auto" found one.
    """

    preface: str = ""  # what a search did
    search_warnings: tuple[str, ...] = ()
    lower_minimum: "FitResult | None" = None

    @cached_property
    def message(self) -> str:
        """Why the run ended, as a sentence with its numbers."""
        return f"{self.preface} {message(self)}".strip()

    @cached_property
    def warnings(self) -> list[str]:
        """Sentences on dropped rows, active bounds, redundant parameters, rival minima and the like."""
        return [
            *lower_minimum_warning(self, self.lower_minimum),
            *self.problem.warnings,
            *fit_warnings(self),
            *self.search_warnings,
        ]

    def _part(self, problem: Problem, end: FinalStates, raw_trace: RawTrace) -> Self:
        return replace(super()._part(problem, end, raw_trace), lower_minimum=None)

    def confint(
        self,
        level: float = 0.95,
        method: str = "wald",
        *,
        seed: int = 0,
        resamples: int = 2000,
        progress: Callable[[int, int], object] | None = None,
        cancelled: CancelCheck | None = None,
    ) -> Intervals:
        """Find a confidence interval for each parameter.

        Parameters
        ----------
        level : float
            The confidence level, between 0 and 1.
        method : {"wald", "profile", "bootstrap"}
            "wald" is symmetric. The others follow the model's nonlinearity, by refitting.
        seed : int
            The bootstrap gives the same answer for the same seed.
        resamples : int
            The number of bootstrap refits.
        progress : callable, optional
            Called as ``progress(done, total)`` while the work goes on.
        cancelled : callable, optional
            Asked often. Once it returns True the work ends, and every interval is NaN.

        Returns
        -------
        Intervals
            A dict of ``(low, high)`` by name. Its `notes` explain any limit that is infinite or NaN.

        Examples
        --------
        >>> import engine
        >>> table = {"S": [1, 2, 4, 8, 16, 32], "rate": [1.7, 2.8, 4.5, 6.1, 7.7, 8.6]}
        >>> result = engine.fit("rate = Vmax*S/(Km + S)", table)
        >>> low, high = result.confint(method="profile")["Km"]
        >>> low < result.params["Km"] < high
        True
        """
        return confint(self, level, method, seed, resamples, Progress(progress, cancelled))

    def summary(self) -> Summary:
        """The report as text, which a notebook shows as tables."""
        return summarise(self, self.message, self.warnings)

    def to_dict(self) -> dict[str, Any]:
        """Plain values that JSON can carry, with None for a number that is not finite."""
        lower = {"lower_minimum": self.lower_minimum and self.lower_minimum.to_dict()}
        return _plain(
            {"method": self.method.name} | {name: getattr(self, name) for name in _JSON_FIELDS} | lower
        )

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.6g}" for name, value in self.params.items())
        return f"FitResult({values}; sse={self.sse:.6g}, stop='{self.stop}')"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def fit_from(runner: Runner, recorder: Recorder, start: Floats, evaluations_before: int = 0) -> FitResult:
    end, evaluations = runner.run_one(start, recorder)
    raw_trace = recorder.raw_trace()
    evaluations = evaluations_before + evaluations
    return FitResult(
        runner.problem, runner.method, runner.stopping, raw_trace, end, raw_trace.iterations, evaluations
    )


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, (list, np.ndarray)):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return str(value) if isinstance(value, str) else value
