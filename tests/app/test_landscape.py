import numpy as np
import pytest

from engine.fitting.building import build_problem
from engine.landscape.curve_drag import Pull, follow
from engine.landscape.surface import sse_profile, sse_slice

X = np.linspace(0, 4, 9)
Y = 3 * np.exp(-0.7 * X) + 1 + 0.05 * np.cos(9 * X)


def test_a_slice_is_the_sum_of_squares_cell_by_cell():
    problem = build_problem("y = a*exp(-k*x) + c", {"x": X, "y": Y})
    amplitudes, rates = np.array([1.0, 2, 3]), np.array([0.5, 1.0])
    expected = [[np.sum((Y - a * np.exp(-k * X) - 1) ** 2) for a in amplitudes] for k in rates]
    assert sse_slice(problem, np.ones(3), {0: amplitudes, 1: rates}) == pytest.approx(np.array(expected))


def test_a_profile_refits_the_hidden_parameter():
    problem = build_problem("y = a*exp(-k*x) + c", {"x": X, "y": Y})
    amplitudes, rates = np.array([1.0, 2, 3]), np.array([0.5, 1.0])
    expected = [[len(X) * np.var(Y - a * np.exp(-k * X)) for a in amplitudes] for k in rates]
    profile = sse_profile(problem, np.ones(3), {0: amplitudes, 1: rates}, lambda: False)
    assert profile == pytest.approx(np.array(expected), rel=1e-4)


def pulled(x_unit=1.0, y_unit=1.0, **options):
    problem = build_problem("y = a*exp(-k*x)", {"x": X * x_unit, "y": Y * y_unit}, **options)
    units = np.array([y_unit, 1 / x_unit])
    return follow(problem, np.array([3, 0.7]) * units, Pull({"x": 2 * x_unit}, 2.5 * y_unit)) / units


def test_the_curve_follows_the_pointer_whatever_the_units():
    a, k = pulled()
    assert a * np.exp(-2 * k) == pytest.approx(2.5, rel=1e-5)
    assert pulled(1e9, 1e-12) == pytest.approx((a, k), rel=1e-5)


def test_a_pull_leaves_locked_parameters_and_respects_bounds():
    assert pulled(fixed={"k": 0.7}) == pytest.approx((2.5 * np.exp(1.4), 0.7), rel=1e-5)
    assert pulled(bounds={"k": (0.6, None)}) == pytest.approx((2.5 * np.exp(1.2), 0.6), rel=1e-5)


@pytest.mark.parametrize("grabbed", [2.0, 1.5], ids=["peak", "flank"])
def test_a_peak_pulled_sideways_moves_and_keeps_its_shape(grabbed):
    problem = build_problem("y = A*exp(-(x - mu)^2/(2*s^2)) + c", {"x": X, "y": Y})
    height = 3 * np.exp(-((grabbed - 2) ** 2) / 0.5) + 1
    moved = follow(problem, np.array([3, 2, 0.5, 1]), Pull({"x": grabbed + 1.2}, height, grabbed=grabbed))
    assert moved == pytest.approx([3, 3.2, 0.5, 1], rel=1e-3)


def test_of_two_peaks_only_the_one_that_is_held_moves():
    problem = build_problem("y = exp(-20*(x - a)^2) + exp(-20*(x - b)^2)", {"x": X, "y": Y})
    moved = follow(problem, np.array([1.0, 3.0]), Pull({"x": 3.5}, 1.0, grabbed=3.0))
    assert moved == pytest.approx([1, 3.5], rel=1e-3)


def test_each_cell_of_a_systems_slice_is_that_of_its_closed_form():
    t, y = np.arange(1.0, 5), np.array([2.0, 1.1, 0.7, 0.3])
    problem = build_problem("dA/dt = -k*A; A(0) = a; y = A", {"t": t, "y": y})
    rates, amounts = np.linspace(0.1, 2, 37), np.linspace(1, 5, 61)
    expected = ((y - amounts[:, None, None] * np.exp(-rates[:, None] * t)) ** 2).sum(axis=2)
    axes = {problem.names.index("k"): rates, problem.names.index("a"): amounts}
    assert sse_slice(problem, np.ones(2), axes) == pytest.approx(expected, rel=1e-6)
