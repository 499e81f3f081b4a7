"""The teaching views without a browser."""

import json

import numpy as np
import pandas as pd
import pytest

from engine.landscape.step_geometry import Step
from fitapp.fitting import fit_setup
from fitapp.formatting.styles import METHOD_STYLES
from fitapp.setups import Setup
from fitapp.state import State
from fitapp.table import Table
from fitapp.tables.samples import open_sample
from fitapp.views import teaching
from fitapp.views.stage.figures import new_figure
from fitapp.views.teaching.trial_story import story

LAYERS = (*teaching.DATA_LAYERS, *teaching.SURFACE_LAYERS)


def sample(name, **changes):
    table, setup = open_sample(name)
    return table, setup.changed(**changes)


def grouped(groups, rows):
    x = np.tile(np.linspace(1, 10, rows), groups)
    y = np.repeat(np.arange(groups) + 5.0, rows) * x / (2 + x) + 0.05 * np.sin(7 * x)
    frame = pd.DataFrame({"x": x, "y": y, "g": np.repeat([f"g{n}" for n in range(groups)], rows), "w": x})
    return Table(frame), Setup(formula="y = V*x/(K + x)", by="g", weights="w", start={"V": 3, "K": 1})


def text_of(node):
    return node if isinstance(node, str) else node[1].get("data-latex") or " ".join(map(text_of, node[2]))


def elements(nodes):
    for node in nodes:
        if not isinstance(node, str):
            yield node
            yield from elements(node[2])


def shown(view):
    return ["div", {}, json.loads(view.__panel__().tree)]


def table_in(view, label):
    (table,) = (node for node in elements([shown(view)]) if node[1].get("aria-label") == label)
    return [[text_of(cell) for cell in node[2]] for node in elements([table]) if node[0] == "tr"]


def staged(table, setup):
    state = State(table, setup.changed(view={"layers": [layer.name for layer in LAYERS], "tab": "steps"}))
    plot = new_figure("plot")
    layers = [layer(state, plot) for layer in LAYERS]
    teaching.TruthMark(state, plot)
    return state, layers, lambda name: plot.select_one({"name": name}).data


def test_the_tables_match_the_worked_example():
    state = State(*sample("michaelis_menten", view={"tab": "steps"}))
    tab = teaching.StepsTab(state)
    state.trial = 0
    headings, first, *rest = table_in(tab, "Residuals and Jacobian")
    assert headings == ["row", "x", "y", "f", "r", "∂r/∂b1", "∂r/∂b2"]
    assert first[4:] == ["12.8555", "−0.3333", "3.8889"] and len(rest) == 17
    assert "actual" not in text_of(shown(tab))
    state.change(view={"all_steps": True})
    iterates = np.array([row[1:3] for row in table_in(tab, "Trials")[2:9]], dtype=float).T
    b1 = [49.227082, 48.352568, 49.886257, 50.145578, 50.156158, 50.156393, 50.156397]
    b2 = [0.185676, 0.703162, 1.010474, 1.059468, 1.061180, 1.061212, 1.061212]
    assert iterates == pytest.approx(np.array([b1, b2]), abs=5e-5)


FAR = {"Vmax": 0.9, "Km": 2.5}


@pytest.mark.parametrize(
    ("name", "start", "method", "row", "sentence"),
    [
        (
            "enzyme",
            FAR,
            "lm",
            1,
            "SSE rose from 0.08516 to 0.3144, so the step was refused and μ doubled from",
        ),
        ("enzyme", FAR, "gn", 1, "SSE rose from 0.08516 to 0.7073, but this method takes every step."),
        ("enzyme", FAR, "damped-gn", 1, "refused and α halved from 1 to 0.5."),
        (
            "enzyme",
            FAR,
            "damped-gn",
            2,
            "SSE fell from 0.08516 to 0.01689, so the step was taken with α = 0.5.",
        ),
        ("michaelis_menten", {"b1": 35, "b2": 2}, "newton", 2, "the step points uphill), but"),
        ("michaelis_menten", {"b1": 35, "b2": 2}, "geodesic-lm", 1, "bends too sharply"),
        ("michaelis_menten", {"b1": 35, "b2": -1}, "lm", 0, "No step was taken."),
    ],
)
def test_the_sentence_says_what_happened(name, start, method, row, sentence):
    assert sentence in story(Step(fit_setup(*sample(name, start=start, method={"name": method})), row))


