"""The Result and Compare tabs and their layers, without a browser."""

import gc
import math
import weakref

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from engine.results.report.rounding import interval_text
from fitapp.fitting.analysis import analyse
from fitapp.setups import Setup
from fitapp.state import State, edits
from fitapp.table import Table
from fitapp.tables.samples import open_sample
from fitapp.views.results import DATA_LAYERS, SURFACE_LAYERS, CompareTab
from fitapp.views.results.checks import Checks
from fitapp.views.results.estimates import Estimates
from fitapp.views.results.questions import Questions
from fitapp.views.stage.figures import new_figure
from tests.app.screen import Screen

HILL = "y = b1*x^h/(b2^h + x^h)"
INF = math.inf


def opened(name="michaelis_menten"):
    return State(*open_sample(name))


def grouped(count=30):
    x, top = np.tile([0.5, 1, 2, 4, 8, 16], count), np.repeat(10.0 + np.arange(count), 6)
    y = top * x / (2 + x) + np.random.default_rng(0).normal(0, 0.1, len(x))
    table = Table(pd.DataFrame({"x": x, "y": y, "well": [f"`w{int(each)}]" for each in top]}))
    return State(table, Setup(x="x", y="y", by="well", formula="y = V*x/(K + x)", start={"V": 20, "K": 1}))


def drawn(state, *names):
    """The data of each source, by name, with these layers on."""
    plot = new_figure("plot")
    plot.tags = [layer(state, plot).name for layer in (*DATA_LAYERS, *SURFACE_LAYERS)]
    state.change(view={"layers": names})
    return {each.data_source.name: each.data_source for each in plot.renderers}


@pytest.mark.parametrize(
    ("limits", "text"),
    [
        ((48.75198, 51.56083, 0.6625), "48.75 to 51.56"),
        ((0.00123, 480.0, 90.0), "0.0012 to 480"),
        ((35.5947, INF, math.nan), "35.59 to ∞ (open)"),
        ((-INF, -2.04, 1.0), "−∞ (open) to −2.0"),
        ((-INF, INF, 1.0), "open on both sides"),
        ((math.nan, math.nan, 1.0), "–"),
    ],
)
def test_intervals_in_words(limits, text):
    assert interval_text(*limits) == text


def test_the_estimates_are_rs_rounded_to_their_errors():
    screen = Screen(Estimates, opened())
    assert screen.rows("Estimates")[1:] == [
        ["b1", "50.16", "0.66", "48.75 to 51.56", "75.7", "< 0.0001"],
        ["b2", "1.061", "0.075", "0.903 to 1.220", "14.2", "< 0.0001"],
    ]
    assert dict(screen.rows("Goodness of fit")).items() >= {"AIC": "64.25", "BIC": "66.92"}.items()
    screen.use("Profile")
    assert [row[3] for row in screen.rows("Estimates")] == [
        "95% profile interval",
        "48.77 to 51.60",
        "0.908 to 1.228",
    ]


def test_constraints_fixed_values_and_a_run_that_failed():
    state = opened("chlorine")
    screen = Screen(Estimates, state)
    state.change(constraints=("a + k <= 0.45",))
    assert screen.rows("Active constraints")[1] == ["a + k <= 0.45", "0.02964"]
    state.change(constraints=(), fixed={"a": 0.38}, bounds={"k": (0, 0.05)})
    assert [row[2] for row in screen.rows("Estimates")[1:]] == ["fixed", "at a limit"]
    state.change(fixed={}, stopping={"max_iterations": 1})
    assert screen.rows("Estimates")[0] == ["Parameter", "Where it stopped"]


