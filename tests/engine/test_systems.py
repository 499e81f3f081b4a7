"""Differential equations as models, judged by closed forms, SciPy's integrators and published fits."""

import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.linalg import expm, expm_frechet

import engine
from engine.formula import parse_formula

TIMES = np.linspace(0, 10, 21)
DECAY = "dA/dt = -k*A\nA(0) = A0\ny = A"
CHAIN = "dA/dt = -k1*A\ndB/dt = k1*A - k2*B\nA(0) = A0\nB(0) = 0\na = A\nb = B"
ORAL = "dG/dt = -ka*G\ndC/dt = ka*G/V - ke*C\nG(0) = dose\nC(0) = 0\nconc = C"
ORAL_CLOSED = "conc = dose*ka/(V*(ka - ke))*(exp(-ke*t) - exp(-ka*t))"
ORAL_START = {"ka": 1, "V": 0.5, "ke": 0.1}


def cases(reference):
    every = json.loads(reference("models.json").read_text(encoding="utf-8"))
    return {case["id"]: case for case in every if "/dt" in case["formula"]}


def assert_expected(result, case):
    expected = case["expect"]
    assert result.converged and result.dof == expected["dof"], case["id"]
    assert result.params == approx(expected["params"], rel=1e-7, abs=0)
    assert result.stderr == approx(expected["stderr"], rel=1e-6, abs=0)
    assert result.sse == approx(expected["objective"], rel=1e-8)


def test_published_systems_from_their_starts(reference):
    assert len(cases(reference)) == 7
    for case in cases(reference).values():
        assert_expected(engine.fit(case["formula"], case["data"], case["start"], **case["options"]), case)


@pytest.mark.parametrize("name", ["sir-boarding-school", "gas-oil", "theoph-subject-1"])
def test_published_systems_with_no_start(reference, name):
    case = cases(reference)[name]
    result = engine.fit(case["formula"], case["data"], method=engine.Auto(time_budget=300))
    assert_expected(result, case)
    assert any("rival" in warning for warning in result.warnings) == name.startswith("theoph")


