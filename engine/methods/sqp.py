"""Sequential quadratic programming in the manner of Powell's TOLMIN.

d minimises gᵀd + ½dᵀBd under the constraints, with g the gradient of SSE. A search along d ends at
a step that meets the Wolfe conditions or reaches a constraint. B = UᵀU is then updated by BFGS.
"""

from dataclasses import dataclass, replace

import numpy as np

from engine import checks
from engine.arrays import Bools, Floats
from engine.linalg import (
    diagonal_matrix,
    positive,
    quadratic_factor,
    times,
    total,
    transposed_times,
    triangularise,
)
from engine.methods.base import Method, Proposal
from engine.methods.batch import Batch, Site
from engine.stopping import CODE, Stop, Stopping

DECREASE, SLOPE = 0.1, 0.7
_PATIENCE, _MAX_TRIALS = 12, 80


def bfgs(root: Floats, step: Floats, change: Floats) -> Floats:
    """U after a step that changed the gradient by `change`; unaltered where the curvature is not positive."""
    curvature, image = total(step * change), times(root, step)
    image = image * np.sqrt(curvature / total(image * image))
    correction = (change - transposed_times(root, image)) / curvature
    updated = triangularise(root.swapaxes(0, 1) + correction[:, None] * image, np.zeros(step.shape))[:, :-1]
    return np.where((curvature > 0) & np.isfinite(updated).all(axis=(0, 1)), updated, root)


@dataclass(frozen=True)
class SQP(Method):
    """`tolerance` is on the first-order conditions, and stands in for the default `gradient_tolerance`."""

    name = "sqp"
    remarks = ("", "the slope is still steep")

    tolerance: float = 1e-8

    def __post_init__(self) -> None:
        self._store("tolerance", checks.within(self.tolerance, "tolerance", 0))

    def stopping(self, asked: Stopping) -> Stopping:
        usual = asked.gradient_tolerance == Stopping.gradient_tolerance
        return replace(asked, gradient_tolerance=self.tolerance) if usual else asked

    def begin(self, batch: Batch) -> None:
        """B starts diagonal, and so flat that its model of SSE would bottom out at zero."""
        site, count = batch.site, len(batch)
        scales = positive(site.norms)
        flatness = np.sqrt(total((site.gradient / scales) ** 2) / (2 * site.sse))
        batch.memory.update(
            root=diagonal_matrix(scales * positive(flatness)),
            direction=np.zeros(scales.shape),
            trials=np.zeros(count, dtype=int),
            revived_at=np.full(count, np.inf),
            **{name: np.zeros(count) for name in ("length", "short", "long", "reach")},
        )

    def propose(self, batch: Batch) -> Proposal:
        site, memory = batch.site, batch.memory
        fresh, gradient = memory["trials"] == 0, site.gradient
        if fresh.any():
            direction = batch.space.solve(quadratic_factor(memory["root"], gradient), site.points)
            for name, value in (("direction", direction), ("reach", self._reach(batch, direction))):
                memory[name] = np.where(fresh, value, memory[name])
            for name, first in (("length", 1.0), ("short", 0.0), ("long", np.inf)):
                memory[name] = np.where(fresh, first, memory[name])
        step = memory["direction"] * memory["length"]
        slope = total(gradient * step)
        modelled = -slope - total(times(memory["root"], step) ** 2) / 2
        return Proposal(step, np.maximum(modelled, -slope / 2), step_length=memory["length"])

    def _reach(self, batch: Batch, direction: Floats) -> Floats:
        """The longest feasible multiple of the direction."""
        space = batch.space
        if not space.limited:
            return np.full(len(batch), np.inf)
        rates = space.rates(direction)
        closing = rates > 1e-13 * times(np.abs(space.normals)[:, :, None], np.abs(direction))
        return np.maximum(np.where(closing, space.room(batch.site.points) / rates, np.inf).min(axis=0), 1.0)

    def judge(self, batch: Batch, proposal: Proposal, trial: Site) -> Bools:
        site, memory, step = batch.site, batch.memory, proposal.step
        length, before, after = memory["length"], site.gradient, trial.gradient
        slope, rise = total(before * step), trial.sse - site.sse
        lower = (rise <= DECREASE * slope) & (rise < 0) & trial.finite
        levelled = total(after * step) >= SLOPE * slope
        accepted = lower & (levelled | (length >= memory["reach"]) | (memory["trials"] >= _PATIENCE))
        proposal.remark = np.where(lower & ~accepted, 1, 0)

        short, long = np.where(lower, length, memory["short"]), np.where(lower, memory["long"], length)
        parabola = length * np.clip(np.nan_to_num(-slope / (2 * (rise - slope))), 0.1, 0.5)
        between = np.where(short > 0, (short + long) / 2, parabola)
        memory.update(
            length=np.where(np.isinf(long), np.minimum(4 * length, memory["reach"]), between),
            short=short,
            long=long,
            trials=np.where(accepted, 0, memory["trials"] + 1),
        )
        if accepted.any():
            memory["root"] = np.where(accepted, bfgs(memory["root"], step, after - before), memory["root"])
        batch.stop[memory["trials"] > _MAX_TRIALS] = CODE[Stop.NO_DECREASE]
        return accepted

    def revive(self, batch: Batch, stalled: Bools) -> Bools:
        """A B that has gone stale is replaced, once, by 2JᵀJ."""
        memory, sse = batch.memory, batch.site.sse
        revived = stalled & (sse < 0.999 * memory["revived_at"])
        memory["root"] = np.where(revived, np.sqrt(2) * batch.sound_factor()[:, :-1], memory["root"])
        memory["trials"] = np.where(revived, 0, memory["trials"])
        memory["revived_at"] = np.where(revived, sse, memory["revived_at"])
        return revived
