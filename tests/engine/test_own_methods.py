"""A student's own method, as a function and as a subclass."""

from dataclasses import dataclass

import numpy as np
import pytest
from pytest import approx

import engine
from engine.kernel import accept, damped_step, running, try_step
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


def test_a_function_that_gets_nowhere_is_stopped_and_never_called_converged(samples):
    def repeats_itself(run):
        while running(run):
            run.step = [50, 0]
            try_step(run)

    def never_tries(run):
        while running(run):
            pass

    assert not engine.fit(ENZYME, samples["enzyme"], FAR, repeats_itself).converged
    assert engine.fit(ENZYME, samples["enzyme"], FAR, never_tries, max_seconds=0.01).stop == "time-limit"
    assert engine.fit(ENZYME, samples["enzyme"], FAR, lambda run: None).stop == "stopped-by-caller"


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
