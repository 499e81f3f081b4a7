"""Published minima reached on the Hock-Schittkowski and Moré-Garbow-Hillstrom problems, beside SLSQP."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

import engine
from benchmarks.reference import (
    classic_problems,
    classic_residuals,
    reaches_published_minimum,
    reference_path,
)
from engine.formula import parse_constraint
from engine.methods import METHODS


def by_engine(method: str, problem: dict[str, Any]) -> float:
    options = {"bounds": problem["bounds"], "constraints": problem["constraints"], "method": method}
    return engine.least_squares(problem["function"], problem["start"], **options).sse


def by_slsqp(problem: dict[str, Any]) -> float:
    names = list(problem["start"])
    rows = [parse_constraint(text, names) for text in problem["constraints"]]
    return optimize.minimize(
        lambda point: (problem["function"](point) ** 2).sum(),
        list(problem["start"].values()),
        method="SLSQP",
        bounds=[problem["bounds"].get(name, (None, None)) for name in names],
        constraints=[
            optimize.LinearConstraint(row.coefficients, row.bound if row.is_equality else -np.inf, row.bound)
            for row in rows
        ],
        options={"ftol": 1e-15, "maxiter": 1000},
    ).fun


def main() -> None:
    warnings.simplefilter("ignore")
    problems = [
        each | {"function": classic_residuals(each)}
        for each in classic_problems(reference_path("classic.json"))
    ]
    solvers: dict[str, Any] = {
        name: partial(by_engine, name) for name in METHODS if name != "steepest-descent"
    }
    print("| Solver | All 32 | Hock-Schittkowski 13 |\n|---|---|---|")
    for name, solver in (solvers | {"scipy SLSQP, tight": by_slsqp}).items():
        solved = [each["name"] for each in problems if reaches_published_minimum(solver(each), each)]
        print(f"| {name} | {len(solved)} | {sum(each.startswith('HS') for each in solved)} |")


if __name__ == "__main__":
    main()
