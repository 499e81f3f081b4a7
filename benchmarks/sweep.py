"""Fits per second over a grid of starts, beside a curve_fit loop; and time and memory for a million."""

import resource
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import curve_fit

import engine
from benchmarks.reference import MENTEN, PEAK, in_turns, menten, menten_data, peak, peak_data

Starts = dict[str, np.ndarray]
PEER_STRIDE = 101  # curve_fit is timed on this share of the starts


def grid(side: int, **spans: tuple[float, float]) -> Starts:
    mesh = np.meshgrid(*(np.linspace(*span, side) for span in spans.values()))
    return {name: values.ravel() for name, values in zip(spans, mesh, strict=True)}


def loop(function: Callable[..., Any], table: Any, starts: np.ndarray) -> None:
    for start in starts:
        with suppress(RuntimeError):
            curve_fit(function, table["x"], table["y"], start)


def compare(title: str, formula: str, function: Callable[..., Any], table: Any, starts: Starts) -> None:
    every = np.column_stack(np.broadcast_arrays(*starts.values()))
    sampled = every[::PEER_STRIDE]
    times = in_turns(
        [partial(engine.sweep, formula, table, starts, "lm"), partial(loop, function, table, sampled)]
    )
    own, theirs = len(every) / times[0], len(sampled) / times[1]
    print(f"{title}: {own:,.0f} fits/s; curve_fit {theirs:,.0f} fits/s; {own / theirs:.0f}×")


def main() -> None:
    warnings.simplefilter("ignore")
    table, spans = menten_data(), {"b1": (1, 100), "b2": (0.05, 10)}
    compare("Michaelis-Menten, 200×200 starts", MENTEN, menten, table, grid(200, **spans))
    sweep = partial(engine.sweep, MENTEN, table, grid(200, **spans), "lm")
    bounded = partial(sweep, bounds={"b1": (None, 45), "b2": (1.5, None)})
    assert (bounded().params == [45, 1.5]).all(axis=None)
    free, held = in_turns([sweep, bounded])
    print(f"  with two binding bounds: {held / free:.2f} times the unbounded cost")
    starts = {"A": np.array(2.0)} | grid(200, mu=(-3, 5), w=(0.5, 5)) | {"c": np.array(0.0)}
    compare("A Gaussian plus offset, 200 rows, 200×200 starts", PEAK, peak, peak_data(200), starts)
    began = time.perf_counter()
    engine.sweep(MENTEN, table, grid(1000, **spans), "lm")
    seconds = time.perf_counter() - began
    most = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"A million starts: {seconds:.2f} s; peak memory of the process {most / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
