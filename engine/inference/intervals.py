"""Confidence intervals for the parameters."""

from collections.abc import Iterable

import numpy as np

from engine import checks
from engine.arrays import Floats
from engine.cancelling import CancelScope
from engine.inference.bootstrap import bootstrap_limits, checked_resampling
from engine.inference.levels import Progress, checked_level, critical_value, why_no_interval
from engine.inference.profile import profile_limits
from engine.inference.solution import Solution

METHODS = ("wald", "profile", "bootstrap")


class Intervals(dict[str, tuple[float, float]]):
    """A dict of ``(low, high)`` by name: infinite on an open side, and NaN where there is none.

    Attributes
    ----------
    level : float
        The confidence level.
    method : str
        How they were found.
    notes : tuple of str
        Sentences on what is open, missing or doubtful. Show them with the figures.
    """

    def __init__(
        self, names: Iterable[str], limits: Floats, level: float, method: str, notes: list[str]
    ) -> None:
        super().__init__(zip(names, ((low, high) for low, high in limits.tolist()), strict=True))
        self.level = level
        self.method = method
        self.notes = tuple(notes)

    def __repr__(self) -> str:
        return "\n".join([super().__repr__(), *(f"# {note}" for note in self.notes)])


def confint(
    result: Solution, level: float, method: str, seed: int, resamples: int, progress: Progress
) -> Intervals:
    level = checked_level(level)
    method = checks.choice(method, "kind of interval", METHODS, "method")
    names = result.problem.names
    nothing = np.full((len(names), 2), np.nan)
    if method == "bootstrap":
        seed, resamples = checked_resampling(seed, resamples, level)
    if reason := why_no_interval(result):
        return Intervals(names, nothing, level, method, [reason])
    with CancelScope(progress.cancelled) as scope:
        if method == "wald":
            limits, notes = _wald_limits(result, level)
        elif method == "profile":
            limits, notes = profile_limits(result, level, progress)
        else:
            limits, notes = bootstrap_limits(result, level, seed, resamples, progress)
    if scope.was_cancelled:
        return Intervals(names, nothing, level, method, ["Cancelled before the intervals were found."])
    for side, word in enumerate(("lower", "upper")):
        if open_ones := np.array(names)[np.isinf(limits[:, side])].tolist():
            notes.append(f"The data set no {word} limit on {checks.listed(open_ones)} at this level.")
    return Intervals(names, limits, level, method, notes)


def _wald_limits(result: Solution, level: float) -> tuple[Floats, list[str]]:
    names = np.array(result.problem.names)
    feasible = result.problem.feasible
    errors = np.array(list(result.stderr.values()))
    limits = result.point[:, None] + np.outer(critical_value(result.parameter_dof, level) * errors, [-1, 1])
    kept = np.clip(limits, feasible.lower[:, None], feasible.upper[:, None])
    notes = []
    if (cut := (abs(kept - limits) > 0).any(axis=1)).any():
        notes.append(f"The interval is cut at a bound for {checks.listed(names[cut])}.")
    if (missing := np.isnan(errors) & (feasible.lower < feasible.upper)).any():
        notes.append(
            f"There is no standard error, and so no Wald interval, for {checks.listed(names[missing])}. "
            "Try the profile interval."
        )
    return kept, notes
