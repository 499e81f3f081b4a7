import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.errors import InputError
from engine.formula import parse_formula
from engine.formula.evaluation.tape import tape_of


def refusal(text, columns=("x", "y"), **chosen):
    with pytest.raises(InputError) as caught:
        parse_formula(text, columns, **chosen)
    assert caught.value.topic == "model"
    return caught.value


@pytest.mark.parametrize(
    ("text", "position", "suggestion"),
    [
        ("y = A(1 - exp(-kx)) + 0.2x", 5, "y = A*(1 - exp(-k*x)) + 0.2*x"),
        ("y = A*exp(-kx)", 11, "y = A*exp(-k*x)"),
        ("y = b*x + A*exp(-kx)", 17, "y = b*x + A*exp(-k*x)"),
        ("y = ax^2 + b1x + c", 4, "y = a*x^2 + b1*x + c"),
        ("y = a*sin(omegax)", 10, "y = a*sin(omega*x)"),
        ("y = a x", 5, "y = a*x"),
        ("y = (x - a)(x - b)", 11, "y = (x - a)*(x - b)"),
        ("y = Aexp(-k*x)", 4, "y = A*exp(-k*x)"),
        ("y = Vmax(1 - x)", 8, "y = Vmax*(1 - x)"),
        ("y = a*epx(x)", 6, "y = a*exp(x)"),
        ("y = a*sqr(x)", 6, "y = a*sqrt(x)"),
        ("y = a*SQR(x)", 6, "y = a*sqrt(x)"),
        ("y = a*sqroot(x)", 6, "y = a*sqrt(x)"),
        ("y = a*sine(x)", 6, "y = a*sin(x)"),
        ("y = a*sqt(x)", 6, "y = a*sqrt(x)"),
        ("y = a*EXP(x)", 6, "y = a*exp(x)"),
        ("y = a*np.exp(x)", 6, "y = a*exp(x)"),
        ("y = a*sin x", 6, "y = a*sin(x)"),
        ("y = a*exp(-(x - b)^2", 9, "y = a*exp(-(x - b)^2)"),
        ("y = a*x + b)", 11, "y = a*x + b"),
        ("y = a*(x + b]", 12, "y = a*(x + b)"),
        ("y = 0,5*a*x", 5, "y = 0.5*a*x"),
        ("y = a*exp(-0,5*x)", 12, "y = a*exp(-0.5*x)"),
        ("y = a*max(x, 0,5)", 14, "y = a*max(x, 0.5)"),
        ("y = max(x; a)", 9, "y = max(x, a)"),
        ("y = where(x = 0, a, b)", 12, "y = where(x == 0, a, b)"),
        ("y = a*X + b", 6, "y = a*x + b"),
        ("Y = a*x", 0, "y = a*x"),
        ("f(x) = a*x", 0, "y = a*x"),
        ("y = a*exp(-k*t)", 13, "y = a*exp(-k*x)"),
    ],
)
def test_a_mistake_gets_its_position_and_a_working_suggestion(text, position, suggestion):
    error = refusal(text)
    assert (error.position, error.suggestion) == (position, suggestion)
    assert f"character {position + 1}" in str(error)
    assert suggestion in str(error)
    assert parse_formula(suggestion, ["x", "y"]).predictors == ("x",)


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("", "Nothing is typed"),
        ("y = ", "ends too soon"),
        ("y = a*x +", "ends too soon"),
        ("y = a*/x", "cannot stand here"),
        ("y = a = x", "one equation"),
        ("y = a*|x|", "abs("),
        ("y = a*besselj(x)", "besselj(n, u)"),
        ("y = a*zeta(x)", "no function zeta"),
        ("y = a*sqr(x)", "there is sqrt. For the square, write (u)^2"),
        ("y = a*log(x, 10)", "log(x)/log(b)"),
        ("y = where(x > a, 1)", "3 arguments"),
        ("y = a*x + b*y", "cannot also be on the right"),
        ("y = a + b", "uses no column"),
        ("y = 2*x", "no parameter"),
        ("y - c = a*x", "c is not a column"),
        ("0 = a*x", "left side uses no column"),
        ("y = a*`z`", "no column `z`"),
        ("y = a*x/(1 - 1)", "divides by zero"),
        ("y = a*x*log(-1)", "undefined"),
        ("y = __import__('os').system('x')", "no meaning"),
    ],
)
def test_a_refusal_names_its_cause(text, phrase):
    assert phrase in str(refusal(text))


