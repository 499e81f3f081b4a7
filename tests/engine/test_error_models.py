"""Counts, weights that follow the curve, weights as formulas, and errors in x."""

import json
from collections import Counter

import numpy as np
import pytest
from scipy import optimize, special, stats

import engine
from engine.kernel.bridge.evaluation import curvature_of, residuals_and_jacobian, sse_of

DECAY = "y = A*exp(-x/tau) + b"
PUBLISHED = (
    *("pearson-york", "odrpack-guide-explicit", "odrpack-676-steam", "odrpack95-bounded"),
    *("deming-method-comparison", "diode-xy-errors", "aids-poisson", "silver-decay-poisson"),
    "puromycin-weight-1-over-fit",
)


def decay(x, A, tau, b):
    return A * np.exp(-x / tau) + b


def counts(seed=0, background=1.0, rows=60):
    x = np.arange(float(rows))
    return {"x": x, "y": np.random.default_rng(seed).poisson(decay(x, 20, 8, background)).astype(float)}


def blurred(seed=0, rows=25):
    random, x = np.random.default_rng(seed), np.linspace(0, 10, rows)
    return {"x": x + random.normal(0, 0.2, rows), "y": decay(x, 10, 3, 1) + random.normal(0, 0.2, rows)}


def deviance(y, f):
    return 2 * special.kl_div(y, f).sum()


@pytest.mark.parametrize("name", PUBLISHED)
@pytest.mark.parametrize("method", ["auto", "lm", "damped-gn", "dogleg", "sqp", "no start"])
def test_published_answers(reference, name, method):
    (case,) = (case for case in json.loads(reference("models.json").read_text("utf-8")) if case["id"] == name)
    how = () if method == "no start" else (case["start"], method)
    result, expected = engine.fit(case["formula"], case["data"], *how, **case["options"]), case["expect"]
    assert result.converged
    assert result.params == pytest.approx(expected["params"], rel=1e-5)
    errors = {name: error or np.nan for name, error in expected["stderr"].items()}
    assert result.stderr == pytest.approx(errors, rel=1e-4, nan_ok=True)
    assert (result.sse, result.dof) == (pytest.approx(expected["objective"], rel=1e-7), expected["dof"])
    if "pearson_chi2" in expected:
        assert result.chi_squared == pytest.approx(expected["pearson_chi2"], rel=1e-5)


@pytest.mark.parametrize("model", [DECAY, decay])
@pytest.mark.parametrize(
    ("table", "options"),
    [
        (counts(), {"variance": "poisson"}),
        (counts(), {"variance": "poisson", "frequencies": np.arange(60) % 3}),
        (blurred(), {"sigma": 0.2, "sigma_x": 0.4}),
        (blurred(), {"relative_sigma_x": 2, "loss": "soft_l1", "loss_scale": 0.3, "frequencies": 2}),
    ],
)
def test_gradient_and_hessian_are_those_of_the_objective(model, table, options):
    problem, point, step = engine.fit(model, table, **options).problem, np.array([12.0, 4.0, 1.5]), 1e-4
    residuals, jacobian = residuals_and_jacobian(problem, point)
    moves = step * np.eye(3)

    def half(at):
        return sse_of(problem, at[:, None])[0] / 2

    def slopes(at):
        return np.array([half(at + move) - half(at - move) for move in moves]) / (2 * step)

    assert residuals @ residuals == pytest.approx(2 * half(point))
    assert jacobian @ residuals == pytest.approx(slopes(point), rel=1e-5)
    hessian = jacobian @ jacobian.T + curvature_of(problem, problem.space, point[:, None])[:, :, 0]
    differenced = np.array([slopes(point + move) - slopes(point - move) for move in moves]) / (2 * step)
    assert hessian == pytest.approx(differenced, rel=2e-3, abs=1e-3)


