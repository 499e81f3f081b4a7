"""Levenberg-Marquardt: d minimises ‖r + Jd‖² + μ‖Dd‖², and is taken only if SSE falls (MNT, section 3.2).

Damping follows Nielsen (1999), or fixed factors as in Marquardt (1963). Scaling follows Moré (1978).
"""

from dataclasses import dataclass

from engine import checks
from engine.jit import compiled
from engine.kernel import Run, accept, damped_step, running, try_step
from engine.kernel.stepping.steps import SCALINGS, update_scales
from engine.methods.base import Loop, Method
from engine.methods.description import StepRecord, Update
from engine.problem import Problem

RULES = ("nielsen", "factors")
# A μ that had underflowed to zero could never grow again.
LEAST_DAMPING = 1e-200
# With a smaller factor, μ could take thousands of rejections to grow.
_LEAST_INCREASE = 1.05


@compiled
def levenberg_marquardt(
    run: Run, damping: float, scaling: int, nielsen: bool, decrease: float, increase: float
) -> None:
    growth = 2.0
    while running(run):
        update_scales(run, scaling)  # D
        damped_step(run, damping)  # solves (JᵀJ + μD²)d = −Jᵀr
        drop, predicted_drop = try_step(run)
        if drop > 0:
            accept(run)
            gain_ratio = drop / predicted_drop
            damping *= max(1 / 3, 1 - (2 * gain_ratio - 1) ** 3) if nielsen else decrease
            damping = max(damping, LEAST_DAMPING)
            growth = 2.0
        else:
            damping *= growth if nielsen else increase
            growth *= 2


@dataclass(frozen=True)
class LevenbergMarquardt(Method):
    """Levenberg-Marquardt ("lm"): the step minimises ‖r + Jd‖² + μ‖Dd‖², and is taken if SSE falls.

    Parameters
    ----------
    scaling : {"running-max", "columns", "identity"}
        D: the greatest length that each column of J has had, its present length, or 1.
    rule : {"nielsen", "factors"}
        How μ changes: by the gain ratio, or by fixed factors.
    initial_damping : float, optional
        The first μ. By default it is 1e-3 under Nielsen's rule, and 1 under fixed factors.
    decrease, increase : float
        The fixed factors, after a success and after a failure.
    """

    name = "lm"

    scaling: str = "running-max"
    rule: str = "nielsen"
    initial_damping: float | None = None
    decrease: float = 0.8
    increase: float = 2.0

    def __post_init__(self) -> None:
        checks.choice(self.scaling, "scaling", SCALINGS, "method")
        checks.choice(self.rule, "rule", RULES, "method")
        usual = 1e-3 if self.rule == "nielsen" else 1.0
        first = usual if self.initial_damping is None else self.initial_damping
        self._store("initial_damping", checks.within(first, "initial_damping", 0, above=True))
        self._store("decrease", checks.within(self.decrease, "decrease", 0, 1, above=True))
        self._store("increase", checks.within(self.increase, "increase", _LEAST_INCREASE))

    def loop(self, problem: Problem) -> Loop:
        scaling = SCALINGS.index(self.scaling)
        nielsen = self.rule == "nielsen"
        return levenberg_marquardt, self.initial_damping, scaling, nielsen, self.decrease, self.increase

    def describe(self, step: StepRecord) -> Update:
        system = step.damped_system(r"\mu D^2", step.damping, step.scales)
        return Update((step.term(system),), system, {r"\mu": step.damping}, step.scales)
