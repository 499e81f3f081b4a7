"""Newton's method: (JᵀJ + Σ rᵢ∇²rᵢ)d = −Jᵀr, and d is always taken.

It is solved for w = Rd, in which JᵀJ is the identity and so is never formed.
"""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats
from engine.linalg import (
    back_substitute,
    forward_substitute,
    quadratic_factor,
    stacked,
    times,
    total,
    transposed_times,
    triangularise,
)
from engine.methods.base import Proposal
from engine.methods.batch import Batch
from engine.methods.gauss_newton import TakesEveryStep


def _over(triangle: Floats, matrix: Floats) -> Floats:
    """R⁻ᵀ·matrixᵀ."""
    return forward_substitute(triangle[:, :, None], matrix.swapaxes(0, 1).copy())


@dataclass(frozen=True)
class Newton(TakesEveryStep):
    name = "newton"
    remarks = ("", "the Hessian is indefinite", "the Hessian is indefinite and the step points uphill")
    attracted_by_saddles = True

    def cannot_step(self, batch: Batch) -> Bools:
        """Also keeps the Hessian's eigenvalues and eigenvectors for `propose`."""
        sound = batch.sound_factor()
        seen = stacked(_over(sound, batch.site.factor[:, :-1]))
        hessian = seen @ seen.swapaxes(1, 2) + stacked(_over(sound, _over(sound, batch.curvature())))
        values, vectors = np.linalg.eigh(np.nan_to_num(hessian))
        batch.memory.update(values=values.T, vectors=vectors.transpose(1, 2, 0))
        return np.abs(values).min(axis=1) <= np.where(batch.singular, 1e-9, 1e-14)

    def propose(self, batch: Batch) -> Proposal:
        site, space, sound = batch.site, batch.space, batch.sound_factor()
        values, vectors, gradient = batch.memory["values"], batch.memory["vectors"], site.gradient
        slopes = transposed_times(vectors, forward_substitute(sound, gradient / 2))
        step = back_substitute(sound, -times(vectors, slopes / values))
        indefinite = values[0] < 0
        if space.limited:
            blocked = (space.rates(step) > space.room(site.points)).any(axis=0)
            blocked |= indefinite & space.touching(site.points, batch.starts).any(axis=0)
            if blocked.any():
                step = np.where(blocked, self._constrained(batch, sound), step)
        along = transposed_times(vectors, times(sound[:, :-1], step))
        slope = total(gradient * step)
        remark = np.where(indefinite, 1 + (slope > 0), 0)
        return Proposal(
            step, -slope - total(values * along**2), step_length=np.ones(len(batch)), remark=remark
        )

    def _constrained(self, batch: Batch, sound: Floats) -> Floats:
        """A quadratic programme needs a convex model, so negative eigenvalues change sign."""
        roots, vectors = np.sqrt(np.abs(batch.memory["values"])), batch.memory["vectors"]
        columns = np.array(
            [transposed_times(vectors, column) * roots for column in sound.swapaxes(0, 1)[:-1]]
        )
        triangle = triangularise(columns, np.zeros(roots.shape))[:, :-1]
        return batch.space.solve(quadratic_factor(triangle, batch.site.gradient / 2), batch.site.points)
