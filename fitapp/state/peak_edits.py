"""Adding and removing peaks. The formula and the start are the only record of them."""

import math
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.constraints.feasible import Feasible
from engine.errors import InputError
from engine.formula import Formula, parse_formula
from engine.peaks import baseline_at, peak_names, peaks_of
from engine.peaks.peak import plain_point
from engine.peaks.placing import placed
from engine.peaks.writing import polynomial_instead, with_peak, without_line
from engine.problem import Problem
from fitapp.fitting.runs import Prepared
from fitapp.setups import Setup
from fitapp.state import edits

# By the degree of the polynomial.
BASELINES = {0: "a constant", 1: "a sloping line", 2: "a parabola", None: "the present model"}
_ENVELOPE_ROUNDS = 12
_SMOOTHED_POINTS = 150  # across the data, when a width is read from them


@dataclass(frozen=True)
class PeakTool:
    """What a click on the data plot adds. The baseline replaces a model that has no peak yet."""

    shape: str = "Gaussian"
    baseline: int | None = 1


def with_peak_added(prepared: Prepared, setup: Setup, tool: PeakTool, x: float, y: float | None) -> Setup:
    """With its top at (x, y), or with no y, or several groups, on the data at x."""
    problem = prepared.thinned
    table = prepared.table
    assert problem.formula is not None
    column = next(iter(problem.columns), None)
    if column is None or len(problem.columns) > 1 or problem.is_system:
        raise InputError(
            "Peaks need a plain formula in one predictor. Pick one first, such as the straight line."
        )
    degree = None if peaks_of(problem.formula) else tool.baseline
    text = setup.formula
    if degree is not None:
        text = polynomial_instead(text, table.columns, column, degree)
        setup = edits.unstarted(setup).changed(fixed={}, bounds={}, constraints=(), shared=())
    formula = parse_formula(
        with_peak(text, table.columns, column, tool.shape), table.columns, x=setup.x, y=setup.y
    )
    if not peaks_of(formula):
        raise InputError("A peak cannot be added to this model. Choose another baseline.")

    start: dict[str, float] = {}
    labels = problem.groups.labels if problem.groups else (None,)
    for label, (columns, rows) in zip(labels, problem.columns_by_group, strict=True):
        names = [
            name if label is None or name in setup.shared else f"{name}[{label}]"
            for name in formula.parameters
        ]
        point = np.array([setup.start.get(name, math.nan) for name in names])
        order = np.argsort(columns[column])
        data = columns[column][order], problem.observed[rows][order]
        if degree is not None:
            top = np.interp(x, data[0], _smoothed(data[1])) if y is None or len(labels) > 1 else y
            point[: degree + 1] = _baseline(problem, *data, degree, 1 if top >= np.median(data[1]) else -1)
        point = _with_last_peak_at(formula, point, data, x, y if len(labels) == 1 else None)
        start |= dict(zip(names, point.tolist(), strict=True))
    return edits.with_formula(setup, formula.text).changed(start=start)


def removable_peaks(prepared: Prepared) -> dict[str, str]:
    """The formula without each peak that has a line of its own."""
    formula = prepared.problem.formula
    assert formula is not None
    texts = {name: without_line(formula, prepared.table.columns, name) for name in peak_names(formula)}
    return {name: text for name, text in texts.items() if text}


def _with_last_peak_at(
    formula: Formula,
    point: Floats,
    data: tuple[Floats, Floats],
    x: float,
    y: float | None,
) -> Floats:
    """`point` is NaN for the parameters that are new."""
    xs = data[0]
    ys = _smoothed(data[1])
    top = float(np.interp(x, xs, ys)) if y is None else y
    is_new = np.isnan(point)
    peak = peaks_of(formula)[-1]
    point = np.where(is_new, plain_point(len(point)), point)
    above = ys - baseline_at(formula, point, xs)
    height = top - float(baseline_at(formula, point, np.array([x]))[0]) or 0.1 * np.ptp(ys) or 1.0
    if not math.isfinite(height):
        raise InputError("The baseline is undefined there, so a peak cannot stand on it.")
    width = _width_at(xs, above / height, x)
    point = placed(formula, peak, point, Feasible.unlimited(len(point)), centre=x, height=height, width=width)
    for at in peak.curve.used:
        size = width if at in peak.controls.positions else abs(point[at])
        point[at] = round(point[at], 2 - math.floor(math.log10(size)))
    return point


def _smoothed(y: Floats) -> Floats:
    half = len(y) // _SMOOTHED_POINTS // 2
    return np.convolve(np.pad(y, half, mode="edge"), np.full(2 * half + 1, 1 / (2 * half + 1)), "valid")


def _baseline(problem: Problem, x: Floats, y: Floats, degree: int, sign: int) -> list[float]:
    coefficients = _envelope(x, _smoothed(y), degree, sign)
    # Counts, and a variance that follows the curve, are undefined where the model is not positive.
    needs_room = problem.has_counts or problem.variance is not None
    if needs_room and np.polynomial.polynomial.polyval(x, coefficients).min() <= 0:
        return [float(f"{max(np.median(y), 0.01 * y.max()):.3g}"), *[0.0] * degree]
    return coefficients


def _envelope(x: Floats, y: Floats, degree: int, sign: int) -> list[float]:
    """The coefficients of a polynomial under the peaks, or with a negative `sign` over the dips."""
    span = np.ptp(x) or 1.0
    powers = np.vander((x - x[0]) / span, degree + 1, increasing=True)
    clipped = sign * y
    for _ in range(_ENVELOPE_ROUNDS):
        scaled = np.linalg.lstsq(powers, clipped)[0]
        clipped = np.minimum(clipped, powers @ scaled)
    raw = np.polynomial.Polynomial(sign * scaled)(np.polynomial.Polynomial([-x[0] / span, 1 / span])).coef
    # Far from x = 0 the terms cancel, and need more digits.
    digits = 3 + degree * math.ceil(math.log10(max(np.abs(x).max() / span, 1)))
    return [float(f"{value:.{digits}g}") for value in np.pad(raw, (0, degree + 1 - len(raw)))]


def _width_at(x: Floats, shares: Floats, centre: float) -> float:
    """From the side on which the data first fall to half: the other may hold a neighbour."""
    span = float(np.ptp(x)) or abs(centre) or 1.0
    if (
        np.interp(centre, x, shares) < 0.5
    ):  # the data show no such peak, so any width that can be seen will do
        return span / 25
    reach = np.abs(x - centre)[shares < 0.5].min(initial=span / 6)
    return max(2 * float(reach), 2 * span / len(np.unique(x)))
