import json
import math
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.reference import nist_problems
from engine.fitting.building import build_problem
from engine.formula import parse_expression, parse_formula
from engine.formula.tree.functions import ONE_ARGUMENT
from engine.kernel.bridge.evaluation import curvature_of, residuals_and_jacobian
from tests.conftest import ROOT

X = np.array([0.15, 0.4, 0.65, 0.9])


def at(text, x=X, **parameters):
    formula = parse_formula(text, ["x", "y"])
    point = np.array([[parameters[name]] for name in formula.parameters], dtype=float)
    values, gradient = formula.values_and_gradient(point, {"x": np.array(x, dtype=float)})
    return values[:, 0], dict(zip(formula.parameters, gradient[:, :, 0], strict=True))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2 + a", -9 + 2),
        ("a^x^2", 512),
        ("a*x^-1", 2 / 3),
        ("a/x/2", 1 / 3),
        ("a/x*2", 4 / 3),
        ("a - x - 1", -2),
        ("a**-x**2", 2**-9),
        ("a*-x + +1", -5),
        ("a*[x + {1}]", 8),
        ("a×x² − x⁻¹ + π·√x ÷ 2", 18 - 1 / 3 + math.pi * math.sqrt(3) / 2),
        ("1.5e2*a + .5*x + 2.", 303.5),
        ("ln(x)*a + log10(1000) + log2(8) + pow(a, x)", 2 * math.log(3) + 14),
        ("max(a, x, 1) + min(0,5*x)", 3),
        ("where(a < x <= 3, 1, 0) + where(x > 3 or not a == 2, 10, 0) + 100*(x ≠ a & x ≥ 3)", 101),
        ("where(x - 3, 5, a)", 2),
    ],
)
def test_operators_follow_the_usual_rules(text, expected):
    assert at(text, [3], a=2)[0] == pytest.approx([expected], rel=1e-15)


SMOOTH = [name for name in ONE_ARGUMENT if name not in ("sign", "floor", "ceil", "acosh")]


@pytest.mark.parametrize(
    "text",
    [f"a*{name}(b*x)" for name in SMOOTH]
    + ["acosh(1 + a*x + b)", "atan2(a*x, b - x)", "(a*x)^b/(a + x^b)^3", "where(x < 0.5, a*b^2, exp(a*x)/b)"],
)
def test_derivatives_match_sympy(text):
    formula = parse_formula(text, ["x", "y"])
    a, b, x = (formula.symbols[name] for name in "abx")
    points = np.array([[0.7, 1.3], [0.8, 0.5]])

    def exact(*variables):
        expression = formula.expression.diff(*variables) if variables else formula.expression
        expression = expression.replace(sympy.DiracDelta, lambda _: sympy.Integer(0))
        return np.array(
            [[float(expression.xreplace({a: p, b: q, x: row})) for p, q in points.T] for row in X]
        )

    values, gradient = formula.values_and_gradient(points, {"x": X})
    hessian = np.array([[exact(first, second) for second in (a, b)] for first in (a, b)])
    assert_allclose(values, exact(), rtol=1e-13)
    assert_allclose(gradient, [exact(a), exact(b)], rtol=1e-12)
    # The kernel's tape is a second evaluator. Its residuals are y − f, so their derivatives change sign.
    problem = build_problem(text, {"x": X, "y": np.arange(4.0)})
    gaps = problem.observed[:, None] - values
    for member, point in enumerate(points.T):
        residuals, jacobian = residuals_and_jacobian(problem, point)
        assert_allclose(residuals, gaps[:, member], rtol=1e-13)
        assert_allclose(-jacobian, gradient[:, :, member], rtol=1e-12)
    assert_allclose(curvature_of(problem, problem.space, points), -(hessian * gaps).sum(2), atol=1e-11)


def test_pieces_take_the_slope_of_the_piece_in_force():
    _, slopes = at("max(a*x, b) + min(a, x) + floor(b*x) + sign(a)", [0, 3], a=1, b=2.1)
    assert_array_equal([slopes["a"], slopes["b"]], [[0, 4], [1, 0]])


@pytest.mark.parametrize(
    ("text", "x", "parameters", "expected"),
    [
        ("V*x^n/(K^n + x^n)", 0, {"V": 2, "n": 0.7, "K": 3}, [0, 0, 0]),
        ("V/(1 + (K/x)^n) + c", 0, {"V": 2, "K": 3, "n": 1.5, "c": 1}, [0, 0, 0, 1]),
        ("N*exp(-(lambda*x)^beta)", 0, {"N": 2, "lambda": 3, "beta": 0.5}, [1, 0, 0]),
        ("L/(1 + exp(-k*(x - x0)))", 1.7e9, {"L": 2, "k": 500, "x0": 1.7e9 + 2}, [0, 0, 0]),
        ("A*exp(-E/x)", 0, {"A": 2, "E": 5}, [0, 0]),
        ("where(x > c, a*sqrt(x - c), b)", 1, {"c": 2, "a": 3, "b": 4}, [0, 0, 1]),
        ("a*sqrt(max(x - c, 0))", 1, {"a": 3, "c": 2}, [0, 0]),
        ("a*sqrt(D*x)", 0, {"a": 3, "D": 2}, [0, 0]),
        ("tanh(k*x)", 1e4, {"k": 1}, [0]),
    ],
)
def test_derivatives_stay_finite_where_the_model_is(text, x, parameters, expected):
    assert [slope[0] for slope in at(text, [x], **parameters)[1].values()] == expected
    problem = build_problem(text, {"x": [x] * 4, "y": [7] * 4})
    point = np.array([parameters[name] for name in problem.names], float)
    assert (-residuals_and_jacobian(problem, point)[1][:, 0]).tolist() == expected
    assert_array_equal(curvature_of(problem, problem.space, point[:, None]), 0)


