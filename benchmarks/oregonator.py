"""The Oregonator, a stiff system with sharp oscillations, for a visitor to drag."""

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

from fitapp.files.project import dump_project
from fitapp.setups import Setup
from fitapp.table import Table

FORMULA = (
    "dA/dt = s*(B + A*(1 - q*A - B)); dB/dt = (C - (1 + A)*B)/s; dC/dt = w*(A - C); "
    "A(0) = 1; B(0) = 2; C(0) = 3; y = ln(C)"
)
TRUTH = {"s": 77.27, "q": 8.375e-6, "w": 0.161}
TIMES = np.linspace(6, 360, 60)


def curve(times: np.ndarray, s: float, q: float, w: float) -> np.ndarray:
    def rates(_: float, state: np.ndarray) -> list[float]:
        a, b, c = state
        return [s * (b + a * (1 - q * a - b)), (c - (1 + a) * b) / s, w * (a - c)]

    solved = solve_ivp(rates, (0, times[-1]), [1, 2, 3], "LSODA", times, rtol=1e-9, atol=1e-9)
    return np.log(solved.y[2])


def project() -> bytes:
    """Noisy data, and a start at the true values."""
    y = curve(TIMES, **TRUTH) + np.random.default_rng(0).normal(0, 0.05, len(TIMES))
    table = Table(pd.DataFrame({"t": TIMES, "y": y}), "Oregonator")
    return dump_project(table, Setup(x="t", y="y", formula=FORMULA, start=TRUTH))
