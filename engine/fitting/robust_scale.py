"""The scale of a robust loss, estimated from the data."""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.cancelling import CancelScope
from engine.fitting.solve import solve
from engine.jit import clock
from engine.kernel.bridge.evaluation import weighted_sum_at
from engine.methods import Auto, LevenbergMarquardt
from engine.problem import Problem
from engine.problem.losses import TUNING, Loss
from engine.problem.scatter import robust_deviation
from engine.solver.runs import run_batch
from engine.stopping import Stopping

_MAX_ROUNDS = 40
_MAX_ROWS = 20_000
_SEARCHING = Auto(time_budget=2.0)
_NEARBY = LevenbergMarquardt()
_ROUGH = Stopping(max_iterations=50)


def estimate_loss(problem: Problem, name: str, start: Floats, deadline: float | None) -> Loss:
    with CancelScope(clock.cancel_at(deadline)):
        return Loss(name, _estimated_scale(problem, name, start), estimated=True)
    # The fit itself will stop at once, and say that time ran out. This scale discounts no row.
    return Loss(name, problem.data_size or 1.0, estimated=True)


def _estimated_scale(problem: Problem, name: str, start: Floats) -> float:
    """The scale at which the fit's own residuals have the median size that the scale implies."""
    problem = problem.thinned(_MAX_ROWS)
    given = {
        key: float(value) for key, value in zip(problem.names, start, strict=True) if not np.isnan(value)
    }
    scale = _settled(problem, name, solve(problem, given, _SEARCHING, look_further=False).point)
    # The plain fit may have chased an outlier into another valley, so a stricter loss starts afresh.
    for _ in range(3):
        point = solve(
            replace(problem, loss=Loss(name, scale / 10)), given, _SEARCHING, _ROUGH, look_further=False
        ).point
        if not TUNING[name] * robust_deviation(weighted_sum_at(problem, point), point) < 0.5 * scale:
            break
        scale = _settled(problem, name, point)
    return scale


def _settled(problem: Problem, name: str, point: Floats) -> float:
    """Refit and measure again, in turn."""
    scale = TUNING[name] * robust_deviation(weighted_sum_at(problem, point), point)
    for _ in range(_MAX_ROUNDS):
        ends = run_batch(
            replace(problem, loss=Loss(name, scale)), point[:, None], _NEARBY, _ROUGH, examine=False
        )
        point = ends.points[:, 0]
        before = scale
        scale = TUNING[name] * robust_deviation(weighted_sum_at(problem, point), point)
        if abs(scale - before) <= 1e-6 * before:
            break
    return scale
