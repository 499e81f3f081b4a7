import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

from engine.fitting.building import build_problem
from engine.fitting.solve import solve
from engine.methods import make_method
from engine.stopping import Stopping
from fitapp.basins import computation as surveying
from fitapp.basins.computation import BasinComputation, MethodMap
from fitapp.basins.grid import GridAxis, StartGrid
from fitapp.basins.minima import KnownMinima
from fitapp.basins.outcomes import letters, share_text
from fitapp.setups import MethodChoice, Setup
from fitapp.state import State
from fitapp.table import Table
from fitapp.tables.samples import open_sample
from fitapp.views.starts.basin_mapper import BasinMapper
from fitapp.views.starts.basin_picture import picture_of

BRIEF = 0.002  # seconds of the processors' time: a coarse map is enough for most checks


def mapped(sample, budget=BRIEF, table=None, **changes):
    own, setup = open_sample(sample) if table is None else (table, Setup())
    setup = setup.changed(**changes).changed(view={"tab": "starts"})
    if not setup.race.rivals:
        others = [{"name": name} for name in ("gn", "damped-gn", "lm") if name != setup.method.name]
        setup = setup.changed(race={"rivals": others})
    state = State(own, setup)
    return state, BasinMapper(state, budget)


def minima(mapper):
    return [entry for entry in mapper.picture.entries if entry.minimum]


