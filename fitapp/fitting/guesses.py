"""Starting values for parameters that the person has not set."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from engine.arrays import Floats
from engine.formula import CATALOGUE
from engine.landscape.objective import objective_at
from engine.methods import GaussNewton, LevenbergMarquardt
from engine.problem import Problem
from engine.problem.parameters import values_by_name
from engine.problem.sse_levels import (
    is_as_low,
)
from engine.solver.runs import run_batch
from engine.stopping import Stopping
from fitapp.setups import Setup
from fitapp.table import Table

THINNED_ROWS = 2000
_DISTANCES = (0.4, 0.3, 0.2, 0.1, 0.05)  # as shares of each parameter's best value


def catalogue_name(table: Table, setup: Setup) -> str | None:
    """The named model that the formula is, if it is one."""
    if setup.x is None or setup.y is None:
        return None
    return _catalogue_formulas(setup.x, written_y(table, setup), tuple(table.columns)).get(setup.formula)


def written_y(table: Table, setup: Setup) -> str:
    """What a formula's left side says. With replicates, one column's name there would mislead."""
    return "y" if setup.conditions and "y" not in table.columns else str(setup.y)


@lru_cache(maxsize=64)
def _catalogue_formulas(x: str, y: str, columns: tuple[str, ...]) -> dict[str, str]:
    return {model.formula_for(x, y, columns): name for name, model in CATALOGUE.items()}


def known_start(problem: Problem, setup: Setup, model_name: str | None) -> dict[str, float]:
    """The fixed values and the person's own, and for the rest a named model's estimate."""
    start = values_by_name(setup.start, problem.names) | values_by_name(setup.fixed, problem.names)
    if model_name is None or len(start) == len(problem.names):
        return start
    by_rule = _start_by_rule(problem.thinned(THINNED_ROWS), model_name) | start
    point = np.array([[by_rule[name]] for name in problem.names])
    return start if problem.has_counts and not np.isfinite(objective_at(problem, point)[0]) else by_rule


def _start_by_rule(problem: Problem, model_name: str) -> dict[str, float]:
    """A named model's own estimate, group by group."""
    (x,) = problem.columns.values()
    estimate = CATALOGUE[model_name].estimate_start
    point = np.ones(len(problem.names))
    if problem.groups is None:
        point[:] = estimate(x, problem.observed)
    else:
        for group, indices in enumerate(problem.groups.parameter_index):
            rows = problem.groups.of_row == group
            point[indices] = estimate(x[rows], problem.observed[rows])
    return dict(zip(problem.names, point.tolist(), strict=True))


def rough_guess(problem: Problem, best: Floats, cancelled: Callable[[], bool]) -> Floats:
    """The best point, rounded as coarsely as still leads back to it, so that there are steps to watch."""
    rounded = np.array([[float(f"{value:.{digits}g}") for digits in range(1, 9)] for value in best])
    ends = run_batch(problem, rounded, LevenbergMarquardt(), Stopping(max_iterations=25), cancelled=cancelled)
    leads_back = ends.converged & is_as_low(problem, ends.sse, objective_at(problem, best[:, None])[0])
    return rounded[:, leads_back.argmax()] if leads_back.any() else best


def distant_guess(problem: Problem, best: Floats, cancelled: Callable[[], bool]) -> Floats:
    """A start that is plainly off, and from which GN and LM both come back: for simulated data."""
    starts = best[:, None] * (1 + np.outer((-1.0) ** np.arange(1, len(best) + 1), _DISTANCES))
    starts = np.array([[float(f"{value:.3g}") for value in values] for values in starts])
    leads_back = np.ones(len(_DISTANCES), dtype=bool)
    for method in (GaussNewton(), LevenbergMarquardt()):
        ends = run_batch(problem, starts, method, Stopping(max_iterations=25), cancelled=cancelled)
        leads_back &= ends.converged & np.isclose(ends.points, best[:, None], rtol=1e-3, atol=0).all(axis=0)
    return starts[:, leads_back.argmax()] if leads_back.any() else rough_guess(problem, best, cancelled)
