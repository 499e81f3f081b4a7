"""Errors in x beside odrpack, which is given exact derivatives. Ours include the verdict and the errors."""

from functools import partial

import numpy as np
from odrpack import odr_fit

import engine
from benchmarks.reference import in_turns

FORMULA, TRUTH, START = "y = A*exp(-x/tau) + b", (10, 3, 1), (8.0, 2.0, 0.5)
SIGMA_X, SIGMA_Y = 0.1, 0.2


def decay(x: np.ndarray, point: np.ndarray) -> np.ndarray:
    return point[0] * np.exp(-x / point[1]) + point[2]


def slopes_in_parameters(x: np.ndarray, point: np.ndarray) -> np.ndarray:
    fall = np.exp(-x / point[1])
    return np.array([fall, point[0] * fall * x / point[1] ** 2, np.ones(len(x))])


def slope_in_x(x: np.ndarray, point: np.ndarray) -> np.ndarray:
    return -point[0] / point[1] * np.exp(-x / point[1])


def ours(x: np.ndarray, y: np.ndarray, method: str) -> np.ndarray:
    result = engine.fit(FORMULA, {"x": x, "y": y}, START, method, sigma=SIGMA_Y, sigma_x=SIGMA_X)
    assert result.converged and result.stderr
    return result.point


def peer(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    weights = {"weight_x": SIGMA_X**-2, "weight_y": SIGMA_Y**-2}
    return odr_fit(decay, x, y, START, jac_beta=slopes_in_parameters, jac_x=slope_in_x, **weights).beta


def main() -> None:
    random = np.random.default_rng(0)
    for rows in (1_000, 10_000, 100_000, 1_000_000):
        true_x = np.linspace(0, 10, rows)
        x = true_x + random.normal(0, SIGMA_X, rows)
        y = decay(true_x, np.array(TRUTH)) + random.normal(0, SIGMA_Y, rows)
        works = [partial(ours, x, y, "lm"), partial(ours, x, y, "auto"), partial(peer, x, y)]
        gap = np.abs(works[0]() / works[2]() - 1).max()
        lm, auto, theirs = (1e3 * seconds for seconds in in_turns(works, 1))
        print(
            f"{rows:9,} rows   lm {lm:8.1f} ms ({1e3 * lm / rows:.2f} µs a row)   auto {auto:8.1f} ms   "
            f"odrpack {theirs:8.1f} ms   estimates differ by {gap:.0e}"
        )


if __name__ == "__main__":
    main()
