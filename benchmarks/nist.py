"""Correct digits on the 54 NIST runs, for every method beside SciPy and lmfit, all at their defaults."""

import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import lmfit
import numpy as np
from scipy import optimize

import engine
from benchmarks.reference import digits, nist_problems, nist_residuals, reference_path
from engine.methods import METHODS

# The estimates, their standard errors, and whether success was claimed.
Answer = tuple[dict[str, float], dict[str, float], bool]


def by_engine(method: str, problem: dict[str, Any], start: dict[str, float]) -> Answer:
    limit = 2000 if method == "steepest-descent" else None  # it would creep on for minutes
    result = engine.fit(problem["formula"], problem["data"], start, method, max_evaluations=limit)
    return result.params, result.stderr, result.converged


def by_curve_fit(problem: dict[str, Any], start: dict[str, float]) -> Answer:
    zeros = np.zeros(problem["n"])
    try:
        point, covariance = optimize.curve_fit(
            lambda _, *p: problem["residuals"](p), zeros, zeros, [*start.values()]
        )
    except RuntimeError:
        return start, start, False
    return (
        dict(zip(start, point, strict=True)),
        dict(zip(start, np.sqrt(covariance.diagonal()), strict=True)),
        True,
    )


def by_lmfit(problem: dict[str, Any], start: dict[str, float]) -> Answer:
    try:
        fit = lmfit.minimize(
            lambda p: problem["residuals"](p.valuesdict().values()), lmfit.create_params(**start)
        )
    except ValueError:
        return start, start, False
    return (
        fit.params.valuesdict(),
        {name: each.stderr or np.nan for name, each in fit.params.items()},
        fit.success,
    )


def main() -> None:
    warnings.simplefilter("ignore")
    problems = [each | {"residuals": nist_residuals(each)} for each in nist_problems(reference_path("nist"))]
    runs = [(problem, problem[start]) for problem in problems for start in ("start1", "start2")]
    solvers: dict[str, Callable[..., Answer]] = {name: partial(by_engine, name) for name in METHODS}
    solvers |= {"scipy curve_fit": by_curve_fit, "lmfit": by_lmfit}
    print("| Solver | 4+ digits | 8+ digits | Mean | Worst | Errors to 6 (of 52) | Success under 2 | CPU s |")
    print("|---" * 8 + "|")
    for name, solver in solvers.items():
        began = time.process_time()
        answers = [(problem, *solver(problem, start)) for problem, start in runs]
        seconds = time.process_time() - began
        found = np.array([digits(params, problem["certified"]) for problem, params, _, _ in answers])
        errors = sum(
            digits(stderr, problem["certified_sd"]) >= 6
            for problem, _, stderr, _ in answers
            if problem["name"] != "Lanczos1"
        )
        elsewhere = (np.array([claimed for *_, claimed in answers]) & (found < 2)).sum()
        print(
            f"| {name} | {(found >= 4).sum()} | {(found >= 8).sum()} | {found.mean():.1f} "
            f"| {found.min():.1f} | {errors} | {elsewhere} | {seconds:.1f} |"
        )
    print("steepest-descent is cut off at 2,000 evaluations.")
    print(
        "A success under 2 digits may be a true local minimum, or the certified one with its terms reordered."
    )


if __name__ == "__main__":
    main()
