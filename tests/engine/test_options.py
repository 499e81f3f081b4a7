"""Constraints, weights, losses, groups and Python functions, against SciPy and arithmetic."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

import engine

X = np.linspace(0.5, 10, 24)
NOISE = np.random.default_rng(2).normal(0, 0.05, 24)
Y = 3 * np.exp(-0.4 * X) + 1 + NOISE
MODEL, DATA, START = "y = a*exp(-k*x) + c", {"x": X, "y": Y}, {"a": 2, "k": 0.5, "c": 0.5}
TIGHT = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15}


def decay(x, a, k, c):
    return a * np.exp(-k * x) + c


def residuals(point):
    return Y - decay(X, *point)


def jacobian(point):
    a, k, _ = point
    return np.column_stack([-np.exp(-k * X), a * X * np.exp(-k * X), -np.ones(24)])


def values(named):
    return list(named.values())


def test_importing_the_engine_loads_no_interface_and_nothing_slow():
    code = "import sys, engine; engine.fit('y = a*x', {'x': [1, 2], 'y': [2, 5]}); print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    loaded = {name.partition(".")[0] for name in run.stdout.split()}
    assert "engine" in loaded
    assert not loaded & {"fitapp", "panel", "bokeh", "holoviews", "param", "pandas", "sympy", "scipy"}


@pytest.mark.parametrize("absolute", [True, False])
def test_sigma_is_absolute_and_weights_are_relative(absolute):
    sigma = 0.02 + 0.01 * X
    point, covariance = optimize.curve_fit(decay, X, Y, values(START), sigma, absolute, **TIGHT)
    result = engine.fit(MODEL, DATA, START, **({"sigma": sigma} if absolute else {"weights": sigma**-2}))
    assert values(result.params) == approx(point)
    assert result.covariance == approx(covariance, rel=1e-5)
    assert result.chi_squared_p == (approx(stats.chi2.sf(result.sse, 21)) if absolute else None)


def test_a_row_of_zero_weight_counts_for_nothing():
    weighted = engine.fit(MODEL, {"x": X, "y": np.where(X < 9, Y, 1e6)}, START, weights=X < 9)
    cut = engine.fit(MODEL, {"x": X[X < 9], "y": Y[X < 9]}, START)
    assert (weighted.dof, weighted.aic) == approx((cut.dof, cut.aic))
    assert weighted.stderr == approx(cut.stderr)


@pytest.mark.parametrize("loss", ["huber", "soft_l1", "cauchy"])
def test_robust_losses(loss):
    spoiled = Y + 5 * (np.arange(24) == 7)
    peer = optimize.least_squares(
        lambda p: spoiled - decay(X, *p), values(START), loss=loss, f_scale=0.1, **TIGHT
    )
    for method in ("auto", "sqp"):
        result = engine.fit(MODEL, {"x": X, "y": spoiled}, START, method, loss=loss, loss_scale=0.1)
        assert [*values(result.params), result.sse] == approx([*peer.x, 2 * peer.cost], rel=1e-5)
    estimated = engine.fit(MODEL, {"x": X, "y": spoiled}, loss=loss)
    assert estimated.params == approx({"a": 3, "k": 0.4, "c": 1}, rel=0.06)
    assert 0.03 < estimated.problem.loss.scale < 0.2
    assert engine.fit(MODEL, {"x": X, "y": spoiled}, START, loss=loss).problem.loss == estimated.problem.loss


@pytest.mark.parametrize("method", ["damped-gn", "lm", "geodesic-lm", "sqp", "auto"])
def test_multipliers_are_the_fall_in_sse(method):
    def fit(total=4.2, ceiling=0.35):
        options = {"constraints": [f"a + c = {total}"], "bounds": {"k": (0, ceiling)}}
        return engine.fit(MODEL, DATA, START, method, **options)

    result, step = fit(), 1e-5
    assert result.params["k"] == 0.35 and result.params["a"] + result.params["c"] == approx(4.2, rel=1e-14)
    falls = {
        "k <= 0.35": (fit(ceiling=0.35 - step).sse - fit(ceiling=0.35 + step).sse) / (2 * step),
        "a + c = 4.2": (fit(4.2 - step).sse - fit(4.2 + step).sse) / (2 * step),
    }
    assert result.multipliers == approx(falls, rel=1e-4)


def test_equalities_and_fixed_values_are_the_smaller_model():
    tied = engine.fit(MODEL, DATA, START, constraints=["a = 3*c", "2*a = 6*c"], fixed={"k": 0.4})
    smaller = engine.fit("y = c*(3*exp(-0.4*x) + 1)", DATA)
    error = smaller.stderr["c"]
    assert tied.dof == 23
    assert tied.stderr == approx({"a": 3 * error, "k": np.nan, "c": error}, nan_ok=True)


def test_functions_match_the_formula():
    expected = engine.fit(MODEL, DATA, START)
    for result in (
        engine.fit(decay, DATA, START),
        engine.fit(decay, DATA),
        engine.fit(MODEL, DATA, START, derivatives="central"),
        engine.least_squares(residuals, START),
        engine.least_squares(residuals, {"a": 3, "k": 0.4, "c": 1e-30}, method="newton"),
        engine.least_squares(residuals, START, jacobian, "sqp"),
    ):
        assert result.converged
        assert result.params == approx(expected.params) and result.stderr == approx(expected.stderr, rel=1e-5)


@pytest.mark.parametrize(
    ("wrong", "fault"), [(lambda p: -jacobian(p), "wrong sign"), (lambda p: jacobian(p).T, "wrong shape")]
)
def test_a_wrong_jacobian_is_named(wrong, fault):
    with pytest.raises(engine.InputError, match=fault):
        engine.least_squares(residuals, START, wrong)


def test_a_function_is_never_called_out_of_bounds():
    def guarded(point):
        assert point[2] >= 1.1
        return residuals(point)

    assert engine.least_squares(guarded, START, bounds={"c": (1.1, None)}).params["c"] == 1.1


@pytest.mark.parametrize("normalize", [np.abs, lambda p: {"w": abs(p["w"])}])
def test_normalize_and_callback(normalize):
    seen, data = [], {"x": X, "y": np.exp(-((X / 3) ** 2))}
    result = engine.fit("y = exp(-(x/w)^2)", data, {"w": -2}, "lm", normalize=normalize, callback=seen.append)
    assert result.params == approx({"w": 3}) and (result.trace.path[1:] > 0).all()
    assert [trial.sse for trial in seen] == result.trace.sse[1:].tolist()


@pytest.fixture(scope="module")
def plates():
    random, dose = np.random.default_rng(3), np.geomspace(0.1, 30, 10)
    return pd.concat(
        pd.DataFrame(
            {
                "g": f"g{at}",
                "x": dose,
                "y": (5 + at) * dose / (2 + dose) + random.normal(0, 0.02 * (1 + at), 10),
            }
        )
        for at in range(30)
    )


def test_a_global_fit_matches_scipy_on_the_stacked_problem(plates):
    group = np.repeat(np.arange(30), 10)
    point, covariance = optimize.curve_fit(
        lambda x, *p: np.array(p)[group] * x / (p[30] + x), plates.x, plates.y, np.full(31, 5.0), **TIGHT
    )
    result = engine.fit("y = V*x/(K + x)", plates, by="g", shared=["K"])
    assert list(result.params) == [*(f"V[g{at}]" for at in range(30)), "K"]
    assert values(result.params) == approx(point)
    assert values(result.stderr) == approx(np.sqrt(covariance.diagonal()), rel=1e-5)
    assert result.predict({"x": [2], "g": ["g7"]}) == approx(point[7] * 2 / (point[30] + 2))
    assert "scatter pooled" in result.summary()


def test_separate_groups_keep_their_own_errors(plates):
    result = engine.fit("y = V*x/(K + x)", plates, {"V": 10, "K": 1}, by="g")
    for label in ("g0", "g29"):
        alone = engine.fit("y = V*x/(K + x)", plates[plates.g == label])
        for field in ("params", "stderr", "p_values"):
            assert getattr(result, field)[f"K[{label}]"] == approx(getattr(alone, field)["K"], rel=1e-5)


@pytest.mark.parametrize("left", ["y", "rate", "ln(rate)"])
def test_several_responses_share_the_left_side(left):
    table = {"x": X, "rate": 2 * X, "other": 5 * X}
    right = "ln(b*x)" if "ln" in left else "b*x"
    assert engine.fit(f"{left} = {right}", table, y=["rate", "other"]).params == approx(
        {"b[rate]": 2, "b[other]": 5}
    )


def test_summary_escapes_names_and_a_result_survives_pickling():
    table = {"x": np.tile(X, 2), "y": np.tile(Y, 2), "g": np.repeat(["<script>", "b"], 24)}
    result = pickle.loads(pickle.dumps(engine.fit(MODEL, table, START, by="g")))
    assert "a[<script>]" in result.summary()
    assert "a[&lt;script&gt;]" in result._repr_html_() and "<script>" not in result._repr_html_()


def test_a_long_table_matches_scipy():
    x = np.linspace(0, 10, 50_001)
    y = decay(x, 3, 0.4, 1) + np.random.default_rng(0).normal(0, 0.1, len(x))
    point, covariance = optimize.curve_fit(decay, x, y, values(START), **TIGHT)
    result = engine.fit(MODEL, {"x": x, "y": y})
    assert values(result.params) == approx(point) and result.covariance == approx(covariance, rel=1e-5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "LM"}, "Did you mean lm"),
        ({"bound": {}}, "Did you mean bounds"),
        ({"start": {"q": 1}}, "no parameter 'q'"),
        ({"start": {"a": np.nan}}, "finite number"),
        ({"max_iterations": -1}, "at least 0"),
        ({"constraints": ["a*k <= 1"]}, "not linear"),
        ({"weights": -X}, "negative in rows"),
        ({"table": {"x": X[:2], "y": Y[:2]}}, "Too few rows"),
        ({"table": {"x": X, "y": Y[:5]}}, "same length"),
        ({"table": {"x": X, "y": 1e-170 * Y}}, "Change its units"),
    ],
)
def test_bad_input_is_named(options, words):
    with pytest.raises(engine.InputError, match=words):
        engine.fit(MODEL, **({"table": DATA} | options))
