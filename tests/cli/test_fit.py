import csv
import io
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import curve_fit

from fitapp.files.project import load_project
from fitapp.state import State

EXAMPLE = ("fit", "michaelis_menten.csv", "--model", "y = b1*x/(b2 + x)", "--start", "b1=35,b2=2")
CHLORINE = (
    "fit",
    "chlorine.csv",
    "-m",
    "chlorine = a + (0.49 - a)*exp(-k*(weeks - 8))",
    "--start",
    "a=.3,k=.02",
)
HILL = "y = b1*x^h/(b2^h + x^h)"


def test_json_has_the_results_fields_and_rs_figures(fitapp):
    run = fitapp(*EXAMPLE, "--method", "lm", "--json")
    found = run.json
    assert (run.status, run.err) == (0, "")
    assert found["params"] == approx({"b1": 50.156404, "b2": 1.0612134})
    assert found["stderr"] == approx({"b1": 0.662496, "b2": 0.0747345}, rel=1e-5)
    assert (found["sse"], found["residual_se"]) == approx((26.802848, 1.29429), rel=1e-5)
    assert (found["dof"], found["converged"], found["warnings"], found["multipliers"]) == (16, True, [], {})
    assert found["stop"].startswith("converged") and "Converged" in found["message"]


def test_the_text_report_has_the_summary_and_the_published_iterates(fitapp):
    stop = ("--step-tolerance", 1e-5, "--absolute-step", "--sse-tolerance", 0, "--gradient-tolerance", 0)
    lines = fitapp(*EXAMPLE, "--method", "gn", *stop, "--history").out.splitlines()
    assert {"Residual standard error 1.294", "Degrees of freedom 16"} <= {
        " ".join(line.split()) for line in lines
    }
    iterates = [line.split() for line in lines if line.endswith("accepted")]
    assert len(iterates) == 7
    assert [float(cell) for cell in iterates[1][:3]] == approx([2, 48.352568, 0.703162], abs=5e-5)


def test_failing_to_converge_is_status_1_and_still_strict_json(fitapp):
    enzyme = ("fit", "enzyme.csv", "-m", "michaelis menten", "--start", "Vmax=100", "--start", "Km=100")
    run = fitapp(
        *enzyme, "--method", "gn", "--json", "--diagnose", "--history", "--derive", "2*Km", "--y-at", 1
    )
    assert (run.status, run.json["converged"], run.json["stderr"]["Km"]) == (1, False, None)
    assert "Did not converge" in fitapp(*enzyme, "--method", "gn").out
    slow = fitapp(*enzyme, "--method", "damped-gn", "--set", "fraction=0.01", "--json").json
    assert slow["params"] == approx({"Vmax": 0.3618369, "Km": 0.5562665}, rel=1e-4)
    assert slow["iterations"] > 100


def test_bounds_constraints_fixed_values_and_weights(fitapp):
    found = fitapp(*CHLORINE, "--bounds", "a=0:,k=0:inf", "--constraint", "a + k <= 0.45", "--json").json
    assert found["params"] == approx({"a": 0.376160, "k": 0.073840}, rel=1e-5)
    assert found["multipliers"] == approx({"a + k <= 0.45": 0.02964}, rel=1e-3)
    assert fitapp(*CHLORINE, "--bounds", "k=:0.05", "--fixed", "a=0.38", "--json").json["params"] == {
        "a": 0.38,
        "k": 0.05,
    }
    logistic = ("fit", "logistic.csv", "-m", "y = 1/(1 + exp(-(b0 + b1*x1 + b2*x2)))", "--json")
    assert fitapp(*logistic, "--weights", "trials").json["sse"] == approx(4.750372)
    assert (
        fitapp(*logistic, "--frequencies", "trials").json["dof"]
        == pd.read_csv("logistic.csv").trials.sum() - 3
    )
    assert fitapp(*logistic, "--sigma", "trials").json["chi_squared"] > 0


def test_excluded_rows_count_from_1_and_a_loss_resists_an_outlier(fitapp):
    Path("line.csv").write_text(
        "t,v\n1,2.01\n2,3.98\n3,60\n4,8.02\n5,9.99\n6,12\n7,14.01\n8,15.99\n", encoding="utf-8"
    )
    line = ("fit", "line.csv", "-m", "v = a*t", "--json")
    assert fitapp(*line, "--exclude", "3,7-8").json["dof"] == 4
    assert fitapp(*line, "--exclude", "3").json["params"]["a"] == approx(2, abs=0.01)
    assert fitapp(*line, "--loss", "soft-l1", "--loss-scale", 0.02).json["params"]["a"] == approx(2, abs=0.01)
    assert fitapp(*line, "--diagnose").json["diagnostics"]["outlier_rows"] == [3]


def test_intervals_derived_quantities_and_readings(fitapp):
    asks = ("--derive", "twice = 2*b2", "--y-at", "3", "--x-at", "25,49.9,70")
    found = fitapp(*EXAMPLE, "--intervals", "profile", *asks, "--json").json
    limits = found["intervals"]["limits"]["b1"]
    assert (limits["low"], limits["high"]) == approx((48.7692, 51.5975), abs=3e-3)
    assert found["derived"][0]["stderr"] == approx(2 * 0.0747345, rel=1e-5)
    assert found["y_at"][0]["value"] == approx(50.156404 * 3 / 4.0612134)
    middle, flat, beyond = found["x_at"]
    assert middle["value"] == approx(1.0612134 * 25 / 25.156404)
    assert (flat["confidence"]["high"], flat["confidence"]["open"]) == (None, ["high"])
    assert (beyond["value"], beyond["confidence"]["open"]) == (None, [])

    def resampled(seed):
        return fitapp(*EXAMPLE, "--intervals", "bootstrap", "--resamples", 200, "--seed", seed, "--json").json

    assert resampled(1) == resampled(1) != resampled(2)


