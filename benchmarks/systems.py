"""An SIR epidemic: one fit and a 100 × 100 surface, against SciPy's `solve_ivp` at the same accuracy."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

import engine
from benchmarks.reference import in_turns
from engine.fitting.building import build_problem
from engine.landscape.surface import sse_slice

SIR = "dS/dt = -beta*S*I/763; dI/dt = beta*S*I/763 - gamma*I; S(0) = 762; I(0) = 1; in_bed = I"
# Boys in bed with influenza at a boarding school (BMJ 1978).
DAYS = np.arange(1.0, 15)
IN_BED = np.array([3.0, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4])
START = {"beta": 1.0, "gamma": 0.2}


def rates(_: float, state: np.ndarray, beta: float, gamma: float) -> list[float]:
    infections = beta * state[0] * state[1] / 763
    return [-infections, infections - gamma * state[1]]


def infected(point: np.ndarray, method: str, tolerance: float) -> np.ndarray:
    options = {"method": method, "rtol": tolerance, "atol": tolerance, "args": tuple(point)}
    return solve_ivp(rates, (0, DAYS[-1]), [762, 1], t_eval=DAYS, **options).y[1]


def main() -> None:
    table = {"t": DAYS, "in_bed": IN_BED}
    fit, problem = engine.fit(SIR, table, START), build_problem(SIR, table)
    exact = infected(fit.point, "DOP853", 3e-14)

    def error(curve: np.ndarray) -> float:
        return float(np.abs(curve - exact).max() / exact.max())

    print(f"The engine's curve is within {error(fit.fitted):.1e} of the true one.")
    axes = {0: np.linspace(0.5, 3, 100), 1: np.linspace(0.1, 1, 100)}
    for method in ("DOP853", "LSODA"):
        # The loosest tolerance that comes within twice the engine's error.
        tolerance = next(
            each
            for each in 10 ** -np.arange(6, 13.6, 0.5)
            if error(infected(fit.point, method, each)) <= 2 * error(fit.fitted)
        )

        def scipy_fit(method: str = method, tolerance: float = tolerance) -> np.ndarray:
            return least_squares(
                lambda point: IN_BED - infected(point, method, tolerance), [*START.values()]
            ).x

        ours, theirs, surface, calls = in_turns(
            [
                lambda: engine.fit(SIR, table, START).stderr,
                scipy_fit,
                lambda: sse_slice(problem, fit.point, axes),
                lambda m=method, t=tolerance: [infected(fit.point, m, t) for _ in range(100)],
            ],
            repeats=2,
            rounds=5,
        )
        gap = np.abs(scipy_fit() / fit.point - 1).max()
        print(f"{method} at a tolerance of {tolerance:.0e}; the estimates agree to {gap:.0e}")
        print(
            f"  one fit: {1e3 * ours:.2f} ms against {1e3 * theirs:.0f} ms, {theirs / ours:.0f} times as fast"
        )
        print(f"  the surface: {1e3 * surface:.0f} ms against {1e3 * calls:.0f} ms for 100 calls")


if __name__ == "__main__":
    main()