def test_an_old_figure_never_passes_for_a_current_one():
    state = opened()
    state.change(report={"intervals": "profile", "derived": ("b1/b2",)})
    screen, sources = Screen(Estimates, state), drawn(state, "confidence-band", "joint-region")
    assert sources["confidence-band"].data["xs"] and sources["joint-region"].data["xs"]
    state.move_start({"b1": 40}, dragging=True)
    assert screen.rows("Estimates")[1][3] == "…"
    assert not any(source.data["xs"] for source in sources.values())
    state.move_start({"b1": 40})
    assert screen.rows("Estimates")[1][3] == "48.77 to 51.60"
    state.apply(edits.with_formula(state.setup, "y = b1*x/("))
    assert "last fit that worked" in screen.text() and screen.rows("Estimates")[1][3] == "…"
    assert not any(source.data["xs"] for source in sources.values())


def test_questions_are_answered_refused_and_removed():
    state = opened()
    screen = Screen(Questions, state)
    screen.use("Derived quantity", "twice = 2*b2")
    screen.use("x at y", "25; 49,9")
    assert screen.rows("Derived quantity")[1][:3] == ["twice = 2*b2", "2.12 ± 0.15", "1.81 to 2.44"]
    assert screen.rows("Reading")[1][1] == f"{1.0612134 * 25 / 25.156404:.3f}"
    assert screen.rows("Reading")[2][2].endswith("∞ (open)")
    with pytest.raises(ValueError, match="k is not a parameter"):
        screen.use("Derived quantity", "ln(2)/k")
    screen.use("Remove x at y = 25")
    state.apply(edits.with_formula(state.setup, "y = a + b*x"))
    assert screen.rows("Derived quantity")[1][1] == "–" and "b2 is not a parameter" in screen.text()
    assert state.setup.report.x_at == (49.9,)


def test_y_is_read_at_several_predictors():
    state = opened("logistic")
    Screen(Questions, state).use("y at x", "0.5 -1")
    (answer,) = analyse(state.result, state.setup.report).y_at
    assert answer.value == approx(1 / (1 + math.exp(1.101679 - 0.5 * 2.088207 + 2.608705)), rel=1e-5)
    assert len(drawn(state, "confidence-band")["confidence-band-bars"].data["xs"]) == 50


def test_thirty_groups_have_a_row_each():
    state = grouped()
    screen = Screen(Estimates, state)
    rows = screen.rows("Estimates by group")
    assert [float(row[1].split()[0]) for row in rows[1:]] == approx(10 + np.arange(30), abs=0.6)
    state.change(shared=("K",), report={"derived": ("V/K",), "y_at": (2.0,)})
    assert (screen.rows("Estimates")[1][0], len(screen.rows("Estimates by group")[0])) == ("K", 2)
    found = analyse(state.result, state.setup.report)
    for answers in (found.derived, found.y_at):
        assert [answer.value for answer in answers] == approx(5 + np.arange(30) / 2, abs=0.2)
    assert len(drawn(state, "prediction-band")["prediction-band"].data["xs"]) == 30


def test_an_outlier_is_flagged_and_can_be_excluded():
    table, setup = open_sample("michaelis_menten")
    state = State(Table(table.frame.assign(y=table.frame.y + 12 * (table.frame.index == 9))), setup)
    screen = Screen(Checks, state)
    assert [row[0] for row in screen.rows("Outliers")] == ["Outlier", "Row 10"]
    assert len(screen.view._plots.object.children) == 3
    screen.use("Exclude row 10")
    assert state.setup.excluded == (9,) and "No point is further" in screen.text()
    state.change(stopping={"max_iterations": 1})
    assert "did not converge" in screen.text() and screen.view._plots.object is None


def test_the_bands_of_a_line_are_the_textbooks():
    state = opened()
    state.apply(edits.with_formula(state.setup, "y = a + b*x"))
    x, y = state.table.frame.x, state.table.frame.y
    line = np.polynomial.Polynomial.fit(x, y, 1)
    reach = stats.t.ppf(0.975, 16) * math.sqrt(((y - line(x)) ** 2).sum() / 16)
    sources = drawn(state, "confidence-band", "prediction-band")
    for name, new in (("confidence-band", 0), ("prediction-band", 1)):
        (xs,), (ys,) = sources[name].data["xs"], sources[name].data["ys"]
        assert abs(ys - line(xs)) == approx(
            reach * np.sqrt(new + 1 / 18 + (xs - x.mean()) ** 2 / (17 * x.var()))
        )


