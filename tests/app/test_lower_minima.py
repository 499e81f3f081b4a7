"""The app judges a fit by the others that it has met, and an alias is never the better one."""

import numpy as np
import pandas as pd
from pytest import approx

from engine.fitting.solve import solve
from engine.problem.sse_levels import NOTICEABLE, is_lower
from engine.results.lower_minima import warnings_of
from fitapp.fitting.race_story import Ending, ending_of, lowest_sse
from fitapp.setups import Setup
from fitapp.state import State
from fitapp.table import Table
from fitapp.tables.samples import open_sample


def test_an_alias_with_a_lower_sse_does_not_make_the_true_fit_a_local_minimum():
    x = np.round(np.arange(60) / 30, 6)
    y = np.cos(2 * np.pi * 2.27 * x) + np.random.default_rng(0).normal(0, 0.01, 60)
    setup = Setup(formula="y = A*cos(2*pi*f*x)", start={"A": 1, "f": 2.27}, method={"name": "lm"})
    state = State(Table(pd.DataFrame({"x": x, "y": y})), setup)
    aliases = [solve(state.result.problem, (1, 2.27 + 30 * k), "lm") for k in range(-40, 40)]
    state.search_result = min(aliases, key=lambda fit: fit.sse)
    assert is_lower(state.result.problem, state.search_result.sse, state.result.sse, NOTICEABLE)

    assert state.lowest_known.params["f"] == approx(2.27, abs=0.01)
    assert warnings_of(state.result, state.search_result) == []
    assert ending_of(state.result, lowest_sse(state.runs, state.search_result)) is Ending.BEST


def test_a_lower_minimum_is_said_once_whoever_found_it():
    problem = State(*open_sample("sine")).result.problem
    best = solve(problem, {"theta": 3}, "lm")
    for method in ("lm", "auto"):
        said = warnings_of(solve(problem, {"theta": 1}, method), best)
        assert sum("local minimum" in text and "theta = 3.16" in text for text in said) == 1
