"""The published test problems, and the timing that the engine's benchmarks share."""

import json
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import sympy

from benchmarks.nist_files import read_nist_file

ROOT = Path(__file__).parent.parent
MAX_DIGITS = 11.0


def reference_path(name: str) -> Path:
    path = Path(os.environ.get("FITAPP_REFERENCE", ROOT.parent / "shared" / "reference")) / name
    if not path.exists():
        raise SystemExit(f"There is no {path}. docs/benchmarks.md says where to get the reference problems.")
    return path


def nist_problems(folder: Path) -> list[dict[str, Any]]:
    return [read_nist_file(path) for path in sorted(folder.glob("*.dat"))]


def classic_problems(path: Path) -> list[dict[str, Any]]:
    return json.loads(path.read_text(encoding="utf-8"))


def reference_case(path: Path, name: str) -> dict[str, Any]:
    return next(case for case in json.loads(path.read_text(encoding="utf-8")) if case["id"] == name)


def digits(found: dict[str, float], certified: dict[str, float]) -> float:
    """The fewest correct digits in any value."""
    errors = np.array([abs(found[name] / value - 1) for name, value in certified.items()])
    return float(np.clip(-np.log10(np.nan_to_num(errors, nan=1.0).max() + 1e-300), 0, MAX_DIGITS))


def reaches_certified_sse(sse: float, problem: dict[str, Any]) -> bool:
    return bool(sse <= problem["certified_sse"] * (1 + 1e-6) + 1e-22)


def reaches_published_minimum(sse: float, problem: dict[str, Any]) -> bool:
    minima = [problem["sse"], *(other["sse"] for other in problem["other_minima"])]
    return any(abs(sse - value) <= (1e-5 * value or 1e-12) for value in minima)


def as_function(expressions: str, names: list[str]) -> Callable[..., Any]:
    """The reference files' own expressions as a NumPy function, made without the engine."""
    parsed = sympy.parse_expr(expressions, evaluate=False)
    return sympy.lambdify(sympy.symbols(names), parsed, "numpy", docstring_limit=0)


def classic_residuals(problem: dict[str, Any]) -> Callable[..., Any]:
    function = as_function(f"[{', '.join(problem['residuals'])}]", list(problem["start"]))
    return lambda point: np.array(function(*point), dtype=float)


def nist_residuals(problem: dict[str, Any]) -> Callable[..., Any]:
    left, right = problem["formula"].split("=")
    function = as_function(f"({left}) - ({right})", [*problem["certified"], *problem["data"]])
    columns = [np.array(column, dtype=float) for column in problem["data"].values()]
    return lambda point: function(*point, *columns)


def best_seconds(work: Callable[[], Any], repeats: int = 5) -> float:
    """The least of several wall times, which other work on the machine disturbs least."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def in_turns(works: list[Callable[[], Any]], repeats: int = 1, rounds: int = 7) -> list[float]:
    """The best time of each, taken in turns so that a busy spell slows all alike."""
    return np.min([[best_seconds(work, repeats) for work in works] for _ in range(rounds)], axis=0).tolist()


MENTEN, PEAK = "y = b1*x/(b2 + x)", "y = A*exp(-(x - mu)^2/(2*w^2)) + c"


def menten(x: np.ndarray, b1: float, b2: float) -> np.ndarray:
    return b1 * x / (b2 + x)


def menten_data() -> dict[str, np.ndarray]:
    table = np.genfromtxt(ROOT / "sample_data" / "michaelis_menten.csv", delimiter=",", names=True)
    return {name: table[name].copy() for name in "xy"}


def peak(x: np.ndarray, height: float, centre: float, width: float, offset: float) -> np.ndarray:
    return height * np.exp(-((x - centre) ** 2) / (2 * width**2)) + offset


def peak_data(rows: int) -> dict[str, np.ndarray]:
    x = np.linspace(-10, 10, rows)
    return {"x": x, "y": peak(x, 3, 1, 2, 0.5) + np.random.default_rng(0).normal(0, 0.1, rows)}
