"""For a system, many parameters or a long table, the event loop does none of the engine's work."""

import contextlib
import functools
import inspect
import json
import sys
import threading
import traceback

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from engine.formula import Formula
from engine.formula.ode_system import OdeSystem
from engine.kernel.bridge.workspace import Workspace
from engine.landscape.curve_drag import Pull, follow
from engine.results.result import FitResult
from fitapp.fitting.kept_fits import kept_from
from fitapp.pictures.means import marks_of
from fitapp.setups import MethodChoice, Setup
from fitapp.state.peak_edits import PeakTool
from fitapp.table import Table
from fitapp.views import results, teaching
from fitapp.views.stage import player
from fitapp.views.starts.basin_mapper import BasinMapper
from fitapp.views.tabs import TITLES
from tests.app.served import Served

LAYERS = [*results.DATA_LAYERS, *results.SURFACE_LAYERS, *teaching.DATA_LAYERS, *teaching.SURFACE_LAYERS]
# Every way to evaluate a model, and each figure that a result works out when it is first asked.
ENGINE_WORK = {
    inspect.unwrap(function).__code__
    for function in (
        Workspace.__init__,
        Formula.values,
        Formula.values_and_gradient,
        OdeSystem.values,
        OdeSystem.values_and_gradient,
        marks_of,
        *(each.func for each in vars(FitResult).values() if isinstance(each, functools.cached_property)),
    )
}


@contextlib.contextmanager
def engine_work_on_this_thread():
    """Collects the lines of the app that asked for any."""
    callers = set()

    def note(frame, _event, _argument):
        if frame.f_code in ENGINE_WORK:
            own = [each for each in traceback.extract_stack(frame) if "fitapp" in each.filename]
            callers.add(" < ".join(f"{each.name}:{each.lineno}" for each in own[:-5:-1]))

    before = sys.gettrace()
    sys.settrace(note)
    try:
        yield callers
    finally:
        sys.settrace(before)


def noisy(y):
    return y + np.random.default_rng(0).normal(0, 0.02, len(y))


def system():
    t = np.linspace(0.5, 10, 20)
    table = Table(pd.DataFrame({"t": t, "y": noisy(8 * (np.exp(-t / 2) - np.exp(-t)))}), "chain")
    formula = "dA/dt = -a*A; dB/dt = a*A - b*B; A(0) = 4; B(0) = 0; y = B"
    return table, Setup(x="t", y="y", formula=formula, start={"a": 1.2, "b": 0.4})


def many_parameters():
    x = np.tile(np.linspace(0, 10, 25), 8)
    frame = pd.DataFrame(
        {"x": x, "y": noisy(5 * np.exp(-((x - 4) ** 2))), "g": np.repeat(np.arange(8.0), 25)}
    )
    start = {"a": 4, "m": 4.2, "w": 1.1}
    return Table(frame, "groups"), Setup(x="x", y="y", by="g", formula="y = a*exp(-((x-m)/w)^2)", start=start)


def long_table():
    x = np.linspace(0, 10, 2500)
    table = Table(pd.DataFrame({"x": x, "y": noisy(5 * np.exp(-((x - 4) ** 2)))}), "long")
    setup = Setup(x="x", y="y", formula="y = a*exp(-(x-m)^2)", start={"a": 4}, fixed={"m": 4})
    return table, setup.changed(teaching={"truth": {"a": 5}})


@pytest.fixture
def served(monkeypatch):
    monkeypatch.setattr(BasinMapper.__init__, "__defaults__", (1e-9,))  # the coarse map is enough
    return Served(monkeypatch)


def opened(served, case):
    table, setup = case()
    served.state.apply(setup, table)
    served.settle()
    return served.state


def pull(served, target, held, x=2.0):
    predictors = {served.state.setup.x: x}
    served.point("pull", predictors=predictors, target=target, group=0, grabbed=x, held=held)