def test_counts_have_the_poisson_likelihood_and_its_test():
    table = counts()
    full, simple = (engine.fit(text, table, variance="poisson") for text in (DECAY, "y = A*exp(-x/tau)"))
    assert (table["y"] == 0).sum() > 5
    assert full.sse == pytest.approx(deviance(table["y"], full.fitted))
    assert full.aic == pytest.approx(6 - 2 * stats.poisson.logpmf(table["y"], full.fitted).sum())
    assert full.r_squared == pytest.approx(1 - full.sse / deviance(table["y"], table["y"].mean()))
    (test,) = engine.compare([simple, full]).f_tests
    assert test.p_value == pytest.approx(stats.chi2.sf(simple.sse - full.sse, 1))
    assert not full.warnings
    assert all(finding.passed is not False for finding in engine.diagnose(full).findings.values())


def test_a_likely_count_is_no_outlier_and_an_unlikely_one_is():
    x, chance, doubts = np.arange(12.0), np.random.default_rng(1), Counter()

    def diagnosed(y):
        table = {"x": x, "y": y}
        return engine.diagnose(engine.fit("y = A*exp(-k*x)", table, {"A": 30, "k": 0.5}, variance="poisson"))

    for _ in range(100):
        found = diagnosed(chance.poisson(31 * np.exp(-0.53 * x))).findings
        doubts.update(name for name, finding in found.items() if finding.passed is False)
    assert max(doubts.values()) <= stats.binom.ppf(0.995, 100, 0.05)
    assert diagnosed([31, 17, 12, 5, 6, 1, 2, 0, 1, 0, 0, 0]).outliers.tolist() == []
    assert diagnosed([31, 17, 12, 5, 6, 1, 2, 0, 1, 9, 0, 0]).outliers.tolist() == [9]


@pytest.mark.parametrize("seed", range(6))
def test_an_empty_tail_holds_the_curve_at_zero(seed):
    table = counts(seed, background=0)
    result = engine.fit(DECAY, table, {"A": 10, "tau": 5, "b": 1}, variance="poisson")
    best = optimize.minimize(
        lambda p: deviance(table["y"], np.maximum(decay(table["x"], *p), 1e-12)),
        [20, 8, 0.01],
        constraints={"type": "ineq", "fun": lambda p: decay(table["x"], *p)},
        method="SLSQP",
        options={"ftol": 1e-13, "maxiter": 500},
    )
    assert result.converged
    assert result.point == pytest.approx(best.x, rel=1e-3, abs=1e-4)
    assert any("held at zero" in text for text in result.warnings) == (decay(59, *best.x) < 1e-7)


def test_a_background_can_rise_from_exactly_zero():
    x = np.arange(-60.0, 61)
    y = np.round(50 * np.exp(-(x**2) / 8))
    y[[51, 69]] = 1
    fits = [
        engine.fit(
            "y = A*exp(-x^2/(2*s^2)) + b",
            {"x": x, "y": y},
            {"A": 50, "s": 2, "b": b},
            "lm",
            variance="poisson",
            bounds={"b": (0, None)},
        )
        for b in (0, 0.1)
    ]
    assert fits[1].params["b"] > 1e-3
    assert fits[0].params == pytest.approx(fits[1].params, rel=1e-4)


def test_counts_that_scatter_too_much_or_are_not_whole_are_named():
    table = counts(background=5)
    assert (
        "Overdispersion" in engine.fit(DECAY, table | {"y": 4 * table["y"]}, variance="poisson").warnings[0]
    )
    assert "not whole" in engine.fit(DECAY, table | {"y": table["y"] / 1.1}, variance="poisson").warnings[0]
    start = engine.fit(DECAY, table, {"A": 20, "tau": 8, "b": -1}, "lm", variance="poisson")
    assert "zero or below" in start.message


