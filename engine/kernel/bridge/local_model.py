"""The residuals' linear model at one point, and the steps that it offers, for Python to show."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.kernel.bridge.evaluation import curvature_of
from engine.kernel.bridge.workspace import Workspace
from engine.kernel.stepping import steps
from engine.kernel.stepping.linear_model import linearise_at
from engine.linalg import nonzero_or_one
from engine.problem import Problem


class LocalModel:
    """Steps are (q,). With `free`, a step ignores bounds and inequalities."""

    @np.errstate(all="ignore")
    def __init__(self, problem: Problem, point: Floats) -> None:
        self.problem = problem
        self.point = point
        self.space = problem.space
        self._run = run = Workspace(problem).run
        run.start = point
        linearise_at(run, run.start)
        self.sse = run.sse
        self.singular = run.singular
        self.usable = bool(self.space.size and run.is_finite)
        self.r_factor = run.factor[:, :-1].copy()
        self.target = run.factor[:, -1].copy()
        self.column_norms = nonzero_or_one(run.column_norms)

    @property
    def gradient(self) -> Floats:
        """∇SSE = 2Jᵀr."""
        return 2 * self.target @ self.r_factor

    @property
    def normal_matrix(self) -> Floats:
        """JᵀJ. It is for showing; no step is solved with it."""
        return self.r_factor.T @ self.r_factor

    @cached_property
    def curvature(self) -> Floats:
        """Σ rᵢ∇²rᵢ."""
        return curvature_of(self.problem, self.space, self.point[:, None])[:, :, 0]

    def eigenvalues(self, scales: Floats | float = 1.0) -> Floats:
        """Those of JᵀJ with J's columns divided by `scales`, largest first."""
        return np.square(np.linalg.svd(self.r_factor / scales, compute_uv=False), dtype=float)

    def condition(self, scales: Floats | float = 1.0) -> float:
        values = self.eigenvalues(scales)
        return np.inf if self.singular else float(values[0] / values[-1])

    @np.errstate(all="ignore")
    def step_by(
        self, rule: Callable[..., Any], *settings: Any, scales: Any = 1.0, free: bool = False
    ) -> Floats:
        """What a compiled rule leaves in `run.step`."""
        run = self._run
        run.scales = scales
        run.feasible.ignores_limits = free
        rule(run, *settings)
        return run.step.copy()

    def gauss_newton(self, free: bool = False) -> Floats:
        """Where J is singular it is the shortest of the steps that do equally well."""
        return self.step_by(steps.solve_again, free=free)

    def damped(self, dampings: Floats, scales: Floats, free: bool = False) -> Floats:
        """LM's step for each μ, (q, B)."""
        return np.column_stack(
            [self.step_by(steps.damped_step, each, scales=scales, free=free) for each in dampings]
        )

    def downhill(self, length: float = 1.0, free: bool = False) -> Floats:
        """The feasible step nearest to −length·∇SSE."""
        return self.step_by(steps.downhill_step, length, free=free)

    def best_downhill(self, scales: Floats | float = 1.0) -> Floats:
        """The Cauchy step, with lengths measured as ‖Dd‖."""
        return self.step_by(steps.cauchy_step, scales=scales)

    def ends(self, moves: Floats) -> Floats:
        """Where (q, B) steps lead, (p, B)."""
        return self.point[:, None] + self.space.basis @ moves
