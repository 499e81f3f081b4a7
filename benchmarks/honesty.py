"""How often a wrong answer goes unflagged, on simulations of every named closed form, beside curve_fit.

The reference is a run from the truth. An answer is right if it fits as well and draws the same curve
between the rows. It is flagged if it did not converge, or carries a warning that the reference does not.
"""

import sys
import warnings
from collections import Counter
from typing import Any

import numpy as np
from scipy.optimize import curve_fit

import engine
from engine.formula import CATALOGUE, parse_formula
from engine.formula.ode_system import OdeSystem

# For each model, the range of x and of each true parameter.
TRUTHS: dict[str, tuple[tuple[float, float], dict[str, tuple[float, float]]]] = {
    "Michaelis-Menten": ((0.2, 20), {"Vmax": (1, 100), "Km": (0.5, 8)}),
    "Hill": ((0.2, 20), {"Vmax": (1, 100), "n": (0.8, 4), "K": (2, 8)}),
    "Substrate inhibition": ((0.2, 40), {"Vmax": (1, 100), "Km": (0.5, 3), "Ki": (8, 30)}),
    "Binding with background": ((0.2, 30), {"Bmax": (20, 100), "Kd": (0.5, 4), "NS": (0.2, 2)}),
    "Four-parameter logistic (4PL)": (
        (0.1, 30),
        {"d": (60, 120), "a": (1, 20), "EC50": (3, 10), "h": (1, 3)},
    ),
    "Dose-response (log dose)": (
        (-9, -4),
        {"bottom": (1, 20), "top": (60, 120), "h": (0.7, 2), "logEC50": (-7.5, -5.5)},
    ),
    "Exponential decay": ((0, 10), {"A": (1, 1000), "k": (0.1, 1)}),
    "Exponential growth": ((0, 10), {"A": (0.1, 50), "k": (0.1, 0.6)}),
    "Exponential decay to a plateau": ((0, 10), {"A": (2, 50), "k": (0.2, 1), "c": (1, 30)}),
    "Exponential rise to a plateau": ((0, 100), {"A": (1, 500), "k": (0.02, 0.1)}),
    "Double exponential": ((0, 20), {"A1": (5, 10), "k1": (0.8, 1.6), "A2": (2, 5), "k2": (0.05, 0.15)}),
    "Stretched exponential": ((0.1, 30), {"A": (1, 100), "tau": (3, 8), "beta": (0.5, 1.5)}),
    "Power law": ((0.5, 20), {"a": (0.5, 20), "b": (0.3, 2.5)}),
    "Power law with offset": ((0.5, 20), {"a": (1, 20), "b": (-1.2, -0.3), "c": (1, 10)}),
    "Logarithm": ((0.5, 50), {"a": (1, 10), "b": (0.5, 5)}),
    "Logistic growth": ((0, 40), {"L": (1, 1000), "k": (0.2, 0.8), "x0": (12, 28)}),
    "Gompertz": ((0, 40), {"A": (1, 1000), "k": (0.15, 0.5), "x0": (10, 22)}),
    "Boltzmann sigmoid": ((20, 90), {"bottom": (0.1, 1), "top": (2, 5), "x0": (45, 65), "w": (2, 6)}),
    "Weibull growth": ((0.5, 60), {"A": (50, 100), "tau": (10, 25), "beta": (0.8, 3)}),
    "Gaussian": ((400, 700), {"A": (1, 100), "mu": (470, 630), "sigma": (12, 40), "c": (0.5, 10)}),
    "Lorentzian": ((0, 10), {"A": (1, 100), "x0": (2.5, 7.5), "gamma": (0.4, 1.2), "c": (0.5, 10)}),
    "Sine": ((0, 10), {"A": (1, 10), "omega": (0.8, 4), "phi": (0.2, 3), "c": (0.5, 10)}),
    "Damped sine": (
        (0, 10),
        {"A": (1, 10), "k": (0.05, 0.3), "omega": (1.5, 4), "phi": (0.2, 3), "c": (0.5, 10)},
    ),
    "Arrhenius": ((280, 360), {"A": (1e6, 1e10), "Ea": (3e4, 6e4)}),
    "Line with a break": ((0, 10), {"a": (1, 10), "b1": (1, 3), "x0": (3, 7), "b2": (-2, -0.2)}),
    "Straight line": ((0, 10), {"a": (1, 10), "b": (0.5, 5)}),
    "Quadratic": ((0, 10), {"a": (1, 10), "b": (-5, -1), "c": (0.2, 1)}),
    "Cubic": ((-3, 3), {"a": (1, 10), "b": (-5, -1), "c": (0.2, 1), "d": (0.2, 1)}),
    "Quartic": ((-3, 3), {"a0": (1, 10), "a1": (0.5, 2), "a2": (-5, -1), "a3": (0.1, 0.5), "a4": (0.1, 0.5)}),
}
SAME_SSE = 1e-3
SAME_CURVE = 3.0  # standard deviations of the noise


