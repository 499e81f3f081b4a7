"""Sums of peaks, found with no start."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats
from scipy.optimize import curve_fit

import engine

PATIENT = engine.Auto(time_budget=120)  # so that a busy machine finds the same
# A way to write a peak, and the same family of curves by its size, its centre and about its width.
SHAPES = {
    "precisions": (
        "a#*sqrt(k#)*exp(-k#*(m# - x)**2)",
        lambda x, h, c, w: h * np.exp(-2.8 * ((x - c) / w) ** 2),
    ),
    "Lorentzians": ("A#/pi*g#/((x - c#)^2 + g#^2)", lambda x, h, c, w: h / (1 + (2 * (x - c) / w) ** 2)),
    "tailed": (
        "A#*exp(s#^2/(2*(2*s#)^2) - (x - c#)/(2*s#))*erfc((0.5 - (x - c#)/s#)/sqrt(2))",
        lambda x, h, c, w: 4 * h * stats.exponnorm.pdf(4 * (x - c) / w, 2),
    ),
    "Voigts": (
        "A#*voigt(x - c#, s#, s#/2)",
        lambda x, h, c, w: 3 * h * special.voigt_profile(3 * (x - c) / w, 1, 0.5),
    ),
}


def spectrum(shapes, signs, unit, origin):
    """The formula, its data, and the SSE that SciPy reaches from the truth."""
    random, count = np.random.default_rng(len(signs)), len(signs)
    x = np.linspace(0, 1, 240)
    centres = 0.1 + 0.8 * (np.arange(count) + random.uniform(0.25, 0.75, count)) / count
    peaks = np.column_stack(
        [signs * random.uniform(0.3, 1, count), centres, random.uniform(0.3, 0.6, count) / count]
    )
    kinds = [SHAPES[shapes[at % len(shapes)]] for at in range(count)]

    def curve(x, level, slope, *values):
        return (
            level
            + slope * x
            + sum(shape(x, *values[3 * at : 3 * at + 3]) for at, (_, shape) in enumerate(kinds))
        )

    truth = [2, -0.7, *peaks.ravel()]
    y = curve(x, *truth) + random.normal(0, 0.01, len(x))
    sse = ((y - curve(x, *curve_fit(curve, x, y, truth)[0])) ** 2).sum()
    text = "y = b0 + b1*x + " + " + ".join(
        term.replace("#", str(at)) for at, (term, _) in enumerate(kinds, 1)
    )
    return text, {"x": unit * (x + origin), "y": y}, sse


@pytest.mark.parametrize(
    ("shapes", "signs", "unit", "origin"),
    [
        (["precisions"], [1] * 7, 1e-9, 12),
        (["Lorentzians"], [-1] * 6, 1e6, 0),
        (["precisions"], [1, -1, -1, 1, 1, -1], 100, -0.5),
        (["tailed"], [1] * 4, 1, 0),
        (["Voigts"], [1] * 4, 1, 3),
        (["Lorentzians", "precisions"], [1] * 5, 1, 0),
    ],
)
def test_seeded_spectra_reach_the_minimum_that_scipy_finds_from_the_truth(shapes, signs, unit, origin):
    text, data, sse = spectrum(shapes, np.array(signs), unit, origin)
    result = engine.fit(text, data, method=PATIENT)
    assert result.converged and result.sse == approx(sse, rel=1e-5)
    centres = [peak.centre.value for peak in engine.measure_peaks(result)][:: len(shapes)]
    assert centres == sorted(centres)


def test_bounds_locks_constraints_and_groups_are_respected():
    text, data, sse = spectrum(["Lorentzians"], np.ones(4), 1, 0)
    free = engine.fit(text, data, method=PATIENT).params
    options = {"bounds": {"c1": (0.7, 1), "A2": (1e-3, None)}, "fixed": {"c4": free["c1"]}}
    result = engine.fit(text, data, method=PATIENT, constraints=["A2 + A3 <= 5"], **options)
    assert result.sse == approx(sse, rel=1e-5) and result.params["c1"] == approx(free["c4"])

    both = {"x": data["x"], "y": data["y"], "z": 3 * data["y"][::-1]}
    result = engine.fit(text, both, y=["y", "z"], method=PATIENT)
    assert result.sse == approx(10 * sse, rel=1e-5) and result.params["c1[z]"] == approx(1 - free["c4"])


@pytest.mark.parametrize("name", ["ten-gaussians", "osborne-2"])
def test_reference_peaks_with_no_start_and_the_default_budget(reference, name):
    (case,) = (case for case in json.loads(reference("models.json").read_text("utf-8")) if case["id"] == name)
    result = engine.fit(case["formula"], case["data"])
    assert result.converged and result.warnings == []
    assert result.sse == approx(case["expect"]["objective"], rel=1e-7)
    assert result.params == approx(case["expect"]["params"], rel=1e-5)
