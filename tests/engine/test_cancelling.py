"""Long work asks whether it is cancelled wherever it spends its time, and ends honestly if it is."""

import itertools
import time
import traceback

import numpy as np
import pytest

import engine
from engine.cancelling import CancelScope, check_cancelled
from engine.landscape.surface import sse_slice

ORAL = "dG/dt = -ka*G; dA/dt = ka*G - ke*A; G(0) = 100*F; A(0) = 0; y = A/V"
ORAL_TRUTH = {"ka": 1.2, "ke": 0.2, "F": 0.8, "V": 10}
# Twenty coupled oscillators over hundreds of periods, so that one integration is a great deal of work.
SPRING = "dq{0}/dt = p{0}; dp{0}/dt = -k*q{0} + c*q{1}; q{0}(0) = {2}; p{0}(0) = 0; "
SPRINGS = "".join(SPRING.format(i, (i + 1) % 20, i % 3) for i in range(20)) + "y = q1"
SPRINGS_START = {"k": 4, "c": 0.1}
SWINGS = {"t": np.linspace(0, 1000, 30), "y": 2 + np.cos(np.arange(30))}


def is_inside(function):
    return any(frame.f_code.co_name == function for frame, _ in traceback.walk_stack(None))


@pytest.fixture
def ticking_clock(monkeypatch):
    """Time passes only as it is asked for, by 10 ms. Gives the number of times that it has been."""
    engine.fit("y = a*x", {"x": [1, 2], "y": [2, 4]}, [1])  # the solver is loaded by the real clock
    ticks = itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: 0.01 * next(ticks))
    return lambda: next(ticks)


def test_only_the_scope_that_was_cancelled_is_left():
    reached = []
    with CancelScope(lambda: False) as outer:
        with CancelScope(lambda: True) as inner:
            check_cancelled()
            reached.append("inner")
        reached.append("between")
    with CancelScope(lambda: True) as second_outer:
        with CancelScope(lambda: False):
            check_cancelled()
        reached.append("after a scope that was not cancelled")
    assert reached == ["between"]
    assert (outer.was_cancelled, inner.was_cancelled, second_outer.was_cancelled) == (False, True, True)


def test_a_bootstrap_can_be_cancelled_while_its_doubtful_ends_are_examined():
    result = engine.fit(ORAL, engine.simulate(ORAL, ORAL_TRUTH, noise=0.1), ORAL_TRUTH)
    intervals = result.confint(
        method="bootstrap", resamples=40, cancelled=lambda: is_inside("classify_end_points")
    )
    assert intervals.notes == ("Cancelled before the intervals were found.",)
    assert np.isfinite(result.confint(method="bootstrap", resamples=40)["ka"]).all()


def test_runs_whose_ends_were_not_examined_are_not_called_converged(ticking_clock):
    table, seen = engine.simulate(ORAL, ORAL_TRUTH, noise=0.1), []

    def cancelled():
        seen.append(is_inside("classify_end_points"))
        return any(seen)

    ends = engine.sweep(ORAL, table, ORAL_TRUTH | {"ka": [1, 1.5]}, "lm", cancelled=cancelled)
    assert list(ends.stop) == ["stopped-by-caller"] * 2


@pytest.mark.parametrize(
    "options",
    [
        {"start": SPRINGS_START, "method": "gn"},
        {"start": SPRINGS_START},
        {"start": {"k": 4}},
        {},
        {"start": SPRINGS_START, "loss": "huber"},
        {"start": SPRINGS_START, "variance": "1 + fitted^2"},
    ],
)
def test_a_time_limit_ends_a_fit_in_the_middle_of_an_integration(options, ticking_clock):
    result = engine.fit(SPRINGS, SWINGS, max_seconds=0.1, **options)
    assert ticking_clock() < 50
    assert (result.stop, result.iterations, result.evaluations) == ("time-limit", 0, 0)
    assert "before the model had been worked out at the start" in result.message
    assert result.params == result.start and np.isnan(result.sse)
    assert "time limit" in str(result.summary()) and result.to_dict()["sse"] is None


def test_a_time_limit_stops_a_compiled_run_midway(ticking_clock):
    x, creeping = np.linspace(0, 1, 20_000), engine.DampedGaussNewton(fraction=1e-7)
    table = {"x": x, "y": np.exp(x)}
    result = engine.fit("y = a*exp(k*x)", table, (3, 3), creeping, max_iterations=1_000_000, max_seconds=0.1)
    assert result.stop == "time-limit" and 0 < result.iterations < 1_000_000


def test_a_run_that_is_abandoned_in_a_later_trial_ends_at_its_last_accepted_point(ticking_clock):
    x = np.linspace(0, 1, 20)

    def slow(x, a, b, c, d, e):
        return a * np.exp(b * x) + c * np.sin(d * x + e)

    table, start = {"x": x, "y": slow(x, 1, 2, 3, 9, 1)}, (2, 1, 2, 8, 0.5)
    whole = engine.fit(slow, table, start, "lm")
    cut = engine.fit(slow, table, start, "lm", max_seconds=0.5)
    assert cut.stop == "time-limit" and 0 < cut.iterations < whole.iterations
    assert list(cut.point) == list(cut.trace.path[-1]) == list(whole.trace.path[cut.iterations])
    assert cut.sse == pytest.approx(np.sum(cut.residuals**2))


def test_a_costly_surface_and_a_prediction_can_be_cancelled_midway():
    result = engine.fit(SPRINGS, {"t": [0, 0.1, 0.2], "y": [1, 1, 0.9]}, SPRINGS_START, max_iterations=0)
    asked = itertools.count()
    with CancelScope(lambda: next(asked) > 5) as scope:
        result.predict({"t": [1000]})
    assert scope.was_cancelled
    problem = engine.fit(SPRINGS, SWINGS, SPRINGS_START, max_seconds=0).problem
    axes = {0: np.linspace(3, 5, 100), 1: np.linspace(0, 1, 100)}
    assert np.isnan(sse_slice(problem, result.point, axes, lambda: True)).all()


@pytest.mark.parametrize("method", ["lm", "auto"])
def test_a_robust_fit_with_no_time_for_its_scale_does_not_pass_as_plain_least_squares(ticking_clock, method):
    table = {"x": np.arange(10.0), "y": [0.1, 1.9, 4, 6.1, 30, 10, 11.9, 14.1, 16, 18.1]}
    plain = engine.fit("y = a*x + b", table, [1, 1]).params
    result = engine.fit("y = a*x + b", table, plain, method, loss="huber", max_seconds=0.02)
    assert result.stop == "time-limit"
