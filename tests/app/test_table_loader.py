"""Tables reaching the state, and undo taking them away again."""

import gc
import weakref
from functools import partial

import numpy as np
import pytest
from pydantic import ValidationError

from engine.errors import InputError
from fitapp.setups import Source
from fitapp.setups.source import Simulation
from fitapp.state import State, edits, table_loader
from fitapp.state.simulating import simulation_like
from fitapp.tables import editing
from fitapp.tables.samples import FOLDER, SAMPLES, open_sample
from fitapp.tables.sources import table_of
from fitapp.views.data import DataSection, DataTab
from fitapp.views.data.tab import PANELS

LINE = "t,v\n0,9\n1,7\n2,5\n3,3\n4,1\n"


@pytest.fixture
def state():
    return State(*open_sample("michaelis_menten"))


def test_an_examples_model_is_kept_only_where_it_suits(state):
    state.loader.open("line.csv", LINE)
    assert state.result.point == pytest.approx(np.polyfit(range(5), [9, 7, 5, 3, 1], 1)[::-1])
    state.undo()
    state.loader.open("enzyme.csv", (FOLDER / "enzyme.csv").read_bytes())
    assert state.result.point == pytest.approx([0.3618, 0.5563], rel=1e-3)


def test_a_typed_model_and_its_settings_pass_to_the_next_file(state):
    state.loader.open("one.csv", "t,v,sd\n0,8,1\n1,4,1\n2,2,2\n")
    state.change(formula="v = A*exp(-k*t)", sigma="sd", bounds={"k": (0, None)}, excluded=(0,))
    state.loader.open("two.csv", "t,v,sd\n0,9,1\n1,3,1\n2,1,2\n")
    assert (state.setup.sigma, state.setup.bounds, state.setup.excluded) == ("sd", {"k": (0, None)}, ())
    assert state.result.params == pytest.approx({"A": 9, "k": np.log(3)})


def test_a_file_of_one_column_is_held_until_it_is_read_another_way(state):
    before = state.table
    state.loader.open("odd.txt", "t~v\n0~9\n1~7\n2~5\n")
    assert state.table is before and state.loader.held.upload.lines()[0].cells == ("t~v",)
    state.loader.read_again(separator="~")
    assert state.loader.held is None
    assert state.table.frame.to_dict("list") == {"t": [0, 1, 2], "v": [9, 7, 5]}


def test_one_series_can_be_fitted_against_its_row_numbers(state):
    state.loader.open("series.txt", "level\n9\n7\n5\n")
    state.loader.number_rows()
    assert state.result.point == pytest.approx([11, -2])


def test_an_ambiguity_is_settled_and_undo_asks_again(state):
    state.loader.open("a.txt", "t\tv\n1\t1,250\n2\t2,500\n3\t3,750\n")
    (doubt,) = state.loader.upload.reading.ambiguities
    first = state.table.frame["v"][0]
    state.change(excluded=(2,))
    state.loader.settle(doubt.option, list(doubt.choices)[1], taken=False)
    assert {first, state.table.frame["v"][0]} == {1.25, 1250}
    assert state.loader.upload.reading.ambiguities == () and state.setup.excluded == (2,)
    state.undo()
    assert state.loader.upload.reading.ambiguities == (doubt,)


@pytest.mark.parametrize("cells", [["4", "-999", "2", "1"], ["4", "low", "high", "1", "odd"]])
def test_codes_and_half_numeric_columns_are_asked_about(state, cells):
    state.loader.open("a.csv", "t,u,v\n" + "".join(f"{i},{i * i},{cell}\n" for i, cell in enumerate(cells)))
    (doubt,) = state.loader.upload.reading.ambiguities
    state.loader.settle(doubt.option, list(doubt.choices)[1], taken=False)
    np.testing.assert_equal(state.table.frame["v"].to_numpy()[[0, 1, 3]], [4, np.nan, 1])


