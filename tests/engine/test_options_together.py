"""Options in combination. Each fault here is of a kind that tests/soak draws at random."""

import numpy as np
import pytest

import engine


@pytest.mark.parametrize(
    ("seed", "errors"), [(6, {"variance": "poisson"}), (1, {"relative_sigma_x": 0.1})], ids=str
)
def test_two_decays_with_no_start_name_their_rival_minimum(seed, errors):
    x = np.linspace(0, 10, 30)
    table = {"x": x, "y": np.random.default_rng(seed).poisson(20 * np.exp(-0.6 * x) + 10 * np.exp(-0.3 * x))}
    result = engine.fit("y = A1*exp(-k1*x) + A2*exp(-k2*x)", table, **errors)
    assert result.converged
    assert any("A rival minimum" in warning for warning in result.warnings)


def test_a_robust_fit_that_stops_far_beyond_its_scale_still_has_a_report():
    table = {"x": [1, 2, 3, 4], "y": [1e-80, 2e-80, 3e-80, 5e-80]}
    result = engine.fit("y = a*x", table, {"a": 1}, "lm", loss="soft_l1", max_iterations=0)
    assert np.isnan(result.correlation).all()
    assert result.message in result.summary()


def test_the_bootstrap_draws_counts_beyond_64_bits():
    result = engine.fit("y = a", {"x": [1, 2, 3, 4], "y": [1e20] * 4}, {"a": 1e20}, variance="poisson")
    low, high = result.confint(method="bootstrap")["a"]
    assert high - low == pytest.approx(2 * 1.96 * np.sqrt(1e20 / 4), rel=0.1)


def test_a_robust_variance_that_overflows_is_unknown_and_says_why():
    table = {"x": [1, 2, 3, 4], "y": [8e100, 4e100, 2e100, 1e100]}
    result = engine.fit("y = a*exp(-k*x)", table, {"a": 1, "k": 1}, "lm", loss="soft_l1", loss_scale=1)
    assert np.isnan(result.covariance).all()
    assert any("the standard errors are unknown" in warning for warning in result.warnings)


def test_a_finite_standard_error_may_have_an_infinite_square():
    table = {"x": [1e-100, 2e-100, 3e-100], "y": [1e60, 2e60, 3.1e60]}
    result = engine.fit("y = a*x", table, {"a": 1e160}, "lm")
    assert 1e155 < result.stderr["a"] < 1e160
    assert result.covariance[0, 0] == np.inf
