"""Choosing axes, editing tables and counting words."""

import numpy as np
import pandas as pd
import pytest

from engine.errors import InputError
from fitapp.reading import read_table
from fitapp.setups import Setup, Source
from fitapp.setups.report import KeptFit
from fitapp.table import Table
from fitapp.tables import editing
from fitapp.tables.default_axes import default_axes
from fitapp.tables.words import PIECE, count_words


@pytest.mark.parametrize(
    ("text", "axes"),
    [
        ("No.,load,stretch\n1,5,2.1\n2,3,1.2\n3,9,3.9", ("load", "stretch")),
        (",load,stretch\n0,3,2.1\n1,5,1.2\n2,9,3.9", ("load", "stretch")),
        ("1,2.5,0.1\n2,1.5,0.3\n3,3.5,0.2", ("col1", "col2")),
        ("week,height,width\n1,5,2\n2,6,3\n3,9,4", ("week", "height")),
        ("volts,load,stretch\n5,5,2.1\n5,3,1.2\n5,9,3.9", ("load", "stretch")),
        ("Time (s),sd,Signal\n0,.1,5\n1,.2,4\n2,.1,3", ("Time (s)", "Signal")),
        ("rate,conc\n.1,5\n.2,9\n.3,20", ("conc", "rate")),
        ("y,x2,x1\n1,2,3\n4,5,7\n2,1,1", ("x2", "y")),
        (
            "Date,Time,pH\n2024-01-01,23:59:00,7\n2024-01-02,00:01:00,6.5\n2024-01-02,00:03:00,6",
            ("Time", "pH"),
        ),
        ("Länge l / m,Periode T / s\n1,2\n2,2.8\n3,3.5", ("Länge l / m", "Periode T / s")),
        ("height,time,wind\n1,.45,3\n2,.64,1\n3,.78,2", ("height", "time")),
        ("level,time\n5,0\n7,1\n6,2", ("time", "level")),
        ("Time,Temp,A1\n0,30.1,.05\n1,30,.07\n2,29.9,.2", ("Time", "A1")),
        ("Time,T° 600,A1\n0,30.1,.05\n1,30,.07\n2,29.9,.2", ("Time", "A1")),
        ("Time,Oven (°C),Mass\n0,25,9\n1,30,8\n2,35,6", ("Time", "Mass")),
        ("Time,Status,Temperature\n0,3,80\n1,4,70\n2,8,65", ("Time", "Temperature")),
        ("t,lamp,signal\n0,0,.1\n1,0,.2\n2,1,.4\n3,1,.5\n4,1,.7", ("t", "signal")),
        ("Temperature,Rate\n10,1\n20,2.1\n30,4.3", ("Temperature", "Rate")),
        ("index,level\n1,5\n2,5\n3,5", ("index", "level")),
    ],
)
def test_the_first_axes_pass_over_indices_constants_and_errors(text, axes):
    assert default_axes(read_table(text).table) == axes


@pytest.fixture
def work():
    frame = pd.DataFrame(
        {"t": [0.0, 1, 2, 3], "v": [8.0, 4, 2, 1], "tag": pd.Series(list("aabb"), dtype="str")}
    )
    setup = Setup(x="t", y="v", formula="v = A*exp(-k*t)", excluded=(1, 3), source=Source(sample="sine"))
    return Table(frame, units={"t": "s"}), setup


def test_an_edit_leaves_the_old_table_alone_and_gives_up_its_source(work):
    edit = editing.with_cells(*work, 1, 1, [["4,5", "c"]])
    assert edit.table.frame.iloc[1].tolist() == [1, 4.5, "c"]
    assert work[0].frame.iloc[1].tolist() == [1, 4, "a"]
    assert not edit.setup.source.reproducible


def test_a_pasted_block_grows_the_table_and_settles_its_own_decimal_comma(work):
    frame = editing.with_cells(*work, 3, 3, [["1,250", "ctrl"], ["0,5"], ["NA", "drug"]]).table.frame
    assert frame.shape == (6, 5)
    np.testing.assert_equal(frame["col4"].to_numpy()[3:], [1.25, 0.5, np.nan])
    assert frame["col5"].dropna().tolist() == ["ctrl", "drug"]


