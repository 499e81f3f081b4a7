import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.errors import InputError
from engine.formula import (
    column_reference,
    parse_constraint,
    parse_expression,
    parse_formula,
    replace_columns,
)

LAB = ["Time (s)", "λ / nm", "[S] (mM)", "Signal strength", "2θ", "=1+1"]


@pytest.mark.parametrize(
    "name",
    [
        "lambda",
        "gamma",
        "E",
        "I",
        "e",
        "τ",
        "S",
        "N",
        "beta",
        "Vmax",
        "xc",
        "x0",
        "xmid",
        "tau",
        "Ymax",
        "min",
        "max",
        "order",
        "android",
        "notch",
        "k_x",
        "__class__",
    ],
)
def test_other_names_are_parameters(name):
    formula = parse_formula(f"y = x + {name}", ["x", "y"])
    assert (formula.parameters, formula.notes) == ((name,), ())


def test_lookalike_characters_are_one_name():
    assert parse_formula("y = µ*x + μ + x₀*x0", ["x", "y"]).parameters == ("μ", "x0")
    assert parse_formula("y = a*μg", ["µg", "y"]).predictors == ("µg",)


@pytest.mark.parametrize(
    ("written", "column"),
    [
        ("Time", "Time (s)"),
        ("Time_s", "Time (s)"),
        ("`Time (s)`", "Time (s)"),
        ('"Time (s)"', "Time (s)"),
        ("Time (s)", "Time (s)"),
        ("λ", "λ / nm"),
        ("λ / nm", "λ / nm"),
        ("S", "[S] (mM)"),
        ("`2θ`", "2θ"),
        ("`=1+1`", "=1+1"),
    ],
)
def test_awkward_columns_can_be_written(written, column):
    formula = parse_formula(f"Signal strength = a*{written}", LAB)
    assert (formula.predictors, formula.parameters) == ((column,), ("a",))
    assert formula.response_text == "Signal strength"


def test_arithmetic_on_columns_is_not_taken_for_a_column_of_that_name():
    assert parse_formula("log(y) = a/x", ["x", "y", "log(y)"]).response_columns == ("y",)


def test_numbered_columns_do_not_capture_numbers_or_numbered_parameters():
    formula = parse_formula("`1` = b0 + b1*`0` + 1", ["0", "1"])
    assert (formula.parameters, formula.predictors, formula.notes) == (("b0", "b1"), ("0",), ())


def test_a_shared_alias_is_not_guessed_at():
    columns = ["T (K)", "T (°C)", "y"]
    assert [column_reference(column, columns) for column in columns] == ["T_K", "T_C", "y"]
    with pytest.raises(InputError, match="Did you mean"):
        parse_formula("y = a*x + b*T", columns, x="T (K)")


@given(st.lists(st.text(min_size=1, max_size=8) | st.sampled_from(LAB), min_size=2, max_size=4, unique=True))
def test_every_column_has_a_reference(columns):
    x, y = (column_reference(column, columns) for column in columns[:2])
    formula = parse_formula(f"{y} = coefficient*{x}", columns)
    assert (formula.predictors, formula.response_columns) == ((columns[0],), (columns[1],))


@pytest.mark.parametrize(
    ("text", "columns", "chosen", "response", "predictors"),
    [
        ("a*x", ["x", "y", "z"], {}, "y", ("x",)),
        ("a*t", ["t", "v"], {}, "v", ("t",)),
        ("a*x", ["t", "v", "w"], {"x": "t", "y": "w"}, "w", ("t",)),
        ("log(y) ~ a*x", ["t", "v"], {"x": "t", "y": "v"}, "log(v)", ("t",)),
        ("y = a*x", ["x", "y", "t"], {"x": "t"}, "y", ("x",)),
        ("y/x = a*x + b*z", ["x", "y", "z"], {}, "y/x", ("x", "z")),
        ("y = c", ["x", "y"], {}, "y", ()),
    ],
)
def test_sides(text, columns, chosen, response, predictors):
    formula = parse_formula(text, columns, **chosen)
    assert (formula.response_text, formula.predictors) == (response, predictors)


def test_replacing_columns_keeps_the_spacing():
    columns = ["t", "v", "Time (s)"]
    assert (
        replace_columns("v=A * exp( -t/T )", columns, {"t": "v", "v": "Time (s)"}) == "Time=A * exp( -v/T_1 )"
    )


def test_replacing_columns_renames_a_captured_parameter():
    assert replace_columns("y = k*x + k", ["x", "y"], {"y": "k"}) == "k = k_1*x + k_1"


def test_derived_quantities_reach_group_parameters():
    quantity = parse_expression("ratio = Vmax[wild type]/Vmax[a-1]", ["Km", "Vmax[wild type]", "Vmax[a-1]"])
    values, gradient = quantity.values_and_gradient(np.array([[1.0], [6], [2]]), {})
    assert (values.item(), gradient.ravel().tolist()) == (3, [0, 0.5, -1.5])


@pytest.mark.parametrize(
    ("text", "coefficients", "bound", "is_equality"),
    [
        ("a + 2*b <= 1", [1, 2], 1, False),
        ("a = b", [1, -1], 0, True),
        ("(a - 1)/2 ≥ b + 3", [-0.5, 1], -3.5, False),
        ("2^3*a == -1e-30", [8, 0], -1e-30, True),
    ],
)
def test_constraints(text, coefficients, bound, is_equality):
    found = parse_constraint(text, ["a", "b"])
    assert (found.coefficients.tolist(), found.bound, found.is_equality) == (coefficients, bound, is_equality)


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("a*b <= 1", "not linear"),
        ("a + b", "exactly one"),
        ("0 <= a <= 1", "two constraints"),
        ("a - a <= 1", "any parameter"),
        ("A <= 1", "Did you mean: a <= 1"),
        ("2a <= 1", "Did you mean: 2[*]a <= 1"),
    ],
)
def test_bad_constraints(text, phrase):
    with pytest.raises(InputError, match=phrase) as caught:
        parse_constraint(text, ["a", "b"])
    assert caught.value.topic == "constraints"