TWENTY_STAGES = "; ".join(
    ["dA0/dt = -k*A0; A0(0) = 1; y = A19"]
    + [f"dA{at}/dt = k*A{at - 1} - k*A{at}; A{at}(0) = 0" for at in range(1, 20)]
)
# Each system, its parameters, and the same curve in closed form.
CLOSED_FORMS = {
    "a hundred swings": ("dA/dt = V; dV/dt = -w^2*A; A(0) = c; V(0) = 0; y = A", [63, 3], "0*w + c*cos(w*t)"),
    "stiff and forced": (
        "dA/dt = 1e9*(sin(w*t) - A) + w*cos(w*t); A(0) = 0; y = A",
        [2],
        "sin(w*t)",
    ),
    "a short pulse while at rest": (
        "dA/dt = where(5.2 < t < 5.21, r, 0) - k*A; A(0) = 0; y = A",
        [3, 0.2],
        "where(t > 5.2, r/k*(exp(-k*(t - 5.21)) - exp(-k*(t - 5.2))), 0)",
    ),
    "repeated doses": (
        "dA/dt = where(t - floor(t) < 0.1, r, 0); A(0) = 0; y = A",
        [3],
        "0.1*r*ceil(t)",
    ),
    "a fitted lag": ("dA/dt = where(t > lag, r, 0); A(0) = 0; y = A", [3.3, 2], "max(t - lag, 0)*r"),
    "running out": ("dA/dt = where(A > 0, -k, 0); A(0) = 1; y = A", [0.33], "max(1 - k*t, 0)"),
    "a draining tank": ("dA/dt = -k*sqrt(max(A, 0)); A(0) = 1; y = A", [0.33], "max(1 - k*t/2, 0)^2"),
    "growth from nothing": ("dA/dt = k*t^n; A(0) = 0; y = A", [2, 0.5], "k*t^(n + 1)/(n + 1)"),
    "a start at rest": ("dA/dt = k*(c - A); A(0) = 1; y = A", [3, 1], "exp(-k*t) + c*(1 - exp(-k*t))"),
    "a power of a remnant": ("dA/dt = -k*A^n; A(0) = 1; y = A", [20, 1.01], "(1 + k*(n - 1)*t)^(1/(1 - n))"),
    "back from 1e-43": ("dA/dt = k*(t - 4.9)*A; A(0) = 1; y = A", [8], "exp(k*(t^2/2 - 4.9*t))"),
    "a logarithm of 1e-9": ("dA/dt = -k*A; A(0) = c; y = ln(A)", [2, 3], "-k*t + ln(c)"),
    "an earlier start": ("dA/dt = k*t; A(-2) = c; y = A", [2, 3], "k*(t^2 - 4)/2 + c"),
    "twenty stages": (TWENTY_STAGES, [3], f"(k*t)^19*exp(-k*t)/{math.factorial(19)}"),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_values_and_slopes_are_those_of_the_closed_form(name):
    text, point, closed = CLOSED_FORMS[name]
    found, expected = (
        parse_formula(each, ["t", "y"]).values_and_gradient(np.array(point)[:, None], {"t": TIMES})
        for each in (text, closed)
    )
    assert found[0] == approx(expected[0], abs=1e-9 * abs(expected[0]).max())
    for slope, true in zip(found[1], expected[1], strict=True):
        assert slope == approx(true, abs=1e-6 * abs(true).max() + 1e-15)


@pytest.mark.parametrize(
    ("text", "rates", "first", "point", "times"),
    [
        (
            "dB/dt = a*A - c*B*C - b*B^2; dA/dt = c*B*C - a*A; dC/dt = b*B^2; A(0)=1; B(0)=0; C(0)=0; y = B",
            lambda _, y, a, c, b: [
                a * y[1] - c * y[0] * y[2] - b * y[0] ** 2,
                c * y[0] * y[2] - a * y[1],
                b * y[0] ** 2,
            ],
            [0, 1, 0],
            [0.04, 1e4, 3e7],
            np.geomspace(1e-4, 1e11, 30),
        ),
        (
            "dA/dt = V; dV/dt = m*(1 - A^2)*V - A; A(0) = 2; V(0) = 0; y = A",
            lambda _, y, m: [y[1], m * (1 - y[0] ** 2) * y[1] - y[0]],
            [2, 0],
            [1000],
            np.linspace(0, 2000, 30),
        ),
    ],
    ids=["Robertson", "van der Pol"],
)
def test_stiff_systems_against_scipy(text, rates, first, point, times):
    options = {"method": "LSODA", "rtol": 1e-12, "atol": 1e-20, "args": point}
    expected = solve_ivp(rates, (0, times[-1]), first, t_eval=times, **options).y[0]
    found = parse_formula(text, ["t", "y"]).values(np.array(point)[:, None], {"t": times})[:, 0]
    assert found == approx(expected, rel=1e-7, abs=0)


@pytest.fixture
def subjects():
    """Unsorted and repeated times, none at 0, and a dose for each subject."""
    random = np.random.default_rng(1)
    table = pd.DataFrame({"t": random.choice(TIMES[1:], 60), "subject": random.choice(list("pqr"), 60)})
    table["dose"] = table.subject.map({"p": 2.0, "q": 4.0, "r": 9.0})
    curve = table.dose * 1.5 / (0.4 * 1.3) * (np.exp(-0.2 * table.t) - np.exp(-1.5 * table.t))
    return table.assign(conc=curve + random.normal(0, 0.1, 60))


@pytest.mark.parametrize(
    "options",
    [
        {"shared": ["ka", "V", "ke"]},
        {"shared": ["ke"], "weights": "1/dose", "method": "dogleg"},
        {"fixed": {"ka": 1.4}, "loss": "huber", "loss_scale": 0.1},
        {"shared": ["ka", "V"], "derivatives": "central", "bounds": {"ke": (0, 0.19)}},
    ],
)
def test_a_system_with_a_closed_form_gives_its_estimates_errors_and_bands(subjects, options):
    system, closed = (
        engine.fit(text, subjects, ORAL_START, by="subject", **options) for text in (ORAL, ORAL_CLOSED)
    )
    assert system.converged and system.params == approx(closed.params, rel=1e-6)
    assert system.stderr == approx(closed.stderr, rel=1e-5, nan_ok=True)
    new = {"t": [0.0, 30, 3], "dose": [1.0, 5, 7], "subject": list("qqp")}
    assert system.predict(new) == approx(closed.predict(new), rel=1e-5)
    expected = engine.bands(closed, {"t": [1, 12], "dose": [4, 4]}, group="q")
    assert engine.bands(system, [1, 12], group="q").confidence_low == approx(
        expected.confidence_low, rel=1e-5
    )


@pytest.mark.parametrize("method", ["gn", "damped-gn", "lm", "geodesic-lm", "dogleg", "newton", "sqp"])
def test_every_method_takes_the_path_that_it_takes_on_the_closed_form(method):
    table = engine.simulate(DECAY, {"k": 0.4, "A0": 5}, noise=0.1)
    system, closed = (
        engine.fit(text, table, {"k": 0.35, "A0": 4.7}, method) for text in (DECAY, "y = exp(-k*t)*A0")
    )
    assert system.converged and system.params == approx(closed.params, rel=1e-6)
    assert system.trace.points[:3] == approx(closed.trace.points[:3], rel=1e-4)


def test_intervals_and_readings_are_those_of_the_closed_form():
    table = engine.simulate(DECAY, {"k": 0.4, "A0": 5}, noise=0.1)
    system, closed = (engine.fit(text, table, {"k": 1, "A0": 1}) for text in (DECAY, "y = exp(-k*t)*A0"))
    for method in ("profile", "bootstrap"):
        found, expected = (fit.confint(0.9, method, resamples=100) for fit in (system, closed))
        assert found["k"] == approx(expected["k"], rel=1e-4)
    found, expected = (engine.x_at(fit, 2).crossings[0] for fit in (system, closed))
    assert (found.x, *found.prediction) == approx((expected.x, *expected.prediction), rel=1e-6)
    assert pickle.loads(pickle.dumps(system.problem.formula)) == system.problem.formula


def test_each_response_has_its_own_gaps_weights_and_transform():
    table = engine.simulate(CHAIN, {"k1": 0.5, "k2": 0.2, "A0": 10}, relative_noise=0.05, x_range=(0.5, 9))
    table.loc[[3, 4], "a"], table.loc[7, "b"], table["s"] = np.nan, np.nan, 0.1 + table.t / 20
    text, start = CHAIN.replace("a = A", "ln(a) = ln(A)"), {"k1": 1, "k2": 0.1, "A0": 5}
    result = engine.fit(text, table, start, sigma={"a": 0.05, "b": "s"}, exclude=[0, (9, "b")])
    a, b = table.drop(0).dropna(subset="a"), table.drop([0, 9]).dropna(subset="b")

    def residuals(point):
        k1, k2, first = point
        curve = first * k1 / (k2 - k1) * (np.exp(-k1 * b.t) - np.exp(-k2 * b.t))
        return np.r_[np.log(a.a / first) + k1 * a.t, b.b - curve]

    expected = engine.least_squares(residuals, start, sigma=np.r_[[0.05] * len(a), b.s])
    assert result.params == approx(expected.params) and result.stderr == approx(expected.stderr, rel=1e-5)
    assert result.dof == expected.dof == 51
    assert result.predict({"t": [0, 0], "group": ["ln(a)", "b"]}) == approx([np.log(result.params["A0"]), 0])
    typed = engine.fit(text, table, start, sigma="a = 0.05; b = 0.1 + t/20", exclude=[0, (9, "b")])
    assert typed.params == approx(result.params)
    with pytest.raises(engine.InputError, match="sigma is not given for b"):
        engine.fit(text, table, sigma={"a": 1})


def test_responses_within_groups_share_their_groups_parameters():
    tables = [
        engine.simulate(CHAIN, {"k1": k1, "k2": 0.2, "A0": 10}, noise=0.1, seed=seed).assign(run=name)
        for seed, (name, k1) in enumerate({"cold": 0.5, "hot": 1.5}.items())
    ]
    result = engine.fit(CHAIN, pd.concat(tables), by="run", method=engine.Auto(time_budget=300))
    assert result.problem.groups.labels == ("a, cold", "b, cold", "a, hot", "b, hot")
    for table in tables:
        alone = engine.fit(CHAIN, table, {"k1": 1, "k2": 0.3, "A0": 9})
        assert {name: result.params[f"{name}[{table.run[0]}]"] for name in alone.params} == approx(
            alone.params
        )
    found = engine.compare_groups(result, "k1")
    shared = engine.fit(CHAIN, pd.concat(tables), {"k1": 1, "k2": 0.3, "A0": 9}, by="run", shared="k1")
    assert [one.group for one in found.contrasts] == ["hot"] and found.shared.sse == approx(shared.sse)


def test_a_trial_that_blows_up_is_a_rejected_step():
    text, table = "dA/dt = k*A^2; A(0) = 1; y = A", {"t": TIMES, "y": 1 / (1 - 0.098 * TIMES)}
    result = engine.fit(text, table, {"k": 0.01}, "lm")
    assert result.converged and result.params["k"] == approx(0.098, rel=1e-9)
    assert (~np.isfinite(result.trace.sse) & ~result.trace.accepted).any()
    assert (
        "blows up, or its rates cease to be defined, at t = 0.5" in engine.fit(text, table, [2], "lm").message
    )


def test_the_budget_of_steps_is_stated():
    text = "dA/dt = V; dV/dt = -k*A; A(0) = 1; V(0) = 0; y = A"
    result = engine.fit(text, {"t": TIMES, "y": np.cos(TIMES)}, [1e12], "lm")
    assert result.stop == "not-finite-at-start" and "10,000 steps" in result.message


def test_integration_error_does_not_hide_a_redundancy():
    text = "dA/dt = r*A*(1 - A/K); A(0) = A0; y = scale*A"
    table = engine.simulate(text, {"r": 1, "K": 5, "A0": 0.1, "scale": 2}, noise=0.1)
    result = engine.fit(text, table, {"r": 0.8, "K": 4, "A0": 0.2, "scale": 3})
    assert result.converged and "K, A0 and scale are not separately identifiable" in result.warnings[0]
    assert np.isfinite(result.stderr["r"])


def test_a_false_minimum_of_an_oscillator_is_reported():
    text, table = "dA/dt = V; dV/dt = -k*A; A(0) = 1; V(0) = 0; y = A", {"t": TIMES, "y": np.cos(2 * TIMES)}
    result = engine.fit(text, table, [1.2], engine.Auto(time_budget=300))
    assert result.converged and result.lower_minimum.params["k"] == approx(4)


def test_data_that_a_system_cannot_use_are_refused(subjects):
    with pytest.raises(engine.InputError, match=r"line 3.*starts at t = 0.*row 2"):
        engine.fit(ORAL, {"t": [1, -1, 2, 3], "dose": [1] * 4, "conc": [1, 2, 3, 4]})
    with pytest.raises(engine.InputError, match=r"dose varies, .*group the rows"):
        engine.fit(ORAL, subjects)
    with pytest.raises(engine.InputError, match="starts at t = 0"):
        engine.fit(ORAL, subjects, ORAL_START, by="subject").predict({"t": [-1], "subject": ["p"]})
    with pytest.raises(engine.InputError, match="differential equations"):
        engine.fit(ORAL, subjects, by="subject", relative_sigma_x=1)


def test_simulating_gives_each_response_and_each_constant_column():
    table = engine.simulate(CHAIN, {"k1": 2, "k2": 1, "A0": 3}, points=21)
    assert list(table) == ["t", "a", "b"]
    assert table.b.to_numpy() == approx(6 * (np.exp(-TIMES) - np.exp(-2 * TIMES)))
    table = engine.simulate(ORAL, ORAL_START | {"dose": 4}, predictors=["t", "dose"])
    assert set(table.dose) == {4} and engine.fit(ORAL_CLOSED, table, ORAL_START).sse < 1e-18
    assert list(engine.simulate("dN/dt = r*N; N(0) = 1", {"r": 0.1})) == ["t", "N"]
    with pytest.raises(engine.InputError, match=r"blows up.*t = 1\b"):
        engine.simulate("dN/dt = r*N^2; N(0) = 1", {"r": 1})


def solution(text, times, **params):
    formula = parse_formula(text, ["t", "y"])
    return formula.values(np.array([[params[name]] for name in formula.parameters]), {"t": times})[:, 0]


@pytest.mark.parametrize(("rate", "half"), [("S/(K + S)", 1e-9), ("S^2/(K^2 + S^2)", 1e-5)])
def test_a_saturated_rate_stops_when_its_substrate_is_gone(rate, half):
    found = solution(f"dS/dt = -{rate}; S(0) = 4.2; y = S", TIMES, K=half)
    assert found == approx(np.maximum(4.2 - TIMES, 0), abs=1e-7)


@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("exp(-((t - 3.731)/w)^2)", math.sqrt(math.pi)),
        ("where((t - 3.731)^2 < w^2, 1, 0)", 2),
        ("where(t > 3.731, exp((3.731 - t)/w), 0)", 1),
        ("tanh((t - 3.731)/w) - tanh((t - 3.731)/w - 5)", 10),
        ("where(sin(t) > cos(w), 1, 0)", 4),
        ("exp(-t/w)", 1),
    ],
)
def test_a_brief_pulse_is_not_stepped_over(pulse, area):
    found = solution(f"dA/dt = ({pulse})/w; A(0) = 1; y = A", TIMES, w=1e-4)
    assert found[-1] == approx(1 + area, rel=1e-6)


