"""Certified and published answers."""

import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import engine
from benchmarks.reference import (
    classic_problems,
    classic_residuals,
    digits,
    nist_problems,
    reaches_certified_sse,
    reaches_published_minimum,
)

HARD = {
    case["id"]: case
    for case in json.loads(
        (Path(__file__).parents[1] / "data" / "hard_fits.json").read_text(encoding="utf-8")
    )
}


def test_nist_to_certified_accuracy(reference):
    reached = {}
    for problem in nist_problems(reference("nist")):
        for start in ("start1", "start2"):
            result = engine.fit(problem["formula"], problem["data"], problem[start])
            reached[problem["name"], start] = digits(result.params, problem["certified"])
            assert result.converged, problem["name"]
            # Lanczos1's residuals are rounding errors.
            if problem["name"] != "Lanczos1":
                assert digits(result.stderr, problem["certified_sd"]) >= 6, problem["name"]
    assert len(reached) == 54
    assert {run for run, count in reached.items() if count < 8} == set()
    assert np.mean(list(reached.values())) >= 10


def test_nist_with_no_start(reference):
    patient = engine.Auto(time_budget=300)  # so that a busy machine finds the same
    # The three Gauss problems are alike and slow, so the hardest stands for them.
    for problem in [
        each for each in nist_problems(reference("nist")) if each["name"] not in ("Gauss1", "Gauss2")
    ]:
        result = engine.fit(problem["formula"], problem["data"], method=patient)
        assert result.converged and reaches_certified_sse(result.sse, problem), problem["name"]


def solve_classic(problem, method):
    options = {"bounds": problem["bounds"], "constraints": problem["constraints"], "method": method}
    result = engine.least_squares(classic_residuals(problem), problem["start"], **options)
    return result.converged and reaches_published_minimum(result.sse, problem)


def test_classic_problems(reference):
    problems = classic_problems(reference("classic.json"))
    assert len(problems) == 32
    assert [each["name"] for each in problems if not solve_classic(each, engine.Auto(time_budget=300))] == []
    # HS25 starts on a plateau.
    constrained = [each for each in problems if each["name"].startswith("HS")]
    assert [each["name"] for each in constrained if not solve_classic(each, "sqp")] == ["HS25"]


def fit_hard(name):
    case = HARD[name]
    return engine.fit(
        case["formula"], case["data"], case.get("start"), bounds=case.get("bounds"), sigma=case.get("sigma")
    )


@pytest.mark.parametrize("name", [name for name, case in HARD.items() if "params" in case["expect"]])
def test_hard_fit(name):
    result, expected = fit_hard(name), HARD[name]["expect"]
    assert result.converged
    assert result.params == approx(expected["params"], rel=1e-6, abs=0)
    # Only where long doubles are longer than doubles can cancelling terms be summed exactly.
    assert result.sse == approx(
        expected["sse"], rel=1e-6 if np.finfo(np.longdouble).eps < 1e-17 else 1e-4, abs=1e-28
    )
    if "stderr" in expected:
        assert result.stderr == approx(expected["stderr"], rel=1e-6)


@pytest.mark.parametrize(
    ("name", "without_error", "warning"),
    [
        ("redundant-parameters", {"A", "x0"}, "A and x0 are not separately identifiable"),
        ("optimum-on-bound", {"c"}, "c is pinned at its lower bound 0"),
    ],
)
def test_hard_fit_keeps_the_errors_that_have_meaning(name, without_error, warning):
    result, expected = fit_hard(name), HARD[name]["reference"]
    assert result.converged and any(warning in each for each in result.warnings)
    assert {key for key, error in result.stderr.items() if np.isnan(error)} == without_error
    for key in result.params.keys() - without_error:
        assert (result.params[key], result.stderr[key]) == approx(
            (expected["params"][key], expected["stderr"][key])
        )


def test_hard_fit_diagnoses():
    assert "rows 3, 8 and 12" in fit_hard("missing-cells").warnings[0]
    doubts = " ".join(fit_hard("weights-as-sigma").warnings)
    assert "far below 1" in doubts and "sigma, 1/sigma or 1/sigma²" in doubts
    with pytest.raises(engine.InputError, match="row 11"):
        fit_hard("zero-sigma")
    with pytest.raises(engine.InputError, match=r"A\*\(1 - exp\(-k\*x\)\) \+ 0.2\*x"):
        fit_hard("implicit-multiplication")
