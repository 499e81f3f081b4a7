"""Simulated data from any formula."""

import re
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral, Real
from typing import TYPE_CHECKING

import numpy as np

from engine.arrays import Floats
from engine.checks import listed
from engine.errors import InputError
from engine.formula import Formula, parse_formula
from engine.formula.ode_system import OUTPUT, OdeSystem, Response, responses_of
from engine.formula.parsing.parser import names_by_side

if TYPE_CHECKING:
    import pandas as pd

MAX_POINTS = 5_000_000
# The left sides that can be solved for the response. Each is tried, and checked against the formula.
INVERSES: tuple[Callable[[Floats], Floats], ...] = (
    lambda values: values,
    np.exp,
    lambda values: 10**values,
    lambda values: 2**values,
    lambda values: 10**-values,
    lambda values: np.exp(-values),
    np.reciprocal,
    np.square,
    np.sqrt,
    np.log,
    lambda values: 1 / (1 + np.exp(-values)),
)


def simulate(
    formula: str | Formula,
    params: Mapping[str, float],
    *,
    points: int = 30,
    x_range: tuple[float, float] = (0.0, 10.0),
    log_spacing: bool = False,
    noise: float = 0.0,
    relative_noise: float = 0.0,
    outliers: int = 0,
    seed: int = 0,
    predictors: Sequence[str] | None = None,
) -> "pd.DataFrame":
    """Draw a table from a model with known parameters.

    Parameters
    ----------
    formula : str
        The model. A system gives a column for each response.
    params : mapping
        The true values, and for a system those of its constant columns too.
    points : int
        The number of rows.
    x_range : tuple of float
        The ends of the first predictor, which is evenly spaced. Any others take its values in random order.
    log_spacing : bool
        Whether that spacing is even on a log axis.
    noise, relative_noise : float
        The noise is normal, on the scale of the left side, with the standard deviation √(noise² +
        (relative_noise·f)²).
    outliers : int
        How many rows are moved by 5 to 10 times that, or by a quarter to a half of the curve's height if that
        is more.
    seed : int
        The same seed gives the same draws, whatever the noise and the number of outliers.
    predictors : list of str, optional
        Which names are columns. By default they are those not in `params`.

    Returns
    -------
    DataFrame
        The predictors and the response.

    Examples
    --------
    >>> import engine
    >>> engine.simulate("y = a*x^2", {"a": 3}, points=3, x_range=(0, 2))["y"].tolist()
    [0.0, 3.0, 12.0]
    """
    import pandas as pd  # slow to import, and a fit does not need it

    model = formula if isinstance(formula, Formula) else _parsed(formula, params, predictors)
    truth = _truth(model, params)
    _check_count("points", points, 1, MAX_POINTS)
    _check_count("outliers", outliers, 0, points)
    _check_count("seed", seed, 0, 2**64)
    if not all(_is_finite(size) and size >= 0 for size in (noise, relative_noise)):
        raise InputError("The noise must be a finite number, zero or more.", topic="data")

    random = np.random.default_rng(seed)
    grid = _grid(x_range, points, log_spacing)
    names = model.predictors or ("x",)
    columns = {name: random.permutation(grid) if index else grid for index, name in enumerate(names)}
    columns |= {name: np.full(points, float(params[name])) for name in _constants(model)}
    curves = _curves(model, truth, columns, points)

    with np.errstate(all="ignore"):
        curve = curves.ravel()
        cells = curves.size
        spread = np.hypot(noise, relative_noise * curve)
        values = curve + spread * random.standard_normal(cells)
        rows = random.permutation(cells)[:outliers]
        jumps = (random.uniform(5, 10, cells) * random.choice([-1, 1], cells))[rows]
        heights = np.repeat([np.ptp(each) or abs(each[0]) or 1.0 for each in curves], points)
        values[rows] = curve[rows] + jumps * np.maximum(spread, heights / 20)[rows]
        for response, own in zip(responses_of(model), values.reshape(curves.shape), strict=True):
            columns[response.columns[0]] = _response(response, own)
        return pd.DataFrame(columns)


def _constants(model: Formula) -> tuple[str, ...]:
    """The columns of a system other than its time. Each needs a true value, as a parameter does."""
    return model.predictors[1:] if model.is_system else ()


def _curves(model: Formula, truth: Floats, columns: dict[str, Floats], points: int) -> Floats:
    """(responses, points)."""
    if isinstance(model, OdeSystem):
        if (first := columns[model.time][0]) < model.start_time:
            raise model.too_early(f"the range begins at {first:g}")
        if reason := model.why_unfinished(truth, columns):
            raise InputError(f"The solution {reason}. Change the range or the parameters.", topic="data")
    outputs = [columns | {OUTPUT: np.full(points, float(at))} for at in range(len(responses_of(model)))]
    curves = np.array([np.broadcast_to(model.values(truth[:, None], each)[:, 0], points) for each in outputs])
    if (undefined := ~np.isfinite(curves).all(axis=0)).any():
        where = ", ".join(f"{name} = {x[undefined][0]:g}" for name, x in columns.items())
        raise InputError(
            f"The model is undefined at {where}. Change the range or the parameters.", topic="data"
        )
    return curves


def _parsed(text: str, params: Mapping[str, float], predictors: Sequence[str] | None) -> Formula:
    left, right = names_by_side(text, predictors or ())
    if predictors is None:
        predictors = [name for name in right if name not in params]
        if len(predictors) > 1 and not all(re.fullmatch(r"[txz]([1-9]\d*)?", name) for name in predictors):
            raise InputError(
                f"No true value is given for {listed(predictors)}. "
                "Give one for each parameter, or name the predictors.",
                topic="start",
            )
    return parse_formula(text, list(dict.fromkeys([*predictors, *(left or ["y"])])))


def _is_finite(value: object) -> bool:
    return isinstance(value, Real) and bool(np.isfinite(float(value)))


def _truth(model: Formula, params: Mapping[str, float]) -> Floats:
    needed = (*model.parameters, *_constants(model))
    if unknown := [name for name in params if name not in needed]:
        raise InputError(
            f"The formula has no parameter {listed(unknown)}. It has {listed(model.parameters)}.",
            topic="start",
        )
    if missing := [name for name in needed if not _is_finite(params.get(name))]:
        raise InputError(f"Give a finite true value for {listed(missing)}.", topic="start")
    return np.array([params[name] for name in model.parameters], dtype=float)


def _check_count(name: str, value: object, least: int, most: int) -> None:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(
            f"{name} must be a whole number from {least} to {most:,}, not {value}.", topic="data"
        )


def _grid(x_range: tuple[float, float], points: int, log_spacing: bool) -> Floats:
    if len(x_range) != 2 or not all(map(_is_finite, x_range)) or not 0 < x_range[1] - x_range[0] < np.inf:
        raise InputError("The range of x must be two finite numbers, the smaller first.", topic="data")
    if log_spacing and x_range[0] <= 0:
        raise InputError("Logarithmic spacing needs a range of x above zero.", topic="data")
    return np.geomspace(*x_range, points) if log_spacing else np.linspace(*x_range, points)


def _response(measured: Response, left_side: Floats) -> Floats:
    """The response for which the left side takes the given values."""
    if len(measured.columns) == 1:
        for inverse in INVERSES:
            response = inverse(left_side)
            again = measured.observed({measured.columns[0]: response})
            if np.isfinite(response).all() and (abs(again - left_side) <= 1e-9 * abs(left_side).max()).all():
                return response
    raise InputError(
        f"No finite response gives the simulated values of {measured.text}. "
        "Lower the noise, or write the formula with the response alone on the left.",
        topic="model",
    )
