"""Published iterates and R's figures, the failures included."""

import numpy as np
import pytest
from pytest import approx

import engine
from benchmarks.reference import reference_case
from engine.methods import METHODS

MENTEN, START = "y = b1*x/(b2 + x)", {"b1": 35, "b2": 2}
ENZYME, ZIPF = "rate = Vmax*substrate/(Km + substrate)", "frequency = K*rank^alpha"
CHLORINE = "chlorine = a + (0.49 - a)*exp(-k*(weeks - 8))"
LOGISTIC = "y = 1/(1 + exp(-(b0 + b1*x1 + b2*x2)))"


def values(named):
    return list(named.values())


def test_gauss_newton_repeats_the_published_iterates(samples):
    result = engine.fit(
        MENTEN, samples["michaelis_menten"], START, "gn", step_tolerance=1e-5, absolute_step=True
    )
    b1 = [35, 49.227082, 48.352568, 49.886257, 50.145578, 50.156158, 50.156393, 50.156397]
    b2 = [2, 0.185676, 0.703162, 1.010474, 1.059468, 1.061180, 1.061212, 1.061212]
    assert (result.iterations, result.stop) == (7, "converged-step")
    assert result.trace.path == approx(np.column_stack([b1, b2]), abs=5e-5)


def test_statistics_match_r(samples):
    result = engine.fit(MENTEN, samples["michaelis_menten"], START)
    assert values(result.params) == approx([50.156404, 1.0612134], rel=1e-6)
    assert values(result.stderr) == approx([0.662496, 0.0747345], rel=2e-6)
    assert values(result.t_values) == approx([75.708, 14.200], abs=1e-3)
    assert result.p_values["b2"] == approx(1.7335e-10, rel=1e-4)
    assert (result.sse, result.residual_se, result.dof) == approx((26.802848, 1.29429, 16), rel=5e-6)
    assert (result.aic, result.bic) == approx((64.24824, 66.91936), abs=1e-5)
    assert result.warnings == []


def test_enzyme_needs_damping_from_afar(samples):
    near, far, data = {"Vmax": 1, "Km": 1}, {"Vmax": 100, "Km": 100}, samples["enzyme"]
    assert values(engine.fit(ENZYME, data, near, "gn").params) == approx([0.3618369, 0.5562665], rel=1e-6)
    assert engine.fit(ENZYME, data, far, "gn").stop == "diverged"
    for start in (near, far):
        result = engine.fit(ENZYME, data, start, engine.DampedGaussNewton(fraction=0.01))
        assert result.converged and result.iterations > 300
        assert values(result.params) == approx([0.3618369, 0.5562665], rel=1e-5)
        assert result.sse == approx(0.00784401, rel=1e-6)


@pytest.mark.parametrize("start", [(0.01, -0.1), (0.09, -0.1), (0.09, -1.4), (0.01, -1.4)])
def test_zipf_defeats_gauss_newton_from_one_corner(samples, start):
    plain = engine.fit(ZIPF, samples["hamlet_zipf"], start, "gn")
    assert plain.converged == (start != (0.01, -1.4))
    # A leap uphill does not end the run: Gauss-Newton takes its next step from there.
    assert plain.iterations > 1
    textbook = engine.LevenbergMarquardt("identity", "factors", initial_damping=1, decrease=0.8, increase=2)
    result = engine.fit(ZIPF, samples["hamlet_zipf"], start, textbook)
    assert result.converged
    assert values(result.params) == approx([0.0439663, -0.606689], rel=2e-6)
    damping, accepted = result.trace.damping[1:], result.trace.accepted[1:]
    assert damping[1:20] == approx(np.cumprod(np.where(accepted, 0.8, 2))[:19])


@pytest.mark.parametrize(
    ("method", "start", "theta", "sse"),
    [("gn", [0], 1.084317, 2.10022), ("sqp", [0], 3.161405, 0.0639664), ("auto", None, 3.161405, 0.0639664)],
)
def test_sine_has_many_minima(samples, method, start, theta, sse):
    result = engine.fit("y = sin(theta*x)", samples["sine"], start, method)
    assert result.converged
    assert (result.params["theta"], result.sse) == approx((theta, sse), rel=5e-6)


@pytest.mark.parametrize("method", METHODS)
def test_chlorine_with_and_without_a_constraint(samples, method):
    given = {"start": {"a": 0.3, "k": 0.02}, "method": method, "bounds": {"a": (0, None), "k": (0, None)}}
    if method == "newton":  # its Hessian is indefinite at the published start
        assert not engine.fit(CHLORINE, samples["chlorine"], **given).converged
        given["start"] = {"a": 0.385, "k": 0.09}
    free = engine.fit(CHLORINE, samples["chlorine"], **given)
    assert values(free.params) == approx([0.3901400, 0.1016327], rel=5e-6)
    assert values(free.stderr) == approx([0.0050449, 0.0133603], rel=2e-5)
    assert free.multipliers == {}
    held = engine.fit(CHLORINE, samples["chlorine"], constraints=["a + k <= 0.45"], **given)
    assert [*values(held.params), held.sse] == approx([0.376160, 0.073840, 0.00563555], rel=5e-6)
    assert held.multipliers == approx({"a + k <= 0.45": 0.02964}, rel=1e-4)


