"""What every interval needs: a checked level, its critical value, a fit that is worth one, and progress."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine import checks
from engine.arrays import Floats
from engine.cancelling import CancelCheck, check_cancelled
from engine.errors import InputError
from engine.inference.solution import Solution

NO_SCATTER = "A group whose scatter is unknown, having no more rows than parameters, has no intervals."


def checked_level(level: object) -> float:
    value = checks.number(level, "The level", "method")
    if not 0 < value < 1:
        raise InputError(
            f"The level must lie between 0 and 1, such as 0.95 for 95%, not {value:g}.", topic="method"
        )
    return value


def critical_value(dof: Floats, level: float) -> Floats:
    """The standard errors from an estimate to either limit. Infinite `dof` gives the normal value."""
    from scipy.special import stdtrit

    return -stdtrit(np.where(dof > 0, dof, np.nan), (1 - level) / 2)


def why_no_interval(result: Solution) -> str | None:
    """Why this fit can have no intervals, if so."""
    if not result.converged:
        return "The fit did not converge, so it has no intervals. Its message says why."
    if not result.parameter_dof.max() > 0:
        return (
            "There are no more observations than parameters, so the scatter is unknown and there are no "
            "intervals. Add data, fix a parameter or give sigma."
        )
    if not np.isfinite(result.uncertainty.variance):
        return "Too few points lie within the scale of the loss to judge the scatter. Raise loss_scale."
    return None


@dataclass
class Progress:
    progress: Callable[[int, int], object] | None = None
    cancelled: CancelCheck | None = None

    def __post_init__(self) -> None:
        checks.function(self.progress, "progress")
        checks.function(self.cancelled, "cancelled")

    def report(self, done: int, total: int) -> None:
        check_cancelled()
        if self.progress is not None:
            self.progress(done, total)
