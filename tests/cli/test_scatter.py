"""Error models through the command line, a saved project and the exports."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

X = np.arange(1.0, 7)
Y = np.array([2.0, 5, 5, 9, 12, 11])
# For y = k*x each estimate has a closed form. The last is the slope of the first principal axis.
CASES = [
    (["--variance", "poisson"], Y.sum() / X.sum()),
    (["--variance", "fitted^2"], (Y / X).mean()),
    (["--weights", "1/(s*y)^2"], (X / Y).sum() / (X**2 / Y**2).sum()),
    (["--sigma", "s", "--sigma-x", "s"], np.tan(np.arctan2(2 * X @ Y, X @ X - Y @ Y) / 2)),
    (["--relative-sigma-x", "1"], np.tan(np.arctan2(2 * X @ Y, X @ X - Y @ Y) / 2)),
]


@pytest.mark.parametrize(("flags", "slope"), CASES)
def test_the_choice_is_fitted_saved_and_exported(fitapp, flags, slope):
    pd.DataFrame({"x": X, "y": Y, "s": 0.5}).to_csv("line.csv", index=False)
    exports = [part for name in ("a.py", "a-fitted.csv", "a.svg", "a.html") for part in ("--export", name)]
    first = fitapp(
        "fit", "line.csv", "--model", "y = k*x", *flags, "--json", "--save", "a.fitapp.json", *exports
    )
    again = fitapp("fit", "a.fitapp.json", "--json")
    names = {}
    exec(Path("a.py").read_text("utf-8"), names)
    found = [first.json["params"]["k"], again.json["params"]["k"], names["result"].params["k"]]
    assert found == pytest.approx([slope] * 3)
    sheet = pd.read_csv("a-fitted.csv")
    shifts = slope * (Y - slope * X) / (1 + slope**2)
    assert sheet.get("x shift", shifts).tolist() == pytest.approx(shifts)
    assert ("x shift" in sheet) == ("sigma-x" in str(flags))


@pytest.mark.parametrize(
    ("others", "flags"),
    [
        ([], ["--weights", "1/rate"]),
        ([], ["--weights", "substrate"]),
        ([], ["--sigma", "0.1*rate", "--sigma-x", "0.01*substrate"]),
        ([], ["--relative-sigma-x", "substrate/rate"]),
        ([], ["--x", "substrate", "--weights", "1/rate"]),
        ([], ["--y", "rate", "--weights", "1/substrate"]),
        (["n"], ["--weights", "1/rate", "--frequencies", "n"]),
        (["noise"], ["--weights", "1/noise^2"]),
        (["noise"], ["--sigma", "noise*rate"]),
        (["noise"], ["--sigma", "noise*y"]),
    ],
)
def test_a_named_model_finds_the_axes_that_the_scatter_reads(fitapp, others, flags):
    pd.DataFrame({"substrate": X, "rate": Y} | dict.fromkeys(others, X % 2 + 1)).to_csv("a.csv", index=False)
    command = ("fit", "a.csv", "-m", "Michaelis-Menten", "--json")
    told = fitapp(*command, *flags, "--x", "substrate", *([] if "--y" in flags else ["--y", "rate"]))
    assert fitapp(*command, *flags).json["params"] == told.json["params"]


def test_a_column_that_is_set_aside_for_the_weights_is_named_if_it_could_be_the_response(fitapp):
    pd.DataFrame({"substrate": X, "spread": 1 + X / 7, "rate": Y}).to_csv("a.csv", index=False)
    command = ("fit", "a.csv", "-m", "Michaelis-Menten", "--weights", "1/spread^2", "--json")
    run = fitapp(*command)
    assert run.json["params"] == fitapp(*command, "--x", "substrate", "--y", "rate").json["params"]
    assert "reads spread, so the model is fitted to substrate and rate" in run.err


def test_conditions_find_the_x_that_the_weights_read(fitapp):
    pd.DataFrame({"dose": X, "a": Y, "b": Y + 1}).to_csv("a.csv", index=False)
    run = fitapp("fit", "a.csv", "-m", "k*x", "--condition", "WT=a,b", "--weights", "1/dose", "--json")
    assert list(run.json["params"].values()) == pytest.approx([(Y + 0.5).sum() / X.sum()])
