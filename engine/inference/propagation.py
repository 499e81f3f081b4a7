"""The delta method: the standard error of any function of the parameters, from its gradient."""

from typing import NamedTuple

import numpy as np

from engine import checks
from engine.arrays import Bools, Floats, Ints
from engine.inference.solution import Solution
from engine.kernel.residuals.losses import loss_derivatives
from engine.problem import Problem


class StandardErrors(NamedTuple):
    stderr: Floats
    dof: Floats


def independent_parts(result: Solution) -> list[tuple[Solution, Ints]]:
    """The fits that each have a scatter of their own, and the positions of their parameters."""
    if result.separate and result.problem.groups is not None:
        return list(zip(result.separate.values(), result.problem.groups.parameter_index, strict=True))
    return [(result, np.arange(len(result.problem.names)))]


@np.errstate(all="ignore")
def propagate(result: Solution, gradients: Floats) -> StandardErrors:
    """For each column of `gradients`, (p, m). Independent groups combine by Satterthwaite's rule."""
    errors = []
    dofs = []
    for part, used in independent_parts(result):
        own = gradients[used]
        size = np.hypot.reduce(part.uncertainty.root.T @ own, axis=0, initial=0.0)
        errors.append(np.where(own.any(axis=0), size, 0.0))
        dofs.append(part.parameter_dof[0])
    stderr = np.hypot.reduce(errors, axis=0, initial=0.0)
    shares = np.where(np.array(errors) > 0, (errors / stderr) ** 4 / np.array(dofs)[:, None], 0.0)
    dof = np.where(stderr > 0, 1 / shares.sum(axis=0), max(dofs))
    return StandardErrors(np.where(undetermined(result, gradients) | np.isinf(stderr), np.nan, stderr), dof)


@np.errstate(all="ignore")
def undetermined(result: Solution, gradients: Floats) -> Bools:
    """Which functions change along a direction that the data cannot see."""
    null = result.uncertainty.null * result.uncertainty.unidentified[:, None]
    change = abs(null.T @ gradients).sum(axis=0)
    terms = (abs(null).T @ abs(gradients)).sum(axis=0)
    return change > 1e-4 * terms


def fixed_parameters(problem: Problem) -> Bools:
    """Those that no fit could move: fixed outright, or by equalities."""
    return abs(problem.space.basis).sum(axis=1) == 0


def assumptions(result: Solution) -> list[str]:
    """What a propagated error takes for granted."""
    if not result.active.any():
        return []
    held = np.array(result.problem.names)[result.uncertainty.pinned & ~fixed_parameters(result.problem)]
    what = f"{checks.listed(held)} as known exactly" if len(held) else "the active constraints as exact"
    return [f"The fit ends on a bound or constraint. These intervals take {what}, and may be too narrow."]


def natural_sizes(result: Solution) -> Floats:
    """Each standard error, or where there is none a change in the parameter that the data would notice."""
    found = result.uncertainty
    noticeable = np.where(found.without_effect, abs(result.point), found.scales * np.sqrt(found.variance))
    if result.sse > 0:
        noticeable = np.where(noticeable > 0, noticeable, found.scales)
    return np.where(found.stderr > 0, found.stderr, np.fmax(noticeable, 0.0))


def sse_unit(result: Solution) -> float:
    """The rise in SSE at one standard error. A robust loss bends less than a square does."""
    problem = result.problem
    if problem.loss is None:
        return result.uncertainty.variance
    curvature = loss_derivatives(problem.loss, result.weighted_sum.standardised(result.point))[1]
    return result.uncertainty.variance * float(np.average(curvature, weights=problem.frequencies))
