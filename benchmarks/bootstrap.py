"""2,000 bootstrap refits of the Michaelis-Menten example, beside a loop over SciPy's `curve_fit`."""

import time
from copy import copy
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import curve_fit

import engine
from engine.arrays import Floats

RESAMPLES = 2000
REPEATS = 5


def model(x: Floats, b1: float, b2: float) -> Floats:
    return b1 * x / (b2 + x)


def jacobian(x: Floats, b1: float, b2: float) -> Floats:
    return np.column_stack([x / (b2 + x), -b1 * x / (b2 + x) ** 2])


def loop(result: engine.FitResult, x: Floats, **options: object) -> Floats:
    """The same scheme of resampling, with every refit started at the estimates."""
    random, shape = np.random.default_rng(0), (RESAMPLES, len(x))
    errors = random.choice(result.residuals, shape) * random.choice([-1, 1], shape)
    errors *= np.sqrt(len(x) / random.chisquare(result.dof, (RESAMPLES, 1)))
    start = result.point
    points = [curve_fit(model, x, y, start, **options)[0] for y in result.fitted + errors]
    return np.quantile(points, [0.025, 0.975], axis=0).T


def main() -> None:
    table = pd.read_csv(Path(__file__).parent.parent / "sample_data" / "michaelis_menten.csv")
    result, x = engine.fit("y = b1*x/(b2 + x)", table, {"b1": 35, "b2": 2}), table.x.to_numpy(float)
    runs = {
        # A result keeps its resamples, so each run takes a fresh copy.
        "engine": lambda: list(copy(result).confint(method="bootstrap", resamples=RESAMPLES).values()),
        "curve_fit": lambda: loop(result, x),
        "curve_fit, exact Jacobian": lambda: loop(result, x, jac=jacobian),
    }
    seconds, limits = {name: [] for name in runs}, {}
    for _ in range(REPEATS):
        for name, run in runs.items():
            began = time.process_time()
            limits[name] = run()
            seconds[name].append(time.process_time() - began)
    print(f"{RESAMPLES:,} refits, median processor time of {REPEATS} runs.")
    print(f"{'':26}{'ms':>8}{'ratio':>8}   95% intervals of b1 and b2")
    for name, times in seconds.items():
        ratio = np.median(times) / np.median(seconds["engine"])
        intervals = "  ".join(f"({low:.4g}, {high:.4g})" for low, high in limits[name])
        print(f"{name:26}{1000 * np.median(times):8.1f}{ratio:8.1f}   {intervals}")


if __name__ == "__main__":
    main()
