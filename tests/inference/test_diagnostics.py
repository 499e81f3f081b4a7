from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import engine
from engine.inference.diagnostics.runs_test import runs_test

X = np.linspace(1, 10, 40)
NOISE = np.random.default_rng(2).normal(size=40)


def diagnose(y, x=X, model="y = a + b*x", **options):
    return engine.diagnose(engine.fit(model, {"x": x, "y": y}, **options))


def verdicts(found):
    return {name: finding.passed for name, finding in found.findings.items()}


def test_a_sound_fit_passes():
    found = diagnose(X + NOISE)
    assert verdicts(found) == dict.fromkeys(["runs", "normality", "spread", "outliers"], True) | {
        "lack_of_fit": None
    }
    leverage = 1 / 40 + (X - X.mean()) ** 2 / (40 * X.var())
    assert_allclose(found.leverage, leverage)
    assert_allclose(
        found.standardized, found.residuals / np.sqrt((1 - leverage) * np.sum(found.residuals**2) / 38)
    )
    assert_allclose(found.normal_scores, stats.norm.ppf((stats.rankdata(found.standardized) - 0.5) / 40))


def test_a_wrong_shape_is_seen_whatever_the_order_of_the_rows():
    order = np.random.default_rng(0).permutation(40)
    runs = diagnose((X**2 + NOISE)[order], X[order]).findings["runs"]
    assert (runs.passed, runs.statistic) == (False, 3)
    assert "long stretches" in runs.sentence


def test_the_runs_test_against_counting():
    orders = [np.isin(np.arange(11), chosen) for chosen in combinations(range(11), 4)]
    counts = np.array([1 + np.count_nonzero(np.diff(signs)) for signs in orders])
    for signs, count in zip(orders[::9], counts[::9], strict=True):
        assert runs_test([signs]).p_value == pytest.approx(np.mean(counts <= count))
        assert runs_test([signs, signs]).p_value == pytest.approx(
            np.mean(counts + counts[:, None] <= 2 * count)
        )
    signs = np.random.default_rng(0).random(1001) < 0.4
    assert runs_test([signs]).p_value == pytest.approx(runs_test([signs[1:]]).p_value, abs=0.02)


def test_lack_of_fit_is_the_anova():
    x = np.repeat([1.0, 2, 4, 6, 9], 8)
    y = 3 * np.sqrt(x) + NOISE / 3
    pure = np.sum((y.reshape(5, 8) - y.reshape(5, 8).mean(axis=1, keepdims=True)) ** 2)
    f = (np.polyfit(x, y, 1, full=True)[1][0] - pure) / 3 / (pure / 35)
    found = diagnose(y, x).findings["lack_of_fit"]
    assert_allclose([found.statistic, found.p_value], [f, stats.f.sf(f, 3, 35)])
    assert found.passed is False
    assert diagnose(y, x, "y = a*x^b").findings["lack_of_fit"].passed


@pytest.mark.parametrize("options", [{}, {"loss": "cauchy"}, {"sigma": 1}, {"exclude": [0, 1]}])
def test_outliers_that_hide_each_other(options):
    found = diagnose(X + NOISE + 12 * np.isin(np.arange(40), [5, 20, 21, 22, 30]), **options)
    assert found.outliers.tolist() == [5, 20, 21, 22, 30]
    assert "Rows 6, 21, 22, 23 and 31" in str(found)


def test_weights_cure_uneven_scatter():
    y = X + NOISE * X**2 / 50
    assert "grows as the curve rises" in str(diagnose(y))
    assert diagnose(y, weights=X**-4).findings["spread"].passed


def test_frequencies_are_repeated_rows():
    counts = np.arange(40) % 3 + 1
    counted, repeated = (
        diagnose(X + NOISE, frequencies=counts),
        diagnose(np.repeat(X + NOISE, counts), np.repeat(X, counts)),
    )
    assert str(counted) == str(repeated)
    assert_allclose(np.repeat(counted.standardized, counts), repeated.standardized)


def test_a_noisy_group_is_not_made_of_outliers():
    table = pd.DataFrame({"x": np.tile(X[::5], 5), "run": np.repeat(list("abcde"), 8)})
    table["y"] = table.x + NOISE * np.where(table.run == "c", 100, 1)
    assert not engine.diagnose(engine.fit("y = a + b*x", table, by="run")).outliers.size


def test_nothing_to_judge():
    for found, words in [
        (diagnose(2 * X), "every point"),
        (diagnose([1, 3, 2], [1, 2, 3]), "too few"),
        (diagnose(X + NOISE, method="lm", max_iterations=0), "did not converge"),
    ]:
        assert set(verdicts(found).values()) == {None}
        assert words in str(found)


def test_a_residual_function():
    found = engine.diagnose(engine.least_squares(lambda b: X**2 + NOISE - b[0] - b[1] * X, {"a": 0, "b": 1}))
    assert "in order of row" in found.findings["runs"].sentence
    assert found.findings["runs"].passed is False
