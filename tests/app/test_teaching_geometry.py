"""A step taken apart must put itself together again, for every method."""

import numpy as np
import pytest

import engine
from engine.kernel import accept, gauss_newton_step, running, try_step
from engine.landscape.step_geometry import LocalModel, Step
from engine.methods import make_method
from engine.methods.newton import newton_step_at
from fitapp.tables.samples import open_sample

METHODS = [
    *((name, {}) for name in ("gn", "damped-gn", "lm", "geodesic-lm", "newton", "steepest-descent", "sqp")),
    ("auto", {}),
    ("dogleg", {}),
    ("dogleg", {"scaling": "identity", "radius": 0.05}),
    ("damped-gn", {"fraction": 0.3, "ridge": 0.01}),
    ("lm", {"scaling": "identity", "rule": "factors"}),
    ("lm", {"scaling": "columns"}),
]
CASES = {
    "plain": ("michaelis_menten", {}),
    "weights": ("logistic", {"weights": "trials"}),
    "robust": ("michaelis_menten", {"loss": "huber", "loss_scale": 2.0}),
    "fixed": ("logistic", {"fixed": {"b1": 2.0}}),
    "equality": ("logistic", {"constraints": ["b1 + 2*b2 = 7"]}),
    "inequality": ("chlorine", {"constraints": ["a + k <= 0.45"], "bounds": {"k": (0, None)}}),
}


def run(sample, method="gn", **options):
    table, setup = open_sample(sample)
    return engine.fit(setup.formula, table.frame, setup.start, method, max_iterations=12, **options)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("name", "settings"), METHODS)
def test_the_equation_holds_and_leads_to_the_trial(case, name, settings):
    sample, options = CASES[case]
    result = run(sample, make_method(name, settings), **options)
    trace, space = result.trace, result.problem.space
    assert len(trace) > 1
    for row in range(1, min(len(trace), 16)):
        step = Step(result, row)
        if step.is_restart:
            continue
        update, system = step.update, step.update.system
        terms = np.abs(system.matrix) @ np.abs(system.solution)
        assert (np.abs(system.matrix @ system.solution - system.right) <= 1e-8 * terms + 1e-300).all()
        move = sum(term.vector * (1 if term.factor is None else term.factor) for term in update.terms)
        assert step.origin + space.basis @ move == pytest.approx(trace.points[row], rel=1e-7, abs=1e-12)
        assert not update.blocked or case == "inequality"


@pytest.mark.parametrize("name", ["gn", "damped-gn", "lm", "dogleg", "newton", "steepest-descent", "sqp"])
def test_the_believed_surface_gives_the_predicted_drop(name):
    result = run("logistic", name, weights="trials")
    step = Step(result, 1)
    drop = result.trace.sse[0] - step.believed_sse(step.end[:, None])[0]
    assert drop == pytest.approx(result.trace.predicted_drop[1], rel=1e-9)


def test_a_constraint_that_stops_the_step_is_noticed():
    step = Step(run("chlorine", constraints=["a + k <= 0.35"]), 2)
    update = step.update
    assert (step.origin + update.system.solution).sum() > 0.36
    assert (step.origin + update.terms[0].vector).sum() == pytest.approx(0.35)


def test_the_steps_agree_with_the_textbook_formulas():
    result = run("michaelis_menten")
    x, y = result.problem.columns["x"], result.problem.observed
    r = y - 35 * x / (2 + x)
    jacobian = np.column_stack([-x / (2 + x), 35 * x / (2 + x) ** 2])
    mixed = r @ (x / (2 + x) ** 2)
    curvature = np.array([[0, mixed], [mixed, r @ (-70 * x / (2 + x) ** 3)]])
    normal, slope = jacobian.T @ jacobian, jacobian.T @ r

    local = LocalModel(result.problem, np.array([35.0, 2.0]))
    assert local.gradient == pytest.approx(2 * slope)
    assert local.condition() == pytest.approx(np.linalg.cond(normal))
    assert local.gauss_newton() == pytest.approx(np.linalg.solve(normal, -slope))
    assert newton_step_at(local) == pytest.approx(np.linalg.solve(normal + curvature, -slope))
    assert local.best_downhill() == pytest.approx(-slope * (slope @ slope) / (slope @ normal @ slope))
    curve = local.damped(np.array([1e-12, 5.0]), np.ones(2))
    assert curve[:, 0] == pytest.approx(local.gauss_newton())
    assert curve[:, 1] == pytest.approx(np.linalg.solve(normal + 5 * np.eye(2), -slope))
    step = Step(result, 0)
    assert step.forecast(result.problem) == pytest.approx(y - r - jacobian @ (step.end - step.origin))


@pytest.mark.parametrize(
    "name", ["damped-gn", "lm", "geodesic-lm", "dogleg", "steepest-descent", "sqp", "auto"]
)
def test_the_source_marks_the_branch_that_each_trial_took(name):
    table, setup = open_sample("michaelis_menten")
    result = engine.fit(setup.formula, table.frame, (90, 30), name, max_iterations=8)
    assert set(result.trace.accepted[1:]) == {True, False}
    for row in range(1, len(result.trace)):
        source = Step(result, row).source()
        assert source.lines[0].startswith("def ")
        assert any("accept(run)" in source.lines[at] for at in source.taken) == result.trace.accepted[row]


def test_a_method_that_gives_no_account_is_shown_by_its_move_alone():
    def half_steps(run):
        while running(run):
            gauss_newton_step(run, 0.5)
            try_step(run)
            accept(run)

    step = Step(run("michaelis_menten", half_steps), 1)
    assert step.update.system is None
    assert step.update.terms[0].vector == pytest.approx(step.local.gauss_newton() / 2)
    assert len(step.source().taken) == 4
