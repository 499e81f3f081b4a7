"""A student's own method, as a function and as a subclass."""

from dataclasses import dataclass

import numpy as np
import pytest
from pytest import approx

import engine
from engine.kernel import Run, accept, damped_step, downhill_step, gauss_newton_step, running, try_step
from engine.methods import Method
from engine.methods.base import Proposal
from engine.stopping import CODE, Stop

ENZYME, FAR = "rate = Vmax*substrate/(Km + substrate)", {"Vmax": 2, "Km": 5}


def marquardt(run):
    damping = 1.0
    while running(run):
        damped_step(run, damping)
        drop, _ = try_step(run)
        if drop > 0:
            accept(run)
            damping *= 0.8
        else:
            damping *= 2


@pytest.mark.parametrize("options", [{}, {"bounds": {"Km": (1, None)}}])
def test_a_function_makes_the_trials_of_its_compiled_twin(samples, options):
    twin = engine.LevenbergMarquardt("identity", "factors")
    own, expected = (
        engine.fit(ENZYME, samples["enzyme"], FAR, each, **options) for each in (marquardt, twin)
    )
    assert own.converged and own.trace.to_frame().equals(expected.trace.to_frame())
    assert own.to_dict()["method"] == "marquardt"
    assert engine.sweep(ENZYME, samples["enzyme"], FAR, marquardt, **options).sse == [own.sse]


def test_a_function_may_work_out_its_own_step(samples):
    def normal_equations(run):
        while running(run):
            triangle, target = run.factor[:, :-1], run.factor[:, -1]
            run.step = np.linalg.solve(triangle.T @ triangle, -triangle.T @ target)
            try_step(run)
            accept(run)

    own, expected = (engine.fit(ENZYME, samples["enzyme"], (1, 1), each) for each in (normal_equations, "gn"))
    assert own.trace.path == approx(expected.trace.path)


def never_tries(run):
    while running(run):
        pass


def test_a_function_that_gets_nowhere_is_stopped_and_never_called_converged(samples):
    def repeats_itself(run):
        while running(run):
            run.step = [50, 0]
            try_step(run)

    assert not engine.fit(ENZYME, samples["enzyme"], FAR, repeats_itself).converged
    assert engine.fit(ENZYME, samples["enzyme"], FAR, never_tries, max_seconds=0.01).stop == "time-limit"
    assert engine.fit(ENZYME, samples["enzyme"], FAR, lambda run: None).stop == "stopped-by-caller"


@pytest.mark.parametrize(
    ("slip", "error", "words"),
    [
        (lambda run: gauss_newton_step(1, run), TypeError, r"takes \(run, fraction\), but was given \(int, "),
        (lambda run: try_step(None), TypeError, "try_step takes"),
        (lambda run: accept(run.step), TypeError, "accept takes"),
        (lambda run: damped_step(run), TypeError, "damped_step takes"),
        (lambda run: damped_step(run, "1"), TypeError, "damped_step takes"),
        (lambda run: setattr(run, "group", 1000), AttributeError, "but not its group"),
        (lambda run: setattr(run, "stop", 0), AttributeError, "but not its stop"),
        (lambda run: setattr(run, "stepp", [1, 1]), AttributeError, "but not its stepp"),
        (lambda run: setattr(run, "step", [1, 2, 3]), ValueError, "shape"),
        (lambda run: run.point.fill(0), ValueError, "read-only"),
        (lambda run: run.attach(step=np.zeros(0)), AttributeError, "no attach"),
        (lambda run: running(Run()), TypeError, "makes its own run"),
        (never_tries, RuntimeError, "Call try_step at every turn"),
        (gauss_newton_step, TypeError, "gauss_newton_step takes"),
    ],
)
def test_a_slip_is_an_exception_and_spoils_no_later_fit(samples, slip, error, words):
    with pytest.raises(error, match=words):
        engine.fit(ENZYME, samples["enzyme"], FAR, slip)
    assert engine.fit(ENZYME, samples["enzyme"], FAR, marquardt).sse == approx(0.00784401)


