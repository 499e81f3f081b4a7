"""The NIST problems with no start, and from random starts, beside SciPy."""

import time
import warnings
from typing import Any

import numpy as np
from scipy import optimize

import engine
from benchmarks.reference import nist_problems, nist_residuals, reaches_certified_sse, reference_path

RANDOM_STARTS = 10
TIGHT = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15, "maxfev": 20_000}


def minpack_solves(problem: dict[str, Any], start: Any, **options: Any) -> bool:
    """`leastsq` is what `curve_fit` calls."""
    point = optimize.leastsq(problem["residuals"], start, **options)[0]
    return reaches_certified_sse((problem["residuals"](point) ** 2).sum(), problem)


def engine_solves(problem: dict[str, Any], start: Any) -> bool:
    return reaches_certified_sse(engine.fit(problem["formula"], problem["data"], start).sse, problem)


def is_honest(result: engine.FitResult, problem: dict[str, Any]) -> bool:
    fits = filter(None, (result, result.lower_minimum))
    return not result.converged or any(reaches_certified_sse(each.sse, problem) for each in fits)


def main() -> None:
    warnings.simplefilter("ignore")
    problems = [each | {"residuals": nist_residuals(each)} for each in nist_problems(reference_path("nist"))]
    solved, seconds = 0, []
    for problem in problems:
        began = time.perf_counter()
        solved += engine_solves(problem, None)
        seconds.append(time.perf_counter() - began)
    peer = sum(minpack_solves(problem, np.ones(len(problem["certified"]))) for problem in problems)
    print(f"No start: auto solves {solved}, median {np.median(seconds):.2f} s, longest {max(seconds):.2f} s")
    print(f"          MINPACK at its defaults, from ones, solves {peer}")

    random = np.random.default_rng(0)
    runs = [
        (problem, [value * 10 ** random.uniform(-1, 1) for value in problem["certified"].values()])
        for problem in problems
        for _ in range(RANDOM_STARTS)
    ]
    results = [
        (engine.fit(each["formula"], each["data"], dict(zip(each["certified"], start, strict=True))), each)
        for each, start in runs
    ]
    ours = np.mean([reaches_certified_sse(result.sse, each) for result, each in results])
    theirs = np.mean([minpack_solves(problem, start, **TIGHT) for problem, start in runs])
    print(f"{len(runs)} random starts: auto solves {ours:.0%}, tight MINPACK in {theirs:.0%}")
    silent = [each["name"] for result, each in results if not is_honest(result, each)]
    print(
        f"  solved, failed openly or given as lower_minimum: {1 - len(silent) / len(runs):.1%}; not {silent}"
    )


if __name__ == "__main__":
    main()
