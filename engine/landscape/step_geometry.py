"""One step of a run, taken apart: what the method knew at its point, and the steps it could have taken.

A trace keeps only points, so everything here is worked out again by the methods' own code.
Vectors of length q are in the independent parameters; points and moves have length p.
"""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from engine.arrays import Floats, Ints
from engine.constraints.feasible import Feasible
from engine.constraints.space import Space
from engine.linalg import minimiser, positive, quadratic_factor, triangularise, with_diagonal
from engine.methods import GaussNewton, Newton
from engine.methods.batch import Batch
from engine.problem import Problem
from engine.results.result import FitResult
from engine.solver.loop import CancelCheck, Loop
from engine.stopping import Stopping

StepKind = Literal[
    "gn", "damped-gn", "lm", "geodesic-lm", "newton", "steepest-descent", "sqp", "restart", "none"
]


class LocalModel:
    """The residuals' linear model at a point. With `free`, a step ignores bounds and inequalities."""

    def __init__(self, problem: Problem, point: Floats) -> None:
        self.problem, self.point, self.space = problem, point, problem.space
        self._batch = Loop(problem, GaussNewton(), Stopping()).state_at(point, point)
        self._site = self._batch.site
        self.sse = float(self._site.sse[0])
        self.usable = bool(self.space.size and self._site.finite[0])
        self.singular = bool(self._batch.singular[0])

    @property
    def gradient(self) -> Floats:
        """∇SSE = 2Jᵀr, (q,)."""
        return self._site.gradient[:, 0]

    @property
    def normal_matrix(self) -> Floats:
        """JᵀJ, (q, q). It is for showing; no step is solved with it."""
        triangle = self._site.factor[:, :-1, 0]
        return triangle.T @ triangle

    @property
    def column_norms(self) -> Floats:
        return positive(self._site.norms[:, 0])

    @cached_property
    def curvature(self) -> Floats:
        """Σ rᵢ∇²rᵢ, (q, q)."""
        return self._batch.curvature()[:, :, 0]

    def eigenvalues(self, scales: Floats | float = 1.0) -> Floats:
        """Those of JᵀJ with J's columns divided by `scales`, largest first."""
        return np.square(np.linalg.svd(self._site.factor[:, :-1, 0] / scales, compute_uv=False), dtype=float)

    def condition(self, scales: Floats | float = 1.0) -> float:
        values = self.eigenvalues(scales)
        return np.inf if self.singular else float(values[0] / values[-1])

    def gauss_newton(self, free: bool = False) -> Floats:
        """(q,). Where J is singular it is the shortest of the steps that do equally well."""
        return self._seen(free).full_step()[:, 0]

    def newton(self, free: bool = False) -> Floats:
        """(q,), and NaN where the Hessian is singular."""
        batch, method = self._seen(free), Newton()
        singular = method.cannot_step(batch)[0]
        return np.full(self.space.size, np.nan) if singular else method.propose(batch).step[:, 0]

    def damped(self, dampings: Floats, scales: Floats, free: bool = False) -> Floats:
        """LM's step for each μ, (q, B)."""
        count = len(dampings)
        factor = with_diagonal(np.repeat(self._site.factor, count, 2), np.sqrt(dampings) * scales[:, None])
        return self._seen(free).space.solve(factor, np.repeat(self._site.points, count, 1))

    def downhill(self, length: float = 1.0, free: bool = False) -> Floats:
        """The feasible step nearest to −length·∇SSE, (q,)."""
        metric = np.asarray(np.linalg.qr(self.space.basis, mode="r"))[:, :, None]
        factor = quadratic_factor(metric, self._site.gradient * length)
        return self._seen(free).space.solve(factor, self._site.points)[:, 0]

    def best_downhill(self) -> Floats:
        """Straight downhill, as far as the linear model says that SSE falls (the Cauchy step)."""
        direction = self.downhill(free=True)
        change = self._site.factor[:, :-1, 0] @ direction
        return self.downhill(float(-(self.gradient @ direction) / (2 * change @ change)))

    def ends(self, steps: Floats) -> Floats:
        """Where (q, B) steps lead, (p, B)."""
        return self.point[:, None] + self.space.expand(steps)

    def _seen(self, free: bool) -> Batch:
        if not (free and self.space.limited):
            return self._batch
        feasible, movable = self.problem.feasible, self.space.movable
        batch = copy.copy(self._batch)
        batch.space = Space(
            Feasible(
                np.where(movable, -np.inf, feasible.lower),
                np.where(movable, np.inf, feasible.upper),
                tuple(item for item in feasible.constraints if item.is_equality),
            )
        )
        return batch


@dataclass(frozen=True, eq=False)
class Update:
    """`matrix`·`direction` = `right`, and the point moves by `length`·`direction`.

    `allowed` takes the place of that move where a constraint stops it. Geodesic LM adds `bend`, which is a/2.
    """

    matrix: Floats
    right: Floats
    direction: Floats
    length: float
    allowed: Floats | None = None
    bend: Floats | None = None