@pytest.mark.parametrize("name", ["temperature", "TEMPERATURE", "wavelength", "WaveLength", "time"])
def test_a_name_close_to_a_column_is_not_a_parameter(name):
    columns = ["x", "y", "Temperature", "Wave length", "Time (s)"]
    suggestion = refusal(f"y = a*x + b*{name}", columns).suggestion
    assert parse_formula(suggestion, columns).parameters == ("a", "b")


def test_a_right_side_alone_needs_a_clear_response():
    assert refusal("a*t", ["t", "u", "v"]).suggestion == "v = a*t"


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("y = A*exp(-t/T)", "T is fitted as a parameter"),
        ("y = A*e^(-k*t)", "exp("),
        ("y = V*t/(Kt + t)", "K*t"),
        ("y = where(t < c, a, b)", "c appears only in a condition"),
    ],
)
def test_a_plausible_parameter_is_accepted_with_a_note(text, phrase):
    (note,) = parse_formula(text, ["t", "y"]).notes
    assert phrase in note


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("y = a*x + 9^9^9^9", "too large"),
        ("y = a*x*1e999999999", "out of range"),
        ("y = a*x*1e-400", "out of range"),
        ("y = a*x*" + "9" * 5000, "out of range"),
        ("y = a*x" + "⁹" * 5000, "out of range"),
        ("y = " + "(" * 10_000 + "a*x" + ")" * 10_000, "limit is 10,000"),
        ("y = " + "(" * 4000 + "a*x" + ")" * 4000, "50 deep"),
        ("y = a*" + "-" * 9000 + "x", "nests more than"),
        ("y = a" + "^x" * 4000, "nests more than"),
        ("y = x" + "".join(f"+p{index}" for index in range(201)), "limit is 200"),
        ("y = a*" + "(0<" * 40 + "x" + "<1)" * 40, "chain"),
    ],
    ids=lambda value: value[:20],
)
def test_limits(text, phrase):
    assert phrase in str(refusal(text))


def exercise(formula):
    points, columns = np.full((len(formula.parameters), 2), 0.7), {"x": np.array([0.0, 0.5, -1.0])}
    values, gradient = formula.values_and_gradient(points, columns)
    np.testing.assert_array_equal(values, formula.values(points, columns))
    assert gradient.shape == (len(points), *values.shape)
    assert tape_of(formula).stage_starts[-1] > 2 * len(points)
    assert set(formula.linear_parameters()) <= set(formula.parameters)
    assert formula.tree()
    assert formula.expression.free_symbols <= set(formula.symbols.values())
    assert formula.latex.count(r"\left") == formula.latex.count(r"\right")
    assert formula.derivative_latex(formula.parameters[0])
    assert pickle.loads(pickle.dumps(formula)) == formula


@pytest.mark.parametrize(
    "text",
    [
        "y = a" + "+a*x" * 2400,
        "y = x" + "".join(f"*(x+p{index})" for index in range(200)),
        "y = x" + "^a" * 155,
        "y = " + "exp(a*x+-" * 50 + "x" + ")" * 50,
        "y = " + "(" * 40 + "2*a*x" + ")^8" * 40,
        "y = (2*a*x)^999999999",
        "y = exp(8*8*8*8*8*8*8*8*8*8*8*8*log(2*a*x))",
        "y = ((floor(x/x)*b - (999999 == b))/tanh(1) == ((a*0 == 1e-300/x)^(1 or where(2, b, 0)))^b) != a",
        "y = max(" + "a*x, " * 190 + "1)",
        "y = a*(x/x + x/x)^(8*8*8*8*8*8*8*8*8*8*8*8*x/x)",
        "y = a*1e" + "0" * 5000 + "1*x",
    ],
    ids=lambda text: text[:20],
)
def test_large_formulas_within_the_limits_work(text):
    exercise(parse_formula(text, ["x", "y"]))


PIECES = [
    "a",
    "b",
    "x",
    "y",
    "kx",
    "e",
    "0",
    "2",
    ".5",
    "1e9",
    "+",
    "-",
    "*",
    "/",
    "^",
    "(",
    ")",
    "(",
    ")",
    "[",
    "]",
    ",",
    "=",
    "~",
    "<",
    ">=",
    "²",
    "√",
    "`",
    '"',
    "|",
    "exp(",
    "log(",
    "where(",
    "max(",
    "and",
    "not",
    "π",
    "\\",
]


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*PIECES, " "]) | st.characters(), max_size=12).map("".join))
def test_any_text_is_read_or_refused(text):
    try:
        formula = parse_formula(text, ["x", "y"])
    except InputError as error:
        assert error.position is None or 0 <= error.position <= len(text)
    else:
        exercise(formula)
