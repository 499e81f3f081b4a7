"""What the loop asks of a method: a way to propose a step, and a rule to judge it."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.methods.batch import Batch, Site
from engine.stopping import Stopping


@dataclass(eq=False, slots=True)
class Proposal:
    """One trial step for each member, in the independent parameters."""

    step: Floats
    predicted_drop: Floats
    damping: Floats | None = None
    step_length: Floats | None = None
    scales: Floats | None = None
    remark: Ints | None = None  # a position in the method's `remarks`


@dataclass(frozen=True)
class Method:
    """Settings only: what a method remembers of a run is kept in `Batch.memory`."""

    name: ClassVar[str]
    remarks: ClassVar[tuple[str, ...]] = ("",)
    keeps_jacobian: ClassVar[bool] = False
    attracted_by_saddles: ClassVar[bool] = False
    polished: ClassVar[bool] = False

    @property
    def iteration_limit(self) -> int:
        return 1000

    @property
    def descends(self) -> bool:
        """Whether a step is taken only if SSE falls."""
        return True

    def stopping(self, asked: Stopping) -> Stopping:
        return asked

    def begin(self, batch: Batch) -> None:
        """Set up `batch.memory`."""

    def cannot_step(self, batch: Batch) -> Bools | None:
        """The members whose step is undefined, because its matrix is singular."""
        return None

    def propose(self, batch: Batch) -> Proposal:
        raise NotImplementedError

    def judge(self, batch: Batch, proposal: Proposal, trial: Site) -> Bools:
        """Which trials are accepted. A member that has nothing left to try is given a stop code."""
        raise NotImplementedError

    def revive(self, batch: Batch, stalled: Bools) -> Bools:
        """The stalled members that will try again, because only the method's memory holds them back."""
        return np.zeros_like(stalled)

    def _store(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)
