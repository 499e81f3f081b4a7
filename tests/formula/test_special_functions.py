"""Special functions and their first two derivatives, in NumPy and in the kernel, against mpmath."""

import json
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import engine
from engine.fitting.building import build_problem
from engine.formula import parse_formula
from engine.formula.evaluation.tape import opcodes
from engine.formula.tree import calculus
from engine.formula.tree.functions import OPERATIONS
from engine.formula.tree.graph import Graph
from engine.kernel.bridge.evaluation import curvature_of, residuals_and_jacobian
from engine.kernel.operations import operate

SMALL = [1e-12, 1e-7, 1e-3, 0.04, 0.3, 0.99, 1.01]
WIDE = [*SMALL, 1.7, 2.49, 2.51, 4.4, 8.1, 15.9, 24.9, 25.1, 61.3, 1e3 + 0.3, 1e7 + 0.3]


def both_signs(values):
    return [*values, *(-value for value in values)]


def erfcx(u):
    return mp.exp(u * u) * mp.erfc(u)


def voigt(u, sigma, gamma):
    if sigma == 0:
        return gamma / mp.pi / (u * u + gamma * gamma)
    width = abs(sigma) * mp.sqrt(2)
    return mp.re(erfcx(mp.mpc(gamma, -u) / width)) / (width * mp.sqrt(mp.pi))


def in_kernel(kind):
    (opcode,) = opcodes(kind) if kind not in ("add", "sub", "neg", "exp") else (None,)
    return OPERATIONS[kind] if opcode is None else lambda *inputs: operate(opcode, *(inputs * 3)[:3])


@np.errstate(all="ignore")
def derivative(text, names, point, operation):
    """The derivative in each of `names` in turn, from the graph, one operation at a time."""
    graph = Graph()
    output = graph.include(parse_formula(f"y = x + {text}", ["x", "y"]).root.children[1])
    for name in names:
        (output,) = calculus.gradient(graph, output, [name])
    values = {}
    for at in graph.needed_by([output]):
        kind, inputs, label = graph.vertices[at]
        value = operation(kind)(*map(values.get, inputs)) if inputs else point.get(label, label)
        values[at] = np.float64(value)
    return values[output]


EVALUATORS = (OPERATIONS.get, in_kernel)
CASES = {
    "sinc(u)": (mp.sinc, [0, *both_signs(WIDE)]),
    "coth(u)": (mp.coth, both_signs(WIDE[:-4])),
    "sech(u)": (mp.sech, [0, *both_signs(WIDE[:-2])]),
    "erfcx(u)": (erfcx, [0, *WIDE, -0.3, -4.4, -20]),
    "normcdf(u)": (mp.ncdf, [0, *both_signs(WIDE[:-6]), -30]),
    "gamma(u)": (mp.gamma, [*both_signs(WIDE[:-2]), 1, 2, 160]),
    "lgamma(u)": (lambda u: mp.log(abs(mp.gamma(u))), both_signs(WIDE)),
    "j0(u)": (mp.j0, [0, *both_signs(WIDE[:-1])]),
    "j1(u)": (mp.j1, [0, *both_signs(WIDE[:-1])]),
    "besselj(2, u)": (lambda u: mp.besselj(2, u), [0, *both_signs(WIDE)]),
    "besselj(-3, u)": (lambda u: mp.besselj(-3, u), both_signs(WIDE)),
    "besselj(40, u)": (lambda u: mp.besselj(40, u), WIDE[2:]),
    "besselj(0.25, u)": (lambda u: mp.besselj(0.25, u), WIDE),
    "besselj(-2.5, u)": (lambda u: mp.besselj(-2.5, u), WIDE),
    "lambertw(u)": (mp.lambertw, [0, *WIDE, 1e30, -1e-9, -0.1, -0.249, -0.26, -0.36, -0.367]),
}


@pytest.mark.parametrize("text", CASES)
@mp.workdps(60)
def test_values_and_two_derivatives(text):
    function, places = CASES[text]
    for u in places:
        step = mp.mpf(1e-15) * (min(abs(u), 1) or 1) * (abs(u) if u > 1e20 else 1)
        for order in range(3):
            exact = float(mp.diff(function, u, order, h=step))
            for evaluator in EVALUATORS:
                found = derivative(text, "u" * order, {"u": u}, evaluator)
                assert found == pytest.approx(exact, rel=1e-12, abs=1e-25 if u == 0 else 0), (u, order)


@pytest.mark.parametrize("sigma", [0.8, -0.8, 1e-5, 0])
@mp.workdps(80)
def test_voigt_and_two_derivatives(sigma):
    for u, gamma in [(0, 0.3), (0.4, 0), (-1.9, 1e-3), (5, 2), (7.7, 0), (8.1, 1e-25), (0.2, 3), (-900, 0.5)]:
        if gamma < 1e-9 and abs(sigma) < 0.1:
            continue
        for names in ("", "u", "s", "g", "uu", "us", "ug", "ss", "sg", "gg"):
            orders = [names.count(name) for name in "usg"]
            exact = float(mp.diff(voigt, (u, sigma, gamma), orders, h=mp.mpf(1e-10) ** (2 if sigma else 1)))
            for evaluator in EVALUATORS:
                found = derivative("voigt(u, s, g)", names, {"u": u, "s": sigma, "g": gamma}, evaluator)
                tolerance = (1e-13, 1e-11, 1e-9)[len(names)]  # each order costs digits just inside FAR
                assert found == pytest.approx(exact, rel=tolerance, abs=0 if exact else 1e-14), (
                    u,
                    gamma,
                    names,
                )


