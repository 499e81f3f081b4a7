"""Gauss-Newton: d minimises ‖r + Jd‖, and is always taken."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools
from engine.methods.base import Method, Proposal
from engine.methods.batch import Batch, Site
from engine.stopping import CODE, Stop


def take_always(batch: Batch, trial: Site) -> Bools:
    """With no way to reject a step, one that leaves the model's domain ends the run."""
    finite = trial.finite
    batch.stop[~finite] = CODE[Stop.DIVERGED]
    return finite


@dataclass(frozen=True)
class TakesEveryStep(Method):
    @property
    def iteration_limit(self) -> int:
        return 200

    @property
    def descends(self) -> bool:
        return False

    def judge(self, batch: Batch, proposal: Proposal, trial: Site) -> Bools:
        return take_always(batch, trial)


@dataclass(frozen=True)
class GaussNewton(TakesEveryStep):
    name = "gn"

    def cannot_step(self, batch: Batch) -> Bools:
        return batch.singular

    def propose(self, batch: Batch) -> Proposal:
        step = batch.full_step()
        return Proposal(step, batch.site.predicted_drop(step), step_length=np.ones(len(batch)))
