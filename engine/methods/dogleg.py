"""Powell's dogleg (1970; MNT, section 3.3): the best step within ‖Dd‖ ≤ Δ on a path of two legs.

The path runs straight downhill to the Cauchy point, and from there to the Gauss-Newton step.
"""

from dataclasses import dataclass

import numpy as np

from engine import checks
from engine.jit import compiled
from engine.kernel import Run, accept, running, try_step
from engine.kernel.stepping.steps import SCALINGS, cauchy_step, update_scales
from engine.kernel.vectors import add_multiple, copy, scale, scaled_dot, scaled_length
from engine.methods.base import Loop, Method
from engine.methods.description import StepRecord, Term, Update
from engine.problem import Problem

# Gain ratios above which the model has earned a wider region, and below which it needs a narrower one.
_GOOD_GAIN = 0.75
_POOR_GAIN = 0.25


@compiled
def dogleg(run: Run, radius: float, scaling: int) -> None:
    while running(run):
        update_scales(run, scaling)  # D
        if not radius > 0:
            radius = first_radius(run)
        run.radius = radius
        cauchy_step(run)
        if scaled_length(run.scales, run.full_step) <= radius:
            copy(run.full_step, run.step)  # the Gauss-Newton step
        elif scaled_length(run.scales, run.step) >= radius:
            scale(radius / scaled_length(run.scales, run.step), run.step, run.step)  # downhill, cut to Δ
        else:
            go_along_second_leg(run, radius)  # from the Cauchy point towards Gauss-Newton's, as far as Δ
        drop, predicted_drop = try_step(run)
        gain_ratio = drop / predicted_drop
        if drop > 0:
            accept(run)
        if drop > 0 and gain_ratio > _GOOD_GAIN:
            radius = max(radius, 3 * scaled_length(run.scales, run.step))
        elif not (drop > 0 and gain_ratio >= _POOR_GAIN):
            radius /= 2


@compiled
def first_radius(run: Run) -> float:
    """‖Dθ‖ as in MINPACK, which is free of units. A start of zeros has no size, so ‖r‖ stands in."""
    square = 0.0
    for j in range(len(run.scales)):
        square += (run.scales[j] * run.point[run.feasible.independent[j]]) ** 2
    return np.sqrt(square if square > 0 else run.sse)


@compiled
def go_along_second_leg(run: Run, radius: float) -> None:
    """Solves ‖D(a + β(b − a))‖ = Δ for β, in the form that does not cancel (MNT, equation 3.20b)."""
    corner = run.step
    leg = run.method.vectors[0]
    copy(run.full_step, leg)
    add_multiple(-1.0, corner, leg)
    along = scaled_dot(run.scales, corner, leg)
    square = scaled_dot(run.scales, leg, leg)
    left = radius**2 - scaled_dot(run.scales, corner, corner)
    root = np.sqrt(along**2 + square * left)
    add_multiple((root - along) / square if along <= 0 else left / (along + root), leg, run.step)


@dataclass(frozen=True)
class Dogleg(Method):
    """Powell's dogleg ("dogleg"): a step between steepest descent and Gauss-Newton, within ‖Dd‖ ≤ Δ.

    Parameters
    ----------
    radius : float, optional
        The first Δ. By default it is ‖Dθ‖ at the start.
    scaling : {"running-max", "columns", "identity"}
        D: the greatest length that each column of J has had, its present length, or 1.
    """

    name = "dogleg"

    radius: float | None = None
    scaling: str = "running-max"

    def __post_init__(self) -> None:
        checks.choice(self.scaling, "scaling", SCALINGS, "method")
        if self.radius is not None:
            self._store("radius", checks.within(self.radius, "radius", 0, above=True))

    def loop(self, problem: Problem) -> Loop:
        return dogleg, self.radius or 0.0, SCALINGS.index(self.scaling)

    def describe(self, step: StepRecord) -> Update:
        system = step.gauss_newton_system(r"d_{\text{GN}}")
        scales = step.scales
        full = step.local.gauss_newton()
        corner = step.local.best_downhill(scales)
        reach = float(np.linalg.norm(scales * corner))
        terms: tuple[Term, ...]
        if np.linalg.norm(scales * full) <= step.radius:
            terms = (step.term(system),)
            note = "The Gauss-Newton step lies within the trust region ‖Dd‖ ≤ Δ."
        elif reach >= step.radius:
            terms = (Term(r"\beta\,d_{\text{C}}", corner, step.radius / reach),)
            note = (
                "Even the Cauchy step, straight downhill, leaves the trust region, so it is cut to ‖Dd‖ = Δ."
            )
        else:
            leg = scales * (full - corner)
            share = float((scales * (step.move - corner)) @ leg / (leg @ leg))
            second = Term(r"\beta\,(d_{\text{GN}} - d_{\text{C}})", full - corner, share)
            terms = (Term(r"d_{\text{C}}", corner), second)
            note = "From the Cauchy step, straight downhill, it turns towards Gauss-Newton's until ‖Dd‖ = Δ."
        return Update(terms, system, {r"\Delta": step.radius}, scales, (note,))
