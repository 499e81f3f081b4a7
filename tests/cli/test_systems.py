"""A system with two responses through the command line, a saved project and the exports."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

CHAIN = "dA/dt = -k1*A; dB/dt = k1*A - k2*B; dC/dt = k2*B; A(0) = 9; B(0) = 0; C(0) = 0; a = A; b = B"
TIMES = np.linspace(0, 10, 11)


def chain(times, k1, k2):
    return 9 * np.array([np.exp(-k1 * times), k1 / (k2 - k1) * (np.exp(-k1 * times) - np.exp(-k2 * times))])


def test_a_system_is_fitted_saved_and_exported(fitapp):
    data = chain(TIMES, 0.6, 0.2) + np.random.default_rng(0).normal(0, 0.1, (2, 11))
    pd.DataFrame({"time": TIMES, "a": data[0], "b": data[1]}).to_csv("run.csv", index=False)
    roots = np.array([[1.0] * 11, [2.0] * 11])
    roots[1, 3] = 0
    expected = least_squares(lambda k: (roots * (data - chain(TIMES, *k))).ravel(), [1, 0.1], xtol=1e-14).x

    files = ("a.py", "a-fitted.csv", "a-smooth.csv", "a.svg", "a.html", "a.xlsx")
    flags = ["--weights", "b = 4", "--exclude-cell", "b:4", "--start", "k1=1,k2=0.1", "--json"]
    flags += [part for name in files for part in ("--export", name)]
    first = fitapp("fit", "run.csv", "--model", CHAIN, *flags, "--save", "a.fitapp.json")
    names = {}
    exec(Path("a.py").read_text("utf-8"), names)
    for found in (
        first.json["params"],
        fitapp("fit", "a.fitapp.json", "--json").json["params"],
        names["result"].params,
    ):
        assert list(found.values()) == pytest.approx(expected, rel=1e-5)
    project = json.loads(Path("a.fitapp.json").read_text("utf-8"))
    project["setup"].setdefault("view", {})["layers"] = ["states"]
    Path("b.fitapp.json").write_text(json.dumps(project), "utf-8")
    fitapp("fit", "b.fitapp.json", "--export", "b.svg")
    assert [">C</text>" in Path(name).read_text("utf-8") for name in ("a.svg", "b.svg")] == [False, True]
    for name in ("a-fitted.csv", "a-smooth.csv"):
        for at, (label, sheet) in enumerate(pd.read_csv(name).groupby("group")):
            assert label == "ab"[at]
            assert sheet.fitted.to_numpy() == pytest.approx(
                chain(sheet.time.to_numpy(), *expected)[at], abs=1e-4
            )
