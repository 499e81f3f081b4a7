"""Variable projection: the parameters that enter linearly are solved for, not searched for."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats
from engine.constraints.space import Space
from engine.jit import Matrix, Vector, compiled
from engine.kernel import Run, accept, damped_step, running
from engine.kernel.bridge.evaluation import by_member
from engine.kernel.bridge.workspace import Workspace
from engine.kernel.linalg.qr import drop_along
from engine.kernel.residuals.losses import NO_LOSS
from engine.kernel.stepping.feasible_steps import move
from engine.kernel.stepping.linear_model import linearise_at, sse_at
from engine.kernel.stepping.steps import RUNNING_MAX, update_scales
from engine.kernel.stepping.trials import try_point
from engine.methods import GeodesicLevenbergMarquardt, Method
from engine.methods.base import Loop
from engine.methods.levenberg_marquardt import LEAST_DAMPING
from engine.problem import Problem
from engine.problem.groups import base_name

# A robust loss is not quadratic in the linear parameters, so it takes a few more steps.
_ROBUST_STEPS = 3
# A linear parameter's scale in D, beside its column's length: all but undamped, yet safe if J is singular.
_SLIGHT = 1e-7
_FIRST_DAMPING = 1e-3


class Projection:
    def __init__(self, problem: Problem, linear: Bools) -> None:
        self.problem = problem
        self.linear = linear
        self._space = problem.space.holding(~linear)

    def __call__(self, points: Floats) -> Floats:
        """The points with their best linear parameters."""
        return self.with_sse(points)[0]

    def with_sse(self, points: Floats) -> tuple[Floats, Floats]:
        members = by_member(self.problem.space.enter(points)[0])
        sse = np.empty(points.shape[1])
        with Workspace(self.problem, self._space) as run:
            _project_each(run, members, sse)
        return members.T, sse

    @property
    def method(self) -> Method:
        """The best way to descend from a projected point."""
        if self._space.size and not self.problem.loss:
            return ProjectedLevenbergMarquardt(self._space)
        return GeodesicLevenbergMarquardt()


@compiled
def project(run: Run, point: Vector) -> None:
    """In place. Only the linear parameters are free in this run."""
    # Starting from zero spares the answer the rounding of whatever values were there.
    if len(run.feasible.limits) == len(run.feasible.bounded) and not len(run.feasible.targets):
        for j in range(len(run.factor)):
            at = run.feasible.independent[j]
            point[at] = min(max(0.0, run.feasible.lower[at]), run.feasible.upper[at])
    loss = run.data.loss
    _step_under(run, NO_LOSS, point)
    if loss != NO_LOSS:
        for _ in range(_ROBUST_STEPS):
            _step_under(run, loss, point)


@compiled
def _step_under(run: Run, loss: int, point: Vector) -> None:
    if run.data.loss != loss:
        run.data.loss = loss
        run.block.index = -1
    linearise_at(run, point)
    move(run, run.full_step, point)


@compiled
def _project_each(run: Run, points: Matrix, sse: Vector) -> None:
    for member in range(len(points)):
        if len(run.factor):
            project(run, points[member])
        sse[member] = sse_at(run, points[member])


@compiled
def projected_levenberg_marquardt(run: Run) -> None:
    """LM that damps only the nonlinear parameters, and projects each trial (Kaufman 1975)."""
    damping = _FIRST_DAMPING
    growth = 2.0
    while running(run):
        update_scales(run, RUNNING_MAX)
        for j in range(len(run.scales)):
            if run.linear_run.feasible.movable[run.feasible.independent[j]] and run.column_norms[j] > 0:
                run.scales[j] = _SLIGHT * run.column_norms[j]
        damped_step(run, damping)
        predicted_drop = drop_along(run.factor, run.step)
        move(run, run.step, run.trial.point)
        project(run.linear_run, run.trial.point)
        drop = try_point(run, predicted_drop)
        if drop > 0:
            accept(run)
            damping = max(damping * max(1 / 3, 1 - (2 * drop / predicted_drop - 1) ** 3), LEAST_DAMPING)
            growth = 2.0
        else:
            damping *= growth
            growth *= 2


@dataclass(frozen=True)
class ProjectedLevenbergMarquardt(Method):
    name = "projected-lm"

    space: Space

    @property
    def linear_space(self) -> Space:
        return self.space

    def loop(self, problem: Problem) -> Loop:
        return (projected_levenberg_marquardt,)


def linear_parameters(problem: Problem, among: Bools) -> Bools:
    """Those of `among` in which a formula is jointly linear while the others are held."""
    if problem.formula is None:
        return np.zeros(len(among), dtype=bool)
    stems = np.array([base_name(name) for name in problem.names])
    free = [name for name in problem.formula.parameters if name in stems[among]]
    return np.isin(stems, problem.formula.linear_parameters(free)) & among


def linear_by_trial(problem: Problem, points: Floats) -> Bools:
    """For a Python function: the parameters in which it is jointly linear, as far as `points` show."""
    linear = np.zeros(len(points), dtype=bool)
    others = np.roll(points, 1, axis=1)
    here = problem.fitted(points)
    for at in np.flatnonzero(problem.space.movable):
        linear[at] = True
        there = np.where(linear[:, None], others, points)
        far = problem.fitted(there)
        middle = problem.fitted((points + there) / 2)
        sizes = np.abs(here).max(axis=0) + np.abs(far).max(axis=0)
        second_differences = np.abs(here + far - 2 * middle).max(axis=0)
        informative = np.isfinite(sizes + second_differences) & (
            np.abs(far - here).max(axis=0) > 1e-6 * sizes
        )
        linear[at] = (
            informative.sum() >= 3
            and (second_differences <= 1e-11 * sizes)[np.isfinite(sizes + second_differences)].all()
        )
    return linear