def play_every_outcome(state, mapper):
    """Click some cells of each colour on each map. Returns the titles met."""
    picture, inputs, titles = mapper.picture, mapper.inputs, set()
    for place, (one, method_map) in enumerate(
        zip(picture.maps, picture.computation.method_maps, strict=True)
    ):
        for entry in picture.entries:
            cells = np.flatnonzero(method_map.done & (one.outcomes == entry.outcome))
            for cell in cells[:: max(1, len(cells) // 2)][:2]:
                mapper.play(place, int(cell))
                assert mapper.inputs is inputs, "a click must not redraw the maps"
                assert state.setup.method == inputs.choices[place]
                assert state.result.iterations == one.iterations[cell]
                assert mapper.played.result is state.result
                assert (mapper.played.ended, mapper.played.agrees) == (entry.title, True)
                titles.add(entry.title)
    return titles


@pytest.mark.parametrize("count", [1, 2])
def test_the_levels_run_every_cell_once_and_a_block_shows_its_own_centre(count):
    grid = StartGrid(
        (GridAxis("a", 1, 1.0, 1e4, True), GridAxis("b", 0, -3.0, 5.0, False))[:count], (7.0, 0.0, 9.0)
    )
    assert sorted(np.concatenate(grid.levels)) == list(range(grid.size))
    tried = np.zeros(grid.size, dtype=bool)
    for level, stride in zip(grid.levels, (27, 9, 3, 1), strict=True):
        tried[level] = True
        cells, strides = grid.stand_ins(tried)
        assert set(strides) == {stride} and set(cells) == set(np.flatnonzero(tried))
    columns = grid.shape[1]
    starts = grid.starts(np.arange(columns))
    assert np.log10(starts[1]) == pytest.approx(4 * (np.arange(columns) + 0.5) / columns, abs=0.2 / columns)
    assert set(starts[2]) == {9.0}


def test_the_first_sample_shows_gauss_newton_failing_where_the_others_do_not():
    state, mapper = mapped("michaelis_menten")
    assert [choice.name for choice in mapper.inputs.choices] == ["gn", "damped-gn", "lm"]
    (best,) = minima(mapper)
    assert best.minimum.point == pytest.approx((50.156404, 1.0612134), rel=1e-5)
    gn, damped, lm = map(mapper.picture.best_share, mapper.picture.maps)
    assert 0.7 < gn < 0.9 and damped == lm == 1
    assert play_every_outcome(state, mapper) >= {"Minimum A", "Diverged", "Out of iterations"}
    assert state.player_command == {"trial": 0, "play": True}


def test_a_strip_finds_the_minima_of_the_sse_curve_and_keeps_their_colours_in_a_zoom():
    state, mapper = mapped("sine", budget=20)
    assert (mapper.phase, mapper.picture.maps[0].starts) == ("done", 945)
    x, y = state.table.frame["x"], state.table.frame["y"]
    found = minima(mapper)
    assert [entry.minimum.point[0] for entry in found[:2]] == pytest.approx([3.161405, 1.084317], rel=1e-5)
    assert [entry.best for entry in found] == [True] + [False] * (len(found) - 1)
    for theta in (entry.minimum.point[0] for entry in found):
        oracle = minimize_scalar(
            lambda t: ((y - np.sin(t * x)) ** 2).sum(), bounds=(theta - 0.1, theta + 0.1)
        )
        assert theta == pytest.approx(oracle.x, abs=1e-4)
    assert len({round(entry.minimum.point[0], 2) for entry in found}) == len(found) > 4
    play_every_outcome(state, mapper)

    state.change(view={"ranges": {"theta": (0.5, 1.2)}})
    assert [(entry.title, entry.colour) for entry in minima(mapper)] == [
        (e.title, e.colour) for e in found[:2]
    ]
    assert mapper.picture.best_share(mapper.picture.maps[2]) == 0  # the best is out of reach, not forgotten


@pytest.mark.parametrize(
    ("sample", "changes"),
    [
        ("chlorine", {"constraints": ("a + k <= 0.45",)}),
        ("chlorine", {"constraints": ("a + k = 0.45",)}),
        ("logistic", {"view": {"axes": ("b2", "b0"), "starts": {"others": "best"}}}),
        (
            "enzyme",
            {"view": {"log_parameters": ("Vmax", "Km"), "ranges": {"Vmax": (0.01, 100), "Km": (0.01, 100)}}},
        ),
        ("enzyme", {"stopping": {"max_iterations": 12}, "loss": "huber"}),
        ("enzyme", {"fixed": {"Km": 0.5}}),
        ("enzyme", {"view": {"starts": {"mapped": [{"name": "sqp"}, {"name": "newton"}]}}}),
        ("sine", {"method": {"name": "auto"}}),
    ],
)
def test_a_clicked_run_ends_where_the_map_said(sample, changes):
    assert "Minimum A" in play_every_outcome(*mapped(sample, **changes))


def test_a_loose_tolerance_does_not_split_a_minimum():
    _, mapper = mapped("michaelis_menten", stopping={"step_tolerance": 0.5, "absolute_step": True})
    assert sum(one.shares[minima(mapper)[0].outcome] for one in mapper.picture.maps[1:]) == pytest.approx(2)


def test_redundant_parameters_make_one_valley():
    ranges = {"a": (1, 9), "b": (1, 9)}
    _, mapper = mapped(
        "enzyme", formula="rate = a*b*substrate", start={"a": 2, "b": 2}, view={"ranges": ranges}
    )
    assert [entry.title for entry in minima(mapper)] == ["Valley A"]


def test_the_other_parameters_start_where_they_stand_and_moving_one_redraws_the_map():
    state, mapper = mapped("logistic", view={"axes": ("b0", "b1")})
    before = mapper.inputs
    state.move_start({"b0": 0.5})
    assert mapper.inputs is before
    state.move_start({"b2": 2.5})
    mapper.play(2, int(mapper.inputs.grid.levels[0][3]))
    assert state.result.start["b2"] == 2.5


def test_groups_are_mapped_over_two_of_their_parameters():
    x = np.tile(np.arange(1.0, 9), 2)
    frame = pd.DataFrame(
        {"x": x, "y": np.repeat([3, 5], 8) * x / (2 + x) + 0.05 * np.cos(9 * x), "g": [*"a" * 8, *"b" * 8]}
    )
    table = Table(frame, "groups.csv")
    state, mapper = mapped(
        None, table=table, formula="y = V*x/(K + x)", by="g", shared=("K",), start={"V": 1, "K": 1}
    )
    assert "Minimum A" in play_every_outcome(state, mapper)


def test_a_big_table_is_mapped_on_fewer_rows_and_a_click_fits_them_all():
    random = np.random.default_rng(0)
    x = random.uniform(0, 10, 20_000)
    table = Table(pd.DataFrame({"x": x, "y": 4 * x / (2 + x) + random.normal(0, 0.2, x.size)}), "big.csv")
    state, mapper = mapped(None, table=table, formula="y = V*x/(K + x)", start={"V": 3, "K": 1})
    assert (len(mapper.inputs.problem.rows), mapper.phase) == (2000, "out of time")
    mapper.play(2, int(mapper.inputs.grid.levels[0][17]))
    assert len(state.result.problem.rows) == 20_000 and mapper.played.agrees


def test_a_run_that_ends_elsewhere_is_owned_up_to():
    _, mapper = mapped("michaelis_menten", stopping={"max_seconds": 1e-9})
    mapper.play(2, int(mapper.inputs.grid.levels[0][0]))
    assert (mapper.played.said.title, mapper.played.ended, mapper.played.agrees) == (
        "Minimum A",
        "Out of time",
        False,
    )


def test_a_map_of_an_earlier_fit_cannot_be_clicked():
    state, mapper = mapped("michaelis_menten")
    state.change(formula="y = b1*x/(")
    mapper.play(0, int(mapper.inputs.grid.levels[0][0]))
    assert state.setup.start == {"b1": 35, "b2": 2} and "earlier fit" in state.notice


def test_a_hidden_map_rests_and_a_continued_one_keeps_its_cells():
    state, mapper = mapped("michaelis_menten")
    picture = mapper.picture
    mapper.resume()
    assert sum(one.starts for one in mapper.picture.maps) > sum(one.starts for one in picture.maps)
    picture = mapper.picture
    state.change(view={"tab": "result", "ranges": {"b1": (0, 9), "b2": (0, 9)}})
    assert mapper.picture is picture
    state.change(view={"tab": "starts"})
    assert mapper.inputs.grid.sides[0].high == 9


def test_a_dragged_slider_gets_coarse_maps_and_its_release_a_sharper_one():
    state, mapper = mapped("logistic", view={"axes": ("b0", "b1")})
    for value in (2.0, 2.5):
        state.move_start({"b2": value}, dragging=True)
        assert mapper.inputs.grid.base[2] == value
        assert 0 < mapper.picture.maps[2].starts <= 21 * 15 and mapper.phase == "running"
    coarse = sum(one.starts for one in mapper.picture.maps)
    state.move_start({"b2": 2.5})
    assert sum(one.starts for one in mapper.picture.maps) > coarse


def test_a_bad_setting_from_a_link_is_an_error_of_the_map_alone():
    bad = MethodChoice(name="damped-gn", settings={"fraction": -1})
    state, mapper = mapped("enzyme", view={"starts": {"mapped": (bad,)}})
    assert state.error is None and "fraction" in str(mapper.error)


CRAWL = make_method("damped-gn", {"fraction": 1e-6})


def strip_survey(method, **stopping):
    problem = build_problem("y = sin(theta*x)", open_sample("sine")[0].frame)
    grid = StartGrid((GridAxis("theta", 0, 0.0, 5.0, False),), (0.0,))
    return BasinComputation(
        problem, Stopping(**stopping), grid, KnownMinima(problem), [MethodMap(method, grid, problem)]
    )


def test_cancelling_stops_the_chunks():
    computation, heard = strip_survey(make_method("lm")), []
    computation.method_maps[0].width = 20
    computation.sharpen(lambda: bool(heard), heard.append, budget=20)
    assert 1 <= len(heard) <= surveying.THREADS and computation.progress < 0.2


def test_runs_too_slow_to_finish_are_shown_as_not_computed(monkeypatch):
    for limit in ("GLANCE_SECONDS", "LONGEST_CHUNK_SECONDS"):
        monkeypatch.setattr(surveying, limit, 0.001)
    computation = strip_survey(CRAWL, max_iterations=10**6)
    computation.glance([], lambda: False)
    computation.sharpen(lambda: False, lambda _: None, budget=0.15)
    assert 0 < computation.progress < 0.1
    picture = picture_of(computation)
    assert ([entry.title for entry in picture.entries], picture.maps[0].starts) == (["Not computed"], 0)
    assert picture.share_text(picture.maps[0]) == "?"


def test_shares_are_never_rounded_to_all_or_nothing():
    shares = (0, 1e-5, 0.004, 0.5, 0.996, 0.99999, 1)
    assert list(map(share_text, shares)) == ["0%", "<0.1%", "0.4%", "50%", "99.6%", ">99.9%", "100%"]
    assert [letters(number) for number in (0, 25, 26, 52)] == ["A", "Z", "AA", "BA"]


def test_a_lower_minimum_that_the_search_finds_later_becomes_the_best():
    state, mapper = mapped("sine", budget=20, view={"ranges": {"theta": (0.5, 1.2)}})
    state.search_result = solve(state.prepared.problem, {"theta": 3}, "lm")
    assert minima(mapper)[0].minimum.point[0] == pytest.approx(3.161405, rel=1e-5)
    assert (mapper.phase, mapper.picture.best_share(mapper.picture.maps[2])) == ("done", 0)
