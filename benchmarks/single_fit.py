"""One small fit beside lmfit, and one long table beside curve_fit."""

from functools import partial

import lmfit
import numpy as np
import pandas as pd
from scipy.optimize import curve_fit

import engine
from benchmarks.reference import ROOT, best_seconds


def small() -> None:
    data = pd.read_csv(ROOT / "sample_data" / "michaelis_menten.csv")
    x, y, start = data.x.to_numpy(), data.y.to_numpy(), {"b1": 35, "b2": 2}
    model, parameters = lmfit.Model(lambda x, b1, b2: b1 * x / (b2 + x)), lmfit.create_params(**start)
    works = {
        "engine.fit, lm": lambda: engine.fit("y = b1*x/(b2 + x)", {"x": x, "y": y}, start, "lm"),
        "  with standard errors": lambda: (
            engine.fit("y = b1*x/(b2 + x)", {"x": x, "y": y}, start, "lm").stderr
        ),
        "lmfit Model.fit": lambda: model.fit(y, parameters, x=x),
        "lmfit minimize": lambda: lmfit.minimize(
            lambda p: y - p["b1"].value * x / (p["b2"].value + x), parameters
        ),
    }
    # In turns, so that a busy spell slows all alike.
    rounds = np.array([[best_seconds(work, 10) for work in works.values()] for _ in range(20)])
    for name, seconds in zip(works, rounds.min(axis=0), strict=True):
        print(f"{name:24} {1e3 * seconds:.2f} ms")


def peak(x: np.ndarray, height: float, centre: float, width: float, offset: float) -> np.ndarray:
    return height * np.exp(-((x - centre) ** 2) / (2 * width**2)) + offset


def long() -> None:
    start = {"A": 2, "mu": 0, "w": 1.5, "c": 0}
    for rows in (100_000, 1_000_000):
        x = np.linspace(-10, 10, rows)
        y = peak(x, 3, 1, 2, 0.5) + np.random.default_rng(0).normal(0, 0.1, rows)
        fit = partial(engine.fit, "y = A*exp(-(x - mu)^2/(2*w^2)) + c", {"x": x, "y": y}, start)
        works = {
            "lm": partial(fit, "lm"),
            "auto": fit,
            "curve_fit": partial(curve_fit, peak, x, y, [*start.values()]),
        }
        print(
            f"{rows:,} rows:", ", ".join(f"{name} {best_seconds(work):.3f} s" for name, work in works.items())
        )


if __name__ == "__main__":
    small()
    long()
