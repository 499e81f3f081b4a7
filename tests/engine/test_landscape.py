"""Sweeps over starts, and fitting with no start."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

import engine
from engine.fitting.building import build_problem
from engine.methods import METHODS
from engine.solver.runs import run_batch
from engine.stopping import Stopping

MENTEN = "y = b1*x/(b2 + x)"
PATIENT = engine.Auto(time_budget=300)


def scattered(count):
    random = np.random.default_rng(0)
    return {"b1": random.uniform(-20, 100, count), "b2": random.uniform(-4, 10, count)}


@pytest.mark.parametrize("options", [{}, {"bounds": {"b2": (0, None)}, "constraints": ["b1 + 5*b2 <= 54"]}])
@pytest.mark.parametrize("method", METHODS)
def test_a_sweep_agrees_with_single_fits(samples, method, options):
    data, starts = samples["michaelis_menten"], scattered(300)
    options = options | {"max_iterations": 5 if method == "steepest-descent" else 40}
    runs = engine.sweep(MENTEN, data, starts, method, **options)
    for at in range(0, 300, 30):
        single = engine.fit(
            MENTEN, data, {name: each[at] for name, each in starts.items()}, method, **options
        )
        assert (runs.stop[at], runs.converged[at]) == (single.stop, single.converged)
        if single.converged or method != "auto":  # a search that fails keeps the first run in a sweep
            assert runs.iterations[at] == single.iterations
            assert runs.params.iloc[at].tolist() == single.point.tolist()
            assert np.array_equal(runs.sse[at], single.trace.sse[single.trace.accepted][-1], equal_nan=True)


def test_a_sweep_with_auto_rescues_as_a_fit_does(samples):
    model, data, rates = "y = a*(1 - exp(-k*x))", samples["michaelis_menten"], [0.5, 5000.0]
    runs = engine.sweep(model, data, {"a": 40, "k": rates})
    singles = [engine.fit(model, data, {"a": 40, "k": rate}) for rate in rates]
    assert "search" in singles[1].message and runs.converged.all()
    assert runs.iterations.tolist() == [single.iterations for single in singles]
    assert runs.params.to_numpy() == approx(np.array([single.point for single in singles]))


def test_threads_processes_and_dask_give_the_same(samples):
    from distributed import Client, LocalCluster

    data, starts, reports = samples["michaelis_menten"], scattered(9000), []
    options = {"method": "lm", "max_iterations": 30}
    expected = engine.sweep(MENTEN, data, starts, progress=lambda *report: reports.append(report), **options)
    assert reports[-1] == (9000, 9000)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        found = [engine.sweep(MENTEN, data, starts, executor=pool, **options)]
    cluster = LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster) as client:
        found.append(engine.sweep(MENTEN, data, starts, executor=client.get_executor(), **options))
    for runs in found:
        assert (runs.stop == expected.stop).all() and runs.params.equals(expected.params)


def test_a_sweep_can_be_cancelled_or_timed_out(samples):
    data, starts = samples["michaelis_menten"], scattered(20_000)
    assert set(engine.sweep(MENTEN, data, starts, "lm", cancelled=lambda: True).stop) == {"stopped-by-caller"}
    assert set(engine.sweep(MENTEN, data, starts, "lm", max_seconds=0).stop) == {"time-limit"}


@pytest.mark.parametrize(
    ("starts", "words"),
    [({"b1": [1, 2], "b2": [1, 2, 3]}, "same length"), ({"b1": [np.nan]}, "finite"), ({}, "at least one")],
)
def test_bad_starts_are_named(samples, starts, words):
    with pytest.raises(engine.InputError, match=words):
        engine.sweep(MENTEN, samples["michaelis_menten"], starts)


def test_distinct_minima_are_those_of_a_fine_scan(samples):
    data, grid = samples["sine"], np.linspace(0, 10, 100_001)
    sse = ((data.y.to_numpy() - np.sin(np.outer(grid, data.x))) ** 2).sum(axis=1)
    scanned = grid[1:-1][(sse[1:-1] < sse[:-2]) & (sse[1:-1] < sse[2:])]
    runs = engine.sweep("y = sin(theta*x)", data, {"theta": np.linspace(0, 10, 200)}, "lm")
    minima, found = runs.minima, runs.minima.points[0]
    assert np.sort(found[(found > 0) & (found < 10)]) == approx(scanned, abs=1e-4)
    assert found[0] == approx(3.161405) and minima.counts.sum() == runs.converged.sum()
    assert found[minima.labels[runs.converged]] == approx(
        runs.params.theta[runs.converged].to_numpy(), abs=1e-3
    )


def test_a_valley_of_redundant_parameters_is_one_minimum(samples):
    runs = engine.sweep("y = a*b*x", samples["michaelis_menten"], {"a": np.linspace(1, 9, 50)}, "lm")
    assert runs.minima.counts.tolist() == [50] and runs.minima.share_of_best == 1


def test_a_batch_can_hold_parameters_and_vary_the_response():
    x = np.arange(1.0, 6)
    problem = build_problem("y = a*x + b", {"x": x, "y": x})
    starts, held = np.array([[1.0, 1.0], [0.0, 7.0]]), np.array([False, True])
    observed = np.column_stack([2 * x, 3 * x + 7])
    ends = run_batch(problem, starts, engine.Auto(), Stopping(), held=held, observed=observed)
    assert ends.converged.all() and ends.points == approx(np.array([[2, 3], [0, 7]]))


EPOCH = 1.7e9
LAB = {
    "a peak at a timestamp": (
        "A*exp(-(x - t)^2/(2*w^2)) + c",
        lambda x, A, t, w, c: A * np.exp(-((x - t) ** 2) / (2 * w**2)) + c,
        EPOCH + np.linspace(0, 3600, 80),
        (5, EPOCH + 1300, 120, 1),
    ),
    "a narrow line among many rows": (
        "A*exp(-((x - m)/w)^2) + c + s*x",
        lambda x, A, m, w, c, s: A * np.exp(-(((x - m) / w) ** 2)) + c + s * x,
        np.linspace(400, 700, 3000),
        (500, 532, 0.6, 100, 0.3),
    ),
    "a ringing signal": (
        "A*sin(2*pi*f*x + p)*exp(-x/tau)",
        lambda x, A, f, p, tau: A * np.sin(2 * np.pi * f * x + p) * np.exp(-x / tau),
        np.linspace(0, 1e-3, 200),
        (2e-3, 23e3, -2, 4e-4),
    ),
    "two lifetimes in nanoseconds": (
        "A*exp(-x/s) + B*exp(-x/t)",
        lambda x, A, s, B, t: A * np.exp(-x / s) + B * np.exp(-x / t),
        np.linspace(0, 1e-7, 100),
        (1e4, 3e-9, 4e3, 2.5e-8),
    ),
    "a nanomolar dose response": (
        "lo + (hi - lo)/(1 + (x/K)^n)",
        lambda x, lo, hi, K, n: lo + (hi - lo) / (1 + (x / K) ** n),
        np.geomspace(1e-11, 1e-5, 24),
        (5, 100, 3e-8, 1.2),
    ),
}


@pytest.mark.parametrize("case", LAB)
def test_no_start_finds_what_scipy_finds_from_the_truth(case):
    right, function, x, truth = LAB[case]
    clean = function(x, *truth)
    y = clean + 0.01 * np.ptp(clean) * np.random.default_rng(0).normal(size=len(x))
    steps = np.where(np.abs(truth) > EPOCH, 100, truth)
    peer = optimize.least_squares(
        lambda u: (function(x, *(truth + u * steps)) - y) / np.ptp(y), 0 * steps, "3-point"
    )
    result = engine.fit(f"y = {right}", {"x": x, "y": y}, method=PATIENT)
    assert result.converged and "a search found one" in result.message
    assert (result.point - truth) / steps == approx(peer.x, abs=1e-4)


def test_the_search_is_repeatable_and_completes_a_partial_start():
    x = np.linspace(0, 10, 60)
    data = {"x": x, "y": 2 * np.exp(-((x - 2) ** 2) * 4) + np.exp(-((x - 8) ** 2) * 4)}
    model = "y = A*exp(-((x - m)/w)^2)"
    first, again = (engine.fit(model, data, method=PATIENT) for _ in range(2))
    assert first.params == again.params and first.params == approx({"A": 2, "m": 2, "w": 0.5}, rel=1e-3)
    assert engine.fit(model, data, {"m": 50}, PATIENT).params == approx(first.params)


def test_rivals_and_a_spent_budget_are_mentioned():
    x = np.linspace(0, 10, 61)
    data = {"x": x, "y": np.exp(-((x - 2) ** 2) * 4) + 0.99 * np.exp(-((x - 8) ** 2) * 4)}
    assert "rival minimum" in engine.fit("y = A*exp(-((x - m)/w)^2)", data, method=PATIENT).warnings[0]
    hurried = engine.fit("y = A*exp(-((x - m)/w)^2)", data, method=engine.Auto(time_budget=0))
    assert "ran out of time" in hurried.warnings[-1]
