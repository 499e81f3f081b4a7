"""Fits per second over a grid of starts, beside a curve_fit loop; and time and memory for a million."""

import resource
import sys
import time
import warnings
from contextlib import suppress

import numpy as np
import pandas as pd
from scipy.optimize import curve_fit

import engine
from benchmarks.reference import ROOT, best_seconds


def grid(side: int) -> dict[str, np.ndarray]:
    b1, b2 = np.meshgrid(np.linspace(1, 100, side), np.linspace(0.05, 10, side))
    return {"b1": b1.ravel(), "b2": b2.ravel()}


def main() -> None:
    warnings.simplefilter("ignore")
    data = pd.read_csv(ROOT / "sample_data" / "michaelis_menten.csv")
    x, y, starts = data.x.to_numpy(), data.y.to_numpy(), grid(200)
    sampled = np.column_stack(list(starts.values()))[::41]

    def sweep(points: dict[str, np.ndarray]) -> None:
        engine.sweep("y = b1*x/(b2 + x)", data, points, "lm")

    def loop() -> None:
        for start in sampled:
            with suppress(RuntimeError):
                curve_fit(lambda x, b1, b2: b1 * x / (b2 + x), x, y, start)

    ours, theirs = 40_000 / best_seconds(lambda: sweep(starts)), len(sampled) / best_seconds(loop)
    print(f"200×200 starts: {ours:,.0f} fits/s; curve_fit {theirs:,.0f} fits/s; {ours / theirs:.0f} times")
    print(f"A coarse map of 40×40: {best_seconds(lambda: sweep(grid(40))):.3f} s")
    for side in (316, 1000):
        began = time.perf_counter()
        sweep(grid(side))
        seconds = time.perf_counter() - began
        print(f"{side**2:,} starts: {seconds:.2f} s, {1e6 * seconds / side**2:.1f} µs each")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"Peak memory of the process: {peak / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
