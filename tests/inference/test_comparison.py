import numpy as np
import pandas as pd
import pytest
from scipy import stats

import engine

MODEL, START = "y = b1*x/(b2 + x)", {"b1": 50, "b2": 1}
HILL = "y = top*x^h/(half^h + x^h)"


def test_example_matches_r(example, kinetics):
    found = engine.compare({"Hill": engine.fit(HILL, kinetics, {"top": 50}), "plain": example})
    (test,) = found.f_tests
    assert (test.simple, test.full, test.dof) == ("plain", "Hill", (1, 15))
    assert (test.f, test.p_value) == pytest.approx((0.72927, 0.40655), abs=1e-5)
    best, other = found.ranking
    assert (best.aic, best.bic, best.aicc) == pytest.approx(
        (64.24824, 66.91936, 64.24824 + 24 / 14), abs=1e-5
    )
    delta = 2 + 40 / 13 - 24 / 14 - 18 * np.log(1 + 0.72927 / 15)
    assert (other.delta, best.weight) == pytest.approx((delta, 1 / (1 + np.exp(-delta / 2))), abs=1e-4)
    assert found.to_frame().name.tolist() == ["plain", "Hill"]


@pytest.mark.parametrize(
    ("simple", "full", "start", "nested"),
    [
        ("y = m", MODEL, START, True),
        ("y = a + b*x", "y = c*x^2 + d*x + e", {}, True),
        ("y = a*x^b", "y = a*x^b + c", {"a": -30, "b": -0.5, "c": 55}, True),
        ("y = a + b*ln(x)", "y = a + b*x + c*x^2", {}, False),
        ("y = a*(1 - exp(-k*x))", HILL, {"top": 50}, False),
        (MODEL, "y = a + b*x + c*x^2 + d*x^3 + e*x^4", {}, False),
    ],
)
def test_nesting_is_found_from_the_curves(kinetics, simple, full, start, nested):
    fits = [engine.fit(simple, kinetics), engine.fit(full, kinetics, start)]
    assert len(engine.compare(fits).f_tests) == nested
    assert not engine.compare(fits, nested=False).f_tests


def test_a_fixed_parameter_gives_the_t_test(kinetics):
    full, simple = (engine.fit("y = a + b*x", kinetics, fixed=fixed) for fixed in ({}, {"b": 0}))
    (test,) = engine.compare([full, simple]).f_tests
    assert (test.simple, test.full) == ("Fit 2", "Fit 1")
    assert test.p_value == pytest.approx(stats.linregress(kinetics.x, kinetics.y).pvalue)


def test_known_sigma_gives_the_chi_squared_test(kinetics):
    fits = [engine.fit(MODEL, kinetics, START, sigma=2), engine.fit(HILL, kinetics, {"top": 50}, sigma=2)]
    assert engine.compare(fits).f_tests[0].p_value == pytest.approx(
        stats.chi2.sf(fits[0].sse - fits[1].sse, 1)
    )


def test_shared_against_separate_parameters(kinetics):
    table = pd.concat(
        [kinetics.assign(run="a"), kinetics.assign(run="b", y=kinetics.y / 2 + np.cos(kinetics.x))]
    )
    options = {"one": {}, "shared": {"by": "run", "shared": ["b2"]}, "own": {"by": "run"}}
    found = engine.compare({name: engine.fit(MODEL, table, START, **each) for name, each in options.items()})
    pairs = {(test.simple, test.full): test.dof for test in found.f_tests}
    assert pairs == {("one", "shared"): (1, 33), ("one", "own"): (2, 32), ("shared", "own"): (1, 32)}


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (MODEL, {"exclude": [3]}, "different rows"),
        (MODEL, {"weights": "x"}, "weights differ"),
        (MODEL, {"sigma": 1}, "weights differ"),
        (MODEL, {"frequencies": 2}, "frequencies differ"),
        (MODEL, {"loss": "huber"}, "robust loss"),
        ("ln(y) = ln(b1*x/(b2 + x))", {}, r"responses \(y and ln\(y\)\)"),
    ],
)
def test_unlike_fits_are_refused(example, kinetics, model, options, words):
    with pytest.raises(engine.InputError, match=words):
        engine.compare([example, engine.fit(model, kinetics, START, **options)])


def test_different_rows_with_the_same_values_are_refused():
    table = {"x": [1, 2, 3, 4, 5, 6, 7], "y": [1, 2, 2, 4, 6, 6, 9]}
    with pytest.raises(engine.InputError, match="different rows"):
        engine.compare([engine.fit("y = a*x", table, exclude=[row]) for row in (1, 2)])


def test_a_failed_fit_is_not_ranked(example, kinetics):
    found = engine.compare(
        {"failed": engine.fit(HILL, kinetics, method="lm", max_iterations=1), "plain": example}
    )
    assert [row.name for row in found.ranking] == ["plain", "failed"]
    assert np.isnan(found.ranking[1].weight)
    assert "failed did not converge" in str(found)


def test_among_perfect_fits_the_simplest_wins():
    table = {"x": np.arange(9.0), "y": 0.3 * np.arange(9)}
    found = engine.compare([engine.fit(model, table) for model in ("y = a*x + b*x^2", "y = m", "y = a*x")])
    assert [row.name for row in found.ranking] == ["y = a*x", "y = a*x + b*x^2", "y = m"]
