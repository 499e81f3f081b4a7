"""The default: geodesic Levenberg-Marquardt and a polish, with a search where that is not enough."""

from dataclasses import dataclass

from engine import checks
from engine.arrays import Bools
from engine.methods.base import Method, Proposal
from engine.methods.batch import Batch, Site
from engine.methods.geodesic import GeodesicLevenbergMarquardt
from engine.methods.levenberg_marquardt import LevenbergMarquardt

_GEODESIC, _PLAIN = GeodesicLevenbergMarquardt(), LevenbergMarquardt()


@dataclass(frozen=True)
class Auto(Method):
    """`seed` and `time_budget`, in seconds, are those of the search for a start."""

    name = "auto"
    remarks = _GEODESIC.remarks
    keeps_jacobian = True
    polished = True

    seed: int = 0
    time_budget: float = 8.0

    def __post_init__(self) -> None:
        self._store("seed", checks.whole(self.seed, "seed", 0))
        self._store("time_budget", checks.within(self.time_budget, "time_budget", 0))

    def begin(self, batch: Batch) -> None:
        _GEODESIC.begin(batch)

    def propose(self, batch: Batch) -> Proposal:
        # On a long table the acceleration costs more than the steps that it saves.
        return (_PLAIN if batch.problem.is_long else _GEODESIC).propose(batch)

    def judge(self, batch: Batch, proposal: Proposal, trial: Site) -> Bools:
        return _GEODESIC.judge(batch, proposal, trial)

    def revive(self, batch: Batch, stalled: Bools) -> Bools:
        return _GEODESIC.revive(batch, stalled)
