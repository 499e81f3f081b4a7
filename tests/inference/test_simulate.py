import numpy as np
import pytest
from numpy.testing import assert_allclose

from engine.errors import InputError
from engine.formula import parse_formula
from engine.problem.simulation import simulate

LINE = ("y = a + b*x", {"a": 1, "b": 2})


def test_without_noise_the_points_lie_on_the_curve():
    table = simulate("rate = V*S/(K + S)", {"K": 10, "V": 2}, points=3, x_range=(1, 100), log_spacing=True)
    assert list(table) == ["S", "rate"]
    assert_allclose(table, [[1, 2 / 11], [10, 1], [100, 200 / 110]])


def test_noise_has_the_stated_size_and_follows_the_seed():
    table = simulate(*LINE, points=20_000, noise=0.5, relative_noise=0.1, seed=3)
    curve = 1 + 2 * table.x
    assert np.std((table.y - curve) / np.sqrt(0.25 + 0.01 * curve**2)) == pytest.approx(1, abs=0.02)
    assert simulate(*LINE, noise=1, seed=3).equals(simulate(*LINE, noise=1, seed=3))
    assert not simulate(*LINE, noise=1, seed=3).equals(simulate(*LINE, noise=1, seed=4))


def test_outliers_change_only_their_own_rows():
    clean, spoilt = simulate(*LINE, noise=1), simulate(*LINE, noise=1, outliers=3)
    moved = spoilt[spoilt.y != clean.y]
    assert len(moved) == 3
    assert (abs(moved.y - 1 - 2 * moved.x) >= 5).all()


def test_several_predictors_and_a_transformed_response():
    table = simulate("log(y) = a*x1 - x2", {"a": 0.5})
    assert_allclose(np.log(table.y), 0.5 * table.x1 - table.x2, atol=1e-12)
    assert abs(table.x1.corr(table.x2)) < 0.5


def test_a_parsed_formula_keeps_its_real_column_names():
    formula = parse_formula("Signal = a*Time", ["Time (s)", "Signal (V)"])
    assert list(simulate(formula, {"a": 1})) == ["Time (s)", "Signal (V)"]


@pytest.mark.parametrize(
    ("formula", "params", "options", "phrase"),
    [
        ("y = a + b*x", {"a": 1}, {}, "No true value"),
        ("y = a*x", {"a": 1, "b": 2}, {}, "no parameter b"),
        ("y = a*x", {"a": np.nan}, {}, "finite true value"),
        ("y = a/x", {"a": 1}, {}, "undefined at x = 0"),
        ("y = a*x", {"a": 1}, {"points": 10**9}, "points must"),
        ("y = a*x", {"a": 1}, {"outliers": 31}, "outliers must"),
        ("y = a*x", {"a": 1}, {"noise": -1}, "noise must"),
        ("y = a*x", {"a": 1}, {"x_range": (2, 1)}, "smaller first"),
        ("y = a*x", {"a": 1}, {"log_spacing": True}, "above zero"),
        ("sin(y) = a*x", {"a": 1}, {}, "response alone"),
    ],
)
def test_bad_input(formula, params, options, phrase):
    with pytest.raises(InputError, match=phrase):
        simulate(formula, params, **options)
