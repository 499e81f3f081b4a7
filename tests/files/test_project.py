import json

import numpy as np
import pandas as pd
import pytest

from engine import InputError
from fitapp.files.project import dump_project, file_stem, is_project, load_project
from fitapp.setups import Setup
from fitapp.state import State
from fitapp.table import Table
from fitapp.tables.samples import FIRST_SAMPLE, SAMPLES, open_sample

GOOD = dump_project(*open_sample(FIRST_SAMPLE))


def edited(path, value):
    project = json.loads(GOOD)
    *parents, last = path
    place = project
    for key in parents:
        place = place[key]
    place[last] = value
    return json.dumps(project).encode()


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_comes_back_whole(name):
    table, setup = open_sample(name)
    opened = load_project(dump_project(table, setup))
    pd.testing.assert_frame_equal(opened.table.frame, table.frame, check_exact=True)
    assert opened.setup == setup


def test_every_bit_of_a_table_survives():
    bits = np.random.default_rng(0).integers(0, 2**64, 60_000, dtype=np.uint64).view(float)
    numbers = np.r_[np.nan, np.inf, -np.inf, -0.0, 5e-324, 0.1 + 0.2, bits[np.isfinite(bits)], np.inf]
    words = pd.Series(
        np.resize(np.array(["inf", None, "", "1.0", 'µ"\n\\', "😀"]), len(numbers)), dtype="str"
    )
    frame = pd.DataFrame({'"); print("': numbers, "<b>x</b>": words, "empty": np.nan})
    table = Table(frame, "é.csv", {"empty": "°C"}, ("A note.",))
    content = dump_project(table, Setup())
    json.loads(content, parse_constant=pytest.fail)
    opened = load_project(content).table
    assert opened.frame.iloc[:, 0].to_numpy().tobytes() == numbers.tobytes()
    pd.testing.assert_frame_equal(opened.frame, frame, check_exact=True)
    assert (opened.name, opened.units, opened.notes) == (table.name, table.units, table.notes)


def test_a_wrong_formula_opens_and_can_be_mended():
    project = load_project(edited(["setup", "formula"], "y = b1*x/(b2 + x"))
    state = State(*open_sample("sine"))
    state.apply(project.setup, project.table)
    assert state.error and state.setup.formula == "y = b1*x/(b2 + x"
    state.change(formula="y = b1*x/(b2 + x)")
    assert state.result.params["b1"] == pytest.approx(50.1564, rel=1e-5)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_file_saved_again_by_an_editor_opens(encoding):
    content = GOOD.decode().replace("\n", "\r\n").encode(encoding)
    assert is_project(content)
    assert load_project(content).setup == load_project(GOOD).setup


def test_a_file_rewritten_by_another_json_program_opens():
    rewritten = json.dumps(json.loads(GOOD, parse_int=float), sort_keys=True, indent=8).encode()
    assert is_project(rewritten)
    assert dump_project(*load_project(rewritten)) == GOOD


CELL = ["table", "columns", 0, "numbers", 2]
REFUSED = [
    (b"", "not a fitapp project"),
    (b"x,y\n1,2\n", "not a fitapp project"),
    (b'{"x": [1, 2]}', "not a fitapp project"),
    (b"[" * 100_000, "not a fitapp project"),
    (b"// my fit\n" + GOOD, "damaged.*line 1"),
    (GOOD[:-40], "stops before its end"),
    (GOOD.replace(b"menten.csv", b"\xb5.csv"), "not UTF-8"),
    (GOOD.replace(b"menten.csv", rb"\ud800"), "damaged"),
    (edited(["version"], 2), "newer fitapp.*Update"),
    (edited(["version"], True), "version"),
    (edited(["setup", "colour"], "red"), "newer fitapp.*setup.colour"),
    (edited(["setup", "method", "name"], "os.system"), "setup.method.name"),
    (edited(["setup", "start", "b1"], float("nan")), "damaged"),
    (edited(["setup", "method", "settings"], {"b1": 1}), "no setting of gn"),
    (edited(["setup", "race", "rivals"], [{"settings": {"initial_damping": -1}}]), "must be above 0"),
    (edited(["setup", "excluded"], [18]), "excluded"),
    (edited(["setup", "excluded"], [-1]), "excluded"),
    (edited(["setup", "view", "ranges", "b1"], [2, 1]), "lower to a higher"),
    (edited(CELL, "1,5"), "row 3 should be a number"),
    (edited(CELL, True), "row 3 should be a number"),
    (edited(CELL, [1]), "row 3 should be a number"),
    (edited(CELL, 10**400), "too large"),
    (edited(CELL[:-1], [1]), "1 rows and another has 18"),
    (edited(CELL[:-1], None), "either numbers or text"),
    (edited(["table", "columns", 0, "name"], "y"), "same name"),
    (edited(["table", "columns"], []), "table.columns"),
]


@pytest.mark.parametrize(("content", "said"), REFUSED, ids=[said for _, said in REFUSED])
def test_a_bad_file_is_refused_with_its_cause(content, said):
    with pytest.raises(InputError, match=said) as refusal:
        load_project(content, "lab.json")
    assert str(refusal.value).startswith("lab.json")


def test_projects_are_told_from_data():
    assert is_project(GOOD) and is_project(GOOD[:100])
    assert not is_project(b'{"format": ["a", "b"], "y": [1, 2]}')
    assert not is_project(b'x,"format": "fitapp-project"\n1,2')


@pytest.mark.parametrize(
    ("name", "stem"),
    [("run 1.5.csv", "run-1.5"), ("C:\\lab\\a.xlsx", "a"), ("../../.x", "x"), ("", "fit"), ("<é>", "é")],
)
def test_file_names_are_safe(name, stem):
    assert file_stem(Table(pd.DataFrame(), name)) == stem
