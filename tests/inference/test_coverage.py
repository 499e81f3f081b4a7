"""Seeded simulations: 95% intervals cover about 95% of the time, and 5% tests cry wolf no more than that."""

from collections import defaultdict

import numpy as np
import pytest

import engine
from engine.inference.region import joint_region

MODEL, TRUTH = "y = b1*x/(b2 + x)", {"b1": 50, "b2": 2}
X = np.array([0.5, 1, 1.5, 2, 3, 5, 8, 12, 16, 20])


def curve(x):
    return 50 * x / (2 + x)


def assert_covers(hits):
    """Within three binomial standard errors of 95%."""
    shares = {name: np.mean(each) for name, each in hits.items()}
    margin = 3 * np.sqrt(0.95 * 0.05 / len(next(iter(hits.values()))))
    assert shares == pytest.approx(dict.fromkeys(shares, 0.95), abs=margin)


def parameter_hits(result, hits):
    for method in ("wald", "profile", "bootstrap"):
        for name, (low, high) in result.confint(
            method=method, resamples=199, seed=len(hits[method, "b1"])
        ).items():
            hits[method, name].append(low <= TRUTH[name] <= high)


def normal_hits(trials):
    random, hits = np.random.default_rng(1), defaultdict(list)
    for _ in range(trials):
        result = engine.fit(MODEL, {"x": X, "y": random.normal(curve(X), 1.5)}, TRUTH, "lm")
        parameter_hits(result, hits)
        band, new = engine.bands(result, 4), random.normal(curve(4), 1.5)
        hits["confidence"].append(band.confidence_low[0] <= curve(4) <= band.confidence_high[0])
        hits["prediction"].append(band.prediction_low[0] <= new <= band.prediction_high[0])
        low, high = engine.derive(result, "b1/b2").interval
        hits["derived"].append(low <= 25 <= high)
        true_sse = np.sum((result.problem.observed - curve(X)) ** 2)
        hits["region"].append(true_sse <= joint_region(result, "b1", "b2").sse)
    return hits


def robust_hits(trials):
    random, hits, x = np.random.default_rng(1), defaultdict(list), np.repeat(X, 3)
    for _ in range(trials):
        y = random.normal(curve(x), np.where(random.random(30) < 0.1, 10, 1))
        parameter_hits(engine.fit(MODEL, {"x": x, "y": y}, TRUTH, "lm", loss="huber", loss_scale=1.4), hits)
    return hits


def test_intervals_bands_and_regions():
    assert_covers(normal_hits(200))


def test_a_robust_loss_among_outliers():
    assert_covers(robust_hits(100))


def test_false_alarms():
    random, hits, x = np.random.default_rng(1), defaultdict(list), np.repeat(np.geomspace(0.5, 20, 15), 2)
    for _ in range(300):
        result = engine.fit(MODEL, {"x": x, "y": random.normal(curve(x), 1.5)}, TRUTH, "lm")
        for name, finding in engine.diagnose(result).findings.items():
            hits[name].append(finding.passed is not False)
    # Fitting breaks up runs, and their number is whole, so that test raises fewer alarms than it may.
    assert np.mean(hits.pop("runs")) >= 0.95
    assert_covers(hits)


if __name__ == "__main__":
    for title, hits in [("Normal errors", normal_hits(1500)), ("Outliers, Huber loss", robust_hits(600))]:
        print(title, *(f"{name}: {np.mean(each):.1%}" for name, each in hits.items()), sep="\n  ")
