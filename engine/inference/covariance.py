"""The linear approximation at a minimum: covariance, and what the data cannot determine."""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Bools, Floats
from engine.kernel.bridge.evaluation import weighted_sum_at
from engine.kernel.bridge.snapshots import linearise
from engine.kernel.residuals.losses import loss_derivatives
from engine.linalg import nonzero_or_one
from engine.problem import Problem
from engine.solver.final_states import FinalStates
from engine.stopping import CODE, Stop

# At a fold, J loses rank only in the limit, which a run approaches to about this.
_FOLD_TOLERANCE = 1e-4
_INVOLVED = 1e-4


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """`root`·`root`ᵀ is the covariance of every combination of parameters that the data determine."""

    root: Floats  # (p, rank)
    null: Floats  # (p, m): the directions that the data cannot see
    scales: Floats  # (p,): the change in each parameter that moves the residuals by about 1
    variance: float  # of a residual of unit weight
    dof: float
    pinned: Bools  # fixed, or held in place by constraints
    unidentified: Bools
    without_effect: Bools
    steps: Bools

    @property
    def rank(self) -> int:
        return self.root.shape[1]

    @property
    def meaningful(self) -> Bools:
        return ~(self.pinned | self.unidentified)

    @property
    @np.errstate(over="ignore", invalid="ignore")  # the square of a finite error may overflow
    def covariance(self) -> Floats:
        return np.where(np.outer(self.meaningful, self.meaningful), self.root @ self.root.T, np.nan)

    @property
    def stderr(self) -> Floats:
        scaled = np.linalg.norm(self.root / self.scales[:, None], axis=1)
        return np.where(self.meaningful, scaled * self.scales, np.nan)


@np.errstate(all="ignore")
def uncertainty(end: FinalStates, active: Bools, steps: Bools, estimated: bool) -> Uncertainty:
    """For a single run. `active` marks the inequalities that are taken as equalities.

    `steps` marks the parameters that only place a step. If `estimated`, each costs a degree of freedom.
    """
    problem = end.problem
    space = end.space
    local = end.local
    if problem.has_counts:  # the expected information
        local = linearise(weighted_sum_at(problem, local.points[:, 0]), local.points, space)
    elif problem.loss is not None:
        local = linearise(replace(problem, loss=None), local.points, space)
    norms = np.nan_to_num(local.norms[:, 0], posinf=0.0)
    at_fold = end.local.promised_drop[0] > max(
        end.local.negligible_drop[0], 1e-2 * end.local.sse[0] / problem.count
    )
    if at_fold := at_fold and end.stop[0] == CODE[Stop.CONVERGED_PRECISION]:
        norms = np.fmax(norms, np.sqrt(np.abs(end.curvature()[:, :, 0].diagonal())))
    along = _allowed(space.normals[active] / nonzero_or_one(norms)) / nonzero_or_one(norms)[:, None]
    _, values, right = np.linalg.svd(np.nan_to_num(local.factor[:, :-1, 0] @ along, posinf=0.0, neginf=0.0))
    seen = values > (_FOLD_TOLERANCE if at_fold else problem.null_tolerance)
    directions = space.basis @ along @ right.T

    scales = nonzero_or_one(np.abs(space.basis / nonzero_or_one(norms)).max(axis=1, initial=0.0))
    shares = np.abs(directions) / scales[:, None]
    # A null direction is blurred by rounding, the more so the weaker the directions beside it.
    blur = values[~seen].max(initial=0.0) / values[seen].min(initial=1.0)
    unidentified = np.linalg.norm(shares[:, ~seen], axis=1) > min(max(_INVOLVED, 30 * blur), 0.1)
    without_effect = np.zeros(len(scales), dtype=bool)
    without_effect[space.independent] = norms == 0
    dof = problem.count - int(seen.sum()) - estimated * int(steps.sum())
    variance = residual_variance(problem, end.local.points, float(end.local.sse[0]), dof)
    return Uncertainty(
        root=directions[:, seen] / values[seen] * np.sqrt(variance),
        null=directions[:, ~seen],
        scales=scales,
        variance=variance,
        dof=dof,
        pinned=np.linalg.norm(shares, axis=1) <= 1e-13,
        unidentified=unidentified,
        without_effect=without_effect & unidentified & ~steps,
        steps=steps,
    )


def _allowed(normals: Floats) -> Floats:
    """An orthonormal basis of the directions at right angles to every normal."""
    if not len(normals):
        return np.eye(normals.shape[1])
    _, values, right = np.linalg.svd(normals / nonzero_or_one(np.abs(normals).max(axis=1, keepdims=True)))
    return right[int((values > 1e-13).sum()) :].T


def plain_variance(problem: Problem, sse: float, dof: float) -> float:
    if problem.knows_scatter:
        return 1.0
    return sse / dof if dof > 0 else np.nan


def residual_variance(problem: Problem, point: Floats, sse: float, dof: float) -> float:
    """What multiplies (JᵀJ)⁻¹. Under a robust loss it is Huber's (1981, eq. 7.6.5)."""
    if problem.loss is None:
        return plain_variance(problem, sse, dof)
    if dof <= 0:
        return np.nan
    gaps = weighted_sum_at(problem, point[:, 0]).standardised(point[:, 0])
    slope, curvature = loss_derivatives(problem.loss, gaps)
    mean = float(np.average(curvature, weights=problem.frequencies))
    if not mean > 0:
        return np.nan
    spread = float(np.average((curvature / mean - 1) ** 2, weights=problem.frequencies))
    correction = 1 + (1 - dof / problem.count) * spread
    influence = float(np.average((gaps * slope) ** 2, weights=problem.frequencies)) * problem.count / dof
    # Where every row is far beyond the loss's scale, the square of the mean curvature underflows.
    variance = correction**2 * influence / mean / mean
    return variance if variance < np.inf else np.nan
