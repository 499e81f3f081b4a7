"""Warnings about how weights and sigma meet the model, which are known before any fit."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from engine.arrays import Floats, Ints
from engine.formula import Formula, column_reference
from engine.formula.ode_system import responses_of
from engine.problem.functions import CurveFunction
from engine.problem.table import InputTable


def weighting_warnings(
    source: Formula | CurveFunction, data: InputTable, rows: Ints, x: Any, **roles: Any
) -> list[str]:
    """`roles` are weights, sigma and frequencies, as the caller gave them."""
    warnings = [
        f"{column} in the model is the column that serves as {role}, so it is read as data and not fitted. "
        "If a parameter was meant, give it another name."
        for role, column in roles.items()
        if isinstance(column, str) and column in source.predictors and not _is_abscissa(source, column, x)
    ]
    if roles["sigma"] is not None and isinstance(source, Formula) and source.left.kind != "column":
        warnings += _sigma_under_transform(source, data, rows, roles["sigma"])
    return warnings


@np.errstate(all="ignore")
def root_count_warnings(observed: Floats, sigma: Floats | None) -> list[str]:
    """Sigma may be rounded, or be √(y + 1), and anything may stand in for the root of zero."""
    if sigma is None or (observed < 0).any() or (observed % 1).any() or len(np.unique(observed)) < 3:
        return []
    counts = observed[observed > 0]
    sigma = sigma[observed > 0]
    if not any(np.allclose(sigma, np.sqrt(counts + more), rtol=0.01, atol=0.051) for more in (0, 1)):
        return []
    return [
        "These look like counts with sigma = √y. That gives low counts too much weight, and pulls the curve "
        'down by about one count. Fit them as Poisson counts instead (variance="poisson").'
    ]


def _is_abscissa(source: Formula | CurveFunction, column: str, x: Any) -> bool:
    """Weighting by x itself is ordinary."""
    if isinstance(source, CurveFunction):
        return source.column_of.get(source.arguments[0]) == column
    return len(source.predictors) == 1 or column == (x if isinstance(x, str) else "x")


@np.errstate(all="ignore")
def _sigma_under_transform(formula: Formula, data: InputTable, rows: Ints, sigma: Any) -> Iterator[str]:
    measured = next(name for name in formula.response_columns if name not in formula.predictors)
    columns = {name: data.numbers(name)[rows] for name in formula.response_columns}
    step = 1e-6 * np.abs(columns[measured])
    above, below = (
        formula.response(columns | {measured: columns[measured] + side}) for side in (step, -step)
    )
    slopes = (above - below) / (2 * step)
    slopes = slopes[np.isfinite(slopes)]
    if np.allclose(np.abs(slopes), 1, atol=1e-3):
        return  # y - blank has the scatter of y
    name = column_reference(sigma, data.names) if isinstance(sigma, str) and sigma in data.names else "sigma"
    from engine.formula.evaluation.carried_sigma import carried_sigma  # SymPy is slow to import

    sign = 0
    if (slopes >= 0).all():
        sign = 1
    elif (slopes <= 0).all():
        sign = -1
    spellings = {column: column_reference(column, data.names) for column in columns}
    carried = carried_sigma(formula.left, measured, spellings, name, sign)
    yield (
        f"sigma is taken as the standard deviation of the left side, {responses_of(formula)[0].text}. "
        f"If it is that of {measured}, carry it over: use a column of {carried} as sigma."
    )
