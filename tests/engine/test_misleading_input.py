"""Input that would be fitted as something other than what was meant."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import engine
from engine.formula import parse_formula

CASES = {
    case["id"]: case
    for case in json.loads(
        (Path(__file__).parents[1] / "data" / "misleading_input.json").read_text(encoding="utf-8")
    )
}
X = np.arange(8.0)
TABLE = {"x": X, "y": 2 + X + np.sin(X), "s": np.full(8, 0.7), "g": list("abababab")}


def fit(name, **changes):
    case = CASES[name] | changes
    options = {key: case[key] for key in ("sigma", "loss", "loss_scale") if key in case}
    return engine.fit(case["formula"], case["data"], case.get("start"), **options)


def said(result, phrase):
    return [warning for warning in result.warnings if phrase in warning]


def assert_is_reference(result, name):
    assert result.params == pytest.approx(CASES[name]["reference"]["params"], rel=1e-5)


@pytest.mark.parametrize("name", ["indexed-matlab", "indexed-root"])
def test_the_suggestion_for_indexed_parameters_gives_the_right_fit(name):
    with pytest.raises(engine.InputError) as caught:
        fit(name)
    assert_is_reference(fit(name, formula=caught.value.suggestion), name)


def test_log_beside_a_power_of_ten():
    name = "log-base-5pl"
    assert said(fit(name), "log10")
    for spelling in ("log10(", "ln("):
        assert not said(fit(name, formula=CASES[name]["formula"].replace("log(", spelling)), "log10")


def test_sigma_under_a_logarithm():
    name = "sigma-under-log"
    (warning,) = said(fit(name), "left side")
    assert "sy/y" in warning
    data = pd.DataFrame(CASES[name]["data"])
    assert_is_reference(fit(name, sigma=data.sy / data.y), name)


@pytest.mark.parametrize(
    ("left", "slope"),
    [
        ("log10(y)", lambda y: 1 / (y * np.log(10))),
        ("1/y", lambda y: 1 / y**2),
        ("sqrt(y)", lambda y: 0.5 / np.sqrt(y)),
        ("y/(x + 1)", lambda y: 1 / (X + 1)),
        ("ln(y/(20 - y))", lambda y: 20 / (y * (20 - y))),
        ("(y - 5)^2", lambda y: 2 * np.abs(y - 5)),
    ],
)
def test_the_formula_given_carries_sigma_over(left, slope):
    (warning,) = said(engine.fit(f"{left} = a + b*x", TABLE, sigma="s"), "left side")
    carried = warning.split("a column of ")[1].removesuffix(" as sigma.")
    found = parse_formula(f"{carried} = a*z", ["x", "y", "s", "z"]).response(TABLE)
    np.testing.assert_allclose(found, 0.7 * slope(TABLE["y"]), rtol=1e-12)


def test_a_left_side_that_keeps_the_scatter_needs_no_carrying():
    assert not said(engine.fit("y - x = a + b*x", TABLE, sigma="s"), "left side")
    assert not said(engine.fit("ln(y) = a + b*x", TABLE), "left side")


def test_a_name_that_is_the_column_of_sigma_or_weights():
    assert said(fit("column-sigma-is-width"), "serves as sigma")
    assert said(engine.fit("y = a*x^s", TABLE, weights="s"), "serves as weights")
    assert said(engine.fit(lambda x, a, s: a * x**s, TABLE, y="y", weights="s"), "serves as weights")
    assert not engine.fit("y = a + b*x", TABLE, weights="x").warnings


def test_a_loss_scale_far_below_the_scatter():
    name = "tiny-loss-scale-decay"
    (warning,) = said(fit(name), "loss_scale")
    assert "too small" in warning
    for scale in (None, 300.0):
        assert not fit(name, loss_scale=scale).warnings


def test_a_row_that_is_zero_over_zero():
    name = "zero-over-zero-slit"
    message = fit(name).message
    assert all(part in message for part in ("row 21", "0/0", "every start", "where(x == 0"))
    assert "Choose another start" not in message
    assert_is_reference(fit(name, formula=CASES[name]["reference"]["formula"]), name)


@pytest.mark.parametrize(
    ("model", "options", "phrase"),
    [
        ("a*ln(x)", {}, "row 1 for every start: at x = 0 it takes ln of 0"),
        ("a*x*ln(x)", {}, "0 times infinity"),
        ("a/x", {"by": "g"}, "row 1 for every start: at x = 0 it divides by zero"),
        ("a/(x - 3)", {"exclude": [0]}, "row 4 for every start"),
        ("a*(x - 2.5)^b", {}, "rows 1, 2 and 3 for every start"),
        ("a*sqrt(-1 - x)", {}, "any row"),
        ("a*sqrt(x - b)", {"bounds": {"b": (0.5, None)}}, "bounds"),
        (lambda x, a, b: a * np.sin(b * x) / x, {}, "row 1 for every start tried"),
        (lambda x, a, b: a / (1 + 1j * b * x), {}, "complex"),
    ],
)
def test_another_start_is_not_advised_where_none_can_help(model, options, phrase):
    message = engine.fit(model, TABLE, None, "lm", y="y", **options).message
    assert phrase in message
    assert "another start" not in message


@pytest.mark.parametrize(
    "model",
    ["a*sqrt(x - b)", "a*ln(b - 1e12*x)", "a*exp(1000*b*x)", "a*sqrt(1 - ((x - c)/r)^2)", "a/(x - b)"],
)
def test_another_start_is_advised_where_one_can_help(model):
    assert "Choose another start" in engine.fit(model, TABLE, None, "lm", y="y").message


def test_complex_residuals():
    result = engine.least_squares(lambda p: p[0] * np.exp(1j * X) - 1, {"a": 1})
    assert not result.converged
    assert "complex" in result.message


def test_a_singular_run_is_sent_to_another_start_only_if_one_is_regular():
    assert "another start" not in engine.fit("y = a*b*x", TABLE, None, "gn").message
    assert "another start" in engine.fit("y = a*exp(b*x)", TABLE, {"a": 0, "b": 0.1}, "gn").message
