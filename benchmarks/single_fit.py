"""Single fits beside curve_fit. Ours include the verdict and the standard errors."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import curve_fit

import engine
from benchmarks.reference import MENTEN, PEAK, in_turns, menten, menten_data, peak, peak_data

PEAK_START = {"A": 2, "mu": 0, "w": 1.5, "c": 0}
THREE_PEAKS = "y = " + " + ".join(f"A{k}*exp(-(x - m{k})^2/(2*s{k}^2))" for k in (1, 2, 3)) + " + c"


def ours(model: Any, table: Any, start: Any, method: str) -> None:
    result = engine.fit(model, table, start, method)
    assert result.converged and result.stderr


def compare(title: str, work: Callable[[], Any], peer: Callable[[], Any], repeats: int) -> None:
    own, theirs = in_turns([work, peer], repeats)
    print(f"{title:46} {1e3 * own:8.3f} ms   curve_fit {1e3 * theirs:8.3f} ms   {theirs / own:5.2f}×")


def three_peaks(x: np.ndarray, *values: float) -> np.ndarray:
    return sum(peak(x, *values[at : at + 3], 0) for at in (0, 3, 6)) + values[9]


def main() -> None:
    table, start = menten_data(), {"b1": 35, "b2": 2}
    peer = partial(curve_fit, menten, table["x"], table["y"], [*start.values()])
    compare("Michaelis-Menten, lm", partial(ours, MENTEN, table, start, "lm"), peer, 50)
    compare("  auto", partial(ours, MENTEN, table, start, "auto"), peer, 50)
    compare("  lm, as a Python function", partial(ours, menten, table, start, "lm"), peer, 50)
    for rows, repeats in ((200, 50), (1_000_000, 1)):
        table = peak_data(rows)
        peer = partial(curve_fit, peak, table["x"], table["y"], [*PEAK_START.values()])
        for method in ("lm", "auto"):
            work = partial(ours, PEAK, table, PEAK_START, method)
            compare(f"A Gaussian plus offset, {rows:,} rows, {method}", work, peer, repeats)
    x, truth = np.linspace(400, 700, 300), (5, 470, 12, 9, 520, 15, 3, 610, 9, 1)
    y = three_peaks(x, *truth) + np.random.default_rng(0).normal(0, 0.08, len(x))
    work = partial(ours, THREE_PEAKS, {"x": x, "y": y}, None, "auto")
    compare(
        "Three Gaussians, no start (peer: from the truth)",
        work,
        partial(curve_fit, three_peaks, x, y, truth),
        1,
    )


if __name__ == "__main__":
    main()
