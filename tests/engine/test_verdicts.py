"""Every stop reason, and the points that only look like minima."""

import json

import numpy as np
import pytest
from pytest import approx

import engine
from engine import Stop

X = np.linspace(1, 10, 20)
NOISE = np.random.default_rng(1).normal(0, 0.05, 20)
DECAY, Y = "y = a*exp(-k*x)", 3 * np.exp(-0.4 * X) + NOISE
CONVEX = X + 0.02 * X**2 + NOISE
KINKED = np.abs(X - X[8]) - (X[8] == X)


def fit(model=DECAY, y=Y, start=(1, 1), method="lm", **options):
    return engine.fit(model, {"x": X, "y": y}, start, method, **options)


PROVOKED = {
    Stop.CONVERGED_GRADIENT: ({"gradient_tolerance": 1e-3}, "within 0.001"),
    Stop.CONVERGED_SSE: ({"sse_tolerance": 1e-3}, "less than 0.001"),
    Stop.CONVERGED_STEP: ({"step_tolerance": 1e-3}, "more than 0.001 of its size"),
    Stop.CONVERGED_PRECISION: (
        {"gradient_tolerance": 0, "sse_tolerance": 0, "step_tolerance": 0},
        "arithmetic",
    ),
    Stop.CONVERGED_KINK: (
        {"model": "y = a + b*abs(x - t)", "y": KINKED, "start": (0, 1, 4), "method": "auto"},
        "kink",
    ),
    Stop.DETERMINED: ({"constraints": ["a + k = 3", "a - k = 2"]}, "determine every parameter"),
    Stop.ROUNDING: (
        {"model": "y = a + b*abs(x - t)", "y": KINKED, "start": (0, 1, 4)},
        "Rounding prevents progress",
    ),
    Stop.NO_DECREASE: ({"method": engine.DampedGaussNewton(halvings=0), "start": (1, 3)}, "promises a fall"),
    Stop.PLATEAU: ({"start": (1, 1000)}, "does not respond to a and k"),
    Stop.SADDLE: ({"model": "y = a^2*x + c", "y": X, "start": (0, 1)}, "saddle"),
    Stop.DIVERGED: ({"model": "y = V*x/(K + x)", "y": CONVEX, "start": (10, 5)}, "running off to infinity"),
    Stop.SINGULAR: ({"model": "y = a*b*x", "method": "gn"}, "a and b cannot be told apart"),
    Stop.NOT_FINITE_AT_START: ({"model": "y = a*sqrt(x - b)", "start": (1, 1.6)}, "rows 1 and 2"),
    Stop.ITERATION_LIMIT: ({"max_iterations": 2}, "2 iterations"),
    Stop.EVALUATION_LIMIT: ({"max_evaluations": 3}, "3 evaluations"),
    Stop.TIME_LIMIT: ({"max_seconds": 0}, "time limit"),
    Stop.STOPPED_BY_CALLER: ({"callback": lambda trial: trial.iteration == 2}, "caller"),
    Stop.BOUNDS_CROSSED: ({"bounds": {"a": (2, 1)}}, "a (2 > 1)"),
    Stop.EQUALITIES_INCONSISTENT: ({"constraints": ["a + k = 1", "2*a + 2*k = 3"]}, "inconsistent"),
    Stop.EQUALITIES_AGAINST_BOUNDS: (
        {"constraints": ["a + k = -1"], "bounds": {"a": (0, 9), "k": (0, 9)}},
        "bounds",
    ),
    Stop.INFEASIBLE: ({"constraints": ["a + k <= 1", "a + k >= 2"]}, "no feasible point"),
}


@pytest.mark.parametrize("stop", Stop)
def test_each_stop_reason_is_provoked_and_explained(stop):
    options, words = PROVOKED[stop]
    result = fit(**options)
    assert result.stop is stop
    assert words in result.message and result.message in result.summary()
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["stop"] == stop.value
    assert result.converged or np.isnan(list(result.stderr.values())).all()