def test_a_rate_may_be_infinite_at_the_start():
    assert solution("dA/dt = k/sqrt(t); A(0) = 0; y = A", TIMES, k=0.5) == approx(np.sqrt(TIMES))


@pytest.mark.parametrize("responses", ["both = A + X", "large = A; small = X"])
def test_a_missed_oscillation_is_not_hidden_by_a_trend_that_is_met(responses):
    text = f"dA/dt = 10; dX/dt = V; dV/dt = -k*X; A(0) = 0; X(0) = 1; V(0) = 0; {responses}"
    times = np.linspace(0, 10, 41)
    large, small = 10 * times, np.cos(2 * times)
    table = {"t": times, "both": large + small, "large": large, "small": small}
    result = engine.fit(text, table, [1.2], engine.Auto(time_budget=300))
    assert result.lower_minimum.params["k"] == approx(4)


def test_a_parameter_that_no_response_feels_is_not_taken_for_a_threshold():
    text = "dA/dt = -k*A; dB/dt = A - out*B; A(0) = 5; B(0) = 0; y = A"
    result = engine.fit(
        text, {"t": TIMES, "y": 5 * np.exp(-0.3 * TIMES) + np.cos(9 * TIMES) / 50}, [1, 1], "lm"
    )
    assert result.converged and np.isnan(result.stderr["out"])
    assert [("out" in warning, "threshold" in warning) for warning in result.warnings] == [(True, False)]