@pytest.mark.parametrize("text", ["1,250", "abc", "inf"])
def test_a_cell_that_is_not_plainly_a_number_is_refused(work, text):
    with pytest.raises(InputError, match=text):
        editing.with_cells(*work, 0, 1, [[text]])


def test_exclusions_stay_with_their_rows(work):
    def excluded_values(edit):
        return edit.table.frame["v"][list(edit.setup.excluded)].tolist()

    assert excluded_values(editing.with_row_inserted(*work, 1)) == [4, 1]
    assert excluded_values(editing.without_rows(*work, [0])) == [4, 1]
    assert excluded_values(editing.without_rows(*work, [1, 2])) == [1]


def test_renaming_rewrites_the_formula_the_roles_and_the_kept_fits(work):
    table, setup = work
    setup = setup.changed(report={"kept": (KeptFit(x="t", y="v", formula="v = c*t"),)})
    edit = editing.with_column_renamed(table, setup, "t", "Age (min)")
    assert (edit.setup.x, edit.setup.formula) == ("Age (min)", "v = A*exp(-k*Age)")
    assert edit.setup.report.kept[0].formula == "v = c*Age"
    assert edit.table.units == {"Age (min)": "min"}


def test_a_new_name_may_not_change_what_the_formula_means(work):
    table, setup = work
    with pytest.raises(InputError, match="uses “k”"):
        editing.with_new_column(table, setup, "k")
    with pytest.raises(InputError, match="uses “A”"):
        editing.with_column_renamed(table, setup, "tag", "A")
    with pytest.raises(InputError, match="uses “x”"):
        editing.with_new_column(table, setup.changed(formula="y = A*exp(-k*x)"), "x")
    with pytest.raises(InputError, match="already"):
        editing.with_column_renamed(table, setup, "t", "v")
    with pytest.raises(InputError, match="fit uses"):
        editing.without_column(table, setup, "t")


@pytest.mark.parametrize(
    ("formula", "values"),
    [("1/y^2", [1 / 64, 1 / 16, 1 / 4, 1]), ("v/t", [np.nan, 4, 1, 1 / 3]), ("0.5", [0.5] * 4)],
)
def test_a_column_is_worked_out_from_the_others(work, formula, values):
    np.testing.assert_allclose(editing.with_new_column(*work, "w", formula).table.frame["w"], values)


def test_a_range_includes_its_ends_and_may_be_open(work):
    assert editing.rows_between(work[0], "t", 1, 2, inside=True) == [1, 2]
    assert editing.rows_between(work[0], "t", None, 2, inside=False) == [3]
    with pytest.raises(InputError, match="No row"):
        editing.rows_between(work[0], "t", 7, None, inside=True)


@pytest.mark.parametrize(
    ("text", "counts"),
    [
        ("'Tis the King's; the king’s, THE 3 end.", {"the": 3, "king's": 2, "tis": 1, "end": 1}),
        ("Été e\u0301te\u0301 Straße", {"été": 2, "straße": 1}),
        ("Мир, мир и война".encode("utf-16"), {"мир": 2, "и": 1, "война": 1}),
        ("हिन्दी में हिन्दी।", {"हिन्दी": 2, "में": 1}),
        ("人人生而自由。", {"人": 2, "生": 1, "而": 1, "自": 1, "由": 1}),
        ("كَتَبَ كَتَبَ، قرأ", {"كَتَبَ": 2, "قرأ": 1}),
        ("abcdef " * PIECE, {"abcdef": PIECE}),
    ],
    ids=["English", "accents", "Russian", "Hindi", "Chinese", "Arabic", "long"],
)
def test_words_are_counted_in_any_script(text, counts):
    assert dict(count_words(text, "text").ranked) == counts


def test_frequencies_are_shares_of_the_whole_text():
    frame = count_words("a a a b b c d e", "text").table(2).frame
    assert frame.to_numpy().tolist() == [[1, "a", 3, 3 / 8], [2, "b", 2, 2 / 8]]