@pytest.mark.parametrize("sigma", ["sqrt(y)", "sqrt(y + 1)", "s"])
def test_root_of_y_as_sigma_points_to_poisson(sigma):
    table = counts(background=10)
    table["s"] = np.sqrt(table["y"]).round(1)
    assert "Poisson" in engine.fit(DECAY, table, sigma=sigma).warnings[0]
    assert "Poisson" not in str(engine.fit(DECAY, table, sigma=3.5).warnings)
    with pytest.raises(engine.InputError, match="poisson"):
        engine.fit(DECAY, counts(), sigma="sqrt(y)")


def test_prediction_band_of_counts_is_of_whole_counts():
    result = engine.fit("y = b", {"y": np.tile([2.0, 3, 4], 3000)}, variance="poisson")
    band = engine.bands(result, [0.0])
    assert (band.prediction_low[0], band.prediction_high[0]) == stats.poisson.interval(0.95, 3)


@pytest.mark.parametrize(
    ("variance", "function"),
    [("fitted^2", np.square), ("0.1 + abs(fitted)^1.5", lambda f: 0.1 + abs(f) ** 1.5)],
)
def test_fitted_variance_is_the_fixed_point_of_reweighting(variance, function):
    random, x = np.random.default_rng(1), np.linspace(0, 30, 40)
    table = {"x": x, "y": decay(x, 100, 5, 1) * random.normal(1, 0.2, 40), "w": 1.0 + np.arange(40) % 2}
    table["y"][-1] = -0.1
    point = [100, 5, 1]
    for _ in range(40):
        sigma = np.sqrt(function(decay(x, *point)) / table["w"])
        point, covariance = optimize.curve_fit(decay, x, table["y"], point, sigma, xtol=1e-13, ftol=1e-13)
    result = engine.fit(DECAY, table, [50, 2, 3], "lm", variance=variance, weights="w")
    assert result.point == pytest.approx(point, rel=1e-5)
    assert list(result.stderr.values()) == pytest.approx(np.sqrt(covariance.diagonal()), rel=1e-4)
    band, t = engine.bands(result, x[:1], weights=1), stats.t.ppf(0.975, 37)
    spread = np.sqrt(band.stderr[0] ** 2 + result.residual_se**2 * function(band.fitted[0]))
    assert band.prediction_high - band.fitted == pytest.approx(t * spread)


def test_f_test_under_fitted_variance_uses_the_larger_models_weights():
    random, x = np.random.default_rng(2), np.linspace(0, 20, 30)
    table = {"x": x, "y": decay(x, 100, 5, 1) * random.normal(1, 0.1, 30)}
    full = engine.fit(DECAY, table, variance="fitted^2")
    simple = engine.fit("y = A*exp(-x/tau)", table, variance="fitted*fitted")
    alike = engine.fit("y = A*exp(-x/tau)", table, weights=full.fitted**-2)
    (test,) = engine.compare([simple, full]).f_tests
    assert test.f == pytest.approx((alike.sse - full.sse) / (full.sse / 27), rel=1e-6)


def test_formula_weights_follow_each_replicate():
    x, random = np.arange(1.0, 9), np.random.default_rng(3)
    a, b = 2 * x * random.normal(1, 0.1, (2, 8))
    result = engine.fit("y = k*x", {"x": x, "a": a, "b": b}, y={"all": ["a", "b"]}, weights="1/y^2")
    ratios = np.concatenate([x / a, x / b])
    assert result.params["k"] == pytest.approx(ratios.sum() / (ratios**2).sum())
    named = engine.fit("rate = k*dose", {"dose": x, "rate": a}, weights="1/(x*y)")
    assert named.params["k"] == pytest.approx(8 / (x / a).sum())


