import re

import pytest

from engine.formula import column_reference, parse_formula


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Vmax*x/(Km + x)", r"\frac{V_{\mathrm{max}} \, x}{K_{m} + x}"),
        ("c + A*exp(-x/τ)", r"c + A \, \exp\left(-\frac{x}{\tau}\right)"),
        ("a - (b - x) - -x*2", r"a - \left(b - x\right) - \left(-x \cdot 2\right)"),
        ("(a*x)^2 + (x^2)^b1", r"\left(a \, x\right)^{2} + \left(x^{2}\right)^{b_{1}}"),
        ("a/x*2.5e-3", r"\frac{a}{x} \cdot 2.5 \times 10^{-3}"),
        ("(-x)^a", r"\left(-x\right)^{a}"),
        ("lambda*abs(x)^pi", r"\lambda \, \left|x\right|^{\pi}"),
    ],
)
def test_the_typeset_form_keeps_the_typed_order(text, expected):
    assert parse_formula(text, ["x", "y"]).latex == f"y = {expected}"


def test_derivatives_are_tidied():
    formula = parse_formula("y = b1*x/(b2 + x)", ["x", "y"])
    assert formula.derivative_latex("b1") == r"\frac{x}{b_{2} + x}"
    assert formula.derivative_latex("b2") == r"- \frac{b_{1} x}{\left(b_{2} + x\right)^{2}}"


@pytest.mark.parametrize("column", [r"\href{a}{b}", "<b>x</b>", "$$ % # &", "}{^_~", "a\nb"])
def test_names_are_never_markup(column):
    formula = parse_formula(f"y = a*{column_reference(column, [column, 'y'])}", [column, "y"])
    for shown in (formula.latex, formula.derivative_latex("a")):
        inside = re.fullmatch(r"(?:y = a \\, )?\\text\{(.*)\}", shown)[1]
        assert not re.search(r"[\\{}$%#&^_~<>]", re.sub(r"\\text[a-z]+\{\}|\\[#$%&_{}]", "", inside))
