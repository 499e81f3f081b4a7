"""Fits that could end on a wrong answer under a verdict of convergence."""

import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

import engine

CASES = {
    case["id"]: case
    for case in json.loads(
        (Path(__file__).parents[1] / "data" / "wrong_answers.json").read_text(encoding="utf-8")
    )
}
PATIENT = engine.Auto(time_budget=300)


def fit(name, method=PATIENT, **changes):
    case = CASES[name] | changes
    return engine.fit(case["formula"], case["data"], case.get("start"), method)


def sizes(named):
    """Signs, phases and the order of like terms are arbitrary."""
    return sorted(abs(value) for name, value in named.items() if name not in ("p", "p1", "p2", "phi"))


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "params" in case["expect"]])
def test_the_right_answer_is_found(name):
    result, expected = fit(name), CASES[name]["expect"]
    assert result.converged and result.lower_minimum is None
    assert result.sse == approx(expected["sse"], rel=2e-6)
    assert sizes(result.params) == approx(sizes(expected["params"]), rel=1e-4)
    if "stderr" in expected:
        assert sizes(result.stderr) == approx(sizes(expected["stderr"]), rel=1e-3)
    assert result.warnings == []


@pytest.mark.parametrize("method", ["lm", "geodesic-lm", "damped-gn", "dogleg", "sqp"])
@pytest.mark.parametrize("name", [name for name in CASES if name.startswith("runaway")])
def test_a_valley_to_infinity_is_no_minimum_and_no_redundancy(name, method):
    result = fit(name, method)
    assert result.sse == approx(CASES[name]["expect"]["sse"]) or not result.converged
    assert "identifiable" not in result.summary()


def test_geodesic_lm_calls_that_valley_diverged():
    assert fit("runaway-decay-to-plateau", "geodesic-lm").stop == "diverged"


@pytest.mark.parametrize("name", ["local-sine", "local-three-peaks"])
def test_a_full_start_keeps_its_minimum_and_is_offered_the_lower(name):
    result, expected = fit(name), CASES[name]["reference"]
    assert result.converged and result.sse > 30 * expected["sse"]
    assert "local minimum" in result.warnings[0] and result.warnings[0] in result.summary()
    assert result.lower_minimum.sse == result.to_dict()["lower_minimum"]["sse"] == approx(expected["sse"])
    assert fit(name, start=expected["params"]).lower_minimum is None


def test_a_function_is_offered_the_lower_minimum_too():
    result = fit("local-sine", formula=lambda x, A, w, phi, c: A * np.sin(w * x + phi) + c)
    assert result.lower_minimum.sse == approx(CASES["local-sine"]["reference"]["sse"])


def test_a_good_fit_makes_no_search(samples, monkeypatch):
    monkeypatch.setattr("engine.fitting.automatic.find_start", None)
    assert engine.fit("y = b1*x/(b2 + x)", samples["michaelis_menten"], (35, 2)).lower_minimum is None


@pytest.mark.parametrize("start", [{"m": 70, "s": 3}, {"m": 69}, {"m": 72, "A": 1}])
def test_a_partial_start_chooses_the_minimum(start):
    result = fit("partial-start-second-peak", start=start)
    assert result.params == approx(CASES["partial-start-second-peak"]["reference"]["params"], rel=1e-5)
    assert result.lower_minimum.params["m"] == approx(30.05, abs=0.01)


@pytest.mark.parametrize("start", [None, {"x0": 700, "a": 0, "b": 0}, {"x0": 255}])
def test_a_step_is_estimated_and_counted(start):
    result, y = fit("step-position", start=start), np.array(CASES["step-position"]["data"]["y"])
    assert result.params == approx({"x0": 255, "a": y[:26].mean(), "b": y[26:].mean()}) and result.dof == 97
    assert result.stderr["a"] == approx(np.sqrt(result.sse / 97 / 26))
    assert result.aic == approx(100 * np.log(2 * np.pi * result.sse / 100) + 100 + 2 * 4)
    assert "between 250 and 260" in result.warnings[-1] and "say nothing" not in result.summary()
    flat = fit("step-position", formula="y = a", start=None)
    assert engine.compare([flat, result], nested=True).f_tests[0].dof == (2, 97)


