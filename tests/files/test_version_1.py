"""The file beside this one was saved in version 1 of the format. It must never be edited or saved again."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import curve_fit

from engine import InputError
from fitapp.files.project import dump_project, load_project
from fitapp.state import State
from fitapp.tables.samples import FIRST_SAMPLE, open_sample

CONTENT = Path(__file__).with_name("version-1.fitapp.json").read_bytes()


def leaves(value, path=()):
    if not value or not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {place: leaf for key, item in items for place, leaf in leaves(item, (*path, key)).items()}


SAVED = leaves(json.loads(CONTENT))


def test_it_opens_whole():
    table, setup = load_project(CONTENT)
    again = leaves(json.loads(dump_project(table, setup)) | {"version": 1})
    assert {place: again[place] for place in SAVED} == SAVED
    assert table.frame.S[17] == np.inf and table.frame.sd[17] == -np.inf
    assert table.frame.loc[16, ["rate", "enzyme"]].isna().all()
    assert table.label("S") == "S (µM)"


def test_it_fits_as_scipy_does():
    table, setup = load_project(CONTENT)
    state = State(*open_sample(FIRST_SAMPLE))
    state.apply(setup, table)
    assert state.settled and state.setup == setup and len(state.runs) == 4
    rows = table.frame.drop(index=[4, 16, 17])

    def model(s, wild, mutant, km):
        return np.where(rows.enzyme == "wild type", wild, mutant) * s / (km + s)

    expected = curve_fit(model, rows.S, rows.rate, (8, 5, 1), sigma=rows.sd)[0]
    found = [state.result.params[name] for name in ("Vmax[wild type]", "Vmax[Δ12]", "Km")]
    assert found == pytest.approx(expected, rel=1e-6)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(
    place=st.sampled_from(list(SAVED)),
    depth=st.integers(1, 6),
    value=st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats() | st.text(), st.lists, max_leaves=3
    ),
)
def test_any_change_to_it_is_refused_or_opens_to_something_that_can_be_saved(place, depth, value):
    project = parent = json.loads(CONTENT)
    *path, last = place[:depth]
    for key in path:
        parent = parent[key]
    parent[last] = value
    try:
        opened = load_project(json.dumps(project).encode(), "lab.json")
    except InputError as error:
        assert str(error).startswith("lab.json")
    else:
        assert load_project(dump_project(*opened)).setup == opened.setup
