"""Step halving: α starts at 1 and is halved until SSE falls."""

import numpy as np

from engine.arrays import Bools, Floats
from engine.methods.base import Proposal
from engine.methods.batch import Batch, Site
from engine.stopping import CODE, Stop

MAX_HALVINGS = 1000


def begin(batch: Batch) -> None:
    batch.memory["fraction"] = np.ones(len(batch))


def shortened(batch: Batch, direction: Floats) -> Proposal:
    fraction = batch.memory["fraction"]
    step = direction * fraction
    return Proposal(step, batch.site.predicted_drop(step), step_length=fraction)


def judge(batch: Batch, trial: Site, halvings: int) -> Bools:
    accepted = (trial.sse < batch.site.sse) & trial.finite
    batch.memory["fraction"] = np.where(accepted, 1.0, batch.memory["fraction"] / 2)
    batch.stop[batch.memory["fraction"] < 0.5**halvings] = CODE[Stop.NO_DECREASE]
    return accepted