@pytest.mark.parametrize("evaluator", EVALUATORS)
@pytest.mark.parametrize(
    ("text", "u", "expected"),
    [
        *((f"{name}(u)", np.nan, np.nan) for name in ("sinc", "erfcx", "gamma", "lgamma", "j1", "lambertw")),
        *((text, np.inf, 0) for text in ("sinc(u)", "sech(u)", "erfcx(u)", "voigt(u, 1, 1)")),
        *((text, np.inf, np.inf) for text in ("gamma(u)", "lgamma(u)", "lambertw(u)")),
        ("voigt(1, u, 1)", np.nan, np.nan),
        ("voigt(u, 0, 0)", 1, 0),
        ("voigt(u, 0, -1)", 0, 1 / np.pi),
        ("erfcx(u)", -30, np.inf),
        ("gamma(u)", 0, np.inf),
        ("gamma(u)", -2, np.nan),
        ("gamma(u)", 172, np.inf),
        ("lgamma(u)", -2, np.inf),
        ("besselj(0.5, u)", -1, np.nan),
        ("lambertw(u)", -np.exp(-1), -1),
        ("lambertw(u)", -0.37, np.nan),
        ("lambertw(u)", 1e308, float(mp.lambertw(1e308))),
    ],
)
def test_the_ends_of_the_domain(text, u, expected, evaluator):
    assert_allclose(derivative(text, "", {"u": u}, evaluator), expected, rtol=1e-15)


def test_a_fit_sees_the_limits_at_removable_points():
    problem = build_problem("sinc(a - x) + j1(a - x) + lambertw(a - x)", {"x": [2.0], "y": [2.0]})
    residuals, jacobian = residuals_and_jacobian(problem, np.array([2.0]))
    assert_allclose([residuals[0], jacobian[0, 0]], [1, -1.5])
    assert_allclose(curvature_of(problem, problem.space, np.array([[2.0]])).ravel(), [1 / 3 + 2])


@pytest.mark.parametrize("tail", ["erfc(x)", "(1 - erf(x))", "(1 + erf(-x))", "2*normcdf(-sqrt(2)*x)"])
def test_a_tail_survives_the_overflow_of_its_exponential(tail):
    x = np.array([-3, 0.5, 12, 19.9, 20.1, 40, 500])
    found = parse_formula(f"y = (a*exp(x^2))*{tail}", ["x", "y"]).values(np.ones((1, 1)), {"x": x})[:, 0]
    assert_allclose(found, [float(erfcx(mp.mpf(u))) for u in x], rtol=1e-9)


def test_a_name_is_a_function_only_before_a_bracket():
    formula = parse_formula("y = j0*x + sinc*gamma(x) + gamma + voigt", ["x", "y"])
    assert formula.parameters == ("j0", "sinc", "gamma", "voigt")
    assert "gamma*(" in formula.notes[0]
    assert parse_formula("y = a*gamma (x)", ["gamma (x)", "x", "y"]).predictors == ("gamma (x)",)


def test_the_order_of_a_bessel_function_is_not_fitted():
    with pytest.raises(engine.InputError, match="character 13: the order"):
        parse_formula("y = besselj(n, x)", ["x", "y"])


@pytest.mark.parametrize("text", [*CASES, "voigt(u, u, 2)"])
def test_each_function_and_its_slope_are_typeset(text):
    formula = parse_formula(f"y = gamma(99999/1000)*{text.replace('u', '(k*x)')}^2", ["x", "y"])
    assert "text{" not in formula.latex + formula.derivative_latex("k")


def assert_reaches(case, expected, **options):
    result = engine.fit(case["formula"], case["data"], case.get("start"), **options)
    assert result.converged
    assert result.params == pytest.approx(expected["params"], rel=1e-5)
    assert result.stderr == pytest.approx(expected["stderr"], rel=1e-4)


FITS = json.loads((Path(__file__).parents[1] / "data" / "formulas.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("case", FITS, ids=lambda case: case["id"])
def test_laboratory_formulas_reach_their_minima(case):
    assert_reaches(case, case["expect"], **case.get("options", {}))


@pytest.mark.parametrize("name", ["osborne-2", "ten-gaussians", "voigt-doublets-tied", "airy-pattern"])
def test_reference_peaks_from_their_starts(reference, name):
    (case,) = (case for case in json.loads(reference("models.json").read_text("utf-8")) if case["id"] == name)
    assert_reaches(case, case["expect"], **case["options"])