POSITIVE = {"bounds": {"V": (0, None), "K": (0, None)}}
NO_MINIMUM = {
    "saturation of a convex curve": ("y = V*x/(K + x)", CONVEX, (10, 5), POSITIVE),
    "the same from far out": ("y = V*x/(K + x)", CONVEX, (1e15, 1e15), POSITIVE),
    "saturation of an exact line": ("y = V*x/(K + x)", 2 * X, (10, 5), {}),
    "an exponential through an exact line": ("y = a*exp(k*x) + c", 2 * X + 1, (10, 0.1, 0), {}),
    "a rise that is over before the data": ("y = a*(1 - exp(-k*x))", 3 - 0.01 * X, (2, 1), {}),
    "the same, far short of a bound": (
        "y = a*(1 - exp(-k*x))",
        3 - 0.01 * X,
        (2, 1),
        {"bounds": {"k": (0, 1e40)}},
    ),
    "a decay of rising data": ("y = a*exp(-x/t)", 3 + 0.1 * X, (2, 5), {"bounds": {"t": (0, None)}}),
    "the edge of a square root": ("y = a*sqrt(x - b)", np.sqrt(np.maximum(X - 3, 0)), (1, 0), {}),
}


@pytest.mark.parametrize("method", ["lm", "sqp", "auto"])
@pytest.mark.parametrize("case", NO_MINIMUM)
def test_no_minimum_is_never_called_converged(case, method):
    model, y, start, options = NO_MINIMUM[case]
    assert not fit(model, y, start, method, max_iterations=300, **options).converged


@pytest.mark.parametrize("case", NO_MINIMUM)
def test_nor_is_it_by_a_search(case):
    model, y, _, options = NO_MINIMUM[case]
    assert not fit(model, y, None, "auto", max_iterations=300, **options).converged


def test_a_minimum_where_the_jacobian_vanishes_is_converged():
    y = 5 - 0.1 * X + NOISE
    result = fit("y = a^2*x + c", y)
    assert result.converged and np.isnan(result.stderr["a"])
    assert (result.params["c"], result.stderr["c"]) == approx((y.mean(), y.std(ddof=1) / np.sqrt(20)))


def test_a_minimum_on_a_kink_is_the_linear_fit_there():
    result = fit("y = a + b*abs(x - t)", KINKED, (0, 1, 4), "auto")
    assert list(result.params.values()) == approx(
        [*np.polyfit(np.abs(X - X[8]), KINKED, 1)[::-1], X[8]], rel=1e-4
    )


@pytest.mark.parametrize("model", ["y = a*x + where(x > 100, b, 0)", lambda x, a, b: a * x])
def test_a_parameter_without_effect_is_named(model):
    result = fit(model, X + NOISE)
    assert result.converged and result.dof == 19
    assert np.isnan(result.stderr["b"]) and result.stderr["a"] == approx(
        result.residual_se / np.linalg.norm(X)
    )
    assert "b has no effect" in result.warnings[0]


def test_as_many_rows_as_parameters():
    result = engine.fit(DECAY, {"x": [1, 2], "y": [3, 1]})
    assert result.converged and result.params == approx({"a": 9, "k": np.log(3)})
    assert np.isnan(result.stderr["a"]) and "no more rows than parameters" in result.warnings[0]


def test_a_large_reduced_chi_square_is_pointed_out():
    assert "far above 1" in fit(sigma=0.005).warnings[0]
    assert fit(sigma=0.03).warnings == []


def test_auto_says_when_it_rescues_and_keeps_the_failed_path():
    result = fit(start=(1, 1000), method="auto")
    assert result.params == approx(fit().params)
    assert "failed (plateau), so a search" in result.message
    assert result.trace.path[0].tolist() == [1, 1000] and len(result.trace.path) == result.iterations + 1


def test_auto_respects_the_callers_limits():
    assert fit(method="auto", max_iterations=2).stop == "iteration-limit"
    assert fit(start=(1, 1000), method="auto", max_evaluations=50).stop == "plateau"


@pytest.mark.parametrize("method", ["gn", "damped-gn", "lm"])
def test_a_saturated_sigmoid_is_not_a_minimum(samples, method):
    b0, b1 = np.meshgrid(np.linspace(2, 4, 30), np.linspace(-2, 6, 30))
    model = "y = 1/(1 + exp(-(b0 + b1*x1 + b2*x2)))"
    runs = engine.sweep(model, samples["logistic"], {"b0": b0, "b1": b1, "b2": 1}, method)
    assert runs.converged.any() and runs.params[runs.converged].abs().max(axis=None) < 100


@pytest.mark.parametrize("extremes", [(-1e308, 1), (-1e308, 1e308), (5e-324, 1e-323)])
@pytest.mark.parametrize("model", [DECAY, "y = a*sin(k*(x - t))"])
def test_a_search_survives_the_extremes_of_x(model, extremes):
    result = engine.fit(
        model, {"x": [*extremes, 0, 0], "y": [1, 2, 3, 4]}, method=engine.Auto(time_budget=0.05)
    )
    assert result.message in result.summary()
