"""A method of one's own: a plain function of the run, or a subclass with `propose` and `judge`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.errors import InputError
from engine.jit.functions import Compiled
from engine.kernel import Run, accept, running
from engine.kernel.stepping.trials import give_up, try_predicted_step
from engine.kernel.stops import SINGULAR, STOPPED_BY_CALLER
from engine.methods.base import Loop, Method
from engine.methods.gauss_newton import GaussNewton
from engine.methods.run_view import RunView
from engine.problem import Problem
from engine.stopping import LAST_CONVERGED, RUNNING, STOPS

_BEYOND_ROUNDING = 1e-8


@dataclass(frozen=True)
class OwnFunction(Method):
    function: Callable[[Run], None]

    @property
    def name(self) -> str:  # type: ignore[override]
        return getattr(self.function, "__name__", "own")

    def loop(self, problem: Problem) -> Loop:
        return (self.function,)


def proposes(method: Method) -> bool:
    return _proposes(type(method))  # type: ignore[arg-type]


@lru_cache(maxsize=64)
def _proposes(kind: type[Method]) -> bool:
    return hasattr(kind, "judge") or getattr(kind, "propose", GaussNewton.propose) is not GaussNewton.propose


def loop_of(method: Method, problem: Problem) -> Loop:
    if proposes(method):
        return (partial(_propose_and_judge, method, problem),)
    loop = method.loop(problem)
    if isinstance(loop[0], Compiled) and not isinstance(method, OwnFunction):
        return loop
    return (partial(_on_a_view, loop[0]), *loop[1:])


def _on_a_view(function: Callable[..., None], run: Run, *settings: Any) -> None:
    view = RunView(run)
    try:
        function(view, *settings)
    finally:
        view.close()
    _check_feasible(run)


def _check_feasible(run: Run) -> None:
    """The stop tests assume it, and would pass a minimum that lies beyond a constraint."""
    rows = run.feasible.rows
    limits = run.feasible.limits
    terms = np.abs(rows) @ (np.abs(run.point) + np.abs(run.start)) + np.abs(limits)
    if (rows @ run.point - limits > _BEYOND_ROUNDING * terms).any():
        raise InputError(
            "The method's own step ended outside the constraints. Keep it within them, or make it with "
            "gauss_newton_step, damped_step or downhill_step, which do.",
            topic="method",
        )


class Site:
    """A point and the linear model there, as `propose` and `judge` see it: a batch of one."""

    def __init__(self, point: Floats, sse: float, factor: Floats, norms: Floats, finite: bool) -> None:
        self.points, self.factor, self.norms = (each[..., None].copy() for each in (point, factor, norms))
        self.sse = np.array([sse])
        self.finite = np.array([finite])
        self.gradient = 2 * (factor[:, -1] @ factor[:, :-1])[:, None]

    def predicted_drop(self, step: Floats) -> Floats:
        change = self.factor[:, :-1, 0] @ step
        return -(change * (2 * self.factor[:, -1] + change)).sum(axis=0)


class Batch:
    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem = problem
        self._run = run
        self.memory: dict[str, Any] = {}
        self.stop = np.array([RUNNING])

    def __len__(self) -> int:
        return 1

    @property
    def site(self) -> Site:
        return Site(self._run.point, self._run.sse, self._run.factor, self._run.column_norms, True)

    @property
    def singular(self) -> Any:
        return np.array([self._run.singular])

    @property
    def iterations(self) -> Any:
        return np.array([self._run.iterations])

    def full_step(self) -> Floats:
        return self._run.full_step[:, None].copy()


def _propose_and_judge(method: Any, problem: Problem, run: Run) -> None:
    batch = Batch(problem, run)
    if not hasattr(method, "propose"):
        raise InputError(
            f"{type(method).__name__} has a judge of its own, so it needs a propose.", topic="method"
        )
    if hasattr(method, "begin"):
        method.begin(batch)
    while running(run):
        stuck = isinstance(method, GaussNewton) and run.singular
        if np.any(method.cannot_step(batch)) if hasattr(method, "cannot_step") else stuck:
            give_up(run, SINGULAR)
            break
        proposal = method.propose(batch)
        run.step = proposal.step[:, 0]
        for name in ("damping", "step_length"):
            setattr(run, name, np.nan if (value := getattr(proposal, name)) is None else value[0])
        run.method.descends = False  # `judge` may look at the derivatives at any trial
        drop = try_predicted_step(run, proposal.predicted_drop[0])
        run.method.descends = method.descends
        trial = Site(
            run.trial.point, run.trial.sse, run.trial.factor, run.trial.column_norms, run.trial.is_finite
        )
        usual = [drop > 0 or not method.descends]
        if (method.judge(batch, proposal, trial) if hasattr(method, "judge") else usual)[0]:
            accept(run)
        run.remark = 0 if proposal.remark is None else int(proposal.remark[0])
        if (reason := int(batch.stop[0])) != RUNNING:
            # Only the stop tests may say that a run has converged.
            give_up(run, reason if LAST_CONVERGED < reason < len(STOPS) else STOPPED_BY_CALLER)
    _check_feasible(run)
