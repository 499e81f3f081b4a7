"""Steepest descent: d = −α∇SSE, with α halved from 1 until SSE falls (MNT, section 2.1)."""

from dataclasses import dataclass

from engine import checks
from engine.jit import compiled
from engine.kernel import Run, accept, downhill_step, running, try_step
from engine.kernel.stepping.trials import give_up
from engine.kernel.stops import NO_DECREASE
from engine.methods.base import Loop, Method
from engine.methods.damped_gauss_newton import MAX_HALVINGS
from engine.methods.description import DOWNHILL, LinearSystem, StepRecord, Update
from engine.problem import Problem


@compiled
def steepest_descent(run: Run, halvings: int) -> None:
    length = 1.0
    while running(run):
        downhill_step(run, length)  # −α∇SSE, or the nearest step that the constraints allow
        drop, _ = try_step(run)
        if drop > 0:
            accept(run)
            length = 1.0
        elif run.rejections < halvings:
            length /= 2
        else:
            give_up(run, NO_DECREASE)


@dataclass(frozen=True)
class SteepestDescent(Method):
    """Steepest descent ("steepest-descent"): minus the gradient, halved until SSE falls.

    Parameters
    ----------
    halvings : int
        The most halvings of one step.
    """

    name = "steepest-descent"

    halvings: int = 60

    def __post_init__(self) -> None:
        self._store("halvings", checks.whole(self.halvings, "halvings", 0, MAX_HALVINGS))

    @property
    def iteration_limit(self) -> int:
        return 2000

    def loop(self, problem: Problem) -> Loop:
        return steepest_descent, self.halvings

    def describe(self, step: StepRecord) -> Update:
        local = step.local
        basis = step.local.space.basis
        metric = r"Z^{\mathsf T}Z\," if local.space.dependent else ""
        system = LinearSystem(
            f"{metric}d = {DOWNHILL}", basis.T @ basis, -local.gradient, local.downhill(free=True)
        )
        term = step.term(system, shortened=True)
        return Update((term,), system, {r"\alpha": step.step_length} if step.step_length != 1 else {})
