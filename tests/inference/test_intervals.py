import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import engine
from tests.conftest import ROOT

MODEL, START = "y = b1*x/(b2 + x)", {"b1": 50, "b2": 1}
METHODS = ("wald", "profile", "bootstrap")


def limits(result, method, **options):
    return np.array(list(result.confint(method=method, **options).values()))


def assert_close(found, expected, share):
    """To a share of each interval's width."""
    assert_allclose((found - np.array(expected)) / np.diff(expected), 0, atol=share)


def test_example_matches_r(example):
    wald = np.array([[50.156404], [1.0612134]]) + np.outer(
        [0.662496, 0.0747345], stats.t.ppf([0.025, 0.975], 16)
    )
    profile = [[48.7692, 51.5975], [0.90819, 1.22846]]
    assert_close(limits(example, "wald"), wald, 1e-5)
    assert_close(limits(example, "profile"), profile, 1e-3)
    assert_close(limits(example, "bootstrap"), profile, 0.05)


@pytest.mark.parametrize("option", ["weights", "sigma", "frequencies"])
def test_the_three_agree_on_a_straight_line(option):
    random = np.random.default_rng(1)
    x, given = np.arange(9.0), random.integers(1, 5, 9)
    weights = 1 / given**2 if option == "sigma" else given
    y = 1 + 2 * x + random.normal(size=9) / np.sqrt(weights)
    design = np.column_stack([x**0, x]) * np.sqrt(weights)[:, None]
    best, (sse,), *_ = np.linalg.lstsq(design, y * np.sqrt(weights))
    dof = {"weights": 7, "sigma": np.inf, "frequencies": given.sum() - 2}[option]
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * (1 if option == "sigma" else sse / dof))
    expected = best[:, None] + np.outer(errors, stats.t.ppf([0.05, 0.95], dof))
    result = engine.fit("y = a + b*x", {"x": x, "y": y}, method="lm", **{option: given})
    for method, share in zip(METHODS, [1e-6, 1e-5, 0.03], strict=True):
        assert_close(limits(result, method, level=0.9, resamples=8000), expected, share)


def test_a_profile_under_a_constraint_matches_scipy():
    table = pd.read_csv(ROOT / "sample_data" / "chlorine.csv")
    model = "chlorine = a + (0.49 - a)*exp(-k*(weeks - 8))"
    result = engine.fit(model, table, {"a": 0.3, "k": 0.02}, constraints=["a + k <= 0.45"])

    def profile(a):
        def sse(k):
            return np.sum((table.chlorine - a - (0.49 - a) * np.exp(-k * (table.weeks - 8))) ** 2)

        return optimize.minimize_scalar(sse, bounds=(0, 0.45 - a), options={"xatol": 1e-12}).fun

    threshold = result.sse * (1 + stats.f.ppf(0.95, 1, result.dof) / result.dof)
    assert [profile(a) for a in result.confint(method="profile")["a"]] == pytest.approx([threshold] * 2)


def test_a_profile_ends_at_a_bound_or_constraint(kinetics):
    for options in ({"bounds": {"b2": (1, None)}}, {"constraints": ["2*b2 >= 2"]}):
        found = engine.fit(MODEL, kinetics, START, **options).confint(method="profile")
        assert found["b2"] == pytest.approx((1, 1.22846), rel=1e-4)
        assert "bound or constraint for b2" in found.notes[0]


def test_a_parameter_on_its_bound(kinetics):
    result = engine.fit(MODEL, kinetics, START, bounds={"b2": (1.1, None)})
    assert np.isnan(result.confint()["b2"]).all()
    for method in METHODS[1:]:
        low, high = result.confint(method=method)["b2"]
        assert low == 1.1
        assert 1.2 < high < 1.3


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("options", [{"fixed": {"b2": 1}}, {"constraints": ["b2 = 1"]}])
def test_a_fixed_parameter_has_no_interval(kinetics, method, options):
    found = limits(engine.fit(MODEL, kinetics, START, **options), method)
    assert np.isnan(found[1]).all()
    assert_close(found[:1], limits(engine.fit("y = b1*x/(1 + x)", kinetics), "wald"), 0.05)


@pytest.mark.parametrize("unit", [1, 1e-12, 1e9])
@pytest.mark.parametrize("method", METHODS[1:])
def test_data_that_never_saturate_leave_a_side_open(method, unit):
    x, y = np.arange(1.0, 7), np.array([1.1, 1.8, 3.2, 3.7, 5.1, 5.6])
    result = engine.fit(MODEL, {"x": x * unit, "y": y * unit}, {"b1": 50 * unit, "b2": 50 * unit})
    found = result.confint(method=method)
    assert found["b1"][1] == found["b2"][1] == np.inf
    assert 5 < found["b2"][0] / unit < 20
    assert "no upper limit on b1 and b2" in repr(found)


def test_a_decay_that_is_over_at_once_has_only_a_lower_limit():
    table = {"x": [0, 1, 2, 3, 4, 5], "y": [10, 0.1, -0.2, 0.15, 0.1, -0.1]}
    low, high = engine.fit("y = A*exp(-k*x)", table, {"A": 10, "k": 4}).confint(method="profile")["k"]
    assert 2.5 < low < 3.5
    assert high == np.inf


