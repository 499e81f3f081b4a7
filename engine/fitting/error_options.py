"""How the data scatter, as the caller said it: which options go together, and what each does to a problem."""

from dataclasses import replace
from typing import Any

import numpy as np

from engine import checks
from engine.arrays import Floats
from engine.errors import InputError
from engine.fitting.row_scatter import only
from engine.formula import Expression, Formula
from engine.formula.parsing.row_formulas import FITTED, parse_row_formula
from engine.formula.text.names import is_name
from engine.problem.problem import Problem

POISSON = "poisson"
_OWN_SCATTER = "a count's variance is its expected value"
_NEEDS_FIXED_RATIO = "the nearest point of the curve needs an error in y that does not change with the fit"
# Pairs of options that have no meaning together, and why.
_CONFLICTS = {
    (POISSON, "weights"): f"{_OWN_SCATTER}. For unequal counting times, put the time in the formula",
    (POISSON, "sigma"): _OWN_SCATTER,
    (
        POISSON,
        "loss",
    ): "a robust loss is for errors that are alike on both sides, and those of counts are not",
    (POISSON, "control"): "normalised values are no longer counts. Fit the raw counts",
    (POISSON, "blank"): "counts less a blank are no longer counts. Add a background to the formula",
    (POISSON, "sigma_x"): _NEEDS_FIXED_RATIO,
    (POISSON, "relative_sigma_x"): _NEEDS_FIXED_RATIO,
    ("variance", "sigma"): "sigma already says how much each row scatters",
    ("variance", "sigma_x"): _NEEDS_FIXED_RATIO,
    ("variance", "relative_sigma_x"): _NEEDS_FIXED_RATIO,
    ("sigma_x", "relative_sigma_x"): "the errors in x are either known, or known only relative to those in y",
    ("sigma", "relative_sigma_x"): "with known errors in y, those in x are known too. Give them as sigma_x",
}


def refuse_conflicts(**options: Any) -> None:
    given = {name for name, value in options.items() if value is not None}
    if str(options.get("loss")).lower() == "linear":
        given.remove("loss")
    if is_poisson(options.get("variance")):
        given = given - {"variance"} | {POISSON}
    if "weights" in given and "sigma" in given:
        raise InputError(
            "Give weights or sigma, not both: weights are relative; sigma are standard deviations.",
            topic="weights",
        )
    for (one, other), reason in _CONFLICTS.items():
        if one in given and other in given:
            first = "Poisson counts" if one == POISSON else one
            raise InputError(f"{first} and {other} cannot go together: {reason}.", topic="weights")
    if "sigma_x" in given and "sigma" not in given:
        raise InputError(
            "sigma_x needs sigma, the known errors in y. If only the ratio of the errors in x to those in y "
            "is known, give it as relative_sigma_x.",
            topic="weights",
        )


def is_poisson(variance: Any) -> bool:
    return isinstance(variance, str) and variance.strip().lower() == POISSON


def read_variance(variance: Any) -> Expression:
    if not isinstance(variance, str):
        raise InputError(
            f'variance is "{POISSON}" or a formula in {FITTED}, such as "{FITTED}^2", not '
            f"{checks.shown(variance)}. Give known standard deviations as sigma.",
            topic="weights",
        )
    if is_name(variance) and variance != FITTED:
        raise checks.unknown("variance", variance, (POISSON, FITTED, f"{FITTED}^2"), "weights")
    formula = parse_row_formula(variance, "variance", (FITTED,))
    if not formula.predictors:
        raise InputError(
            f"variance must depend on {FITTED}. For even scatter, leave it out.", topic="weights"
        )
    return formula


def as_counts(problem: Problem) -> Problem:
    formula = problem.formula
    observed = problem.observed
    warnings = problem.warnings
    if formula and not formula.response_is_column:
        raise InputError(
            f"Poisson counts must stand alone on the left side, and {formula.response_text} is not a count. "
            "Move the rest to the right side.",
            topic="weights",
        )
    if (observed < 0).any():
        raise InputError(
            f"Counts cannot be negative, as in {problem.rows_named(observed < 0)}. If a background was "
            "subtracted, fit the raw counts and add the background to the formula.",
            topic="weights",
        )
    if (broken := np.abs(observed - np.round(observed)) > 1e-6).any():
        warnings += (
            f"The counts are not whole numbers in {problem.rows_named(broken)}. Poisson errors hold for raw "
            f'counts. For rates, means or scaled counts, use variance="{FITTED}", which estimates the scale.',
        )
    return replace(problem, has_counts=True, warnings=warnings)


def with_errors_in_x(problem: Problem, sigma_x: Floats, x: Any) -> Problem:
    source = problem.source
    predictors = list(problem.columns)
    if isinstance(source, Formula) and source.is_system:
        raise InputError(
            "Errors in x cannot be used with differential equations, whose times are taken as exact.",
            topic="weights",
        )
    if isinstance(x, str):
        column: str | None = x
    else:
        column = "x" if "x" in predictors else only(predictors)
    if column not in predictors:
        raise InputError(
            f"Say with x which predictor has the errors: {checks.listed(predictors)}."
            if predictors
            else "Errors in x need a model that depends on x.",
            topic="weights",
        )
    if isinstance(source, Formula) and column in source.response_columns:
        raise InputError(
            f"With errors in {column}, it cannot stand on the left side too. Move it to the right.",
            topic="weights",
        )
    ratios = sigma_x * (1.0 if problem.precision is None else problem.precision)
    return replace(problem, uncertain_x=column, x_ratios=ratios) if ratios.any() else problem