@pytest.mark.parametrize("case", [system, many_parameters, long_table])
def test_no_view_or_handler_works_on_a_large_fit(served, case, caplog):
    state, (table, setup) = served.state, case()
    actions = [
        lambda: state.apply(setup.changed(race={"rivals": (MethodChoice(name="dogleg"),)}), table),
        lambda: state.change(report={"kept": (kept_from(state.setup, state.result.params),)}),
        *(functools.partial(state.change, view={"tab": tab}) for tab in TITLES),
        lambda: state.loader.show("simulate"),
        *(
            functools.partial(state.change, view={"tab": "result", "result_part": part})
            for part in ("questions", "checks", "estimates")
        ),
        lambda: state.change(
            view={"layers": tuple({layer.name for layer in LAYERS}), "landscape": "surface"}
        ),
        lambda: state.change(view={"points": "sd", "log_x": True}),
        lambda: state.param.update(trial=1),
        lambda: state.change(view={"layers": (), "points": "each"}),
        lambda: served.point("probe", place=state.result.point[:2].tolist()),
        lambda: pull(served, 1.5, held=True, x=3.5),
        lambda: pull(served, 1.5, held=False, x=3.5),
        lambda: state.change(stopping={"max_iterations": 1}),
        state.undo,
        lambda: state.param.update(peak_tool=PeakTool()),
        lambda: served.point("add", place=[7.0, 0.5]),
        state.undo,
        state.find_best,
    ]
    with engine_work_on_this_thread() as callers:
        for action in actions:
            action()
            served.settle()
            assert state.error is None
    assert callers == set()
    assert "Converged" in served.text("verdict")
    assert len(served.replies) == 4 and "SSE" in served.replies[0]["text"]
    assert "failed" not in caplog.text


def test_the_watch_sees_the_work_that_a_small_fit_does_at_once(served):
    with engine_work_on_this_thread() as callers:
        served.point("probe", place=[50.0, 1.0])
    assert any("sse_at" in caller for caller in callers)


def test_the_model_of_a_sample_is_tried_on_a_new_file_in_another_thread(served):
    text = "x,y\n" + "\n".join(f"{x},{x * x}" for x in range(1, 9))
    with engine_work_on_this_thread() as callers:
        served.state.loader.open("squares.csv", text)
        served.settle()
    assert not any("beats_a_line" in caller for caller in callers)
    assert served.state.table.name == "squares.csv" and len(served.state.result.params) == 2


def test_a_pull_is_answered_once_its_curves_have_been_sent(served):
    state = opened(served, system)
    before = served.stage.runs_json
    pull(served, 1.0, held=True)
    while not served.replies:
        assert served.stage.runs_json == before
        served.deliver()
    assert served.stage.runs_json != before and state.dragging
    a, b = state.result.start.values()
    assert 4 * a / (a - b) * (np.exp(-2 * b) - np.exp(-2 * a)) == approx(1.0, abs=0.2)
    served.settle()


def test_the_next_move_of_a_slider_does_not_overtake_the_curves_of_the_last(served, monkeypatch):
    state, release, describe = opened(served, system), threading.Event(), player.describe_runs
    monkeypatch.setattr(player, "describe_runs", lambda *given: release.wait(60) and describe(*given))
    shown = []
    served.stage.put = lambda runs_json: shown.append(json.loads(runs_json)["runs"][0]["points"][0])
    for a in (1.3, 1.4, 1.5):
        state.move_start({"a": a}, dragging=True)
        while state.solving:
            served.deliver()
    release.set()
    served.settle()
    assert shown == [[1.3, 0.4], [1.5, 0.4]]


def test_a_change_overtakes_a_pull_that_is_being_worked_out_and_the_pull_is_still_answered(served):
    state = opened(served, system)
    pull(served, 1.0, held=False)
    state.move_start({"a": 2.0})
    served.settle()
    assert state.result.start == {"a": 2.0, "b": 0.4}
    assert served.replies == [{"reply": 0}]


def test_a_pull_that_is_cancelled_stops_part_of_the_way(served):
    problem = opened(served, system).prepared.problem
    start, wanted = np.array([1.2, 0.4]), Pull({"t": 2.0}, 0.5)

    def height(point):
        return problem.formula.values(point[:, None], problem.inputs_along(0, {"t": np.array([2.0])})).item()

    assert height(follow(problem, start, wanted)) == approx(0.5, abs=1e-5)
    assert 0.7 < height(follow(problem, start, wanted, lambda: True)) < height(start)


def test_quick_clicks_each_add_a_peak_to_a_long_table(served):
    state = opened(served, long_table)
    state.peak_tool = PeakTool()
    for x in (1.0, 7.0):
        served.point("add", place=[x, 0.5])
    served.settle()
    assert len(state.result.params) == 2 + 2 * 3
    assert len(served.replies) == 2


def test_the_sidebar_shows_a_hundred_parameters_at_a_time(served):
    x = np.tile([1.0, 2, 3], 60)
    table = Table(pd.DataFrame({"x": x, "y": noisy(x), "g": np.repeat(np.arange(60.0), 3)}), "lines")
    opened(served, lambda: (table, Setup(x="x", y="y", by="g", formula="y = a + b*x")))
    assert served.text("start").count('"type":"range"') == 100
    served.views["start"]._receive({"id": 1, "key": "Later parameters"})
    assert served.text("start").count('"type":"range"') == 20
