import numpy as np
import pandas as pd
import pytest

from fitapp.setups import MethodChoice, Setup, Source
from fitapp.state import State, edits
from fitapp.table import Table
from fitapp.tables.samples import SAMPLES, open_sample

PUBLISHED = {
    "michaelis_menten": (50.156404, 1.0612134),
    "enzyme": (0.3618369, 0.5562665),
    "hamlet_zipf": (0.0439663, -0.606689),
    "sine": (1.084317,),  # where Gauss-Newton settles from 0
    "chlorine": (0.3901400, 0.1016327),
    "logistic": (-1.101679, 2.088207, 2.608705),
    "predator_prey": (0.582566, 0.928077),  # by SciPy's least_squares around solve_ivp
}


def opened(name="michaelis_menten"):
    return State(*open_sample(name))


def load(state, **columns):
    table = Table(pd.DataFrame(columns, dtype=float), "mine.csv")
    state.apply(edits.for_new_table(state.table, state.setup, table, Source()), table)


@pytest.mark.parametrize("name", SAMPLES)
def test_each_sample_opens_fitted(name):
    state = opened(name)
    assert state.result.converged
    assert state.result.point == pytest.approx(PUBLISHED[name], rel=1e-5)


def test_a_bad_formula_keeps_the_text_and_the_last_picture_and_can_be_undone():
    state = opened()
    runs = state.runs
    state.apply(edits.with_formula(state.setup, "y = b1*x/(b2 +"))
    assert (state.error.topic, state.setup.formula, state.settled) == ("model", "y = b1*x/(b2 +", False)
    assert state.runs is runs
    state.undo()
    assert state.settled
    assert state.setup.start == {"b1": 35, "b2": 2}


def test_a_new_parameter_gets_a_start_and_the_others_keep_theirs():
    state = opened()
    state.apply(edits.with_formula(state.setup, "y = b1*x^h/(b2^h + x^h)"))
    assert list(state.setup.start) == ["b1", "h", "b2"]
    assert (state.setup.start["b1"], state.setup.start["b2"]) == (35, 2)
    assert state.plane.hidden


def test_a_start_that_was_guessed_for_another_formula_is_guessed_afresh():
    state, x = opened(), np.arange(20.0)
    load(state, x=x, y=500 * np.exp(-x / 4) + 80 + np.cos(7 * x))
    state.write_formula("y = a + b*x")
    state.move_start({"a": 123})
    before = state.setup.start
    assert before["b"] < 0
    state.write_formula("y = a*exp(-x/(tau")
    state.write_formula("y = a*exp(-x/tau) + b")
    assert state.setup.start == {"a": 123, "tau": 4, "b": 80}
    state.undo()
    state.undo()
    assert state.setup.start == before


def test_a_drag_is_one_step_to_undo_and_keeps_the_axes_still():
    state = opened()
    plane = state.plane
    for b1 in (40, 60, 90):
        state.move_start({"b1": b1}, dragging=True)
        assert state.result.trace.path[0, 0] == b1
        assert state.plane == plane
    state.move_start({"b1": 90})
    assert state.plane.axes[0].high > 90
    state.undo()
    assert state.setup.start["b1"] == 35
    state.redo()
    assert state.setup.start["b1"] == 90


def test_a_new_table_keeps_the_model_and_drops_what_spoke_of_the_old_rows():
    state = opened()
    state.change(excluded=(0, 1))
    dose = np.array([1, 2, 4, 8, 16.0])
    load(state, **{"Dose (mM)": dose, "v": 7e-6 * dose / (3 + dose)})
    assert state.setup.excluded == ()
    assert state.result.params == pytest.approx({"b1": 7e-6, "b2": 3})


def test_find_best_leaves_a_local_minimum():
    state = opened("sine")
    state.find_best()
    assert state.result.params["theta"] == pytest.approx(3.161405, rel=1e-5)


def test_a_large_table_is_previewed_on_few_rows_and_fitted_on_all():
    state = opened()
    x = np.linspace(0.1, 10, 20_000)
    y = 2 + 3 * x + np.random.default_rng(1).normal(size=x.size)
    load(state, x=x, y=y)
    state.apply(edits.with_named_model(state.table, state.setup, "Straight line"))
    state.move_start({"a": 5}, dragging=True)
    assert len(state.result.problem.rows) <= 2000
    state.move_start({"a": 5})
    assert state.result.point == pytest.approx(np.polyfit(x, y, 1)[::-1], rel=1e-8)


def test_past_a_limit_the_refusal_names_it():
    state = opened()
    state.change(stopping={"max_iterations": 500_000})
    assert "20,000 iterations" in str(state.error)
    state.undo()
    state.change(race={"rivals": (MethodChoice(),) * 4, "pinned": ({"b1": 1.0},) * 4})
    assert "at most 24 runs" in str(state.error)


def test_a_project_with_too_many_groups_is_told_the_limit_and_can_still_be_fitted():
    state = opened()
    x = np.tile([1.0, 2, 3], 201)
    table = Table(pd.DataFrame({"x": x, "y": 2 * x, "g": np.repeat(np.arange(201.0), 3)}), "many.csv")
    state.apply(Setup(x="x", y="y", by="g", formula="y = a*x"), table)
    assert "201 groups, and the app shows at most 200" in str(state.error)
    assert state.table is table
    state.fit_all_groups()
    assert list(state.result.params.values()) == pytest.approx([2] * 201)
