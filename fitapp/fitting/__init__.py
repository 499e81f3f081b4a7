"""Turns a table and a set-up into calls on the engine."""

from collections.abc import Callable
from typing import Any

from engine.fitting.building import build_problem
from engine.fitting.solve import solve
from engine.formula import Formula
from engine.formula.ode_system import OdeSystem
from engine.methods import make_method
from engine.problem import Problem
from engine.results.result import FitResult
from engine.stopping import Stopping
from fitapp.setups import Setup
from fitapp.table import Table
from fitapp.tables.scatter_columns import scatter_columns


def problem_options(setup: Setup) -> dict[str, Any]:
    """The keywords of `engine.fit` that define the problem, without those left at their defaults."""
    options = {
        "x": setup.x,
        "y": {name: list(columns) for name, columns in setup.conditions.items()}
        or ([setup.y, *setup.more_y] if setup.more_y else setup.y),
        "exclude": (*setup.excluded, *setup.cells_left_out),
        "control": setup.control,
        "blank": setup.blank,
        "weights": setup.weights,
        "sigma": setup.sigma,
        "frequencies": setup.frequencies,
        "variance": setup.variance,
        "sigma_x": setup.sigma_x,
        "relative_sigma_x": setup.relative_sigma_x,
        "by": setup.by,
        "shared": setup.shared if setup.grouped else (),
        "loss": setup.loss,
        "loss_scale": setup.loss_scale if setup.loss else None,
        "derivatives": None if setup.derivatives == "exact" else setup.derivatives,
        "fixed": setup.fixed,
        "bounds": setup.bounds,
        "constraints": setup.constraints,
    }
    return {name: value for name, value in options.items() if value not in (None, (), {})}


def stopping_options(setup: Setup) -> dict[str, Any]:
    """The keywords of `engine.fit` that say when to stop, likewise."""
    return setup.stopping.model_dump(exclude_defaults=True)


def columns_read(table: Table, formula: Formula, setup: Setup) -> set[str]:
    """The columns whose values shape the fit."""
    roles = (*scatter_columns(table.columns, setup), setup.by)
    several = setup.responses if setup.conditions else setup.more_y
    return {
        *formula.predictors,
        *formula.response_columns,
        *several,
        *setup.control_columns,
        *filter(None, roles),
    }


def system_columns(formula: Formula, setup: Setup) -> dict[str, Any]:
    """The fields of a set-up that a system settles. One with several responses leaves no room for more y."""
    if not isinstance(formula, OdeSystem):
        return {"system_y": ()}
    measured = tuple(formula.measured_columns)
    if len(measured) < 2:
        return {"system_y": (), "x": formula.time}
    y = setup.y if setup.y in measured else measured[0]
    return {"system_y": measured, "x": formula.time, "y": y, "more_y": (), "conditions": {}}


def problem_of(table: Table, setup: Setup) -> Problem:
    return build_problem(setup.formula, table.frame, **problem_options(setup))


def stopping_of(setup: Setup) -> Stopping:
    return Stopping(**stopping_options(setup))


def fit_setup(table: Table, setup: Setup, cancelled: Callable[[], bool] | None = None) -> FitResult:
    """Fit a table by a set-up's model, method and options.

    Parameters
    ----------
    table : Table
        The data.
    setup : Setup
        Every choice that was made for them.
    cancelled : callable, optional
        Asked often. The work ends once it returns True.

    Returns
    -------
    FitResult
        As `engine.fit` gives it.

    Examples
    --------
    >>> from fitapp.files.project import load_project
    >>> table, setup = load_project(b'''{"format": "fitapp-project", "version": 1,
    ...     "setup": {"x": "x", "y": "y", "formula": "y = a*x"},
    ...     "table": {"name": "line", "columns": [
    ...         {"name": "x", "numbers": [1, 2, 3]}, {"name": "y", "numbers": [2.1, 3.9, 6]}]}}''')
    >>> round(fit_setup(table, setup).params["a"], 1)
    2.0
    """
    method = make_method(setup.method.name, setup.method.settings)
    return solve(problem_of(table, setup), setup.start, method, stopping_of(setup), cancelled=cancelled)
