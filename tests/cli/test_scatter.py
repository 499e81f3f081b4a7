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
