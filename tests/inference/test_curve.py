"""Bands, reading x from y, derived quantities and the joint region, against textbook algebra."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import engine
from engine.inference.region import joint_region

X = np.arange(1.0, 11)
NOISE = np.random.default_rng(0).normal(size=10)
Y = 2 + 3 * X + NOISE
LINE = stats.linregress(X, Y)
S = np.sqrt(np.sum((Y - LINE.intercept - LINE.slope * X) ** 2) / 8)
SXX, T = 82.5, stats.t.ppf(0.975, 8)


@pytest.fixture(scope="module")
def line():
    return engine.fit("y = a + b*x", {"x": X, "y": Y})


def test_bands_of_a_line(line):
    x = np.array([-3, 1, 4.5, 12])
    found, share = engine.bands(line, x, replicates=3), 1 / 10 + (x - 5.5) ** 2 / SXX
    assert_allclose(found.fitted, LINE.intercept + LINE.slope * x)
    assert_allclose(found.confidence_high - found.fitted, T * S * np.sqrt(share))
    assert_allclose(found.fitted - found.prediction_low, T * S * np.sqrt(1 / 3 + share))
    assert found.extrapolated.tolist() == [True, False, False, True]
    for same in (4.5, [4.5], {"x": [4.5]}, pd.Series([4.5]), np.array(4.5)):
        assert engine.bands(line, same).to_frame().stderr.tolist() == pytest.approx([found.stderr[2]])
    assert len(engine.bands(line, []).fitted) == 0


def test_bands_do_not_depend_on_the_origin_or_on_redundancy():
    plain = engine.bands(engine.fit("y = a + b*x + c*x^2", {"x": X, "y": Y}))
    shifted = engine.fit("y = a + b*x + c*x^2", {"x": 1.7e9 + 3000 * X, "y": Y})
    redundant = engine.fit("y = a + d + b*x + c*x^2", {"x": X, "y": Y})
    for result in (shifted, redundant):
        assert_allclose(engine.bands(result).stderr, plain.stderr, rtol=1e-4)


def test_no_band_where_the_data_cannot_see():
    result = engine.fit("y = a + b*x + c*x^2", {"x": [1, 1, 1, 2, 2, 2], "y": Y[:6]})
    found = engine.bands(result, [1, 1.5, 2])
    assert np.isnan(found.stderr).tolist() == [False, True, False]
    assert "do not determine" in found.notes[0]


def test_prediction_follows_the_weights():
    result = engine.fit("y = a + b*x", {"x": X, "y": Y}, sigma=X / 4)
    for options, sigma in [({}, [0.625, 2.5]), ({"sigma": 7}, 7), ({"sigma": [1, 2]}, [1, 2])]:
        found = engine.bands(result, [2.5, 30], **options)
        assert_allclose(found.prediction_high - found.fitted, 1.959964 * np.hypot(found.stderr, sigma))
    scaled = [engine.fit("y = a + b*x", {"x": X, "y": Y}, weights=size / X) for size in (1, 1e6)]
    assert_allclose(*(engine.bands(each, [2.5]).prediction_low for each in scaled))
    with pytest.raises(engine.InputError, match="sigma="):
        engine.bands(result, 1, weights=1)


def test_groups(line):
    table = {"x": [*X, *X], "y": [*Y, *(Y + 9 * NOISE[::-1])], "run": [1] * 10 + [2] * 10}
    result = engine.fit("y = a + b*x", table, by="run")
    for found in (engine.bands(result, [4], group=1), engine.bands(result, {"x": [4], "run": [1]})):
        assert_allclose(found.prediction_low, engine.bands(line, 4).prediction_low)
    assert_allclose(
        *(
            engine.x_at(*each, group=g).crossings[0].prediction
            for each, g in [((result, 20), 1), ((line, 20), None)]
        )
    )
    with pytest.raises(engine.InputError, match="which group"):
        engine.bands(result, [4])


def test_a_difference_of_groups_is_welch_s_test():
    first, second = NOISE[:4], 5 * NOISE[4:]
    result = engine.fit("y = m", {"y": [*first, *second], "run": list("aaaabbbbbb")}, by="run")
    expected = stats.ttest_ind(first, second, equal_var=False).confidence_interval()
    assert_allclose(engine.derive(result, "m[a] - m[b]").interval, expected)


def test_x_at_is_fieller_s_interval(line):
    (found,) = engine.x_at(line, 25).crossings
    assert found.x == pytest.approx((25 - LINE.intercept) / LINE.slope, rel=1e-12)
    gap, k = 25 - Y.mean(), (T * S) ** 2
    for interval, own in [(found.confidence, 0), (found.prediction, 1)]:
        roots = np.roots([LINE.slope**2 - k / SXX, -2 * LINE.slope * gap, gap**2 - k * (own + 0.1)])
        assert_allclose(interval, 5.5 + np.sort(roots))


def test_x_at_on_a_saturating_curve(example):
    b1, b2 = example.point
    (far,) = engine.x_at(example, 49.9).crossings
    assert far.x == pytest.approx(49.9 * b2 / (b1 - 49.9))
    assert far.extrapolated
    assert far.confidence[1] == np.inf
    beyond = engine.x_at(example, 60)  # met only on the far side of the pole
    assert beyond.crossings == ()
    assert "does not reach 60" in beyond.notes[0]


def test_x_at_finds_every_crossing():
    x = np.linspace(0, 10, 40)
    result = engine.fit("y = a*sin(x)", {"x": x, "y": 2 * np.sin(x)})
    found = [crossing.x for crossing in engine.x_at(result, 1).crossings]
    assert_allclose(found, np.pi / 6 * np.array([1, 5, 13, 17]))


def test_x_at_over_many_decades():
    x = np.geomspace(1e-11, 1e-3, 10)
    result = engine.fit("y = a + b*log10(x)", {"x": x, "y": np.log10(x) + NOISE / 100})
    for y in (-10.5, -14):
        (found,) = engine.x_at(result, y).crossings
        assert np.log10(found.x) == pytest.approx(y, abs=0.02)
        assert found.x / 2 < found.prediction[0] < found.confidence[0] < found.x


def test_derived_quantities(example, kinetics, line):
    assert engine.derive(line, "b").stderr == pytest.approx(LINE.stderr)
    other = engine.fit("y = slope*x/(1 + x/b2)", kinetics, {"slope": 40, "b2": 1})
    ratio = engine.derive(example, "slope = b1/b2")
    assert_allclose(
        [ratio.value, *ratio.interval], [other.params["slope"], *other.confint()["slope"]], rtol=1e-6
    )
    assert ratio.notes == ()
    resampled = engine.derive(example, "ln(b2)", method="bootstrap")
    assert_allclose(np.exp(resampled.interval), example.confint(method="bootstrap")["b2"])
    assert "bends sharply" in engine.derive(example, "1/(b2 - 1)").notes[0]
    assert "undefined" in engine.derive(example, "ln(-b2)").notes[0]
    with pytest.raises(engine.InputError, match="not a parameter"):
        engine.derive(example, "ln(2)/k")


def test_only_a_determined_combination_has_an_error(example, kinetics):
    result = engine.fit("y = a*c*x/(b2 + x)", kinetics, {"a": 3, "c": 7, "b2": 1})
    assert engine.derive(result, "a*c").stderr == pytest.approx(example.stderr["b1"])
    assert np.isnan(engine.derive(result, "a + c").stderr)


def test_the_ellipse_of_a_linear_model_is_its_contour():
    result = engine.fit("y = a + b*x + c*x^2", {"x": X, "y": Y})
    a, _, c = result.point
    threshold = result.sse * (1 + 2 / 7 * stats.f.ppf(0.95, 2, 7))
    for profiled in (True, False):
        region = joint_region(result, "b", "a", profiled=profiled)
        rest = Y[:, None] - region.ellipse[1] - np.outer(X, region.ellipse[0])
        curvature = X**2 @ rest / np.sum(X**4) if profiled else [c]
        assert region.sse == pytest.approx(threshold)
        assert_allclose(((rest - np.outer(X**2, curvature)) ** 2).sum(axis=0), threshold)
    assert_allclose(joint_region(result, "b").ellipse[0], result.confint()["b"])
    assert not joint_region(
        engine.fit("y = a + b*x", {"x": X, "y": Y}, fixed={"a": a}), "a", "b"
    ).ellipse.size
