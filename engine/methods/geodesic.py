"""Levenberg-Marquardt with geodesic acceleration (Transtrum and Sethna 2012).

The step is v + a/2, where v is LM's step and a minimises ‖r″ + Ja‖² + μ‖Da‖², with r″ the second
derivative of r along v. It is refused where ‖Da‖ > cap·‖Dv‖.
"""

from dataclasses import dataclass

import numpy as np

from engine import checks
from engine.jit import compiled
from engine.kernel import Run, accept, damped_step, running
from engine.kernel.linalg.qr import drop_along, forward_substitute
from engine.kernel.stepping.curvature import project_second_directional
from engine.kernel.stepping.feasible_steps import solve
from engine.kernel.stepping.steps import update_scales
from engine.kernel.stepping.trials import try_predicted_step
from engine.kernel.vectors import add_multiple, copy, scaled_length
from engine.methods.base import Loop
from engine.methods.description import StepRecord, Term, Update
from engine.methods.levenberg_marquardt import LEAST_DAMPING, LevenbergMarquardt
from engine.problem import Problem

# Over a step that changes r by less than this many rounding errors, the acceleration is noise.
_LEAST_ACCELERATED_STEP = 1e5
_TOO_SHARP = 1


@compiled
def geodesic_levenberg_marquardt(
    run: Run, damping: float, scaling: int, nielsen: bool, decrease: float, increase: float, cap: float
) -> None:
    growth = 2.0
    while running(run):
        update_scales(run, scaling)  # D
        damped_step(run, damping)  # v solves (JᵀJ + μD²)v = −Jᵀr
        predicted_drop = drop_along(run.factor, run.step)
        gentle = accelerate(run, predicted_drop, cap)  # adds a/2, if ‖Da‖ ≤ cap·‖Dv‖
        drop = try_predicted_step(run, predicted_drop)
        if drop > 0 and gentle:
            accept(run)
            gain_ratio = drop / predicted_drop
            damping *= max(1 / 3, 1 - (2 * gain_ratio - 1) ** 3) if nielsen else decrease
            damping = max(damping, LEAST_DAMPING)
            growth = 2.0
        else:
            damping *= growth if nielsen else increase
            growth *= 2


@compiled
def accelerate(run: Run, predicted_drop: float, cap: float) -> bool:
    """Adding r″/2 to r gives v + a/2 in one solve, which keeps the sum within the constraints."""
    if not predicted_drop > (_LEAST_ACCELERATED_STEP * run.rounding_error) ** 2:
        return True
    damped = run.scratch.factor
    right_side = run.method.vectors[0]
    accelerated = run.method.vectors[1]
    half_acceleration = run.method.vectors[2]
    project_second_directional(run, run.step, right_side)  # Jᵀr″
    forward_substitute(damped, right_side)
    for k in range(len(damped)):
        damped[k, len(damped)] += right_side[k] / 2
    solve(run, damped, accelerated)
    copy(accelerated, half_acceleration)
    add_multiple(-1.0, run.step, half_acceleration)
    if 2 * scaled_length(run.scales, half_acceleration) <= cap * scaled_length(run.scales, run.step):
        copy(accelerated, run.step)
        return True
    run.remark = _TOO_SHARP
    return False


@dataclass(frozen=True)
class GeodesicLevenbergMarquardt(LevenbergMarquardt):
    """Geodesic Levenberg-Marquardt ("geodesic-lm"): LM's step v, bent along the valley by an acceleration a.

    Parameters
    ----------
    scaling, rule, initial_damping, decrease, increase
        As for `LevenbergMarquardt`.
    acceleration_cap : float
        A step is refused where ‖Da‖/‖Dv‖ is larger.
    """

    name = "geodesic-lm"
    remarks = ("", "the acceleration is too large")

    acceleration_cap: float = 0.75

    def __post_init__(self) -> None:
        super().__post_init__()
        self._store(
            "acceleration_cap", checks.within(self.acceleration_cap, "acceleration_cap", 0, above=True)
        )

    def loop(self, problem: Problem) -> Loop:
        return geodesic_levenberg_marquardt, *super().loop(problem)[1:], self.acceleration_cap

    def describe(self, step: StepRecord) -> Update:
        system = step.damped_system(r"\mu D^2", step.damping, step.scales, "v")
        velocity = step.local.damped(np.array([step.damping]), step.scales)[:, 0]
        half_acceleration = np.where(
            np.abs(step.move - velocity) > step.rounding(), step.move - velocity, 0.0
        )
        terms = [step.term(system, velocity)]
        if half_acceleration.any():
            terms.append(Term(r"\tfrac12 a", half_acceleration))
        note = "v is LM's step, and a is the acceleration that bends it along the valley."
        return Update(tuple(terms), system, {r"\mu": step.damping}, step.scales, (note,))
