"""Formulas of several lines."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import engine
from engine.formula import on_one_line, parse_formula, replace_columns

COLUMNS = ["x", "y"]


def refusal(text, columns=COLUMNS):
    with pytest.raises(engine.InputError) as caught:
        parse_formula(text, columns)
    return caught.value


@pytest.mark.parametrize(
    "text",
    [
        "u = x - c\ny = a*u^2 + b",
        "u = x - c; y = a*u^2 + b;",
        "\n u = x - c;\r\n\r\n v = u^2\r\n y ~ a*v + b\n",
        "y = a*v + b\nv = u^2\nu = x - c",
        "u = x -\n c\ny = a*u^2\n + b",
        "u =\n x - c\na*(u\n)^2 + b",
        "µ = x - c\ny = a*μ^2 + b",
        "gamma = x - c\ny = a*gamma^2 + b",
    ],
)
def test_lines_mean_the_formula_written_out(text):
    whole = parse_formula("y = a*(x - c)^2 + b", COLUMNS)
    for formula in (parse_formula(text, COLUMNS), parse_formula(on_one_line(text), COLUMNS)):
        assert (formula.root, formula.response_text, formula.notes) == (whole.root, "y", ())
        assert pickle.loads(pickle.dumps(formula)) == formula
    assert "\n" not in on_one_line(text)


@pytest.mark.parametrize("text", ["y =\na*x", "y\n= a*x", "y = a*x\n- b", "y = a*exp\n(x)", "y = a*x\n²"])
def test_a_line_that_ran_on_still_does(text):
    assert parse_formula(text, COLUMNS).root == parse_formula(text.replace("\n", " "), COLUMNS).root


def test_a_column_may_have_a_semicolon_in_its_name():
    formula = parse_formula("u = `t; s` - c\nlog(y) = a*u", ["t; s", "y"])
    assert (formula.predictors, formula.response_text) == (("t; s",), "log(y)")


def test_each_line_is_typeset():
    assert parse_formula("k2 = 2*k1\na*x^k2", COLUMNS).latex == (
        r"\begin{gathered}k_{2} = 2 \, k_{1} \\ y = a \, x^{k_{2}}\end{gathered}"
    )


@pytest.mark.parametrize(
    ("text", "line", "character", "phrase"),
    [
        ("u = x - c\ny = a*u^2 +", 2, 12, "ends too soon"),
        ("u = (x - c\ny = a*u", 1, 5, "never closed"),
        ("u = x - c\r\n\r\ny = 2u + a", 3, 6, "y = 2*u + a"),
        ("u = exp(-kx)\ny = a*u", 1, 10, "exp(-k*x)"),
        ("u = x\nu = 2*x\ny = a*u", 2, 1, "already defined"),
        ("pi = 3\ny = a*pi*x", 1, 1, "already defined"),
        ("u = v + x\nv = 2*u\ny = a*u", 2, 7, "u → v → u"),
        ("k = 2*k\ny = k*x", 1, 7, "k → k"),
        ("bond = x/(K + x)\ny = a*bound + x", 1, 1, "Is bound meant"),
        ("u = x - c\nY = a*u", 2, 1, "y = a*u"),
        ("x = t - c\ny = a*x", 1, 1, "x is a column"),
        ("y = a*x\nb*x", 2, 1, "no left side"),
        ("u = x - c\nlog(v) = 2*u\ny = a*u", 2, 5, "v is not a column"),
        ("u = y - c\ny = a*u*x", 1, 5, "being fitted"),
        ("h = 1 - 1\ny = a*x/h", 2, 8, "divides by zero"),
    ],
)
def test_a_mistake_gets_its_line_and_position(text, line, character, phrase):
    error = refusal(text)
    assert str(error).startswith(f"At line {line}, character {character}:")
    assert error.position == len("".join(text.splitlines(keepends=True)[: line - 1])) + character - 1
    assert phrase in str(error)


def test_the_column_to_fit_is_suggested_on_its_own_line():
    assert refusal("u = t - c\na*u", ["t", "p", "q"]).suggestion == "u = t - c\nq = a*u"


@pytest.mark.parametrize(("step", "count"), [("u{0}*u{0}", 60), ("u{0}", 500), ("sin(u{0})", 400)])
def test_parts_cannot_grow_without_limit(step, count):
    lines = ["u0 = a*x", *(f"u{at + 1} = {step.format(at)}" for at in range(count)), f"y = u{count}"]
    assert "written out" in str(refusal("\n".join(lines)))


def test_a_part_ties_parameters_in_a_simulation_and_its_fit():
    text = "fast = 5*k\nsignal = A*exp(-k*t) + B*exp(-fast*t)"
    truth = {"A": 2, "k": 0.3, "B": 4}
    table = engine.simulate(text, truth)
    assert list(table.columns) == ["t", "signal"]
    assert_allclose(table["signal"], 2 * np.exp(-0.3 * table["t"]) + 4 * np.exp(-1.5 * table["t"]))
    assert engine.fit(text, table).params == pytest.approx(truth)


def test_a_part_gives_way_to_a_new_column_of_its_name():
    assert replace_columns("u = x - c\ny = a*u", COLUMNS, {"x": "u"}) == "u_1 = u - c\ny = a*u_1"
