from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import curve_fit

import engine
from fitapp.reading import read_table

FRAME = read_table(
    (Path(__file__).parents[1] / "data/viability.xlsx").read_bytes(), name="v.xlsx"
).table.frame
X = "Dose (nM)"
CONDITIONS = {name: [f"{name} Rep {number}" for number in (1, 2, 3)] for name in ("WT", "Mutant")}
MODEL = "y = d + (a - d)/(1 + (x/EC50)^h)"
START = {"d": 5, "a": 100, "EC50": 30, "h": 1}
OUTLIER = (7, "WT Rep 2")


def fit(model=MODEL, table=FRAME, start=START, **options):
    return engine.fit(model, table, start, **{"x": X, "y": CONDITIONS, "exclude": [OUTLIER]} | options)


@np.errstate(all="ignore")
def logistic(x, d, a, ec50, h):
    return d + (a - d) / (1 + (x / ec50) ** h)


def stacked(name):
    frame = FRAME.copy()
    frame.loc[OUTLIER] = np.nan
    long = frame.melt(X, CONDITIONS[name]).dropna()
    return long[X].to_numpy(), long["value"].to_numpy()


def by_scipy(name):
    x, y = stacked(name)
    point, covariance = curve_fit(
        logistic, x, y, [5, 100, 10 if name == "WT" else 100, 1], xtol=1e-13, ftol=1e-13
    )
    return point, covariance, ((y - logistic(x, *point)) ** 2).sum()


def test_replicates_form_conditions_and_one_cell_is_left_out():
    result = fit()
    assert result.problem.count == 71 and not result.warnings
    for name, ec50 in (("WT", 11.287), ("Mutant", 132.35)):
        point, covariance, _ = by_scipy(name)
        assert result.params[f"EC50[{name}]"] == pytest.approx(ec50, rel=5e-5)
        assert result.params[f"EC50[{name}]"] == pytest.approx(point[2], rel=1e-6)
        assert result.stderr[f"EC50[{name}]"] == pytest.approx(covariance[2, 2] ** 0.5, rel=1e-4)


def test_one_condition_is_one_curve_and_may_have_an_empty_replicate():
    result = fit(table=FRAME.assign(spare=np.nan), y={"WT": [*CONDITIONS["WT"], "spare"]})
    assert result.params["EC50"] == pytest.approx(11.287, rel=5e-5)
    assert result.warnings == ["Left out 12 cells without a finite value, in spare."]


@pytest.mark.parametrize("shared", [(), ("EC50",)])
def test_the_f_test_and_the_ratio_are_those_worked_out_with_scipy(shared):
    (wild, wild_cov, wild_sse), (mutant, mutant_cov, mutant_sse) = map(by_scipy, CONDITIONS)
    (x1, y1), (x2, y2) = map(stacked, CONDITIONS)

    def both(_, ec50, d1, a1, h1, d2, a2, h2):
        return np.r_[logistic(x1, d1, a1, ec50, h1), logistic(x2, d2, a2, ec50, h2)]

    y = np.r_[y1, y2]
    point = curve_fit(both, None, y, [30, 5, 100, 1, 5, 100, 1], xtol=1e-13, ftol=1e-13)[0]
    f = (((y - both(None, *point)) ** 2).sum() / (wild_sse + mutant_sse) - 1) * 63
    variances = np.array([wild_cov[2, 2] / wild[2] ** 2, mutant_cov[2, 2] / mutant[2] ** 2])
    dof = variances.sum() ** 2 / (variances**2 / [31, 32]).sum()
    reach = np.exp(stats.t.ppf(0.975, dof) * variances.sum() ** 0.5)

    found = engine.compare_groups(fit(shared=shared, bounds={"h": (0, None)}), "EC50")
    ratio = found.contrasts[0].ratio
    assert (found.f_test.f, found.f_test.dof) == (pytest.approx(f, rel=1e-6), (1, 63))
    assert ratio.value == pytest.approx(mutant[2] / wild[2], rel=1e-6)
    assert ratio.interval == pytest.approx((ratio.value / reach, ratio.value * reach), rel=1e-4)
    assert found.sentence.startswith("EC50 differs between WT and Mutant: F(1, 63)")