def test_a_flawed_cell_is_followed_through_edits_until_it_is_corrected(state):
    def flaws():
        return [(cell.row, cell.column) for cell in state.loader.upload.reading.bad_cells]

    state.loader.open("a.csv", LINE.replace("2,5", "2,5x?"))
    state.loader.edit(partial(editing.without_rows, rows=[0]))
    state.loader.edit(partial(editing.with_column_renamed, old="v", new="u"))
    assert flaws() == [(2, "u")]
    state.loader.edit(partial(editing.with_cells, row=1, column=1, cells=[["5"]]))
    assert flaws() == []
    state.undo()
    assert flaws() == [(2, "u")]


def test_a_large_table_is_edited_in_a_job(state, monkeypatch):
    monkeypatch.setattr(table_loader, "QUICK_EDIT_CELLS", 0)
    state.loader.edit(partial(editing.without_rows, rows=[0]))
    state.loader.edit(partial(editing.with_cells, row=0, column=0, cells=[["word"]]))
    assert len(state.table.frame) == 17 and "not a number" in state.loader.failure


def test_a_table_that_undo_has_forgotten_is_freed(state):
    state.loader.open("line.csv", LINE)
    upload = weakref.ref(state.loader.upload)
    state.undo()
    state.change(excluded=(0,))
    gc.collect()
    assert upload() is None


def test_typing_waits_for_enough_rows_then_fits(state):
    state.loader.start_typing()
    for row, cells in enumerate([["1", "5"], ["3", "7.5"]]):
        assert editing.rows_lacking(state.table, state.setup) == 2 - row
        state.loader.edit(partial(editing.with_cells, row=row, column=0, cells=[cells]))
    assert state.settled and state.result.point == pytest.approx([10, 1])


def test_further_y_columns_share_a_parameter(state):
    state.loader.open("a.csv", "x,y,other\n0,1,5\n1,3,7\n2,5,9\n")
    state.apply(edits.with_formula(state.setup, "y = a + b*x"))
    state.apply(edits.with_groups(state.setup, None, ("other",)).changed(shared=("b",)))
    assert state.result.params == pytest.approx({"a[y]": 1, "a[other]": 5, "b": 2})


@pytest.mark.parametrize("name", SAMPLES)
def test_a_simulation_without_noise_gives_back_its_truth_and_is_rebuilt_from_its_source(name):
    state = State(*open_sample(name))
    simulation = simulation_like(state.table, state.setup, state.reference_fit).changed(noise=0)
    state.loader.simulate(simulation)
    state.move_start(simulation.truth)
    assert state.result.sse < 1e-20 and state.setup.teaching.truth == simulation.truth
    assert table_of(Source.model_validate_json(state.setup.source.model_dump_json())).frame.equals(
        state.table.frame
    )


@pytest.mark.parametrize("formula", ["y = a + b*x", "a + b*Time (s)", "ln(`Rate / Hz`) = a + b*Time"])
def test_any_way_of_naming_columns_can_be_simulated(state, formula):
    state.loader.open("a.csv", "Time (s),Rate / Hz\n0,9\n1,7\n2,5.5\n")
    state.change(formula=formula)
    simulation = simulation_like(state.table, state.setup, state.reference_fit).changed(noise=0)
    state.loader.simulate(simulation)
    assert state.table.columns == ["Time", "Rate"]
    assert state.result.params == pytest.approx(simulation.truth)


def test_a_source_from_a_link_is_checked():
    with pytest.raises(ValidationError):
        Simulation(points=10**9)
    with pytest.raises(InputError, match="no sample"):
        table_of(Source(sample="../pyproject"))


def test_a_drag_does_not_render_the_data_views(state, monkeypatch):
    views = [DataSection(state), DataTab(state)]
    for view in views:
        view.__panel__()
    for panel in PANELS:
        state.loader.show(panel)
    renders = []
    for view in views:
        monkeypatch.setattr(view, "render", lambda: renders.append(1))
    state.move_start({"b1": 40}, dragging=True)
    state.move_start({"b1": 41}, dragging=True)
    assert renders == []
    state.change(excluded=(0,))
    assert renders