def test_redundant_parameters_never_look_precise(kinetics, example):
    result = engine.fit("y = a*c*x/(b2 + x)", kinetics, {"a": 7, "c": 7, "b2": 1})
    assert result.confint(method="profile")["a"] == (-np.inf, np.inf)
    for method in METHODS:
        assert_close(np.array([result.confint(method=method)["b2"]]), limits(example, method)[1:], 1e-3)
    assert np.isnan([result.confint()["a"], result.confint(method="bootstrap")["a"]]).all()


def test_a_profile_that_finds_a_better_fit_says_so():
    # The level has a local minimum near a = 1, and beyond a hump it falls to the mean, 0, at a = 6.
    result = engine.least_squares(
        lambda a: np.array([5, -5, 4, -4]) - (1.8 - 0.3 * a[0] + np.exp(-((a[0] - 2) ** 2)) / 2),
        {"a": 1},
        method="lm",
    )
    assert result.params["a"] < 2
    found = result.confint(method="profile")
    assert np.isnan(found["a"]).all()
    assert "better fit" in found.notes[0]


@pytest.mark.parametrize("method", METHODS)
def test_fits_that_can_have_no_intervals(kinetics, method):
    stopped = engine.fit(MODEL, kinetics, {"b1": 1, "b2": 9}, "lm", max_iterations=1)
    for result, reason in [
        (stopped, "did not converge"),
        (engine.fit(MODEL, kinetics[:2], START), "scatter"),
    ]:
        assert np.isnan(limits(result, method)).all()
        assert reason in result.confint(method=method).notes[0]
    assert np.isfinite(limits(engine.fit(MODEL, kinetics[:2], START, sigma=0.01), method)).all()


@pytest.mark.parametrize("method", METHODS)
def test_exact_data(method):
    result = engine.fit("y = a*b^x", {"x": [0, 1, 2, 3], "y": [3, 6, 12, 24]}, {"a": 1, "b": 1})
    assert_allclose(limits(result, method), [[3, 3], [2, 2]], rtol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_python_functions_agree_with_the_formula(kinetics, example, method):
    x, y = kinetics.x.to_numpy(), kinetics.y.to_numpy()
    for result in (
        engine.fit(lambda x, b1, b2: b1 * x / (b2 + x), kinetics, START),
        engine.least_squares(lambda b: y - b[0] * x / (b[1] + x), START),
    ):
        assert_close(limits(result, method, resamples=100), limits(example, method, resamples=100), 1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_separate_groups_keep_their_own_scatter(kinetics, example, method):
    table = pd.concat(
        [kinetics.assign(run="a"), kinetics.assign(run="b", y=100 * kinetics.y), kinetics[:2].assign(run="c")]
    )
    found = engine.fit(MODEL, table, {"b1[a]": 50, "b1[b]": 5000, "b1[c]": 50, "b2": 1}, by="run").confint(
        method=method
    )
    assert_close(np.array([found["b2[a]"], found["b2[b]"]]), limits(example, method)[[1, 1]], 0.05)
    assert np.isnan(found["b2[c]"]).all()


def test_a_shared_parameter_matches_the_stacked_problem(kinetics):
    x, y = kinetics.x.to_numpy(), np.array([kinetics.y, kinetics.y / 2 + np.cos(kinetics.x)])
    result = engine.fit(MODEL, {"x": x, "u": y[0], "v": y[1]}, START, y=["u", "v"], shared=["b2"])
    stacked = optimize.least_squares(lambda b: (y - b[:2, None] * x / (b[2] + x)).ravel(), [50, 25, 1])
    assert_allclose(result.point, stacked.x, rtol=1e-5)
    for b2 in result.confint(method="profile")["b2"]:
        sse = np.linalg.lstsq((x / (b2 + x))[:, None], y.T)[1].sum()
        assert sse == pytest.approx(2 * stacked.cost * (1 + stats.f.ppf(0.95, 1, 33) / 33))


def test_the_bootstrap_is_seeded(example):
    first, other, again = (example.confint(method="bootstrap", seed=seed) for seed in (1, 2, 1))
    assert first == again != other
    assert pickle.loads(pickle.dumps(first)).method == "bootstrap"


@pytest.mark.parametrize("method", METHODS[1:])
def test_progress_and_cancel(kinetics, method):
    example = engine.fit(MODEL, kinetics, START)
    seen = []
    example.confint(method=method, resamples=9000, progress=lambda done, total: seen.append(done / total))
    assert seen == sorted(seen)
    assert (seen[0], seen[-1]) == (0, 1)
    answers = iter([False, False, True])
    found = example.confint(method=method, cancelled=lambda: next(answers, False))
    assert np.isnan(list(found.values())).all()
    assert "Cancelled" in found.notes[0]
    assert example.confint(method=method) == engine.fit(MODEL, kinetics, START).confint(method=method)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"level": 95}, "such as 0.95"),
        ({"level": "high"}, "finite number"),
        ({"method": "profil"}, "Did you mean profile"),
        ({"method": "bootstrap", "resamples": 20}, "Use 40"),
        ({"method": "bootstrap", "seed": -1}, "seed"),
    ],
)
def test_bad_options(example, options, words):
    with pytest.raises(engine.InputError, match=words):
        example.confint(**options)


def test_bootstrap_refits_get_down_a_curved_valley():
    model, truth = "y = a*(b + x)^(-1/c)", {"a": -2500, "b": 47, "c": 0.93}
    table = engine.simulate(model, truth, points=60, x_range=(7, 12), noise=0.001)
    assert engine.fit(model, table, truth).confint(method="bootstrap", resamples=100).notes == ()