def test_a_logarithm_gives_the_ratio_of_what_it_is_the_logarithm_of():
    positive = FRAME[FRAME[X] > 0]
    plain = engine.compare_groups(fit(table=positive, exclude=None), "EC50").contrasts[0].ratio
    model, logged = (
        "y = d + (a - d)/(1 + 10^(h*(x - logEC50)))",
        positive.assign(**{X: np.log10(positive[X])}),
    )
    result = fit(model, logged, {"d": 5, "a": 100, "h": 1, "logEC50": 1}, exclude=None)
    ratio = engine.compare_groups(result, "logEC50").contrasts[0].ratio
    assert ratio.text == "EC50[Mutant] / EC50[WT]"
    assert ratio.interval == pytest.approx(plain.interval, rel=1e-5)


def test_there_is_no_ratio_of_values_that_may_be_zero():
    found = engine.compare_groups(fit(table=FRAME - ([0] + [5] * 6)), "d")
    assert found.contrasts[0].ratio is None and "No ratio" in found.notes[0]
    assert found.sentence.startswith("The data do not show")


PLATE = {"x": [0, 1, 2, np.nan], "a": [10, 6, 4, 2], "b": [14, 8, 3, 2], "c": [50, 30, 20, 10], "s": [1] * 4}


@pytest.mark.parametrize(
    ("options", "first", "second"),
    [
        ({"control": 0}, 100 * 6 / 12, 60),
        ({"control": 0, "blank": [3]}, 100 * 4 / 10, 50),
        ({"control": 0, "exclude": [(0, "b")]}, 60, 60),
        ({"blank": "s"}, 5, 29),
    ],
)
def test_each_condition_is_normalised_to_its_own_controls(options, first, second):
    result = engine.fit("y = p + q*x", PLATE, y={"one": ["a", "b"], "two": "c"}, **options)
    problem = result.problem
    assert problem.observed[(problem.rows == 1) & (problem.origins != "b")] == pytest.approx([first, second])


def test_sigma_is_normalised_with_y():
    raw, scaled = (engine.fit("c = p + q*x", PLATE, sigma="s", **more) for more in ({}, {"control": 0}))
    assert scaled.chi_squared == pytest.approx(raw.chi_squared)
    assert scaled.stderr["q"] == pytest.approx(2 * raw.stderr["q"])


def test_a_dose_written_once_is_filled_down():
    table = pd.DataFrame({"x": [1, None, 2, None], "y": [2, 4, 5, 7], "g": ["u", None, None, None]})
    result = engine.fit("y = a*x", table, fill_down=["x", "g"], by="g")
    assert result.params == {"a[u]": pytest.approx(3)}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"y": {}}, "each condition"),
        ({"y": {"WT": []}}, "WT must name its columns"),
        ({"y": {"A": ["WT Rep 2"], "B": ["WT Rep 2"]}}, "listed twice"),
        ({"y": {"A": ["WT Rep 2", "WT Rep 9"]}}, "WT Rep 9"),
        ({"exclude": [(12, "WT Rep 2")]}, "0 to 11"),
        ({"exclude": [(1, X)]}, "not fitted"),
        ({"exclude": [(row, name) for row in range(12) for name in CONDITIONS["WT"]]}, "to fit in WT"),
        ({"control": 7}, "No row has"),
        ({"control": 0, "exclude": [0]}, "control in WT has no value"),
        ({"control": 0, "blank": 0}, "level of 0%"),
        ({"fill_down": "dose"}, "dose"),
    ],
)
def test_bad_input_is_named(options, words):
    with pytest.raises(engine.InputError, match=words):
        fit(**options)
