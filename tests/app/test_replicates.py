import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fitapp.files.export import export
from fitapp.files.export.drawing import drawing
from fitapp.files.export.exported_fit import ExportedFit
from fitapp.files.export.figure import build_figure
from fitapp.files.project import dump_project, load_project
from fitapp.fitting import fit_setup, problem_of
from fitapp.fitting.kept_fits import kept_from
from fitapp.fitting.units import parameter_units
from fitapp.pictures.log_axis import spans_decades
from fitapp.pictures.points import excluded_points
from fitapp.setups import Setup
from fitapp.state import State, edits
from fitapp.table import Table
from fitapp.tables import editing
from fitapp.tables.replicates import propose_conditions
from fitapp.tables.samples import FIRST_SAMPLE, open_sample
from tests.files.test_exports import Page, run_script, svg_texts

WORKBOOK = (Path(__file__).parents[1] / "data/viability.xlsx").read_bytes()


@pytest.fixture
def state():
    state = State(*open_sample(FIRST_SAMPLE))
    state.loader.open("viability.xlsx", WORKBOOK)
    state.apply(edits.with_named_model(state.table, state.setup, "Four-parameter logistic (4PL)"))
    state.apply(edits.with_point_toggled(state.setup, 7, "WT Rep 2"))
    return state


def exported(state, kind):
    return export(kind, state.table, state.setup, state.result)


def proposed(names):
    table = Table(pd.DataFrame(dict.fromkeys(["dose", *names.split(";")], (1.0,))))
    found = propose_conditions(table, ["dose"])
    return found and ({name: len(columns) for name, columns in found.conditions.items()}, found.sure)


@pytest.mark.parametrize(
    ("names", "sizes", "sure"),
    [
        ("WT;WT_2;WT_3;KO;KO_2", {"WT": 3, "KO": 2}, True),
        ("WT;WT.1;WT.2", {"WT": 3}, True),
        ("WT (%);WT (%)_2", {"WT (%)": 2}, True),
        ("rep1_WT;rep1_KO;rep2_WT;rep2_KO", {"WT": 2, "KO": 2}, True),
        ("Clone 1 Rep A;Clone 1 Rep B;Clone 2 rep A;clone 2 Rep B", {"Clone 1": 2, "Clone 2": 2}, True),
        ("Trial 1;Trial 2;Trial 3;Mean;SD", {"response": 3}, True),
        ("WT replicate #1 (%);WT replicate #3 (%)", {"WT (%)": 2}, True),
        ("WT 1;WT 2;WT 3;KO 1;KO 2;KO 3", {"WT": 3, "KO": 3}, True),
        ("ctrl1;ctrl2;ctrl3;p53-R1;p53-R2;p53-R3", {"ctrl": 3, "p53": 3}, True),
        ("WT_a;WT_b;10 nM (1);10 nM (2)", {"WT": 2, "10 nM": 2}, False),
        ("WT I;WT II;WT III", {"WT": 3}, False),
        ("WT 1 (%);WT 2 (%)", {"WT (%)": 2}, False),
        ("1 WT;2 WT", {"WT": 2}, False),
        ("Y1;Y2;Y3", {"response": 3}, False),
    ],
)
def test_replicates_are_found_by_their_names(names, sizes, sure):
    assert proposed(names) == (sizes, sure)


@pytest.mark.parametrize(
    "names", ["x1;x2;y", "Ch1;Ch2", "A260;A280", "10 nM;30 nM", "col2;col3", "a;b;c", "y;y_err"]
)
def test_other_columns_are_left_apart(names):
    assert proposed(names) is None


@pytest.mark.parametrize(
    ("x", "log"),
    [
        ([0, 0.1, 1, 10, 100], True),
        (2.0 ** np.arange(8), True),
        (range(1001), False),
        ([-1, 1, 10, 1000], False),
    ],
)
def test_only_ratios_over_decades_get_a_log_axis(x, log):
    assert spans_decades(np.array(x, dtype=float)) == log


@pytest.mark.parametrize(
    ("right", "units"),
    [
        ("V*x^n/(K^n + x^n)", {"V": "mol/L", "K": "s"}),
        ("A*exp(-k*x) + c", {"A": "mol/L", "k": "1/s", "c": "mol/L"}),
        ("v*x + 0.5*g*x^2", {"v": "(mol/L)/s", "g": "(mol/L)/s²"}),
        ("A*exp(-ln(2)*x/half)", {"A": "mol/L", "half": "s"}),
        ("K*x^alpha", {}),
        ("a*b^x", {"a": "mol/L"}),
        ("A*exp(-E/(8.314*x))", {"A": "mol/L"}),
        ("A*exp(-k*x/60)", {"A": "mol/L"}),
        ("a*b*x", {}),
    ],
)
def test_a_parameter_has_a_unit_only_where_the_formula_settles_it(right, units):
    table = Table(pd.DataFrame({"x": [1.0, 2, 3, 4], "y": 1.0}), units={"x": "s", "y": "mol/L"})
    setup = Setup(formula=f"y = {right}")
    assert parameter_units(table, setup, problem_of(table, setup)) == units