def test_a_delay_is_not_mended_to_a_product():
    with pytest.raises(engine.InputError, match=r"line 1.*delays are not supported") as caught:
        parse_formula("dA/dt = -k*A(t - 1)\nA(0) = 5\ny = A", ["t", "y"])
    assert caught.value.suggestion is None


def first_order_chain(rates):
    """Its lines, and the matrix M of A′ = MA."""
    lines = ["dA1/dt = -k1*A1", "A1(0) = 1"]
    for i in range(2, len(rates) + 1):
        lines += [f"dA{i}/dt = k{i - 1}*A{i - 1} - k{i}*A{i}", f"A{i}(0) = 0"]
    return "\n".join(lines), np.diag(-rates) + np.diag(rates[:-1], -1)


@pytest.mark.parametrize(("states", "spread", "first_time"), [(50, 2, 1), (40, 100, 1), (35, 2, 1e-3)])
def test_the_derivatives_at_the_end_of_a_long_chain(states, spread, first_time):
    rates = spread ** np.random.default_rng(0).uniform(-1, 1, states)
    text, matrix = first_order_chain(rates)
    times = np.r_[first_time, np.array([0.7, 1, 1.4]) * np.sum(1 / rates)]
    system = parse_formula(f"{text}; y = A{states}", ["t", "y"])
    gradient = system.values_and_gradient(rates[:, None], {"t": times})[1][:, :, 0]
    for j in (0, states // 2, states - 1):
        change = first_order_chain(np.eye(states)[j])[1]
        expected = [expm_frechet(matrix * time, change * time)[1][-1, 0] for time in times]
        assert gradient[j] == approx(expected, rel=1e-7, abs=1e-13)


def test_a_long_chain_gives_back_each_of_its_rates():
    rates, times = 2 ** np.random.default_rng(1).uniform(-1, 1, 30), np.linspace(1, 45, 20)
    text, matrix = first_order_chain(rates)
    amounts = np.array([expm(matrix * time)[:, 0] for time in times])
    table = {"t": times} | {f"A{i + 1}": amounts[:, i] for i in range(30)}
    result = engine.fit(text, table, np.ones(30), "lm")
    assert result.converged and result.point == approx(rates, rel=1e-6)
