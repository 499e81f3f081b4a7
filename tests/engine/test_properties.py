"""What must hold on any data."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize

import engine
from engine.methods import METHODS

MODEL, START = "y = a*exp(-k*x) + c", np.array([2.0, 0.6, 0.5])
seeds, scales = st.integers(0, 10**6), st.sampled_from([1e-12, 1.0, 1e12])
UNIT_FREE = st.sampled_from(["gn", "damped-gn", "lm", "geodesic-lm", "dogleg", "sqp", "auto"])


def data(seed):
    random = np.random.default_rng(seed)
    x = np.linspace(0, 10, 15) + random.uniform(0, 0.5, 15)
    return x, 3 * np.exp(-0.4 * x) + 1 + random.normal(0, 0.05, 15)


def estimates(result):
    assert result.converged
    return np.array([result.point, list(result.stderr.values())])


@given(seeds, scales, scales, UNIT_FREE, st.booleans())
def test_units_and_the_order_of_rows_change_nothing(seed, x_unit, y_unit, method, differenced):
    (x, y), units = data(seed), np.array([y_unit, 1 / x_unit, y_unit])
    order = np.random.default_rng(seed).permutation(15)
    options = {"method": method, "derivatives": "central" if differenced else "exact"}
    plain = engine.fit(MODEL, {"x": x, "y": y}, START, **options)
    scaled = engine.fit(MODEL, {"x": x[order] * x_unit, "y": y[order] * y_unit}, START * units, **options)
    assert estimates(scaled) / units == approx(estimates(plain), rel=1e-6)
    assert scaled.trace.path[:3] / units == approx(plain.trace.path[:3], rel=1e-5)


@settings(max_examples=9)
@given(scales, scales)
def test_the_search_is_blind_to_units(x_unit, y_unit):
    x, y = data(0)
    scaled = engine.fit(MODEL, {"x": x * x_unit, "y": y * y_unit})
    expected = estimates(engine.fit(MODEL, {"x": x, "y": y}, START))
    assert estimates(scaled) / [y_unit, 1 / x_unit, y_unit] == approx(expected, rel=1e-6)


@given(seeds, st.lists(st.integers(1, 4), min_size=15, max_size=15), st.sampled_from([None, "huber"]))
@settings(max_examples=20)
def test_frequencies_equal_repeated_rows(seed, counts, loss):
    (x, y), options = data(seed), {"loss": loss, "loss_scale": loss and 0.05}
    counted = engine.fit(MODEL, {"x": x, "y": y}, START, frequencies=counts, **options)
    repeated = engine.fit(MODEL, {"x": np.repeat(x, counts), "y": np.repeat(y, counts)}, START, **options)
    assert estimates(counted) == approx(estimates(repeated), rel=1e-6)
    assert (counted.dof, counted.aic) == approx((repeated.dof, repeated.aic), nan_ok=True)


@pytest.mark.parametrize("method", METHODS)
@given(seeds)
@settings(max_examples=15)
def test_iterates_stay_feasible_and_reach_the_constrained_minimum(method, seed):
    random = np.random.default_rng(seed)
    design, y, inside = random.normal(size=(12, 4)), 3 * random.normal(size=12), random.uniform(-1, 1, 4)
    rows = random.normal(size=(4, 4)).round(2) + 0.001
    limits, equalities = rows @ inside + [0, 0.1, 0.5, 1], seed % 2
    texts = [
        " + ".join(f"({float(weight)!r})*{name}" for weight, name in zip(row, "abcd", strict=True))
        + f" {'=' if at < equalities else '<='} {float(limits[at])!r}"
        for at, row in enumerate(rows)
    ]
    table = dict(zip("pqrs", design.T, strict=True)) | {"y": y}
    options = {
        "constraints": texts,
        "bounds": dict.fromkeys("abcd", (-1, 1)),
        "max_iterations": 8 if method == "steepest-descent" else 60,
    }
    result = engine.fit("y = a*p + b*q + c*r + d*s", table, 5 * random.normal(size=4), method, **options)
    excess = result.trace.points @ rows.T - limits
    assert excess.max() < 1e-10 and np.abs(excess[:, :equalities]).max(initial=0) < 1e-10
    assert np.abs(result.trace.points).max() <= 1
    assert result.converged or method == "steepest-descent"
    if result.converged:
        lowest = np.where(np.arange(4) < equalities, limits, -np.inf)
        peer = optimize.minimize(
            lambda point: ((y - design @ point) ** 2).sum(),
            inside,
            method="SLSQP",
            bounds=[(-1, 1)] * 4,
            constraints=[optimize.LinearConstraint(*each) for each in zip(rows, lowest, limits, strict=True)],
            tol=1e-12,
        )
        assert result.sse == approx(peer.fun, rel=1e-6)


@pytest.mark.parametrize(("rows", "count"), [(9, 2), (50, 7), (500, 3), (40_000, 3)])
def test_one_step_solves_a_linear_problem(rows, count):
    random = np.random.default_rng(0)
    columns, target = random.normal(size=(count, rows)), random.normal(size=rows)
    table = {f"x{at}": column for at, column in enumerate(columns)} | {"y": target}
    formula = "y = " + " + ".join(f"b{at}*x{at}" for at in range(count))
    result = engine.fit(formula, table, np.zeros(count), "gn", max_iterations=1)
    assert result.point == approx(np.linalg.lstsq(columns.T, target)[0], rel=1e-9)


@given(seeds, st.integers(2, 12))
def test_one_step_solves_a_linear_problem_within_bounds(seed, count):
    random = np.random.default_rng(seed)
    units = 10.0 ** random.integers(-6, 7, count)
    design, y = random.normal(size=(15, count)) + 2 * random.normal(size=(15, 1)), 3 * random.normal(size=15)
    low, high = -random.random(count) * random.integers(0, 2, count), random.random(count)
    table = {f"x{at}": column for at, column in enumerate((design / units).T)} | {"y": y}
    formula = "y = " + " + ".join(f"b{at}*x{at}" for at in range(count))
    bounds = {f"b{at}": (low[at] * units[at], high[at] * units[at]) for at in range(count)}
    result = engine.fit(formula, table, np.zeros(count), "gn", bounds=bounds, max_iterations=1)
    assert result.point / units == approx(
        optimize.lsq_linear(design, y, (low, high), "bvls", 1e-14).x, abs=1e-9
    )