def test_conditions_cells_and_controls_follow_edits_and_are_saved(state):
    state.apply(edits.with_wells(state.setup, "control", (0,)))
    before = state.result.params["EC50[WT]"]
    (cross,) = excluded_points(state.prepared).observed
    assert cross == pytest.approx(100 * 58.3 / np.mean([97.7, 99.4, 105.8]))
    state.loader.edit(lambda table, setup: editing.with_row_inserted(table, setup, 0))
    state.loader.edit(lambda table, setup: editing.with_column_renamed(table, setup, "WT Rep 2", "second"))
    assert (state.setup.excluded_cells, state.setup.control) == (((8, "second"),), (1,))
    table, setup = load_project(dump_project(state.table, state.setup))
    assert setup == state.setup
    assert (
        fit_setup(table, setup).params["EC50[WT]"] == pytest.approx(before) == pytest.approx(11.287, rel=1e-4)
    )
    state.loader.edit(lambda table, setup: editing.without_rows(table, setup, [8]))
    assert state.settled and state.setup.excluded_cells == ()


def test_the_next_file_gets_its_own_conditions_and_axis(state):
    state.loader.open("next.csv", "t,A rep1,A rep2\n" + "".join(f"{t},{9 - t},{9.2 - t}\n" for t in range(8)))
    setup = state.setup
    assert (setup.conditions, setup.excluded_cells, setup.view.log_x) == (
        {"A": ("A rep1", "A rep2")},
        (),
        False,
    )
    state.loader.open("plain.csv", "t,level\n" + "".join(f"{t},{9 - t}\n" for t in range(8)))
    assert state.setup.conditions == {} and state.setup.formula.startswith("level =")


def test_a_dose_written_once_can_be_filled_down():
    table = Table(pd.DataFrame({"x": [1, np.nan, 2, np.nan, 3, np.nan], "y": np.arange(6.0)}))
    assert editing.is_written_once(table, "x", "y")
    assert editing.filled_down(table, Setup(), "x").table.frame.x.tolist() == [1, 1, 2, 2, 3, 3]


def test_every_export_says_what_was_compared(state):
    shared = kept_from(state.setup.changed(shared=("EC50",), start={}), {})
    state.change(report={"differs": ("EC50",), "kept": (shared,)}, view={"layers": ("kept-fits",)})
    what = "EC50 shared; d, a and h separate for each group"
    page = Page(exported(state, "html")).text
    assert page.count(what) == 2 and "F(1, 63) = 416.2" in page and "WT Rep 2 in row 8" in page
    for sheet in (
        pd.read_csv(io.BytesIO(exported(state, "estimates"))),
        pd.read_excel(io.BytesIO(exported(state, "xlsx")), engine="openpyxl"),
    ):
        assert sheet.to_csv().count(what) == 2
        assert sheet[sheet.kind == "F test"].value.tolist() == pytest.approx([416.2] * 2, rel=1e-3)
        assert sheet[sheet.kind == "ratio"].value.item() == pytest.approx(132.35 / 11.287, rel=1e-4)
        assert sheet.set_index("name").unit["EC50[WT]"] == "nM"
    assert any(text.endswith("EC50 shared") for text in svg_texts(exported(state, "svg")))
    script = run_script(exported(state, "py"))
    assert script["result"].params == pytest.approx(state.result.params)
    assert [len(fit.params) for fit in script["fits"].values()] == [7, 8]


@pytest.mark.parametrize(("style", "divisor"), [("sd", 1), ("sem", 3**0.5)])
def test_the_figure_has_means_and_zero_left_of_a_break(state, style, divisor):
    state.change(view={"points": style}, figure={"residuals": False, "excluded": False, "y_label": "Viable"})
    with drawing(10):
        (axes,) = build_figure(ExportedFit(state.table, state.setup, state.result)).axes
        labels = {text.get_text(): text.get_position()[0] for text in axes.get_xticklabels()}
    zero = np.array([97.7, 99.4, 105.8])
    (x, low), (_, high) = axes.collections[0].get_segments()[0]
    assert x == labels["0"] and axes.get_xlim()[0] < x < 0.1
    assert ((low + high) / 2, (high - low) / 2) == pytest.approx((zero.mean(), zero.std(ddof=1) / divisor))
    assert axes.collections[0].get_segments()[7][:, 1].mean() == pytest.approx((10 + 9.7) / 2)
    assert (axes.get_ylabel(), axes.get_title("left")) == ("Viable", "")


def test_the_smooth_curve_is_a_table(state):
    curve = pd.read_csv(io.BytesIO(exported(state, "smooth"))).query("group == 'WT'")
    d, a, ec50, h = (state.result.params[f"{name}[WT]"] for name in ("d", "a", "EC50", "h"))
    x = curve["Dose (nM)"]
    assert x.iloc[[0, 1, -1]].tolist() == [0, 0.1, 10000] and len(x) == 201
    assert curve.fitted.tolist() == pytest.approx((d + (a - d) / (1 + (x / ec50) ** h)).tolist())
    assert (curve["prediction low"] < curve["confidence low"]).all()


def test_a_long_legend_makes_room_for_itself():
    names = [f"a cell line with a rather long name, number {at}" for at in range(30)]
    table = Table(pd.DataFrame({"x": [1.0, 2, 3]} | {name: [1.0, 2.1, 2.9] for name in names}))
    setup = Setup(x="x", y=names[0], more_y=names[1:], formula="y = a*x")
    assert set(names) <= set(svg_texts(export("svg", table, setup, fit_setup(table, setup))))