def test_a_named_method_says_that_it_left_a_step_where_it_started():
    result = fit("step-position", "lm", start={"x0": 703, "a": 0, "b": 0})
    assert result.dof == 98 and "leaves it where it started" in result.warnings[-1]


def test_a_named_method_that_sticks_on_a_cusp_warns_of_its_error():
    result = fit("cusp-curie-point", "geodesic-lm")
    assert result.stderr["Tc"] < 0.01 and "far too small" in result.warnings[0]


def test_a_sweep_hops_past_a_cusp_as_a_fit_does():
    case = CASES["cusp-curie-point"]
    runs = engine.sweep(case["formula"], case["data"], case["start"] | {"Tc": [300, 305]})
    assert runs.sse == approx(case["expect"]["sse"])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "model", ["y = A*sin(2*pi*x/P + p)", lambda x, A, P, p: A * np.sin(2 * np.pi * x / P + p)]
)
def test_rounded_even_rows_never_give_an_alias(model, seed):
    random = np.random.default_rng(seed)
    x, period = (np.arange(40) / 7).round(random.integers(3, 7)), random.uniform(0.8, 3)
    y = np.sin(2 * np.pi * x / period + 1) + random.normal(0, 0.2, 40)
    peer = optimize.curve_fit(lambda x, A, P, p: A * np.sin(2 * np.pi * x / P + p), x, y, (1, period, 1))[0]
    assert abs(engine.fit(model, {"x": x, "y": y}, method=PATIENT).params["P"]) == approx(peer[1], rel=1e-5)


@pytest.mark.parametrize("method", ["lm", "auto"])
def test_a_start_at_an_alias_keeps_it_and_is_told_of_the_slower_wave(method):
    truth = CASES["alias-video-frames"]["expect"]["params"]
    result = fit("alias-video-frames", method, start=truth | {"f": truth["f"] + 30})
    assert result.params["f"] == approx(32.276, abs=1e-3) and "alias of f = 2.27" in result.warnings[0]
    assert fit("alias-video-frames", method, start=truth).warnings == []


def test_a_line_three_rows_wide_is_found_among_a_hundred_thousand():
    x = np.arange(100_000.0)
    y = (
        500 * np.exp(-x / 4e4)
        + 40 * np.exp(-((x - 61_234.4) ** 2) / 2)
        + np.random.default_rng(0).normal(0, 3, len(x))
    )
    result = engine.fit(CASES["narrow-line-on-continuum"]["formula"], {"x": x, "y": y}, method=PATIENT)
    assert result.converged and result.params["m"] == approx(61_234.4, abs=0.3)


@pytest.mark.parametrize("options", [{}, {"weights": 4.0}, {"by": "run", "shared": ["b", "A", "w", "p"]}])
def test_a_wave_missed_on_a_trend_with_sparse_rows_is_offered(options):
    random = np.random.default_rng(1)
    x = np.sort(random.uniform(0, 60, 40))
    y = 1 + 2 * x + 1.5 * np.sin(5.1 * x + 1) + random.normal(0, 0.1, 40)
    table, start = {"x": x, "y": y, "run": ["a", "b"] * 20}, {"a": 0, "b": 1, "A": 1, "w": 2.5, "p": 0}
    result = engine.fit("y = a + b*x + A*sin(w*x + p)", table, start, PATIENT, **options)
    assert result.lower_minimum.params["w"] == approx(5.1, abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_beats_are_found_with_no_start(seed):
    def beats(x, A, w1, w2, p):
        return A * np.cos(w1 * x) * np.cos(w2 * x + p)

    x, truth = np.linspace(0, 20, 150), (5.4, 0.72, 11.07, -2.35)
    y = beats(x, *truth) + np.random.default_rng(seed).normal(0, 0.2, 150)
    result = engine.fit("y = A*cos(w1*x)*cos(w2*x + p)", {"x": x, "y": y}, method=engine.Auto(seed, 300))
    assert result.fitted == approx(beats(x, *optimize.curve_fit(beats, x, y, truth)[0]), abs=1e-4)
