"""What the first screen compares, and how it is put into words."""

import numpy as np
import pytest

from engine.formula import CATALOGUE
from fitapp.fitting.race_story import by_method, difference, lowest_sse, tally
from fitapp.lessons import built_in
from fitapp.pictures.convergence import excess_sse
from fitapp.state import State, edits
from fitapp.state.simulating import simulation_like
from fitapp.tables.samples import SAMPLES, open_comparison, open_sample
from fitapp.views.verdict import Verdict

GN, LM = {"name": "gn"}, {"name": "lm"}


def raced(sample, start, pinned=()):
    table, setup = open_sample(sample)
    return State(table, setup.changed(start=start, method=LM, race={"rivals": [GN], "pinned": pinned}))


def story(state):
    return difference(state.runs, lowest_sse(state.runs, state.lowest_known))


def test_the_first_screen_has_two_paths_that_part_and_stay_in_view():
    state = State(*open_comparison())
    lm, gn = (run.result for run in state.runs)
    low, high = np.array([(axis.low, axis.high) for axis in state.plane.axes]).T
    paths = [(fit.trace.path - low) / (high - low) for fit in (lm, gn)]
    assert all(((path > 0) & (path < 1)).all() for path in paths)
    assert np.linalg.norm(paths[0][2] - paths[1][2]) > 0.5
    refused = (~lm.trace.accepted[: state.runs[0].last_trial]).sum()
    assert story(state) == (
        f"GN overshot once and LM refused {refused} steps; "
        f"both reached the same SSE, LM {gn.iterations - lm.iterations} iterations sooner."
    )


@pytest.mark.parametrize("name", SAMPLES)
def test_every_sample_opens_with_both_methods(name):
    assert {run.choice.name for run in State(*open_comparison(name)).runs} == {"gn", "lm"}


def test_the_story_names_the_method_that_arrived():
    assert story(raced("enzyme", {"Vmax": 0.3, "Km": 2.5})).endswith("only LM reached the best fit.")
    assert story(State(*open_sample("enzyme"))) == ""


def test_several_starts_are_tallied():
    state = raced("enzyme", {"Vmax": 0.3, "Km": 2.5}, [{"Vmax": 1, "Km": 1}])
    assert [tally(runs, state.result.sse) for runs in by_method(state.runs)] == [
        "1 of 2 starts reached the best fit; 1 did not converge.",
        "2 of 2 starts reached the best fit.",
    ]
    assert story(state) == "LM reached the best fit from the most starts."
    dips = State(*built_in()["local-minima"].scene(2))
    assert tally(dips.runs, lowest_sse(dips.runs)).endswith("; 2 stopped in a higher minimum.")


def test_the_excess_shows_linear_and_quadratic_convergence():
    state = State(*built_in()["newton"].scene(2))
    gauss_newton, newton = (np.diff(np.log10(one)) for one in excess_sse(state.runs, 0.0))
    assert gauss_newton[10:15] == pytest.approx(gauss_newton[10], rel=0.02)
    assert newton[3] < 1.5 * newton[2] < 0


# A system stops at its integration error, before any trial is refused.
@pytest.mark.parametrize("name", [name for name, sample in SAMPLES.items() if not sample.setup.system_y])
def test_a_converged_run_is_not_played_on_to_a_refused_trial(name):
    table, setup = open_sample(name)
    tight = {"sse_tolerance": 0, "gradient_tolerance": 0}
    state = State(table, setup.changed(method=LM, stopping=tight))
    accepted = state.result.trace.accepted
    assert state.result.converged and not accepted[-1] and accepted[state.trial]


def test_a_preview_that_ran_out_of_time_is_not_called_a_failure(monkeypatch):
    monkeypatch.setattr("fitapp.fitting.runs.PREVIEW_SECONDS", 1e-9)
    table, setup = open_sample("enzyme")
    state = State(table, setup.changed(method={"name": "damped-gn", "settings": {"fraction": 0.001}}))
    state.move_start({"Vmax": 1.1}, dragging=True)
    shown = Verdict(state).__panel__().tree
    assert "Still running" in shown and "Did not converge" not in shown


def test_the_notice_of_a_search_gives_its_sse_and_goes_with_the_model():
    state = State(*open_sample("sine"))
    state.find_best()
    assert "SSE 0.063966" in state.notice and "iteration" not in state.notice
    state.change(formula="y = a*sin(theta*x)")
    assert state.notice == ""


@pytest.mark.parametrize("name", CATALOGUE)
def test_every_named_model_simulates_to_data_that_both_methods_fit(name):
    state = State(*open_comparison())
    state.apply(edits.with_named_model(state.table, state.setup, name))
    simulation = simulation_like(state.table, state.setup, state.reference_fit)
    state.loader.simulate(simulation)
    assert state.settled and len(state.runs) == 2
    fit = state.result
    assert fit.sse < 0.03 * np.var(fit.problem.observed) * len(fit.problem.observed)
    assert fit.trace.sse[0] > 2 * fit.sse
    for run in state.runs:
        assert run.result.converged and not run.result.warnings
        for parameter, true in simulation.truth.items():
            assert abs(run.result.params[parameter] - true) < 4 * fit.stderr[parameter] < 1.5 * abs(true)


def test_new_true_values_get_a_new_start_but_a_new_draw_keeps_it():
    state = State(*open_comparison())
    state.apply(edits.with_named_model(state.table, state.setup, "Gaussian"))
    simulation = simulation_like(state.table, state.setup, state.reference_fit)
    state.loader.simulate(simulation)
    state.move_start({"mu": 4.5})
    state.loader.simulate(simulation.changed(seed=1))
    assert state.setup.start["mu"] == 4.5
    state.loader.simulate(simulation.changed(truth=simulation.truth | {"mu": 8.5, "sigma": 0.4}))
    assert state.result.params["mu"] == pytest.approx(8.5, abs=0.05)
