"""Gauss-Newton: d minimises ‖r + Jd‖, and is always taken (MNT, section 3.1)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.jit import compiled
from engine.kernel import Run, accept, gauss_newton_step, running, try_step
from engine.kernel.stepping.trials import give_up
from engine.kernel.stops import SINGULAR
from engine.methods.base import Loop, Method, Proposal
from engine.methods.description import StepRecord, Update
from engine.problem import Problem


@compiled
def gauss_newton(run: Run) -> None:
    while running(run):
        if run.singular:
            give_up(run, SINGULAR)
            break
        gauss_newton_step(run, 1.0)  # solves JᵀJd = −Jᵀr
        try_step(run)
        accept(run)  # even if SSE rose


@dataclass(frozen=True)
class TakesEveryStep(Method):
    @property
    def iteration_limit(self) -> int:
        """A method that cannot refuse a step arrives soon or never."""
        return 200

    @property
    def descends(self) -> bool:
        return False


@dataclass(frozen=True)
class GaussNewton(TakesEveryStep):
    """Gauss-Newton ("gn"): the step minimises ‖r + Jd‖, and is always taken."""

    name = "gn"

    def loop(self, problem: Problem) -> Loop:
        return (gauss_newton,)

    def propose(self, batch: Any) -> Proposal:
        """For a subclass to build on; see own.py."""
        return Proposal(
            batch.full_step(), batch.site.predicted_drop(batch.full_step()), step_length=np.ones(1)
        )

    def describe(self, step: StepRecord) -> Update:
        system = step.gauss_newton_system()
        return Update((step.term(system),), system)
