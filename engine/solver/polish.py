"""The last digits. SSE resolves about eight digits of θ, and full Gauss-Newton steps reach the rest."""

import numpy as np

from engine.arrays import Ints
from engine.methods.base import Proposal
from engine.methods.batch import Batch, linearise
from engine.solver.convergence import negligible_gain
from engine.solver.trace import Recorder
from engine.stopping import LAST_CONVERGED

MAX_STEPS = 30
# A step of this share of every parameter is not worth taking.
_ENOUGH = 1e-12


def polish(batch: Batch, spare: Ints, recorder: Recorder | None) -> None:
    """Take steps while they are tiny and keep shrinking, but no more than `spare` for each member."""
    if not batch.space.size or batch.problem.is_long:
        return
    members = np.flatnonzero((batch.stop < LAST_CONVERGED) & (batch.gain <= negligible_gain(batch)))
    batch.site.model_slopes = None
    for taken in range(MAX_STEPS):
        if not members.size or (recorder and recorder.stopped):
            break
        part = batch.take(members)
        before, gain, step = part.site, part.gain, part.full_step()
        points = batch.space.moved(before.points, step)
        useful = (np.abs(points - before.points) > _ENOUGH * np.abs(points)).any(axis=0) & (
            spare[members] > taken
        )
        if not useful.any():
            break
        highest = before.sse + negligible_gain(part)
        part.site = linearise(batch.problem, batch.space, points, part.observed)
        part.assess()
        better = useful & part.site.finite & (part.gain < gain) & (part.site.sse <= highest)
        batch.evaluations[members] += useful
        batch.iterations[members] += better
        if recorder and better[0]:
            recorder.trial(batch, Proposal(step, gain), part.site, True, "polish")
        members = members[better]
        for name in ("points", "sse", "factor", "norms"):
            getattr(batch.site, name)[..., members] = getattr(part.site, name)[..., better]
        for name in ("singular", "gain", "blur"):
            getattr(batch, name)[members] = getattr(part, name)[better]
        members = members[(part.gain < 0.8 * gain)[better]]