class Step:
    """The trial in one row of a trace. Row 0 stands for the first trial, which is about to be made.

    `problem` may be a thinned copy of the result's, for pictures.
    """

    def __init__(
        self,
        result: FitResult,
        row: int,
        problem: Problem | None = None,
        cancelled: CancelCheck | None = None,
    ) -> None:
        self.result, self.trace, self._cancelled = result, result.trace, cancelled
        self.problem = problem or result.problem
        self.row = min(max(row, 1), len(self.trace) - 1)
        self.origin_row = int(np.flatnonzero(self.trace.accepted[: max(self.row, 1)])[-1])
        self.origin, self.end = self.trace.points[self.origin_row], self.trace.points[self.row]

    @cached_property
    def local(self) -> LocalModel:
        return LocalModel(self.problem, self.origin)

    @property
    def kind(self) -> StepKind:
        outcome, name = self.trace.outcome[self.row], self.result.method.name
        if self.row == 0:
            return "none"
        if outcome.startswith("restart"):
            return "restart"
        kind: StepKind = "gn" if outcome.endswith("polish") else "geodesic-lm" if name == "auto" else name  # type: ignore[assignment]
        return kind

    @property
    def siblings(self) -> Ints:
        """The rows of the trials made from the same point, up to this one."""
        return np.arange(self.origin_row + 1, self.row + 1)

    @property
    def scales(self) -> Floats:
        """LM's D, (q,). For another method it is what LM would begin with."""
        recorded = self.trace.scales[self.row][self.problem.space.independent]
        return recorded if np.isfinite(recorded).all() else self.local.column_norms

    @np.errstate(all="ignore")
    def update(self) -> Update | None:
        """None where there was no step to solve for."""
        local, kind, space = self.local, self.kind, self.problem.space
        if kind in ("none", "restart") or not local.usable:
            return None
        matrix, right, direction = self._system()
        length = float(np.nan_to_num(self.trace.step_length[self.row], nan=1.0))
        taken = (self.end - self.origin)[space.independent]
        bend = None
        if kind == "geodesic-lm":
            velocity = local.damped(self.trace.damping[[self.row]], self.scales)[:, 0]
            bend, taken = taken - velocity, velocity
            bend[np.abs(bend) <= 1e-14 * np.abs(self.end[space.independent])] = 0.0
        slack = 1e-6 * np.abs(taken) + 1e-14 * np.abs(self.origin[space.independent])
        stopped = space.limited and (np.abs(taken - length * direction) > slack).any()
        return Update(matrix, right, direction, length, taken if stopped else None, bend)

    def _system(self) -> tuple[Floats, Floats, Floats]:
        local, kind = self.local, self.kind
        normal, right = local.normal_matrix, -local.gradient / 2
        if kind == "steepest-descent":
            return local.space.basis.T @ local.space.basis, 2 * right, local.downhill(free=True)
        if kind == "sqp":
            root = self._learnt_root
            direction = minimiser(quadratic_factor(root[:, :, None], local.gradient[:, None]))[:, 0]
            return root.T @ root, 2 * right, direction
        if kind == "newton":
            return normal + local.curvature, right, local.newton(free=True)
        if kind in ("lm", "geodesic-lm"):
            damping, scales = float(self.trace.damping[self.row]), self.scales
        else:
            damping, scales = getattr(self.result.method, "ridge", 0.0), np.ones(len(right))
        if not damping:
            return normal, right, local.gauss_newton(free=True)
        direction = local.damped(np.array([damping]), scales, free=True)[:, 0]
        return normal + np.diag(damping * scales**2), right, direction

    @cached_property
    def _learnt_root(self) -> Floats:
        """U of SQP's B = UᵀU. It depends on the whole path, so the run is repeated this far."""
        loop = Loop(self.problem, self.result.method, Stopping())
        batch = loop.state_at(self.trace.points[0], self.trace.points[0])
        for _ in range(self.row - 1):
            if self._cancelled and self._cancelled():
                break
            loop.advance(batch)
        return batch.memory["root"][:, :, 0]

    @np.errstate(all="ignore")
    def believed_sse(self, points: Floats) -> Floats:
        """The method's quadratic model of SSE at (p, B) points, without any damping."""
        moves, origin = points - self.origin[:, None], self.origin[:, None]
        residuals, jacobian = self.problem.residuals_and_jacobian(origin)
        factor = triangularise(jacobian, residuals)[:, :, 0]
        change = factor[:, :-1] @ moves
        sloped = self.local.sse + 2 * factor[:, -1] @ change
        if self.kind == "sqp":
            return sloped + ((self._learnt_root @ moves[self.problem.space.independent]) ** 2).sum(0) / 2
        believed = sloped + (change**2).sum(0)
        if self.kind == "newton":
            believed += (moves * (self.problem.residual_curvature(origin)[:, :, 0] @ moves)).sum(0)
        return believed

    @np.errstate(all="ignore")
    def forecast(self, rows: Problem) -> Floats:
        """What the linearised model expects f to be on these rows after the step, (n,)."""
        values, gradient = rows.model.values_and_gradient(self.origin[:, None])
        return values[:, 0] + (self.end - self.origin) @ gradient[:, :, 0]
