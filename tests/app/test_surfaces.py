"""The surface never contradicts the numbers beside it, whatever the model, and needs no setting."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import engine
import fitapp
from engine.formula import CATALOGUE, parse_formula
from fitapp.pictures.contours import band_levels, curve_axis, sse_at, surface_of
from fitapp.pictures.plane import others_in
from fitapp.setups import Setup
from fitapp.state import State, framing_edits
from fitapp.table import Table
from tests.formula.test_catalogue import truths

RACE = {"method": {"name": "lm"}, "race": {"rivals": [{"name": "gn"}, {"name": "damped-gn"}]}}
GROWTH = "y = K/(1 + exp(-r*(x - t0)))", {"K": 1000, "r": 0.5, "t0": 9}, 24
DECAYS = "y = A*exp(-k1*x) + B*exp(-k2*x)", {"A": 6, "k1": 2, "B": 3, "k2": 0.2}, 12
WAVE = "y = A*exp(-g*x)*cos(w*x + p)", {"A": 2, "g": 0.2, "w": 3, "p": 0.5}, 10


def state_of(formula, truth, last_x, **changes):
    frame = engine.simulate(formula, truth, points=60, x_range=(0.05, last_x), seed=1)
    frame["y"] += np.random.default_rng(1).normal(0, 0.01 * np.ptp(frame["y"]), len(frame))
    setup = Setup(formula=formula, x="x", y="y").changed(**RACE).changed(**changes)
    return State(Table(frame, "own.csv"), setup)


def height_under(state, point):
    place = point[state.plane.indices]
    return sse_at(state.prepared.thinned, state.plane, place, lambda: False)


def is_in_view(plane, point):
    return all(axis.low <= point[axis.index] <= axis.high for axis in plane.axes)


@pytest.mark.parametrize("factors", [(1.1, 0.9), (3.0, 0.4)], ids=["good start", "bad start"])
@pytest.mark.parametrize("name", CATALOGUE)
def test_each_named_model_is_drawn_truly(name, factors):
    formula = CATALOGUE[name].formula
    truth = dict(zip(parse_formula(formula, ["x", "y"]).parameters, truths(1, 1)[name], strict=True))
    start = {key: value * factors[place % 2] for place, (key, value) in enumerate(truth.items())}
    state = state_of(formula, truth, 10, start=start)
    results = [run.result for run in state.runs]

    assert is_in_view(state.plane, state.result.trace.points[0])
    assert all(is_in_view(state.plane, each.point) for each in results if each.converged)

    state.change(view={"surface": "profile"})
    best = state.reference_fit
    assert height_under(state, best.point) == approx(best.sse, rel=1e-3)
    for trace in (each.trace for each in results):
        for point, sse in list(zip(trace.points, trace.sse, strict=True))[:12]:
            if is_in_view(state.plane, point) and np.isfinite(sse):
                assert height_under(state, point) <= sse * 1.002

    state.change(view={"surface": "slice"})
    trace = state.result.trace
    for trial in np.flatnonzero(trace.accepted)[:6]:
        state.trial = int(trial)
        assert height_under(state, trace.points[trial]) == approx(trace.sse[trial], rel=1e-3)


@pytest.mark.parametrize(
    ("case", "axes", "shown"),
    [
        (GROWTH, {"r": True, "t0": False}, "best K in each cell"),
        (DECAYS, {"k1": True, "k2": True}, "best A and B in each cell"),
        (WAVE, {"g": True, "w": False}, "best A and p in each cell"),
    ],
)
def test_the_usual_view_is_a_profile_over_the_parameters_that_matter(case, axes, shown):
    state = state_of(*case)
    assert {axis.name: axis.log for axis in state.plane.axes} == axes
    assert others_in(state.prepared.problem, state.plane) == shown
    for plot in (fitapp.plots.surface(state.result), fitapp.plots.basins(state.result)):
        assert [each.name for each in plot.dimensions()[:2]] == list(axes)


def test_a_profile_over_a_linear_parameter_is_the_residual_of_a_projection():
    state = state_of(*GROWTH)
    x, y = state.table.frame["x"].to_numpy(), state.table.frame["y"].to_numpy()
    shape = 1 / (1 + np.exp(-0.2 * (x - 15)))
    assert height_under(state, np.array([0, 0.2, 15])) == approx(y @ y - (shape @ y) ** 2 / (shape @ shape))


def test_a_slice_says_its_values_and_passes_through_a_start_that_is_held():
    state = state_of(*GROWTH, start={"K": 660, "r": 0.58, "t0": 18}, view={"surface": "slice"})
    state.trial = 0
    assert others_in(state.prepared.problem, state.plane) == "K = 660"
    state.move_start({"K": 500}, dragging=True)
    assert others_in(state.prepared.problem, state.plane) == "K = 500"


def test_a_runaway_is_never_framed():
    state = state_of(*GROWTH, start={"K": 660, "r": 0.58, "t0": 18})
    assert max(np.abs(run.result.trace.path[:, 1:]).max() for run in state.runs) > 500
    for _ in range(3):
        visited = framing_edits.values_worth_framing(state.plane, state.runs)
        state.apply(framing_edits.with_paths_in_view(state.setup, visited))
    assert all(max(-axis.low, axis.high) < 100 for axis in state.plane.axes)


def test_a_zoom_to_the_answer_is_undone_by_one_back():
    state = state_of(*DECAYS)
    wide = state.plane
    state.apply(framing_edits.zoomed_to(state.setup, wide, state.reference_fit))
    assert is_in_view(state.plane, state.reference_fit.point)
    assert all(axis.high / axis.low < 2 for axis in state.plane.axes)
    state.apply(framing_edits.zoomed_back(state.setup))
    assert state.plane == wide


def test_the_window_grows_to_hold_a_later_end_unless_the_person_chose_it():
    state = state_of(*DECAYS)
    state.move_start({"A": 3, "k1": -0.1})
    assert is_in_view(state.plane, state.result.trace.points[0])
    assert all(is_in_view(state.plane, run.result.point) for run in state.runs if run.result.converged)
    state.change(view={"ranges": state.setup.view.ranges | {"k1": (5, 6)}})
    state.move_start({"k1": 5.5})
    assert state.setup.view.ranges["k1"] == (5, 6)


def test_saved_work_keeps_its_view():
    ranges = {"K": (900, 1100), "r": (0.4, 0.6), "t0": (8, 10)}
    old = state_of(*GROWTH, view={"ranges": ranges})  # all that a link of an earlier release holds
    assert [(axis.name, axis.low, axis.high, axis.log) for axis in old.plane.axes] == [
        ("K", 900, 1100, False),
        ("r", 0.4, 0.6, False),
    ]
    assert not old.plane.profile
    new = state_of(*GROWTH)
    reopened = State(new.table, Setup.model_validate_json(new.setup.model_dump_json(exclude_defaults=True)))
    assert (reopened.plane.axes, reopened.plane.profile) == (new.plane.axes, True)


def test_bands_of_their_own_show_the_shallow_valleys_of_a_wave():
    state = state_of(*WAVE)
    surface = surface_of(state.prepared.thinned, state.plane, lambda: False)
    plateau = np.quantile(surface.heights, [0.3, 1])
    levels = band_levels(surface)
    assert np.ptp(plateau) < np.ptp(levels) / 14  # an even band would cover all of it
    assert (levels > plateau[0]).sum() >= 5


def test_a_curve_with_a_plateau_has_a_linear_axis():
    frame = pd.DataFrame({"x": np.arange(20.0), "y": np.sin(np.arange(20.0))})
    logs = []
    for formula, span in (("y = sin(k*x)", (0, 3)), ("y = exp(k*x)", (-1, 1))):
        setup = Setup(formula=formula, start={"k": 0.9}).changed(view={"ranges": {"k": span}})
        state = State(Table(frame, "own.csv"), setup)
        logs.append(curve_axis(surface_of(state.prepared.thinned, state.plane, lambda: False))[1])
    assert logs == [False, True]


def test_unlocking_a_parameter_brings_back_the_usual_view():
    state = state_of(*GROWTH, fixed={"r": 0.5})
    assert [axis.name for axis in state.plane.axes] == ["K", "t0"]
    state.change(fixed={})
    assert ([axis.name for axis in state.plane.axes], state.plane.profile) == (["r", "t0"], True)


def test_the_profile_of_a_run_that_failed_still_reaches_the_least_sse():
    def growth(x, K, r, t0):
        return K / (1 + np.exp(-r * (x - t0)))

    best = state_of(*GROWTH).reference_fit
    table = {"x": best.problem.columns["x"], "y": best.problem.observed}
    lost = engine.fit(growth, table, {"K": 660, "r": 0.58, "t0": 18}, "gn")
    ground = next(iter(fitapp.plots.surface(lost)))
    assert not lost.converged
    assert 10 ** ground.range("log10 SSE")[0] < 20 * best.sse


def test_a_contour_passes_through_a_fit_that_a_constraint_holds():
    state = state_of("y = a*exp(-k*x)", {"a": 2, "k": 0.5}, 10, constraints=("k <= 0.4",))
    levels = band_levels(surface_of(state.prepared.thinned, state.plane, lambda: False))
    assert np.abs(levels - np.log10(state.result.sse)).min() < 1e-6


def test_the_profile_over_two_peaks_is_nearly_its_own_mirror_image():
    peaks = "y = A*exp(-(x - m1)^2/(2*s1^2)) + B*exp(-(x - m2)^2/(2*s2^2))"
    state = state_of(peaks, {"A": 5, "m1": 3, "s1": 0.6, "B": 3, "m2": 6.5, "s2": 0.9}, 10)
    places = np.linspace(-1, 11, 15)
    heights = np.array([[height_under(state, np.array([0, x, 0, 0, y, 0])) for x in places] for y in places])
    assert (np.abs(np.log(heights / heights.T)) > 0.1).mean() < 0.1