def simulated(
    name: str, random: np.random.Generator
) -> tuple[dict[str, float], dict[str, np.ndarray], float]:
    (low, high), ranges = TRUTHS[name]
    truth = {
        key: np.sign(ends[0]) * np.exp(random.uniform(*np.sort(np.log(np.abs(ends)))))
        for key, ends in ranges.items()
    }
    rows = int(random.choice([20, 30, 50, 100]))
    spacings = [np.linspace(low, high, rows), np.sort(random.uniform(low, high, rows))]
    spacings += [np.geomspace(low, high, rows)] if low > 0 else []
    x = spacings[random.integers(len(spacings))]
    clean = curve(name, x, *truth.values())
    noise = np.ptp(clean) * 10 ** random.uniform(-2.5, -1.3)
    digits = random.choice([4, 6, 17])
    printed = np.array([float(f"{value:.{digits}g}") for value in x])
    return truth, {"x": printed, "y": clean + random.normal(0, noise, rows)}, noise


def curve(name: str, x: np.ndarray, *values: float) -> np.ndarray:
    return parse_formula(CATALOGUE[name].formula, ("x", "y")).values(np.array(values)[:, None], {"x": x})[
        :, 0
    ]


def is_right(name: str, table: Any, point: np.ndarray, reference: engine.FitResult, noise: float) -> bool:
    x = table["x"]
    between = x[:-1] + 0.382 * np.diff(x)
    sse = ((table["y"] - curve(name, x, *point)) ** 2).sum()
    apart = np.sqrt(np.mean((curve(name, between, *point) - curve(name, between, *reference.point)) ** 2))
    return bool(sse <= reference.sse * (1 + SAME_SSE) and apart <= SAME_CURVE * noise)


def by_curve_fit(name: str, table: Any, start: Any) -> tuple[np.ndarray, bool]:
    try:
        point, covariance = curve_fit(lambda x, *p: curve(name, x, *p), table["x"], table["y"], start)
    except RuntimeError:
        return np.full(len(start), np.nan), True
    return point, not np.isfinite(covariance).all()


def outcome(right: bool, flagged: bool) -> str:
    return ("false alarm" if flagged else "right") if right else "flagged" if flagged else "silently wrong"


def main(sets: int = 20, seed: int = 0) -> None:
    warnings.simplefilter("ignore")
    formulas = {name: parse_formula(model.formula, ("x", "y")) for name, model in CATALOGUE.items()}
    assert TRUTHS.keys() == {name for name, formula in formulas.items() if not isinstance(formula, OdeSystem)}
    random, tallies = np.random.default_rng(seed), Counter[tuple[str, str, str]]()
    for name in TRUTHS:
        for number in range(sets):
            truth, table, noise = simulated(name, random)
            reference = engine.fit(CATALOGUE[name].formula, table, truth, "geodesic-lm")
            ones = dict.fromkeys(truth, 1.0)
            off = {key: value * 10 ** random.uniform(-1, 1) for key, value in truth.items()}
            if not reference.converged:
                tallies["any", "reference", "has no minimum"] += 1
                continue
            for kind, start in {"no start": None, "ones": ones, "off by up to 10×": off}.items():
                result = engine.fit(CATALOGUE[name].formula, table, start)
                flagged = not result.converged or len(result.warnings) > len(reference.warnings)
                found = outcome(is_right(name, table, result.point, reference, noise), flagged)
                tallies[kind, "fitapp", found] += 1
                if found in ("silently wrong", "false alarm"):
                    print(
                        f"{found}: {name} {number}, {kind}, SSE ×{result.sse / reference.sse:.4f}",
                        result.warnings,
                    )
                point, flagged = by_curve_fit(name, table, list((start or ones).values()))
                tallies[
                    kind, "curve_fit", outcome(is_right(name, table, point, reference, noise), flagged)
                ] += 1
    outcomes = ("right", "flagged", "silently wrong", "false alarm")
    print("| Start | Solver | " + " | ".join(outcomes) + " |\n" + "|---" * 6 + "|")
    for kind, solver in dict.fromkeys(key[:2] for key in tallies if key[1] != "reference"):
        print(
            f"| {kind} | {solver} | "
            + " | ".join(str(tallies[kind, solver, each]) for each in outcomes)
            + " |"
        )
    print(f"No minimum from the truth, so left out: {tallies['any', 'reference', 'has no minimum']}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
