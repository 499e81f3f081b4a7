"""The models that a random case chooses from, each with true values and a range of x."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.formula import CATALOGUE, parse_formula
from fitapp.tables.model_examples import MODEL_EXAMPLES


@dataclass(frozen=True)
class Model:
    formula: str  # it makes the data, and is also what is fitted unless there is a function
    truth: dict[str, float]
    x_range: tuple[float, float] = (0, 10)
    log_spacing: bool = False
    responses: tuple[str, ...] = ("y",)
    function: Callable | None = None
    jacobian: Callable | None = None

    @property
    def is_system(self):
        return "/dx =" in self.formula


def named(name):
    formula, example = CATALOGUE[name].formula, MODEL_EXAMPLES[name]
    truth = dict(zip(parse_formula(formula, ("x", "y")).parameters, example.truth, strict=True))
    return Model(formula, truth, example.x_range, example.log_spacing)


def decay(x, A, k, c):
    return A * np.exp(-k * x) + c


def decay_jacobian(x, A, k, c):
    return np.column_stack([np.exp(-k * x), -A * x * np.exp(-k * x), np.ones_like(x)])


def saturation(x, top, half):
    return top * x / (half + x)


def saturation_jacobian(x, top, half):
    return np.column_stack([x / (half + x), -top * x / (half + x) ** 2])


def root(x, a, b):
    return a * np.sqrt(x + b)


def root_jacobian(x, a, b):
    return np.column_stack([np.sqrt(x + b), a / (2 * np.sqrt(x + b))])


_NAMED = [named(name) for name in sorted(CATALOGUE)]

NAMED = [model for model in _NAMED if not model.is_system]

TYPED = [
    Model("y = a", {"a": 4}),
    Model("y = a*x", {"a": 2}),
    Model("y = 3*exp(-k*x)", {"k": 0.3}),
    Model("y = a*b*x + c", {"a": 2, "b": 0.5, "c": 1}),
    Model("y = a*exp(b - k*x)", {"a": 2, "b": 1, "k": 0.3}),
    Model("y = (a + b*x)/(1 + c*x + d*x^2)", {"a": 2, "b": 5, "c": 0.2, "d": 0.1}),
    Model("y = a*sqrt(x - b)", {"a": 3, "b": -0.5}),
    Model("y = a*ln(b*x + 1)", {"a": 3, "b": 2}),
    Model("y = where(x < x0, a, b)", {"x0": 4.1, "a": 2, "b": 7}),
    Model("y = a*abs(x - x0) + c", {"a": 1.5, "x0": 4.1, "c": 1}),
    Model("y = a*max(1 - x/Tc, 0)^beta", {"a": 8, "Tc": 7.2, "beta": 0.4}),
    Model("y = a*erf((x - m)/w) + c", {"a": 3, "m": 5, "w": 2, "c": 4}),
    Model("y = a*x/(K + x) + b*z", {"a": 8, "K": 2, "b": 0.3}),
    Model("ln(y) = a - k*x", {"a": 2, "k": 0.3}),
    Model("1/y = a + b/x", {"a": 0.1, "b": 0.2}, (0.5, 10)),
    Model("share = x/(K + x); y = low + (high - low)*share", {"K": 2, "low": 1, "high": 9}),
]

PEAKS = [
    Model("y = h*exp(-((x - c)/w)^2)", {"h": 8, "c": 4, "w": 1.2}),
    Model("y = b + A*voigt(x - c, s, g)", {"b": 1, "A": 20, "c": 5, "s": 0.6, "g": 0.4}),
    Model("y = b - h/(1 + ((x - c)/w)^2)", {"b": 9, "h": 6, "c": 6, "w": 0.9}),
    Model(
        "one = h1*exp(-((x - c1)/w1)^2); two = h2/(1 + ((x - c2)/w2)^2); y = b + one + two",
        {"h1": 6, "c1": 3, "w1": 1, "h2": 4, "c2": 7, "w2": 0.7, "b": 1},
    ),
    Model(
        "y = h1*exp(-((x - c1)/w)^2) + h2*exp(-((x - c2)/w)^2)",
        {"h1": 6, "c1": 3.5, "w": 1, "h2": 4, "c2": 6.5},
    ),
]

FUNCTIONS = [
    Model("y = A*exp(-k*x) + c", {"A": 8, "k": 0.5, "c": 2}, function=decay, jacobian=decay_jacobian),
    Model("y = top*x/(half + x)", {"top": 10, "half": 2}, function=saturation, jacobian=saturation_jacobian),
    Model("y = a*sqrt(x + b)", {"a": 3, "b": 0.5}, function=root, jacobian=root_jacobian),
]

SYSTEMS = [
    *(model for model in _NAMED if model.is_system),
    Model("dA/dx = -k*A; A(0) = A0; y = A", {"k": 0.4, "A0": 10}),
    Model("dN/dx = r*N*(1 - N/K); N(0) = 1; ln(y) = ln(N)", {"r": 0.9, "K": 12}),
    Model("dC/dx = where(x < 2, R, 0) - k*C; C(0) = 0; y = C", {"R": 5, "k": 0.3}),
]

SYSTEMS_WITH_SEVERAL_RESPONSES = [
    Model(
        "dA/dx = -k*A; dB/dx = k*A; A(0) = A0; B(0) = 0; u = A; v = B",
        {"k": 0.4, "A0": 10},
        responses=("u", "v"),
    ),
    Model(
        "dA/dx = -k1*A; dB/dx = k1*A - k2*B; A(0) = 10; B(0) = 0; u = A; v = B; w = 10 - A - B",
        {"k1": 0.8, "k2": 0.2},
        (0.25, 10),
        responses=("u", "v", "w"),
    ),
]
