import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from engine.errors import InputError
from engine.fitting.linearized import fit_linearized, linearization
from engine.formula import parse_formula
from engine.problem.simulation import simulate
from tests.conftest import ROOT


def test_zipf_matches_the_worked_example():
    line = fit_linearized("frequency = K*rank^alpha", pd.read_csv(ROOT / "sample_data" / "hamlet_zipf.csv"))
    assert line.params == pytest.approx({"K": 0.0785901, "alpha": -0.826253}, rel=1e-6)
    assert (line.kind, line.x_label, line.y_label) == ("power law", "ln(rank)", "ln(frequency)")


def test_lineweaver_burk_and_its_surface():
    table = pd.read_csv(ROOT / "sample_data" / "enzyme.csv")
    x, y = table.substrate.to_numpy(), table.rate.to_numpy()
    line = fit_linearized("rate = Vmax*substrate/(Km + substrate)", table)
    slope, intercept = np.polyfit(1 / x, 1 / y, 1)
    assert_allclose([line.slope, line.intercept], [slope, intercept])
    assert line.params == pytest.approx({"Vmax": 1 / intercept, "Km": slope / intercept}, rel=1e-10)
    points = np.array([[0.3, 1, -2], [0.5, 0.1, 3]])
    direct = [np.sum((1 / y - (Km + x) / (Vmax * x)) ** 2) for Vmax, Km in points.T]
    assert_allclose(line.transformed_sse(points), direct)


@pytest.mark.parametrize("unit", [1, 1e-9, 1e7])
@pytest.mark.parametrize(
    ("text", "kind", "truth"),
    [
        ("a/x^b", "power law", lambda u: (-3e5, 1.5)),
        ("(x/a)^b", "power law", lambda u: (3 * u, -2.5)),
        ("exp(a + b*ln(x))", "power law", lambda u: (-3, 0.5)),
        ("exp(-x/a)*b", "exponential", lambda u: (2 * u, 4e-13)),
        ("exp(-x/a)*b", "exponential", lambda u: (-2 * u, -7)),
        ("a*2^(-x/b)", "exponential", lambda u: (1e40, 3 * u)),
        ("a*b^x", "exponential", lambda u: (5, 0.5 ** min(1, 1 / u))),
        ("10^(a - b*x)", "exponential", lambda u: (12, 0.2 / u)),
        ("a/(1 + b/x)", "Michaelis-Menten", lambda u: (5e8, 2 * u)),
        ("x/(a + b*x)", "Michaelis-Menten", lambda u: (3 * u, -0.01)),
        ("a*b*x/(1 + b*x)", "Michaelis-Menten", lambda u: (4e-6, 0.7 / u)),
        ("a*exp(-b/(8.314*x))", "Arrhenius", lambda u: (1e13, 200 * u)),
    ],
)
def test_any_spelling_at_any_scale(text, kind, truth, unit):
    params = dict(zip("ab", truth(unit), strict=True))
    line = fit_linearized(text, simulate(text, params, x_range=(unit, 9 * unit)))
    assert line.kind == kind
    assert line.params == pytest.approx(params, rel=1e-6, abs=0)


def test_a_shifted_exponential():
    text, params = "A*exp(k*(x - 1990))", {"A": 5, "k": 0.03}
    assert fit_linearized(text, simulate(text, params, x_range=(1950, 2020))).params == pytest.approx(params)


@pytest.mark.parametrize(
    "text", ["a + b*x", "a*b*x", "a*(1 - exp(-b*x))", "a*x^b + c", "a*x^2/(b + x^2)", "min(a*x^b, 1e200)"]
)
def test_other_models_have_no_line(text):
    assert linearization(parse_formula(text, ["x", "y"])) is None
    with pytest.raises(InputError, match="no straight-line form"):
        fit_linearized(text, {"x": [1, 2, 3, 4], "y": [1, 3, 4, 6]})


def test_rows_that_cannot_be_transformed_are_reported():
    line = fit_linearized("a*x^b", {"x": [0, 1, 2, 3, 4, 5], "y": [1, 2, 8, -1, 32, 7]}, exclude=[5])
    assert line.params == pytest.approx({"a": 2, "b": 2})
    assert line.rows.tolist() == [1, 2, 4]
    assert "2 of 5 rows" in line.notes[0]