@pytest.mark.parametrize(
    ("formula", "point"),
    [("y = a*tanh(k*x)", [5, 8]), ("y = a*sin(k*x)", [3, 2]), ("y = a*exp(-k*x^2)", [9, 6])],
)
def test_each_row_is_measured_to_its_nearest_point(formula, point):
    random = np.random.default_rng(4)
    fixed, x = dict(zip("ak", point, strict=True)), np.linspace(-2, 2, 81)
    curve = engine.fit(formula, {"x": x, "y": x}, fixed=fixed)
    table = {"x": x + random.normal(0, 0.2, 81), "y": curve.fitted + random.normal(0, 0.1, 81)}
    result = engine.fit(formula, table, fixed=fixed, sigma=0.1, sigma_x=0.2)
    fine = np.linspace(-4, 4, 200_001)
    along = curve.predict({"x": fine})
    squares = [
        ((fine - u) / 0.2) ** 2 + ((along - v) / 0.1) ** 2 for u, v in zip(*table.values(), strict=True)
    ]
    assert result.sse == pytest.approx(np.min(squares, axis=1).sum(), rel=1e-4)
    assert table["x"] + result.x_shifts == pytest.approx(fine[np.argmin(squares, axis=1)], abs=1e-3)


def test_errors_in_x_agree_with_fitting_every_shift():
    one, other = blurred(5), blurred(6)
    x, y = (np.concatenate([one[name], other[name]]) for name in "xy")
    group, sigma_x = np.repeat([0, 1], 25), np.where(np.arange(50) % 7, 0.2, 0.0)

    def residuals(p):
        return np.concatenate([p[5:], (y - decay(x + sigma_x * p[5:], p[group], p[2], p[3 + group])) / 0.2])

    whole = optimize.least_squares(residuals, [10, 10, 3, 1, 1, *np.zeros(50)], xtol=1e-14, ftol=1e-14)
    errors = np.sqrt(np.linalg.inv(whole.jac.T @ whole.jac).diagonal()[:5])
    names = ["A[0]", "A[1]", "tau", "b[0]", "b[1]"]
    for model in (DECAY, decay):
        table = {"x": x, "y": y, "g": group}
        result = engine.fit(model, table, sigma=0.2, sigma_x=sigma_x, by="g", shared=["tau"])
        assert [result.params[name] for name in names] == pytest.approx(whole.x[:5], rel=1e-5)
        assert [result.stderr[name] for name in names] == pytest.approx(errors, rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_a_search_with_errors_in_x_finds_no_wave_that_fills_the_plot(seed):
    random, x = np.random.default_rng(seed), np.linspace(0, 20, 60)
    table = {"x": x + random.normal(0, 0.2, 60), "y": 8 * np.sin(1.3 * x + 1) + random.normal(0, 0.3, 60)}
    result = engine.fit("y = A*sin(k*x + p)", table, sigma=0.3, sigma_x=0.2)
    assert result.converged
    assert result.params["k"] == pytest.approx(1.3, abs=0.02)


def test_prediction_band_of_a_line_with_errors_in_x():
    result = engine.fit("y = a + b*x", blurred(), sigma=0.2, sigma_x=0.5)
    for exact_x, in_x in ((False, 0.5 * result.params["b"]), (True, 0)):
        band = engine.bands(result, [3.0], exact_x=exact_x)
        spread = np.sqrt(band.stderr**2 + 0.2**2 + in_x**2)
        assert band.prediction_high - band.fitted == pytest.approx(stats.norm.ppf(0.975) * spread)


@pytest.mark.parametrize(
    ("table", "options"),
    [(counts(background=3), {"variance": "poisson"}), (blurred(), {"relative_sigma_x": 1})],
)
def test_three_kinds_of_interval_agree(table, options):
    result = engine.fit(DECAY, table, **options)
    wald = np.array(list(result.confint().values()))
    for method in ("profile", "bootstrap"):
        found = np.array(list(result.confint(method=method, resamples=600).values()))
        assert (abs(found - wald) < 0.2 * np.diff(wald)).all()


@pytest.mark.parametrize(
    ("make", "truth", "options"),
    [
        (lambda seed: counts(seed, background=0.7), [20, 8, 0.7], {"variance": "poisson"}),
        (blurred, [10, 3, 1], {"sigma": 0.2, "sigma_x": 0.2}),
        (blurred, [10, 3, 1], {"relative_sigma_x": 1}),
    ],
)
def test_intervals_cover_95_percent(make, truth, options):
    fits = (engine.fit(DECAY, make(seed), truth, "lm", **options) for seed in range(1000))
    limits = np.array([list(result.confint().values()) for result in fits])
    covered = ((limits[..., 0] <= truth) & (truth <= limits[..., 1])).mean(axis=0)
    assert covered == pytest.approx(0.95, abs=0.025)


@pytest.mark.parametrize(
    ("formula", "options", "reason"),
    [
        (DECAY, {"variance": "poisson", "sigma": 1}, "variance is its expected value"),
        (DECAY, {"variance": "poisson", "loss": "huber"}, "robust loss"),
        (DECAY, {"variance": "poisson", "relative_sigma_x": 1}, "nearest point"),
        ("sqrt(y) = a + b*x", {"variance": "poisson"}, "is not a count"),
        (DECAY, {"variance": "poison"}, "Did you mean poisson"),
        (DECAY, {"variance": "y^2"}, "only numbers and fitted"),
        (DECAY, {"variance": "-fitted^2"}, "not positive"),
        ("y = a*x", {"variance": "fitted"}, "not positive in row 1"),
        (DECAY, {"sigma_x": 1}, "needs sigma"),
        (DECAY, {"sigma": 1, "relative_sigma_x": 1}, "as sigma_x"),
        (DECAY, {"sigma": 1, "sigma_x": -1}, "negative"),
        ("y = a", {"relative_sigma_x": 1}, "depends on x"),
        (DECAY, {"weights": "1/y^2"}, r"not finite in rows .* \(y = 0\)"),
        (DECAY, {"weights": "1/fitted"}, "give variance"),
        (DECAY, {"weights": "1/z"}, "no column z"),
        (DECAY, {"weights": "__import__('os')"}, "weights"),
    ],
)
def test_meaningless_choices_are_refused_with_the_reason(formula, options, reason):
    with pytest.raises(engine.InputError, match=reason):
        engine.fit(formula, counts(), **options)


def test_fits_under_different_errors_are_not_ranked_together():
    choices = [{}, {"variance": "poisson"}, {"variance": "fitted"}, {"variance": "fitted^2"}]
    choices += [{"relative_sigma_x": 1}, {"relative_sigma_x": 2}, {"sigma": 1}, {"sigma": 1, "sigma_x": 1}]
    fits = [engine.fit(DECAY, counts(background=5), **options) for options in choices]
    for at, one in enumerate(fits):
        for other in fits[:at]:
            with pytest.raises(engine.InputError, match="cannot be ranked together"):
                engine.compare([one, other])


def test_a_group_in_which_nothing_was_counted_is_named():
    table = {"x": np.arange(10.0), "source": [3, 1, 0, 2, 4, 1, 2, 0, 3, 2], "shielded": np.zeros(10)}
    result = engine.fit("y = rate", table, y=["source", "shielded"], variance="poisson")
    assert [text for text in result.warnings if "Nothing was counted in group shielded" in text]
    # The deviance of ten empty bins is 20·rate.
    limit = result.confint(method="profile")["rate[shielded]"][1]
    assert limit == pytest.approx(stats.chi2.ppf(0.95, 1) / 20, rel=1e-3)


def test_reading_x_says_nothing_of_places_far_from_the_answer():
    x = np.linspace(0, 20, 41)
    for tau in np.linspace(2.9, 3.4, 6):
        result = engine.fit(
            DECAY, {"x": x, "y": decay(x, 25, tau, 1) + np.cos(9 * x)}, {"A": 25, "tau": 3, "b": 1}, "lm"
        )
        assert engine.x_at(result, 8).notes == ()
