import numpy as np
import pytest
from scipy.optimize import least_squares

from engine.formula import CATALOGUE, on_one_line, parse_formula, recognise
from tests.conftest import ROOT


def truths(u, v):
    """True parameters for x from 0 to 10·u and y in units of v."""
    return {
        "Michaelis-Menten": (5 * v, 2 * u),
        "Hill": (5 * v, 2.7, 3 * u),
        "Substrate inhibition": (5 * v, 1 * u, 6 * u),
        "Binding with background": (5 * v, 0.8 * u, 0.2 * v / u),
        "Four-parameter logistic (4PL)": (1 * v, 6 * v, 3 * u, 2.2),
        "Dose-response (log dose)": (1 * v, 6 * v, 0.7 / u, 4 * u),
        "Exponential decay": (5 * v, 0.4 / u),
        "Exponential growth": (2 * v, 0.3 / u),
        "Exponential decay to a plateau": (5 * v, 0.6 / u, 20 * v),
        "Exponential rise to a plateau": (-5 * v, 0.3 / u),
        "Double exponential": (6 * v, 2 / u, 3 * v, 0.2 / u),
        "Stretched exponential": (5 * v, 2 * u, 0.6),
        "Power law": (2 * v / u**1.7, 1.7),
        "Power law with offset": (2 * v * u**0.6, -0.6, 3 * v),
        "Logarithm": (3 * v, 2 * v),
        "Logistic growth": (5 * v, 1.3 / u, 6 * u),
        "Gompertz": (5 * v, 0.8 / u, 3 * u),
        "Boltzmann sigmoid": (7 * v, 2 * v, 4.4 * u, 0.5 * u),
        "Weibull growth": (5 * v, 4 * u, 3),
        "Gaussian": (-5 * v, 7.1 * u, 0.4 * u, 9 * v),
        "Lorentzian": (5 * v, 3.3 * u, 0.3 * u, 1 * v),
        "Sine": (2 * v, 7.3 / u, 1.0, 5 * v),
        "Damped sine": (4 * v, 0.35 / u, 3.1 / u, -2.0, 1 * v),
        "Arrhenius": (50 * v, 100 * u),
        "Line with a break": (3 * v, 1 * v / u, 3.7 * u, -0.5 * v / u),
        "Straight line": (2 * v, 3 * v / u),
        "Quadratic": (2 * v, 3 * v / u, -0.4 * v / u**2),
        "Cubic": (9 * v, 3 * v / u, -2 * v / u**2, 0.2 * v / u**3),
        "Quartic": (9 * v, 8 * v / u, -5 * v / u**2, 0.9 * v / u**3, -0.05 * v / u**4),
        "Consecutive reactions (A → B → C)": (1.2 / u, 0.3 / u, 10 * v),
        "Epidemic (SIR)": (2.2 / u, 20 * v, 0.6 / u, 0.1 * v),
        "Michaelis-Menten progress curve": (2 * v / u, 3 * v, 8 * v),
        "One-compartment absorption": (1.5 / u, 0.1 / v, 0.2 / u),
        "Predator and prey": (1.5 / u, 2 / u, 3 * v, 4 * v, 0.4),
    }


@pytest.mark.parametrize("name", CATALOGUE)
def test_a_local_method_recovers_the_truth_from_the_estimated_start(name):
    model = CATALOGUE[name]
    formula = parse_formula(model.formula, ["x", "y"])
    random = np.random.default_rng(1)
    for u, v, rows in [(1, 1, 60), (1e-9, 1e6, 80), (1e6, 1e-12, 1000)]:
        truth, x = np.array(truths(u, v)[name]), u * random.uniform(0.05, 10, rows)

        def curve(point, x=x):
            return formula.values(point[:, None], {"x": x})[:, 0]

        y = curve(truth) + random.normal(0, 0.01 * v, rows)
        start = np.array(model.estimate_start(x, y))
        found = least_squares(
            lambda ratio, t=truth, y=y, v=v: (curve(ratio * t) - y) / v, start / truth, method="lm"
        )
        np.testing.assert_allclose(found.x, 1, rtol=0.1)


@pytest.mark.parametrize("model", CATALOGUE.values(), ids=CATALOGUE)
def test_the_start_is_finite_whatever_the_data(model):
    count = len(parse_formula(model.formula, ["x", "y"]).parameters)
    for x, y in [
        ([], []),
        ([0], [0]),
        ([2, 2, 2], [1, 2, 3]),
        ([-3, 0, np.nan, 1, 1, np.inf], [5, 5, 1, np.nan, 5, 2]),
        ([1.7e9, 1.7e9 + 1, 1.7e9 + 2], [1e300, -1e300, 0]),
        ([-1e308, 0, 1e308], [1, 2, 3]),
        ([0, 1e-300, 1e308], [1, 2, 3]),
    ]:
        start = model.estimate_start(x, y)
        assert len(start) == count
        assert np.isfinite(start).all()


@pytest.mark.parametrize("model", CATALOGUE.values(), ids=CATALOGUE)
def test_models_carry_over_to_any_columns(model):
    columns = ["Time (s)", "A", "k", "c (mM)", "sigma", "x", "km"]
    formula = parse_formula(model.formula_for("Time (s)", "A", columns), columns)
    assert (formula.predictors, formula.response_columns, formula.notes) == (("Time (s)",), ("A",), ())
    assert recognise(formula) is model
    plain = parse_formula(model.formula, ["x", "y"])
    assert model.candidates or {*model.rules, *plain.linear_parameters()} == set(plain.parameters)


def test_an_unnamed_model_is_not_recognised():
    assert recognise(parse_formula("y = a*x/(a + x)", ["x", "y"])) is None


def test_the_manual_lists_every_model():
    manual = (ROOT / "docs" / "formulas.md").read_text(encoding="utf-8")
    assert [
        name
        for name, model in CATALOGUE.items()
        if f"| {name} | `{on_one_line(model.formula)}` |" not in manual
    ] == []
