"""Reading systems of differential equations."""

import pytest

from engine import InputError
from engine.formula import parse_formula, replace_columns

COLUMNS = ["t", "y", "z", "dose"]


def test_lines_may_come_in_any_order():
    text = "y = X + c\nS(0) = dose\ndX/dt = rate\nrate = mu*S/(K + S)*X\ndS/dt = -rate/Yield\nX(0) = X0"
    system = parse_formula(text, COLUMNS)
    assert (system.states, system.predictors, system.notes) == (("X", "S"), ("t", "dose"), ())
    assert system.parameters == ("c", "mu", "K", "Yield", "X0")
    assert r"\frac{dX}{dt} = \mathrm{rate}" in system.latex and r"X(0) = X_{0}" in system.latex


def test_a_ratio_of_two_columns_is_still_a_ratio():
    formula = parse_formula("dX/dt = a*t", ["dX", "dt", "t"])
    assert not formula.is_system and formula.response_columns == ("dX", "dt")


@pytest.mark.parametrize(
    ("text", "columns", "chosen", "time", "fitted"),
    [
        ("dA/dt = -k*A; dB/dt = k*A; A(0) = 1; B(0) = 0", ["B", "t", "A"], {}, "t", ("A", "B")),
        ("dN/dt = -k*N; N(0) = 1", ["day", "count"], {"x": "day"}, "day", ("count",)),
        ("dy/dt = -k*y*t; y(0) = 1", ["Time (s)", "a", "b"], {"y": "b"}, "Time (s)", ("b",)),
        ("dN/dday = -k*N; N(0) = 1; n = N", ["t", "day", "n"], {}, "day", ("n",)),
        ("dx/dt = -k*x; x(0) = 1; n = x", ["h", "n"], {"x": "h"}, "h", ("n",)),
    ],
)
def test_the_time_and_the_responses_are_found(text, columns, chosen, time, fitted):
    system = parse_formula(text, columns, **chosen)
    assert (system.predictors, system.response_columns, system.parameters) == ((time,), fitted, ("k",))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("dA/dt = -k*A\ndB/dt = A\nA(0) = 1\ny = B", "line 2.*B has no initial value"),
        ("dA/dt = -k*A*B\nA(0) = 1\nB(0) = 1\ny = A", "line 3.*B has an initial value but no rate"),
        ("A(0) = 1\ny = k*A", "line 1.*no rate"),
        ("dA/dt = u\nu = k*v\nv = u*A\nA(0) = 1\ny = A", r"line 3.*defined by itself \(u → v → u\)"),
        ("dA/dt = -k*A\ndA/dt = k\nA(0) = 1\ny = A", "line 2.*already has a rate"),
        ("dA/dt = -k*A\nA(0) = 1\nA(1) = 2\ny = A", "line 3.*already has an initial value"),
        ("dA/dt = -k*A\ndB/dt = A\nA(0) = 1\nB(1) = 0\ny = B", "line 4.*at one time"),
        ("dA/dt = -k*A\ndB/dz = A\nA(0) = 1\nB(0) = 0\ny = B", "line 2.*against one time"),
        ("dA/dt = -k*A\ndB/dt = A\nA(0) = 1\nB(0) = 1 - A\ny = B", "line 4.*A changes with time"),
        ("dA/dq = -k*A\nA(0) = 1\ny = A", "line 1.*no column q"),
        ("dA/dt = -k*A\nA(0) = 1\ny = B", "line 3.*uses no state"),
        ("dA/dt = -k*A\nA(0) = 1\ny = A\ny = 2*A", "line 4.*fitted by an earlier line"),
        ("dA/dt = -z\nz = k*A\nA(0) = 1", "line 2.*z is used on a right side"),
        ("dA/dt = -k*A\nA(0) = 1\nyy = A", "line 3.*yy is neither a column nor used"),
        ("dA/dt = -k*A\nA(0) = 1\nA = 2*k\ny = A", "line 3.*already defined"),
        ("dA/dt = -k*A\ndB/dt = A\nA(0) = 1\nB(0) = 0", "does not say what was measured.*y = B"),
        ("dA/dt = -k*A(t)\nA(0) = 1\ny = A", r"line 1.*Did you mean: dA/dt = -k\*A; A"),
        ("dA/dt = -2 A*k\nA(0) = 1\ny = A", r"line 1.*Did you mean: dA/dt = -2\*A\*k"),
        ("dA/dt = -A\nA(0) = 1\ny = A", "no parameter"),
        ("A(0) = k\ny = A\ndA/dt =", "line 3.*ends too soon"),
    ],
)
def test_a_mistake_is_named_with_its_line(text, message):
    with pytest.raises(InputError, match=message):
        parse_formula(text, COLUMNS)


def test_likely_slips_get_a_note():
    glued, unfitted = parse_formula("dA/dt = -kA; dz/dt = A; A(0) = 1; z(0) = 0; y = A", COLUMNS).notes[::-1]
    assert "write k*A" in glued and "column z is not fitted" in unfitted


def test_a_system_is_carried_to_other_columns():
    mapping = {"t": "day", "y": "n"}
    carried = replace_columns("dA/dt = -k*t*A; A(0) = 1; y = A", ["t", "y"], mapping)
    assert carried == "dA/dday = -k*day*A; A(0) = 1; n = A"
    assert replace_columns("dy/dt = -k*y; y(0) = 1", ["t", "y"], mapping) == "dn/dday = -k*n; n(0) = 1"
