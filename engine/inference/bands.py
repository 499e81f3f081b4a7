"""The fitted curve at new values of the predictors, with confidence and prediction bands."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from engine import checks
from engine.arrays import Bools, Floats
from engine.errors import InputError
from engine.inference.counts import count_limits
from engine.inference.levels import checked_level, critical_value, why_no_interval
from engine.inference.new_rows import along_curve, is_scalar, matching_rows, new_precision
from engine.inference.propagation import assumptions, independent_parts, propagate
from engine.inference.solution import Solution
from engine.kernel.bridge.evaluation import model_gradient
from engine.problem import Problem
from engine.problem.functions import ResidualFunction
from engine.problem.prediction import on_table
from engine.problem.table import InputTable

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Bands:
    """A fitted curve with its bands. Arrays have a value for each point, on the scale of the left side.

    Attributes
    ----------
    fitted, stderr : array
        The curve, and its standard error.
    confidence_low, confidence_high : array
        The limits for the true curve.
    prediction_low, prediction_high : array
        The limits for a new measurement.
    extrapolated : array
        Whether the point lies beyond the data.
    level : float
        The confidence level.
    notes : tuple of str
        Sentences on what is open, missing or doubtful. Show them with the figures.
    """

    fitted: Floats
    stderr: Floats
    confidence_low: Floats
    confidence_high: Floats
    prediction_low: Floats
    prediction_high: Floats
    extrapolated: Bools
    level: float
    notes: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """The arrays as the columns of a DataFrame."""
        import pandas as pd

        return pd.DataFrame(
            {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        )


def bands(
    result: Solution,
    at: Any = None,
    level: float = 0.95,
    *,
    group: object = None,
    weights: Any = None,
    sigma: Any = None,
    exact_x: bool = False,
    replicates: int = 1,
) -> Bands:
    """Find where the true curve lies (confidence), and where a new measurement will (prediction).

    Parameters
    ----------
    result : FitResult
        A fit.
    at : table or array, optional
        New rows, or values of the only predictor. By default they are the rows that were fitted.
    level : float
        The confidence level, between 0 and 1.
    group : str, optional
        The group whose curve is meant.
    weights, sigma : optional
        The precision of a new measurement, as for `fit`. In a weighted fit it is by default that of the data
        nearby.
    exact_x : bool
        Whether a new x is exact, in a fit with errors in x.
    replicates : int
        The prediction is for the mean of this many measurements.

    Returns
    -------
    Bands
        The curve and both bands at each point.

    Examples
    --------
    >>> import engine
    >>> table = {"S": [1, 2, 4, 8, 16, 32], "rate": [1.7, 2.8, 4.5, 6.1, 7.7, 8.6]}
    >>> result = engine.fit("rate = Vmax*S/(Km + S)", table)
    >>> band = engine.bands(result, [10])
    >>> print(band.confidence_low.round(2), band.confidence_high.round(2))
    [6.57] [6.76]
    """
    level = checked_level(level)
    replicates = checks.whole(replicates, "replicates", 1)
    problem = result.problem
    there = _points(problem, at, group)
    precision = new_precision(problem, there, at if is_table(at) else None, weights, sigma)
    fitted, stderr, dof = np.full((3, len(there.observed)), np.nan)
    reason = why_no_interval(result)
    step = max(1, 4_000_000 // len(problem.names))
    for first in range(0, len(fitted), step):
        rows = np.arange(first, min(first + step, len(fitted)))
        with np.errstate(all="ignore"):
            stretch = there.on_rows(rows)
            fitted[rows] = stretch.fitted(result.point[:, None])[:, 0]
        if not reason:
            stderr[rows], dof[rows] = propagate(result, model_gradient(stretch, result.point))

    precision = along_curve(result, there, fitted, precision, exact_x)
    scatter = np.full(len(fitted), np.nan)
    for index, (part, _) in enumerate([] if reason else independent_parts(result)):
        own = there.groups.rows[index] if there.groups and part is not result else slice(None)
        scatter[own] = np.sqrt(part.uncertainty.variance)
        dof[own] = part.parameter_dof[0]
    critical = critical_value(dof, level)
    with np.errstate(all="ignore"):
        narrow = critical * stderr
        wide = critical * np.hypot(stderr, scatter / precision / replicates**0.5)
        limits = fitted - narrow, fitted + narrow, fitted - wide, fitted + wide
    if problem.has_counts:
        limits = *limits[:2], *count_limits(fitted, stderr, replicates, level)
    notes = [reason] if reason else assumptions(result)
    if not reason and np.isnan(stderr[np.isfinite(fitted)]).any():
        notes.append("The data do not determine the curve at some of these points, so it has no band there.")
    if (
        problem.precision is not None
        and not problem.variance
        and np.isnan(precision[np.isfinite(fitted)]).any()
    ):
        notes.append("A prediction band needs to know how precise the new points are. Give weights or sigma.")
    if problem.loss is not None:
        notes.append("The prediction band describes ordinary points, not outliers.")
    return Bands(fitted, stderr, *limits, _extrapolated(problem, there), level, tuple(notes))


def is_table(at: Any) -> bool:
    structured = isinstance(at, np.ndarray) and bool(at.dtype.names)
    return structured or hasattr(at, "columns") or (hasattr(at, "keys") and not hasattr(at, "dtype"))


def group_index(problem: Problem, group: object) -> int:
    if problem.groups is None:
        raise InputError("This fit has no groups. Leave out group.", topic="data")
    if group is None:
        raise InputError(
            f"Say which group, with group=: {checks.listed(problem.groups.labels)}.", topic="data"
        )
    label = InputTable({"group": [group]}).labels("group")[0][0]
    return problem.groups.labels.index(checks.choice(label, "group", problem.groups.labels, "data"))


def _points(problem: Problem, at: Any, group: object) -> Problem:
    """The model at the points asked for."""
    if isinstance(problem.source, ResidualFunction):
        raise InputError("A residual function has no curve to draw bands on. Use engine.fit.", topic="model")
    if isinstance(at, Problem):  # some of the rows that were fitted
        return at
    if at is None:
        if group is None:
            return problem
        index = group_index(problem, group)
        assert problem.groups is not None
        return problem.on_rows(problem.groups.rows[index])
    if not is_table(at):
        if len(problem.columns) > 1:
            raise InputError(
                f"The model has several predictors. Give a table of {checks.listed(problem.columns)}.",
                topic="data",
            )
        at = {next(iter(problem.columns), "x"): at if hasattr(at, "__len__") and not is_scalar(at) else [at]}
    elif group is None:
        return on_table(problem, at)
    there = on_table(replace(problem, groups=None), at)
    if problem.groups is None and group is None:
        return there
    of_row = np.full(len(there.observed), group_index(problem, group))
    return replace(there, groups=problem.groups and replace(problem.groups, of_row=of_row))


def _extrapolated(problem: Problem, there: Problem) -> Bools:
    outside = np.zeros(len(there.observed), dtype=bool)
    for old, new in matching_rows(problem, there):
        for name, column in problem.columns.items():
            asked = there.columns[name][new]
            outside[new] |= (asked < column[old].min()) | (asked > column[old].max())
    return outside
