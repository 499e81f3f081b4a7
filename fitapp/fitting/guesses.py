"""Starting values for parameters that the person has not set."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from engine.arrays import Floats
from engine.formula import CATALOGUE
from engine.methods import LevenbergMarquardt
from engine.problem import Problem
from engine.solver.loop import run_batch
from engine.stopping import Stopping
from fitapp.setups import Setup
from fitapp.table import Table


def catalogue_name(table: Table, setup: Setup) -> str | None:
    """The named model that the formula is, if it is one."""
    if setup.x is None or setup.y is None:
        return None
    return _catalogue_formulas(setup.x, setup.y, tuple(table.columns)).get(setup.formula)


@lru_cache(maxsize=64)
def _catalogue_formulas(x: str, y: str, columns: tuple[str, ...]) -> dict[str, str]:
    return {model.formula_for(x, y, columns): name for name, model in CATALOGUE.items()}


def rough_guess(problem: Problem, best: Floats, cancelled: Callable[[], bool]) -> Floats:
    """The best point, rounded as coarsely as still leads back to it, so that there are steps to watch."""
    rounded = np.array([[float(f"{value:.{digits}g}") for digits in range(1, 9)] for value in best])
    ends = run_batch(problem, rounded, LevenbergMarquardt(), Stopping(max_iterations=25), cancelled=cancelled)
    leads_back = ends.converged & (ends.sse <= problem.sse(best[:, None])[0] * (1 + 1e-6))
    return rounded[:, leads_back.argmax()] if leads_back.any() else best
