"""A suggestion parses, and means what was typed."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

from engine.errors import InputError
from engine.formula import CATALOGUE, parse_constraint, parse_expression, parse_formula

COLUMNS = ["x", "y"]
X = np.array([0.2, 0.5, 0.9])


def suggestion(text, columns=COLUMNS, parse=parse_formula):
    with pytest.raises(InputError) as caught:
        parse(text, columns)
    assert ("Did you mean" in str(caught.value)) == (caught.value.suggestion is not None)
    return caught.value.suggestion


def values(text, **parameters):
    formula = parse_formula(text, COLUMNS)
    assert set(formula.parameters) == set(parameters)
    return formula.values(np.array([[parameters[name]] for name in formula.parameters]), {"x": X})[:, 0]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("p[0]*exp(-p[1]*x)", "p0*exp(-p1*x)"),
        ("b(1).*exp(-b(2).*x)", "b1*exp(-b2*x)"),
        ("theta(1) + theta(2)*x", "theta1 + theta2*x"),
        ("[0]*x^[1]", "p0*x^p1"),
        ("[0] + [1]x + p0", "b0 + b1*x + p0"),
        ("p_{0} + p_{1}*x", "p0 + p1*x"),
        ("V_{max}*x/(K_{m} + x)", "V_max*x/(K_m + x)"),
        ("p[[1]]*x + b(1,2) + q[0][1]", "p1*x + b1_2 + q0_1"),
        ("p['a']*x", "p_a*x"),
        ("b1x/(b2 + x)", "b1*x/(b2 + x)"),
        ("Vmaxx/(Km + x) + bx", "Vmax*x/(Km + x) + b*x"),
        ("V x/(Kx + x)", "V*x/(Kx + x)"),
        ("ax(1 - x)", "a*x*(1 - x)"),
        ("a*exp(-E/Rx)", "a*exp(-E/(R*x))"),
        ("a*10^kx", "a*10^(k*x)"),
        ("Ae^(-kx)", "A*exp(-k*x)"),
        ("a + b*lnx", "a + b*ln(x)"),
        ("a*arsinh(x)", "a*asinh(x)"),
        ("a*sin(2*Math.PI*x)", "a*sin(2*pi*x)"),
        ("b(1)*exp(-b(2)*t)", "b1*exp(-b2*x)"),
    ],
)
def test_a_plain_meaning_is_suggested(typed, meant):
    assert suggestion(f"y = {typed}") == f"y = {meant}"


@pytest.mark.parametrize(
    "typed",
    [
        *("b(1)*x(:,1)", "a*x[0]", "a*x[i]", "a*x(t-1)", "p[-1]*x", "b(1)*x + b1", "factorial(3)*a*x"),
        *("a*Gamma(x + 1)", "a*Y0(k*x)", "a*H(x - c)", "a*f(x)", "a*erfi(x)"),
        *("a*betaln(x)", "a*LOG(x)", "Asin(w*x)", "a*normcdf(x, m, s)", "a*x*log(2,10)", "a*np.inf*x"),
        *(
            "a*exp(-x^2/2s^2)",
            "a/(1 + x)(1 + b*x)",
            "a*e^2x",
            "a*e^-kx",
            "a*sin x^2",
            "a*sin w*x",
            "a/bexp(x)",
        ),
        *("1,000*a*x", "1.5d-3*a*x", "3x10^5*a*x", "a*exp(-k*x + c", "V*x/K + x)", "a*x +* 2x"),
    ],
)
def test_a_doubtful_meaning_is_not_guessed(typed):
    assert suggestion(f"y = {typed}") is None


def test_another_column_or_parameter_is_not_taken_for_a_misspelling():
    assert suggestion("lnrate = a*x", ["x", "rate"]) is None
    assert suggestion("signal3 = a*x", ["x", "signal1"]) is None
    assert suggestion("g(y) = a*x") is None
    assert suggestion("y = a*x[1] + b*x[2]", ["x1", "x2", "y"]) is None
    assert suggestion("1/tau3", ["tau1", "tau2"], parse_expression) is None
    assert suggestion("2a*b <= 1", ["a", "b"], parse_constraint) is None
    assert suggestion("2a <= b", ["a", "b"], parse_constraint) == "2*a <= b"


@pytest.mark.parametrize(
    ("name", "function"),
    {
        "csch": lambda u: 2 / (np.exp(u) - np.exp(-u)),
        "cot": lambda u: special.cotdg(np.degrees(u)),
        "sec": lambda u: np.hypot(1, np.tan(u)),
        "csc": lambda u: np.hypot(1, 1 / np.tan(u)),
        "sind": special.sindg,
        "cosd": special.cosdg,
        "tand": special.tandg,
        "atand": lambda u: np.degrees(np.arctan(u)),
        "sinpi": lambda u: np.sinc(u) * np.pi * u,
        "radians": np.radians,
        "degrees": np.degrees,
        "exp2": np.exp2,
        "exp10": special.exp10,
        "expit": special.expit,
        "pnorm": special.ndtr,
    }.items(),
)
def test_an_equivalent_is_the_same_function(name, function):
    mended = suggestion(f"y = a/{name}(x - b)^2")
    np.testing.assert_allclose(values(mended, a=2.0, b=0.1), 2 / function(X - 0.1) ** 2, rtol=1e-12)


@pytest.mark.parametrize(
    "text",
    ["a*x^{2} + b*x^[3]", "a*exp[-x]*(1)", "a*[x]/(K + [x])", "1e-3*a*log(x)*10^-3", "a*10^(log(x)/log(10))"],
)
def test_a_sound_formula_gets_no_remark(text):
    assert parse_formula(f"y = {text}", COLUMNS).notes == ()


@pytest.mark.parametrize(
    ("text", "columns", "parameters"),
    [
        ("y = price*t + cost", "ty", ("price", "cost")),
        ("y = lnA - E/T + b*A", "ATy", ("lnA", "E", "b")),
        ("y = Ct/(t0 + t)", "ty", ("Ct", "t0")),
        ("y = A1t*exp(-t/tau) + A2", "ty", ("A1t", "tau", "A2")),
        ("y = {1}/{2}*g*t^2", "ty", ("g",)),
    ],
)
def test_a_formula_that_may_be_meant_is_warned_of_and_not_refused(text, columns, parameters):
    formula = parse_formula(text, list(columns))
    assert formula.parameters == parameters
    assert formula.notes


def test_no_named_model_gets_a_remark():
    for model in CATALOGUE.values():
        assert parse_formula(model.formula_for("x", "y", COLUMNS), COLUMNS).notes == ()


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("Ae^(-k*x)", "A*exp("),
        ("a*sin(2*Pi*x)", "write pi"),
        ("a*x + [2]", "number 2"),
        ("b1x*x + b0", "b1*x"),
        ("b1x*exp(-b2*x)", "b1*x"),
        ("Vmaxx/(Km + x)", "Vmax*x"),
        ("Vx/(K + x)", "V*x"),
        ("a*x + sinx", "sin(x)"),
    ],
)
def test_a_doubtful_formula_is_accepted_with_a_remark(text, phrase):
    (note,) = parse_formula(f"y = {text}", COLUMNS).notes
    assert phrase in note


PIECES = (
    "a b x y kx b1x e 0 1 2 , ; : . + - * / ^ ( ( ) ) [ ] { } _ = ² √ p[0] b(1) [1] np. sin exp( coth( max("
)


@settings(max_examples=1000, derandomize=True, deadline=None)
@given(
    st.sampled_from(["", "y = ", "y = a*x + ", "a <= "]),
    st.lists(st.sampled_from([*PIECES.split(), " "]), max_size=8).map("".join),
)
def test_every_suggestion_parses(opening, rest):
    for parse, names in ((parse_formula, COLUMNS), (parse_expression, "ab"), (parse_constraint, "ab")):
        try:
            parse(opening + rest, list(names))
        except InputError as error:
            if error.suggestion is not None:
                assert parse(error.suggestion, list(names)).text == error.suggestion


def _joined(parts):
    """Each part is its loose spelling and its strict one."""

    def spelt(loose, strict, *inner):
        return loose.format(*(each[0] for each in inner)), strict.format(*(each[1] for each in inner))

    forms = [
        *(("{} + {}",) * 2, ("{}*{}",) * 2, ("({})/({})",) * 2, ("({})({})", "({})*({})")),
        *(("a({} - {})", "a*({} - {})"), ("{}/sech({})", "{}*cosh({})"), ("({}).*({})", "({})*({})")),
        *(("{} - 2np.sin({})", "{} - 2*sin({})"), ("{}/2({})", "{}/(2*({}))"), ("{}*exp2({})", "{}*2^({})")),
    ]
    return st.builds(lambda form, *inner: spelt(*form, *inner), st.sampled_from(forms), parts, parts)


LEAVES = [("x", "x"), ("a", "a"), ("p[0]", "p0"), ("b(1)", "b1"), ("p_{2}", "p2"), ("2x", "2*x")]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.recursive(st.sampled_from(LEAVES), _joined, max_leaves=5))
def test_every_suggestion_has_the_values_that_were_meant(spellings):
    loose, strict = (f"y = c x + {text}" for text in spellings)
    strict = strict.replace("c x", "c*x")
    if (mended := suggestion(loose)) is None:
        assert "/2(" in loose
        return
    numbers = {"a": 0.7, "c": 0.4, "p0": 0.3, "b1": 1.1, "p2": 0.6}
    used = {name: numbers[name] for name in parse_formula(strict, COLUMNS).parameters}
    np.testing.assert_allclose(values(mended, **used), values(strict, **used), rtol=1e-9)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("y = a.*x.^n./(k.^n + x.^n);", "y = a*x^n/(k^n + x^n);"),
        ("y = a.*sinc(x - c)", "y = a*sinc(pi*(x - c))"),
        ("y = a*np.sinc(x)", "y = a*sinc(pi*(x))"),
        ("y = a*scipy.special.jv(2, k*x)", "y = a*besselj(2, k*x)"),
        ("y = a*special.voigt_profile(x, s, g)", "y = a*voigt(x, s, g)"),
        ("y = a*gammaln(x) + pnorm(x) + J0(k*x)", "y = a*lgamma(x) + normcdf(x) + j0(k*x)"),
        ("=$B$1*EXP(-$B$2*x)+LOG(x)*PI()", "B1*exp(-B2*x)+log10(x)*pi"),
        ("=IF(x<>0;a*POWER(x;2);b)", "if(x<>0,a*power(x,2),b)"),
        ("=a*EXP(-x^2)", None),
        ("=a*x^b^2", None),
        ("=a*BESSELJ(x,1)", None),
        ("y = J0(exp(x/a) - 1)", None),
        (r"y = \frac{V \cdot x}{K + x}", "y = V*x/(K + x)"),
        (r"$y=\frac{V_{\max} x}{K_m+x}$", "y = V_max*x/(K_m + x)"),
        (r"y = A e^{-\lambda x} + c", "y = A*exp(-lambda*x) + c"),
        (r"y = Ae^{-kx}\cos(\omega x+\varphi)", "y = A*exp(-k*x)*cos(omega*x + phi)"),
        (
            r"\[ y = \frac{A}{\sigma\sqrt{2\pi}} \exp\left(-\frac{(x-\mu)^2}{2\sigma^2}\right) \]",
            "y = A/(sigma*sqrt(2*pi))*exp(-(x - mu)^2/(2*sigma^2))",
        ),
        (r"y = \gamma(1 + x) + \frac{a+b}{2}x", "y = gamma*(1 + x) + (a + b)/2*x"),
        (r"y = 1/\frac{a}{x} + \frac{x}{b}^2", "y = 1/(a/x) + (x/b)^2"),
        (r"y = a\log_{10}(x) + \sqrt[3]{x} + \sin^2(x)", "y = a*log10(x) + (x^(1/3)) + sin(x)^2"),
        (r"y = a\,\mathrm{erf}(|x|) + b \ln x", "y = a*erf(abs(x)) + b*ln(x)"),
        (r"u &= \frac{x}{a} \\ y &= b u^2", "u = x/a\ny = b*u^2"),
        (r"y = x/2\sigma", None),
        (r"y = a\sin \omega x", None),
        (r"y = a\sin^{-1}(x)", None),
        (r"y = \sum_i a_i x^i", None),
        (r"y = \frac{a x}{", None),
    ],
)
def test_a_pasted_formula_gets_its_own_meaning_or_no_suggestion(typed, meant):
    assert suggestion(typed) == meant


LATEX_PIECES = r"\frac \sqrt \sin \alpha \cdot \left \\ { } ( ) [ ] | ^ _ - + / = $ ; a x y e 2 u=x"


@settings(max_examples=500, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([*LATEX_PIECES.split(), " ", "\n"]), max_size=10).map("".join))
def test_any_latex_or_lines_are_read_or_refused(text):
    for typed in (text, rf"y = \alpha x + {text}"):
        try:
            parse_formula(typed, COLUMNS)
        except InputError as error:
            assert error.position is None or 0 <= error.position <= len(typed)
