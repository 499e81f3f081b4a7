"""Damped Gauss-Newton: d minimises ‖r + Jd‖² + λ‖d‖², and the step is αd (Hartley 1961).

α is halved from 1 until SSE falls, or is a fixed fraction that is always taken.
"""

import math
from dataclasses import dataclass

import numpy as np

from engine import checks
from engine.jit import compiled
from engine.kernel import Run, accept, gauss_newton_step, running, try_step
from engine.kernel.stepping.steps import ridge_step
from engine.kernel.stepping.trials import give_up
from engine.kernel.stops import NO_DECREASE, SINGULAR
from engine.methods.base import Loop, Method
from engine.methods.description import StepRecord, Update
from engine.problem import Problem

# After more, α would underflow.
MAX_HALVINGS = 1000
# A fraction α gains a digit every 2.3/α steps, so this many over α reach the last digit with room to spare.
_STEPS_AT_UNIT_FRACTION = 50
_MAX_ITERATIONS = 20_000


@compiled
def damped_gauss_newton(run: Run, first_fraction: float, searches: bool, halvings: int, ridge: float) -> None:
    fraction = first_fraction
    while running(run):
        if ridge > 0:
            ridge_step(run, ridge, fraction)  # α times the solution of (JᵀJ + λI)d = −Jᵀr
        elif run.singular:
            give_up(run, SINGULAR)
            break
        else:
            gauss_newton_step(run, fraction)  # α times the solution of JᵀJd = −Jᵀr
        drop, _ = try_step(run)
        if drop > 0 or not searches:
            accept(run)
            fraction = first_fraction
        elif run.rejections < halvings:
            fraction /= 2
        else:
            give_up(run, NO_DECREASE)


@dataclass(frozen=True)
class DampedGaussNewton(Method):
    """Damped Gauss-Newton ("damped-gn"): the Gauss-Newton step, halved until SSE falls.

    Parameters
    ----------
    halvings : int
        The most halvings of one step.
    fraction : float, optional
        A fixed share of the step that is always taken, in place of halving.
    ridge : float
        λ, if the step is to minimise ‖r + Jd‖² + λ‖d‖².
    """

    name = "damped-gn"

    halvings: int = 20
    fraction: float | None = None
    ridge: float = 0.0

    def __post_init__(self) -> None:
        self._store("halvings", checks.whole(self.halvings, "halvings", 0, MAX_HALVINGS))
        self._store("ridge", checks.within(self.ridge, "ridge", 0))
        if self.fraction is not None:
            self._store("fraction", checks.within(self.fraction, "fraction", 0, 1, above=True))

    @property
    def iteration_limit(self) -> int:
        needed = min(_STEPS_AT_UNIT_FRACTION / (self.fraction or 1.0), _MAX_ITERATIONS)
        return max(super().iteration_limit, math.ceil(needed))

    @property
    def descends(self) -> bool:
        return self.fraction is None

    def loop(self, problem: Problem) -> Loop:
        return damped_gauss_newton, self.fraction or 1.0, self.descends, self.halvings, self.ridge

    def describe(self, step: StepRecord) -> Update:
        system = step.gauss_newton_system()
        values = {}
        if self.ridge:
            system = step.damped_system(r"\lambda I", self.ridge, np.ones(len(step.move)))
            values[r"\lambda"] = self.ridge
        if step.step_length != 1:
            values[r"\alpha"] = step.step_length
        return Update((step.term(system, shortened=True),), system, values)
