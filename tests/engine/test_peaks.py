"""Recognising and measuring peaks, against closed forms and SciPy."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special, stats

import engine
from engine.constraints.feasible import Feasible
from engine.formula import CATALOGUE, parse_formula
from engine.peaks import peak_names, peaks_of
from engine.peaks.placing import placed
from engine.peaks.writing import SHAPES, polynomial_instead, with_peak, without_line

X = np.linspace(0, 20, 161)
FWHM = 2 * math.sqrt(2 * math.log(2))


def formula(text):
    return parse_formula(text, ["x", "y"])


def fitted(text, truth, x=X, **options):
    model = formula(text)
    y = model.values(np.array([[truth[name]] for name in model.parameters]), {"x": x})[:, 0]
    noise = 0.01 * np.ptp(y) * np.random.default_rng(1).normal(size=len(x))
    return engine.fit(text, {"x": x, "y": y + noise}, truth, "lm", **options)


def measures(peak):
    return [peak.centre, peak.height, peak.width, peak.area]


@pytest.mark.parametrize(
    ("text", "truth", "closed_forms"),
    [
        (
            "b + h*exp(-(x - c)^2/(2*s^2))",
            {"b": 1, "h": 3, "c": 9, "s": -1.2},
            ("c", "h", f"{FWHM}*abs(s)", "h*abs(s)*sqrt(2*pi)"),
        ),
        (
            "u = k*x - m; y = b*(1 - d*2^(-u*u))",
            {"b": 5, "d": 0.4, "k": 0.8, "m": 8},
            ("m/k", "-b*d", "2/k", "-b*d/k*sqrt(pi/ln(2))"),
        ),
        (
            "A/pi*g/((c - x)**2 + g**2) + b*x",
            {"A": 9, "g": 0.7, "c": 6, "b": 0.1},
            ("c", "A/pi/g", "2*g", "A"),
        ),
        (
            "h*(e/(1 + ((x - c)/w)^2) + (1 - e)*exp(-ln(2)*((x - c)/w)^2))",
            {"h": 2, "e": 0.3, "c": 11, "w": 1.5},
            ("c", "h", "2*w", "h*w*(e*pi + (1 - e)*sqrt(pi/ln(2)))"),
        ),
        (
            "h/(1 + ((x - c)/w)^2)^m",
            {"h": 2, "c": 11, "w": 1.5, "m": 1.6},
            ("c", "h", "2*w*sqrt(2^(1/m) - 1)", "h*w*sqrt(pi)*gamma(m - 0.5)/gamma(m)"),
        ),
        (
            "h*exp(-(x - c)^2/(2*where(x < c, l, r)^2))",
            {"h": 2, "c": 8.03, "l": 0.8, "r": 2},
            ("c", "h", f"{FWHM}*(l + r)/2", "h*(l + r)*sqrt(pi/2)"),
        ),
    ],
)
def test_any_spelling_has_the_values_and_errors_of_its_closed_forms(text, truth, closed_forms):
    result = fitted(text, truth)
    (peak,) = engine.measure_peaks(result)
    for found, closed_form in zip(measures(peak), closed_forms, strict=True):
        expected = engine.derive(result, closed_form)
        assert found.value == approx(expected.value, rel=1e-8)
        assert found.stderr == approx(expected.stderr, rel=1e-4)
        assert found.interval == approx(expected.interval, rel=1e-5)


@pytest.mark.parametrize(
    ("shape", "truth", "density"),
    [
        ("Voigt", {"s1": 0.6, "g1": 0.5}, special.voigt_profile),
        ("Tailed", {"s1": 0.5, "tau1": 1.8}, lambda u, s, tau: stats.exponnorm.pdf(u, tau / s, scale=s)),
    ],
)
def test_shapes_with_no_closed_form_agree_with_scipy(shape, truth, density):
    def by_scipy(values):
        def curve(x):
            return values["A1"] * density(x - values["c1"], *(values[name] for name in truth))

        top = optimize.brentq(lambda x: curve(x + 1e-4) - curve(x - 1e-4), 6, 9, xtol=1e-13)
        left, right = (
            optimize.brentq(lambda x: curve(x) - curve(top) / 2, top, end, xtol=1e-13) for end in (0, 20)
        )
        return np.array([top, curve(top), right - left, values["A1"]])

    result = fitted(with_peak("y = b", ["x", "y"], "x", shape), {"b": 1, "A1": 8, "c1": 7} | truth)
    best = result.params
    slopes = np.array(
        [(by_scipy(best | {k: v + 1e-4}) - by_scipy(best | {k: v - 1e-4})) / 2e-4 for k, v in best.items()]
    )
    (peak,) = engine.measure_peaks(result)
    assert [each.value for each in measures(peak)] == approx(by_scipy(best), rel=1e-7)
    errors = np.sqrt(np.diag(slopes.T @ np.asarray(result.covariance) @ slopes))
    assert [each.stderr for each in measures(peak)] == approx(errors, rel=1e-4)


@pytest.mark.parametrize(("unit", "offset"), [(1e-12, 0), (1e9, 0), (1, 1e7)])
def test_the_unit_and_the_origin_of_x_do_not_matter(unit, offset):
    truth = {"h": 3, "c": offset + 9 * unit, "g": unit}
    result = fitted("h/(1 + ((x - c)/g)^2)", truth, offset + X * unit)
    (peak,), area = engine.measure_peaks(result), engine.derive(result, "pi*h*g")
    assert (peak.area.value, peak.area.stderr) == approx((area.value, area.stderr), rel=1e-5, abs=0)
    assert peak.centre.stderr == approx(result.stderr["c"], rel=1e-5, abs=0)


def test_the_bootstrap_and_what_has_no_error():
    text, truth = "h*exp(-(x - c)^2/(2*s^2))", {"h": 3, "c": 9, "s": 1.2}
    result = fitted(text, truth)
    (peak,) = engine.measure_peaks(result, 0.9, "bootstrap", seed=3, resamples=200)
    expected = engine.derive(result, "h*s*sqrt(2*pi)", 0.9, "bootstrap", seed=3, resamples=200)
    assert peak.area.interval == approx(expected.interval, rel=1e-8)

    (peak,) = engine.measure_peaks(fitted(text, truth, fixed={"s": 1.2}))
    assert math.isnan(peak.width.stderr) and "does not vary" in peak.width.notes[0]
    (peak,) = engine.measure_peaks(fitted(text, truth | {"c": 19.5}))
    assert "The data end before" in peak.area.notes[-1]
    (peak,) = engine.measure_peaks(fitted("h/(1 + (x - c)^2)^m", {"h": 1, "c": 9, "m": 0.4}))
    assert math.isnan(peak.area.value) and peak.width.stderr > 0  # its tails hold an infinite area
    (peak,) = engine.measure_peaks(fitted("h*exp(-k*(x - c)^2)", {"h": 1, "c": 9, "k": -0.01}))
    assert math.isnan(peak.width.value) and "not a peak" in peak.width.notes[0]


def test_what_is_a_peak():
    with_peaks = [name for name, model in CATALOGUE.items() if peaks_of(formula(model.formula))]
    assert with_peaks == ["Gaussian", "Lorentzian"]
    for text in (
        "a/(x - c)^2",
        "a*sinc(k*(x - c))^2",
        "where(x > c, a*exp(-(x - c)/t), 0)",
        "a*exp(-x^2/w)",
        "a*exp(-(x - c)^2)*cos(k*(x - c))",
        "a*erfc((x - c)/w)",
    ):
        assert peaks_of(formula(text)) == (), text
    doublets = "b + A*(voigt(x - c, s, g) + voigt(x - c - d, s, g)/2) + B*sech((x - 1500)/w)^2"
    assert peak_names(formula(doublets)) == ("peak 1", "peak 2", "peak 3")
    one_centre = "u = x - c; narrow = a*exp(-(u/v)^2); y = k*x - narrow + b*exp(-(u/w)^2)"
    assert peak_names(formula(one_centre)) == ("narrow", "peak 2")


@pytest.mark.parametrize("shape", SHAPES)
def test_a_written_peak_can_be_placed_and_taken_out(shape):
    columns = ["Shift (1/cm)", "counts", "C1", "b0"]
    baseline = polynomial_instead("ln(counts) = a*Shift", columns, columns[0], 1)
    assert baseline == "ln(counts) = base0 + base1*Shift"
    model = parse_formula(with_peak(baseline, columns, columns[0], shape), columns)
    assert peak_names(model) == ("peak2",) and without_line(model, columns, "peak2") == baseline

    (peak,), count = peaks_of(model), len(model.parameters)
    point = placed(model, peak, np.ones(count), Feasible.unlimited(count), centre=1580, height=-40, width=12)
    x = np.linspace(1500, 1700, 20_001)
    y = peak.values(point, x)
    assert (x[y.argmin()], y.min(), np.ptp(x[y < -20])) == approx((1580, -40, 12), abs=0.02)


def test_moving_a_peak_spares_what_is_locked_or_shared():
    model = formula("I*(1 - d*exp(-k*(x - c)^2) - e*exp(-k*(x - c - gap)^2))")
    point = np.array([10, 0.5, 1, 5, 0.2, 3.0])
    moved = placed(model, peaks_of(model)[0], point, Feasible.unlimited(6), height=-2)
    assert moved == approx([10, 0.2, 1, 5, 0.2, 3])
    lower = np.where(np.arange(6) == 3, 5, -np.inf)
    locked = Feasible(lower, np.where(np.isfinite(lower), lower, np.inf))
    assert placed(model, peaks_of(model)[0], point, locked, centre=7, width=1) == approx(
        [10, 0.5, 4 * math.log(2), 5, 0.2, 3]
    )
    assert placed(model, peaks_of(model)[1], point, locked, centre=9) == approx([10, 0.5, 1, 5, 0.2, 4])