def test_a_step_after_the_run_has_stopped_is_not_taken(samples):
    def one_more(run):
        marquardt(run)
        run.step = [1, 1]
        try_step(run)
        accept(run)

    result = engine.fit(ENZYME, samples["enzyme"], FAR, one_more)
    assert result.converged and result.sse == approx(0.00784401)


@pytest.mark.parametrize("reason", [0, 1, 99])
def test_a_subclass_cannot_declare_that_it_has_converged(samples, reason):
    class Hasty(engine.GaussNewton):
        def propose(self, batch):
            batch.stop[:] = reason
            step = batch.full_step() / 100
            return Proposal(step, batch.site.predicted_drop(step))

    assert engine.fit(ENZYME, samples["enzyme"], FAR, Hasty()).stop == "stopped-by-caller"


def test_a_step_that_ends_beyond_a_constraint_is_refused(samples):
    def heedless(run):
        while running(run):
            run.step = -np.linalg.solve(run.factor[:, :-1], run.factor[:, -1])
            try_step(run)
            accept(run)

    start = {"Vmax": 0.3, "Km": 0.3}
    with pytest.raises(engine.InputError, match="outside the constraints"):
        engine.fit(ENZYME, samples["enzyme"], start, heedless, constraints="Vmax + Km <= 0.8")


def test_a_run_that_was_kept_after_its_fit_is_refused(samples):
    kept = []
    engine.fit(ENZYME, samples["enzyme"], FAR, kept.append)
    with pytest.raises(RuntimeError, match="has ended"):
        try_step(kept[0])


@pytest.mark.parametrize("step", [gauss_newton_step, damped_step, downhill_step])
@pytest.mark.parametrize("number", [np.nan, np.inf, -1.0])
def test_a_senseless_number_gives_a_run_that_fails(samples, step, number):
    def senseless(run):
        while running(run):
            step(run, number)
            if try_step(run)[0] > 0:
                accept(run)

    limits = {"bounds": {"Km": (1, 6)}, "constraints": ["Vmax + Km <= 7"], "max_evaluations": 20}
    assert not engine.fit(ENZYME, samples["enzyme"], FAR, senseless, **limits).converged


@dataclass(frozen=True)
class HalfSteps(engine.GaussNewton):
    name = "half-steps"

    def propose(self, batch):
        step = batch.full_step() / 2
        return Proposal(step, batch.site.predicted_drop(step), step_length=np.full(len(batch), 0.5))


@dataclass(frozen=True)
class Halving(Method):
    name = "halving"

    def begin(self, batch):
        batch.memory["fraction"] = np.ones(len(batch))

    def propose(self, batch):
        step = batch.full_step() * batch.memory["fraction"]
        return Proposal(step, batch.site.predicted_drop(step), step_length=batch.memory["fraction"])

    def judge(self, batch, proposal, trial):
        accepted = (trial.sse < batch.site.sse) & trial.finite
        batch.memory["fraction"] = np.where(accepted, 1.0, batch.memory["fraction"] / 2)
        batch.stop[batch.memory["fraction"] < 0.5**20] = CODE[Stop.NO_DECREASE]
        return accepted


@dataclass(frozen=True)
class OnlyDownhill(engine.GaussNewton):
    def judge(self, batch, proposal, trial):
        batch.stop[trial.sse > batch.site.sse] = CODE[Stop.NO_DECREASE]
        return trial.sse < batch.site.sse


@pytest.mark.parametrize(
    ("own", "twin"),
    [
        (HalfSteps(), engine.DampedGaussNewton(fraction=0.5)),
        (Halving(), engine.DampedGaussNewton()),
        (OnlyDownhill(), engine.DampedGaussNewton(halvings=0)),
    ],
)
def test_a_subclass_that_proposes_and_judges_makes_the_trials_of_its_twin(samples, own, twin):
    found, expected = (
        engine.fit(ENZYME, samples["enzyme"], FAR, each, max_iterations=8) for each in (own, twin)
    )
    assert found.stop == expected.stop and found.trace.points == approx(expected.trace.points)
    assert found.trace.step_length[1:] == approx(expected.trace.step_length[1:])
    assert engine.sweep(ENZYME, samples["enzyme"], FAR, own, max_iterations=8).sse == [found.sse]