def test_models_are_compared_and_each_takes_only_its_own_options(fitapp):
    others = ("-m", HILL, "-m", "log(y) = a + b*log(x)", "--start", "h=1", "--constraint", "h <= 5")
    found = fitapp(*EXAMPLE, *others, "--json").json
    (comparison,) = found["comparisons"]
    assert (comparison["f_tests"][0]["f"], comparison["f_tests"][0]["p_value"]) == approx(
        (0.72927, 0.40655), 1e-4
    )
    assert [len(fit["params"]) for fit in found["fits"]] == [2, 3, 2]
    assert "different responses" in found["not_ranked"][0]
    assert "F = 0.729" in fitapp(*EXAMPLE, *others).out


def test_a_global_fit_matches_scipy_and_a_quantity_is_derived_in_each_group(fitapp):
    data = pd.read_csv("groups.csv")
    expected = curve_fit(lambda x, a, b, k: np.where(data.dose == "low", a, b) * x / (k + x), data.x, data.y)[
        0
    ]
    grouped = ("fit", "groups.csv", "-m", "Michaelis-Menten", "--by", "dose", "--shared", "Km")
    asks = ("--start", "Vmax[a, b]=15,Km=1", "--derive", "Vmax/Km", "--derive", "Vmax/Vmax[low]")
    found = fitapp(*grouped, *asks, "--json").json
    assert list(found["params"].values()) == approx(expected, rel=1e-5)
    low, high, km = expected
    assert [each["value"] for each in found["derived"]] == approx(
        [low / km, high / km, 1, high / low], rel=1e-5
    )
    rows = list(csv.DictReader(io.StringIO(fitapp(*grouped, "--csv", "-").out)))
    assert [(row["group"], float(row["Vmax"])) for row in rows] == [
        ("low", approx(low)),
        ("a, b", approx(high)),
    ]


@pytest.mark.parametrize("model", ["Straight line", "y = a + b*x"])
def test_several_y_columns(fitapp, model):
    data = pd.read_csv("groups.csv")
    found = fitapp("fit", "groups.csv", "-m", model, "-y", "y", "-y", "z", "--json").json["params"]
    assert [found["b[y]"], found["b[z]"]] == approx([np.polyfit(data.x, data[name], 1)[0] for name in "yz"])


def test_many_files_give_one_table_and_a_bad_one_does_not_stop_the_rest(fitapp):
    Path("junk.csv").write_bytes(bytes(range(256)))
    files = ("fit", "junk.csv", "michaelis_menten.csv", "gone.csv", "enzyme.csv", "-m", "Michaelis-Menten")
    run = fitapp(*files, "--json", "--csv", "all.csv")
    assert run.status == 2
    assert [(each["file"], "error" in each) for each in run.objects] == list(
        zip(files[1:5], [True, False] * 2, strict=True)
    )
    assert [line.split(": ")[1] for line in run.err.splitlines()] == ["junk.csv", "gone.csv"]
    table = pd.read_csv("all.csv")
    assert table.Km.tolist() == approx([math.nan, 1.0612134, math.nan, 0.5562665], nan_ok=True)
    assert table.Km[1] == run.objects[1]["params"]["Km"]
    assert [line.split()[1] for line in fitapp(*files).out.splitlines()] == [
        "Outcome",
        *["bad-input", "converged"] * 2,
    ]


@pytest.mark.parametrize("output", [(), ("--json",), ("--csv", "-"), ("enzyme.csv",)])
def test_dropped_cells_are_never_silent(fitapp, output):
    run = fitapp("fit", "-", "-m", "Straight line", *output, input="x,y\n1,2\n2,oops\n3,6.1\n4,8\n5,9.9\n")
    assert run.status == 0
    assert "“oops” in row 2" in run.err


def test_a_saved_project_runs_again_and_opens_in_the_app(fitapp):
    asks = (
        "-m",
        HILL,
        "--method",
        "gn",
        "--start",
        "h=1",
        "--exclude",
        2,
        "--derive",
        "b1/b2",
        "--level",
        0.9,
    )
    first = fitapp(*EXAMPLE, *asks, "--save", "{name}.fitapp.json", "--json").json
    again = fitapp("fit", "michaelis_menten.fitapp.json", "--json").json
    for field in ("params", "intervals", "derived", "iterations", "method"):
        assert again[field] == first[field]
    assert [fit["sse"] for fit in again["fits"]] == approx([fit["sse"] for fit in first["fits"]])
    state = State(*load_project(Path("michaelis_menten.fitapp.json").read_bytes()))
    assert state.result.params == first["params"]
    changed = fitapp(
        "fit", "michaelis_menten.fitapp.json", "-m", "y = a + b*x", "--method", "lm", "--json"
    ).json
    assert (list(changed["params"]), changed["dof"], changed["method"]) == (["a", "b"], 15, "lm")


def test_exports_are_chosen_by_name(fitapp):
    found = fitapp(*EXAMPLE, "--json", "--export", "{name}-fitted.csv", "--export", "fit.py").json
    assert len(pd.read_csv("michaelis_menten-fitted.csv")) == found["observations"] == 18
    assert "engine.fit(" in Path("fit.py").read_text(encoding="utf-8")


def test_the_lists_of_models_and_methods(fitapp):
    assert "Hill: y = Vmax*x^n/(K^n + x^n)" in fitapp("models").out
    assert "halvings=20" in fitapp("methods").out
