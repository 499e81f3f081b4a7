"""The compiled interpreter against NumPy, on ordinary and awkward numbers."""

import mpmath
import numpy as np
import pytest

from engine.fitting.building import build_problem
from engine.formula.tree.functions import ONE_ARGUMENT
from engine.kernel.bridge.evaluation import residuals_and_jacobian

RANDOM = np.random.default_rng(0)
X = np.concatenate(
    [RANDOM.normal(0, 3, 300), [0, 1, -1, 0.5, 1e-300, 1e300, -1e300, 709.7, 709.8, -745, -746]]
)
CONDITIONS = [
    "x < a",
    "x <= a",
    "x > a",
    "x >= a",
    "x == a",
    "x != a",
    "x > 0 and x < a",
    "x < 0 or not x < a",
]


def compiled_values(formula, x):
    problem = build_problem(f"y = {formula}", {"x": x, "y": np.zeros(len(x))})
    return -residuals_and_jacobian(problem, np.ones(1))[0], problem.fitted(np.ones((1, 1)))[:, 0]


@pytest.mark.parametrize(
    "formula",
    [f"{name}(a*x)" for name in ONE_ARGUMENT if name not in ("j0", "j1")]
    + [f"{name}(a/2)*x" for name in ONE_ARGUMENT if name != "acosh"]
    + [f"where({condition}, a, x)" for condition in CONDITIONS]
    + ["atan2(x, a)", "min(sqrt(x), a)", "max(a, sqrt(x))", "x^(a/2)", "(2*a)^x", "x^(3*a)", "-x/(a - x)"],
)
def test_every_operation_agrees_with_numpy(formula):
    np.testing.assert_allclose(*compiled_values(formula, X), rtol=1e-13, atol=1e-305)


@pytest.mark.parametrize("order", [0, 1])
def test_bessel_functions_agree_with_mpmath(order):
    """Against the size of the waves, as a relative error means little at a zero. Far out, SciPy's are off."""
    with mpmath.workdps(330):
        exact = [float(mpmath.besselj(order, x)) for x in X]
    compiled, by_scipy = compiled_values(f"j{order}(a*x)", X)
    size = np.minimum(np.abs(X) ** order, np.maximum(np.abs(X), 1) ** -0.5)
    assert (np.abs(compiled - exact) <= 2e-15 * size).all()
    np.testing.assert_allclose(by_scipy, exact, rtol=1e-13, atol=1e-15)


def test_exp_is_within_an_ulp():
    x = np.concatenate([RANDOM.uniform(-745, 709, 50_000), RANDOM.normal(0, 1, 50_000)])
    np.testing.assert_array_max_ulp(*compiled_values("exp(a*x)", x), maxulp=1)