def test_logistic_with_and_without_weights(samples):
    plain = engine.fit(LOGISTIC, samples["logistic"], (3, 2, 1))
    assert [*values(plain.params), plain.sse] == approx([-1.101679, 2.088207, 2.608705, 2.754268], rel=2e-6)
    weighted = engine.fit(LOGISTIC, samples["logistic"], (3, 2, 1), weights="trials")
    assert [*values(weighted.params), weighted.sse] == approx(
        [-1.117437, 1.984690, 2.564548, 4.750372], rel=2e-6
    )
    assert values(weighted.stderr) == approx([0.348643, 0.501447, 0.548698], rel=1e-5)


def test_first_steps_follow_their_definitions(samples):
    data = samples["michaelis_menten"]
    x, y, a, b = data.x.to_numpy(), data.y.to_numpy(), 48.0, 1.2
    r = y - a * x / (b + x)
    jacobian = np.column_stack([-x / (b + x), a * x / (b + x) ** 2])
    second = np.array([[0 * x, x / (b + x) ** 2], [x / (b + x) ** 2, -2 * a * x / (b + x) ** 3]])
    normal, slope = jacobian.T @ jacobian, jacobian.T @ r
    damped = normal + 1e-3 * np.diag(np.diag(normal))
    velocity = -np.linalg.solve(damped, slope)
    acceleration = -np.linalg.solve(damped, jacobian.T @ np.einsum("i,ijn,j", velocity, second, velocity))
    steps = [
        ("lm", velocity),
        ("geodesic-lm", velocity + acceleration / 2),
        ("newton", -np.linalg.solve(normal + second @ r, slope)),
        ("steepest-descent", -2 * slope),
        (engine.DampedGaussNewton(ridge=0.5), -np.linalg.solve(normal + 0.5 * np.eye(2), slope)),
    ]
    for method, step in steps:
        trace = engine.fit(MENTEN, data, (a, b), method, max_iterations=1).trace
        assert trace.points[1] - trace.points[0] == approx(step, rel=1e-9)
        assert trace.gradient_norm[0] == approx(2 * np.linalg.norm(slope))


def test_nielsen_rule(samples):
    trace = engine.fit(ENZYME, samples["enzyme"], (2, 5), "lm").trace
    assert not trace.accepted[1:3].any() and trace.accepted[3:].any()
    damping, failures = 1e-3, 0
    for row in range(1, len(trace)):
        assert trace.damping[row] == approx(damping)
        failures = 0 if trace.accepted[row] else failures + 1
        damping *= 2**failures if failures else max(1 / 3, 1 - (2 * trace.gain_ratio[row] - 1) ** 3)


DOGLEG = {
    "dogleg-powell": lambda p: [p[0], 10 * p[0] / (p[0] + 0.1) + 2 * p[1] ** 2],
    "dogleg-rosenbrock": lambda p: [10 * (p[1] - p[0] ** 2), 1 - p[0]],
}


@pytest.mark.parametrize("name", DOGLEG)
def test_dogleg_repeats_the_reference_traces(reference, name):
    case = reference_case(reference("models.json"), name)
    result = engine.least_squares(DOGLEG[name], case["start"], method=engine.Dogleg(1, "identity"))
    for row, trial in enumerate(case["expect"]["first_trials"], 1):
        trace = result.trace
        assert trace.points[row] == approx(trial["point"], rel=1e-6, abs=1e-8)
        assert (trace.radius[row], trace.gain_ratio[row]) == approx((trial["radius"], trial["gain_ratio"]))
        assert trace.accepted[row] == trial["accepted"]
    assert result.converged and result.params == approx(case["expect"]["params"], abs=1e-6)


def test_newton_records_an_indefinite_hessian(samples):
    result = engine.fit(MENTEN, samples["michaelis_menten"], START, "newton")
    assert not result.converged
    assert any("indefinite" in outcome for outcome in result.trace.outcome)


def test_halving_shows_in_the_trace(samples):
    frame = engine.fit(ENZYME, samples["enzyme"], (2, 5), "damped-gn").trace.to_frame()
    first = frame[frame.iteration == 1]
    assert len(first) > 1
    assert first.step_length.tolist() == [0.5**count for count in range(len(first))]
    assert first.accepted.tolist() == [False] * (len(first) - 1) + [True]