SCENES = {
    "one parameter": lambda: sample("sine"),
    "diverging": lambda: sample(
        "hamlet_zipf", start={"K": 0.01, "alpha": -1.4}, view={"log_parameters": ["K"]}
    ),
    "undefined start": lambda: sample("michaelis_menten", start={"b1": 35, "b2": -1}),
    "singular": lambda: sample("enzyme", formula="rate = a*b*substrate", start={"a": 1, "b": 1}),
    "all fixed": lambda: sample("enzyme", fixed={"Vmax": 1, "Km": 1}),
    "infeasible": lambda: sample("chlorine", constraints=["a + k <= -1"]),
    "constrained": lambda: sample("logistic", constraints=["b0 + b1 = 1", "b2 <= 2"], loss="huber"),
    "many parameters and rows": lambda: grouped(8, 300),
}


@pytest.mark.parametrize("scene", SCENES)
def test_every_method_can_be_opened_up(scene, caplog):
    table, setup = SCENES[scene]()
    state, layers, _ = staged(table, setup.changed(stopping={"max_iterations": 4}))
    tab = teaching.StepsTab(state)
    for method in METHOD_STYLES:
        state.change(method={"name": method, "settings": {"time_budget": 0.05} if method == "auto" else {}})
        assert state.settled
        for trial in {0, len(state.result.trace) - 1}:
            state.trial = trial
            assert "∂r/∂" in text_of(shown(tab)) or scene == "all fixed"
            assert len(tab.__panel__().tree) < 60_000
            assert sum(layer.key() is not None for layer in layers) == 5
    state.change(view={"all_steps": True})
    assert len(table_in(tab, "Trials")) == len(state.result.trace) + 1
    for name, view in (("surface-3d", teaching.Surface3DView), ("linearised", teaching.LinearisedTab)):
        state.change(view={"tab": name})
        view(state)
    assert "A job failed" not in caplog.text


def test_the_layers_meet_where_the_step_ends():
    state, _, data = staged(*sample("michaelis_menten", teaching={"truth": {"b1": 50, "b2": 1}}))
    state.trial = 1
    end = pytest.approx((49.227082, 0.185676), abs=1e-3)
    arrows, curve = data("step-arrows"), data("damping-curve")
    assert (arrows["x_end"][0], arrows["y_end"][0]) == end
    assert (curve["x"][0], curve["y"][0]) == end and (curve["x"][-1], curve["y"][-1]) == pytest.approx(
        (35, 2), abs=1e-3
    )
    assert (data("search-points")["x"][0], data("search-points")["y"][0]) == end
    lines = zip(data("quadratic-model")["xs"], data("quadratic-model")["ys"], strict=True)
    ring = next((xs, ys) for xs, ys in lines if (xs[0], ys[0]) == (xs[-1], ys[-1]))
    assert [(values.min() + values.max()) / 2 for values in ring] == pytest.approx([49.227, 0.186], abs=0.1)
    (x,), (y,) = data("forecast-curves")["xs"], data("forecast-curves")["ys"]
    assert y == pytest.approx(49.227082 * x / (2 + x) + 1.814324 * 35 * x / (2 + x) ** 2, abs=1e-3)
    assert [*data("truth")["x"], *data("truth")["y"]] == [50, 1]
    state.change(teaching={"truth": {}}, view={"layers": []})
    assert not len(data("truth")["x"]) and not len(data("step-arrows")["x_end"])


def test_a_drag_keeps_the_step_that_a_layer_shows():
    state = State(*sample("michaelis_menten"))
    teaching.keep_player_on_step(state, [teaching.StepArrows(state, new_figure("plot"))])
    state.change(view={"layers": ["arrows"]})
    state.move_start({"b1": 40})
    assert state.trial == 1
    state.change(view={"layers": []})
    state.move_start({"b1": 41})
    assert state.trial == len(state.result.trace) - 1


def test_the_line_is_set_beside_the_true_fit():
    state = State(*sample("hamlet_zipf", view={"tab": "linearised"}))
    tab = teaching.LinearisedTab(state)
    _, true, line = table_in(tab.summary, "True fit and straight line")
    assert (true[1:3], line[1:3]) == (["0.0439663", "−0.606689"], ["0.0785901", "−0.826253"])
    assert float(true[3]) < float(line[3]) and float(true[4]) > float(line[4])
    plain, transformed, *surfaces = (pane.object for pane in tab._charts)
    ranks = state.table.frame["rank"]
    assert plain.renderers[0].data_source.data["x"] == pytest.approx(ranks)
    assert transformed.renderers[0].data_source.data["x"] == pytest.approx(np.log(ranks))
    for chart in surfaces:
        marks = [renderer.data_source.data["y"][0] for renderer in chart.renderers[1:]]
        assert marks == pytest.approx([-0.606689, -0.826253], abs=1e-5)
    state.change(fixed={"K": 0.05})
    assert "ignores the constraints" in text_of(shown(tab.summary))
    state.change(formula="frequency = a + b/rank")
    assert "no straight-line form" in text_of(shown(tab.summary))