def test_the_region_is_the_contour_that_the_f_distribution_sets():
    state = opened()
    region = drawn(state, "joint-region")["joint-region"].data
    (b1,), (b2,) = region["xs"], region["ys"]
    x, y = state.table.frame.x.to_numpy()[:, None], state.table.frame.y.to_numpy()[:, None]
    sse = ((y - b1 * x / (b2 + x)) ** 2).sum(axis=0)
    assert sse == approx(26.802848 * (1 + 2 / 16 * stats.f.ppf(0.95, 2, 16)), rel=2e-3)
    assert (b1[0], b2[0]) == (b1[-1], b2[-1])


def test_kept_fits_are_ranked_refitted_brought_back_and_removed():
    state = opened()
    curves = drawn(state, "kept-fits")["kept-fits"]
    screen = Screen(CompareTab, state)
    screen.use("Keep the present fit")
    assert len(screen.rows("Kept fits")) == 2
    state.apply(edits.with_formula(state.setup, HILL))
    first, second = screen.rows("Kept fits")[1:]
    assert (first[0], first[4], second[0]) == (
        "━ Fit AMichaelis-Menten",
        f"{64.24824 + 24 / 14:.2f}",
        "Present fit",
    )
    assert "F = 0.729, p = 0.41" in screen.text()

    screen.use("Keep the present fit")
    state.apply(edits.with_formula(state.setup, "log(y) = a + b*log(x)"))
    assert screen.rows("Kept fits")[3][6] == "not ranked" and "different responses" in screen.text()
    assert not curves.data["xs"]

    state.change(excluded=(0,))
    refitted = screen.rows("Kept fits")[1][3]
    screen.use("Bring back Fit A")
    assert (state.setup.formula, state.setup.excluded) == ("y = b1*x/(b2 + x)", (0,))
    assert float(refitted) == approx(state.result.sse, rel=1e-4) != approx(26.802848, rel=1e-3)
    b1, b2 = state.result.point
    assert curves.data["ys"][0] == approx(b1 * curves.data["xs"][0] / (b2 + curves.data["xs"][0]))
    screen.use("Remove Fit A")
    assert [fit.formula for fit in state.setup.report.kept] == [HILL]


@pytest.mark.parametrize(
    ("change", "reason"), [({"weights": "trials"}, "weights differ"), ({"loss": "huber"}, "robust loss")]
)
def test_unlike_fits_are_not_ranked_together(change, reason):
    state = opened("logistic")
    screen = Screen(CompareTab, state)
    screen.use("Keep the present fit")
    state.change(**change)
    assert [row[6] for row in screen.rows("Kept fits")[1:]] == ["not ranked"] * 2 and reason in screen.text()


def test_a_kept_fit_does_not_take_a_lost_column_for_a_parameter():
    state = opened("logistic")
    screen = Screen(CompareTab, state)
    screen.use("Keep the present fit")
    state.apply(edits.with_formula(state.setup, "y = a + b*x1"), Table(state.table.frame.drop(columns="x2")))
    assert "no longer has the column x2" in screen.text()


def test_kept_fits_go_with_their_visitor():
    state = opened()
    Screen(CompareTab, state).use("Keep the present fit")
    alive = weakref.ref(state)
    del state
    gc.collect()
    assert alive() is None


def test_a_long_table_is_dimmed_through_a_drag_and_renewed_after_it():
    state = grouped(8)
    screen = Screen(Estimates, state)
    for dragging in (True, False):
        state.move_start({"V[`w10]]": 5}, dragging=dragging)
        assert any("stale" in each[1].get("class", "") for each in screen.elements()) == dragging


def test_the_region_stops_at_a_constraint():
    state = opened("chlorine")
    state.change(constraints=("a + k <= 0.47",))
    region = drawn(state, "joint-region")["joint-region"].data
    sums = np.concatenate(region["xs"]) + np.concatenate(region["ys"])
    assert sums.min() < 0.465 < sums.max() <= 0.47 + 1e-9