def test_a_slope_at_the_edge_of_the_domain_is_not_lost():
    assert at("cos(sqrt(a)*x)", [2], a=0)[1]["a"] == pytest.approx([-2], rel=1e-6)
    problem = build_problem("cos(sqrt(a)*x)", {"x": [2], "y": [0]})
    assert residuals_and_jacobian(problem, np.zeros(1))[1][0] == pytest.approx([2], rel=1e-6)


def test_what_was_typed_is_not_simplified():
    assert np.isnan(at("a*sqrt(x)^2", [-1], a=1)[0])
    assert np.isnan(at("a*x/x", [0], a=1)[0])
    assert at("2*k*(x - x0)", [1718000000.5], k=0.1, x0=1718000000.25)[0] == 0.05
    assert at("exp(a*(x - 1e9))", [1e9 + 1], a=1)[0] == pytest.approx([math.e])


@pytest.mark.parametrize(("rows", "members"), [(30_000, 1), (18, 4000), (3, 13_000), (0, 2), (2, 0)])
def test_blocks_of_rows_join_up(rows, members):
    random = np.random.default_rng(0)
    x, (a, k) = random.random(rows), random.random((2, members))
    formula = parse_formula("y = a^2*exp(-k*x) + x", ["x", "y"])
    values, gradient = formula.values_and_gradient(np.array([a, k]), {"x": x})
    decay = np.exp(-np.outer(x, k))
    assert_allclose(values, a**2 * decay + x[:, None])
    assert_allclose(gradient, [2 * a * decay, -(a**2) * decay * x[:, None]])


def test_results_never_share_memory_with_the_data():
    formula = parse_formula("y = a*x", ["x", "y"])
    assert not np.shares_memory(formula.values_and_gradient(np.ones((1, 1)), {"x": X})[1], X)
    assert not np.shares_memory(formula.response({"y": X}), X)


def test_threads_and_pickles_give_the_same_values():
    formula = pickle.loads(pickle.dumps(parse_formula("y = sin(a*x)", ["x", "y"])))
    x = np.linspace(0, 1, 50_000)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda a: formula.values(np.array([[a]]), {"x": x})[:, 0], range(8)))
    assert_allclose(found, np.sin(np.outer(range(8), x)))


@pytest.mark.parametrize(
    ("text", "among", "expected"),
    [
        ("bottom + (top - bottom)*x^n/(K^n + x^n)", None, "bottom top"),
        ("a*(b*x + c)", None, "b c"),
        ("a*(b*x + c)", ["a", "b"], "a"),
        ("a*a*x + b/x + x/c", None, "b"),
        ("where(x < c, a, b*x)", None, "a b"),
        ("(b1/b2)*exp(-x/b2)", None, "b1"),
    ],
)
def test_linear_parameters(text, among, expected):
    assert parse_formula(text, ["x", "y"]).linear_parameters(among) == tuple(expected.split())


def test_tree_uses_only_what_the_browser_knows():
    tree = parse_formula("y = -a/log2(x)", ["x", "y"]).tree()
    log2 = ["mul", ["log", ["column", "x"]], ["number", 1 / math.log(2)]]
    assert tree == ["mul", ["mul", ["number", -1], ["parameter", 0]], ["pow", log2, ["number", -1]]]


def test_nist_formulas_give_the_certified_sse(reference):
    for problem in nist_problems(reference("nist")):
        formula = parse_formula(problem["formula"], list(problem["data"]))
        columns = {name: np.array(values, float) for name, values in problem["data"].items()}
        point = np.array([[problem["certified"][name]] for name in formula.parameters])
        residuals = formula.response(columns) - formula.values(point, columns)[:, 0]
        assert residuals @ residuals == pytest.approx(problem["certified_sse"], rel=1e-8, abs=1e-18)
        assert not formula.notes


def test_classic_residuals_give_the_published_minima(reference):
    solved = [
        each
        for each in json.loads(reference("classic.json").read_text(encoding="utf-8"))
        if each.get("solution")
    ]
    assert len(solved) > 20
    for problem in solved:
        names, point = list(problem["solution"]), np.array([list(problem["solution"].values())], float).T
        sse = sum(
            parse_expression(text, names).values(point, {}).item() ** 2 for text in problem["residuals"]
        )
        assert sse == pytest.approx(problem["sse"], rel=1e-4, abs=1e-6), problem["name"]


def test_hard_fits_have_the_stated_parameters():
    for case in json.loads((ROOT / "tests" / "data" / "hard_fits.json").read_text(encoding="utf-8")):
        if "params" in case["expect"]:
            formula = parse_formula(case["formula"], list(case["data"]))
            assert set(formula.parameters) >= set(case["expect"]["params"])
            assert not formula.notes


def test_fitting_does_not_wait_for_sympy():
    script = (
        "import sys, engine.formula as f; f.parse_formula('y=a*x', 'xy').latex; print('sympy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
