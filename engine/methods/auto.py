"""The default: geodesic Levenberg-Marquardt and a polish, with a search where that is not enough."""

from dataclasses import dataclass

from engine import checks
from engine.methods.base import Loop, Method
from engine.methods.description import StepRecord, Update
from engine.methods.geodesic import GeodesicLevenbergMarquardt
from engine.methods.levenberg_marquardt import LevenbergMarquardt
from engine.problem import Problem

_GEODESIC = GeodesicLevenbergMarquardt()
_PLAIN = LevenbergMarquardt()


def _for(problem: Problem) -> Method:
    """On a long table the acceleration costs more than the steps that it saves."""
    return _PLAIN if problem.is_long else _GEODESIC


@dataclass(frozen=True)
class Auto(Method):
    """The default ("auto"): geodesic LM and a polish, with a search where a start is missing or fails.

    Parameters
    ----------
    seed : int
        That of the search.
    time_budget : float
        The search's most seconds. 0 turns rescues off.
    """

    name = "auto"
    remarks = _GEODESIC.remarks
    polished = True

    seed: int = 0
    time_budget: float = 8.0

    def __post_init__(self) -> None:
        self._store("seed", checks.whole(self.seed, "seed", 0))
        self._store("time_budget", checks.within(self.time_budget, "time_budget", 0))

    def loop(self, problem: Problem) -> Loop:
        return _for(problem).loop(problem)

    def describe(self, step: StepRecord) -> Update:
        return _for(step.local.problem).describe(step)
