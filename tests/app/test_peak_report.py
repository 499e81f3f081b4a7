"""Peaks that are added to a set-up, and their table in every form of the report."""

import io
import json
import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import curve_fit

from fitapp.setups import Setup
from fitapp.state import State
from fitapp.state.peak_edits import PeakTool, removable_peaks, with_peak_added
from fitapp.table import Table
from fitapp.views.results.estimates import Estimates
from tests.app.screen import Screen
from tests.app.test_one_report import HtmlTables, exported, plain, printed, text_rows, within

X = np.linspace(1500, 1700, 101)
TRUTH = {"cold": (900, -0.2, -80, 1560, 14, -50, 1610, 20), "hot": (700, -0.1, -40, 1565, 18, -90, 1615, 16)}


def two_dips(x, b0, b1, h1, c1, w1, h2, c2, w2):
    """A Gaussian and a Lorentzian, each by its height, centre and FWHM."""
    return b0 + b1 * x + h1 * 2 ** -((2 * (x - c1) / w1) ** 2) + h2 / (1 + (2 * (x - c2) / w2) ** 2)


@pytest.fixture(scope="module")
def state():
    noise = np.random.default_rng(2).normal(size=(2, len(X)))
    y = np.concatenate([two_dips(X, *truth) for truth in TRUTH.values()]) + noise.ravel()
    frame = pd.DataFrame({"x": np.tile(X, 2), "y": y, "run": np.repeat(list(TRUTH), len(X))})
    setup = Setup(x="x", y="y", by="run", formula="y = a*x^b", method={"name": "lm"})
    state = State(Table(frame, units={"x": "nm", "y": "mV"}), setup)
    for shape, x in (("Gaussian", 1562), ("Lorentzian", 1612)):
        state.apply(with_peak_added(state.prepared, state.setup, PeakTool(shape), x, None))
    return state


def test_added_peaks_are_an_ordinary_formula_and_fit_each_group(state):
    assert state.setup.formula.splitlines() == [
        "peak1 = h1*exp(-(x - c1)^2/(2*s1^2))",
        "peak2 = h2/(1 + ((x - c2)/g2)^2)",
        "y = b0 + b1*x + peak1 + peak2",
    ]
    assert removable_peaks(state.prepared)["peak1"].splitlines()[1:] == ["y = b0 + b1*x + peak2"]
    sheet = pd.read_csv(io.BytesIO(exported("estimates", state))).query("kind == 'peak'")
    for group, truth in TRUTH.items():
        own = sheet[sheet.group == group].set_index("name")
        best, covariance = curve_fit(two_dips, X, state.table.frame.query("run == @group").y, truth)
        for name, at, factor in (("peak1", 2, math.sqrt(math.pi / math.log(16))), ("peak2", 5, math.pi / 2)):
            rows = own.loc[[f"{measure} of {name}" for measure in ("height", "centre", "width", "area")]]
            height, centre, width = best[at : at + 3]
            slopes = np.vstack([np.eye(3), factor * np.array([width, 0, height])])
            errors = np.sqrt(np.diag(slopes @ covariance[at : at + 3, at : at + 3] @ slopes.T))
            assert rows.value.tolist() == approx([height, centre, width, factor * height * width], rel=1e-5)
            assert rows.stderr.tolist() == approx(errors, rel=1e-3)


def test_every_form_has_the_same_peaks(state, tmp_path, capsys):
    page = HtmlTables(exported("html", state).decode()).tables["Peaks"]
    assert page[0] == ["Peak", "Centre (nm)", "Height (mV)", "FWHM (nm)", "Area (mV·nm)"]
    assert [row[0] for row in page[1:]] == ["peak1 [cold]", "peak2 [cold]", "peak1 [hot]", "peak2 [hot]"]
    assert list(map(plain, Screen(Estimates, state).rows("Peaks"))) == page
    # The command line reads a saved project.
    assert within(page, text_rows(printed(state, tmp_path, "--csv", str(tmp_path / "table.csv"))))
    last = json.loads(printed(state, tmp_path, "--json"))["peaks"][-1]
    assert (last["name"], last["group"]) == ("peak2", "hot")
    assert last["area"]["value"] == approx(-90 * 16 * math.pi / 2, abs=3 * last["area"]["stderr"])
    assert pd.read_csv(tmp_path / "table.csv")["area of peak2"][1] == approx(last["area"]["value"])
    exec(exported("py", state), {"__name__": "__main__"})
    assert f"'area of peak2', value={last['area']['value']:.3f}"[:-1] in capsys.readouterr().out

    smooth = pd.read_csv(io.BytesIO(exported("smooth", state)))
    assert (smooth.baseline + smooth.peak1 + smooth.peak2).tolist() == approx(smooth.fitted.tolist())
    assert smooth.query("group == 'hot'").peak2.min() == approx(last["height"]["value"], rel=0.01)


def test_a_peak_on_counts_with_an_empty_background_starts_where_they_are_defined():
    counts = np.random.default_rng(0).poisson(0.2 + 40 * np.exp(-(((X - 1600) / 9) ** 2)))
    setup = Setup(x="x", y="y", formula="y = a + b*x", variance="poisson", method={"name": "lm"})
    state = State(Table(pd.DataFrame({"x": X, "y": counts.astype(float)})), setup)
    state.apply(with_peak_added(state.prepared, state.setup, PeakTool(), 1601, 38))
    # At the best Poisson fit, a model with a free scale expects as many counts as were seen.
    assert state.result.converged and state.result.fitted.sum() == approx(counts.sum())
