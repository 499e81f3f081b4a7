"""Start rules of the named models.

A rule offers candidates for the nonlinear parameters, scaled to the data. The linear parameters are
solved for at each candidate, and the candidate with the least SSE is the start.
"""

from collections.abc import Callable, Mapping

import numpy as np

from engine.arrays import Floats, Ints
from engine.formula.parsing.parser import Formula

# From x (sorted, finite) and y, the values of one parameter that are worth trying.
StartRule = Callable[[Floats, Floats], Floats]
SCORED_ROWS = 200


def _span(x: Floats) -> float:
    return float(x[-1] - x[0]) or abs(float(x[0])) or 1.0


def _spacing(x: Floats) -> float:
    gaps = np.diff(x)
    return float(np.median(gaps[gaps > 0])) if gaps.any() else _span(x)


def _both_signs(values: Floats) -> Floats:
    return np.concatenate([values, -values])


def choices(*values: float) -> StartRule:
    """For a parameter without units, such as an exponent."""
    return lambda x, y: np.array(values, dtype=float)


def widths(x: Floats, y: Floats) -> Floats:
    """Distances along x, from the spacing of the points to beyond their span."""
    return np.geomspace(_spacing(x) / 2, 4 * _span(x), 20)


def rates(x: Floats, y: Floats) -> Floats:
    return 1 / np.geomspace(_spacing(x) / 2, 20 * _span(x), 28)


def signed_rates(x: Floats, y: Floats) -> Floats:
    return _both_signs(rates(x, y))


def half_points(x: Floats, y: Floats) -> Floats:
    """Positive values of x, from below the smallest to above the largest."""
    sizes = np.abs(x[x != 0]) if x.any() else np.ones(1)
    return np.geomspace(sizes.min() / 3, sizes.max() * 5, 28)


def midpoints(x: Floats, y: Floats) -> Floats:
    return np.concatenate([np.linspace(x[0], x[-1], 13), np.quantile(x, np.linspace(0.1, 0.9, 8))])


def peaks(x: Floats, y: Floats) -> Floats:
    return np.concatenate([x[[y.argmax(), y.argmin()]], np.linspace(x[0], x[-1], 19)])


def exponents(x: Floats, y: Floats) -> Floats:
    """Powers of x. Data over a narrow range of x can call for large ones."""
    positive = x[x > 0]
    reach = float(np.log(positive[-1] / positive[0])) if positive.size else 0.0
    return _both_signs(np.concatenate([np.arange(1, 17) / 4, np.geomspace(0.1, 12, 12) / (reach or 1.0)]))


def energies(gas_constant: float) -> StartRule:
    """Activation energies that change the rate by plausible factors over the range of temperatures."""

    def rule(x: Floats, y: Floats) -> Floats:
        coldness = np.sort(1 / x[x != 0]) if x.any() else np.ones(1)
        return _both_signs(gas_constant * np.geomspace(0.05, 30, 40) / _span(coldness))

    return rule


def frequencies(x: Floats, y: Floats) -> Floats:
    """The strongest angular frequencies below the Nyquist limit, and some of about one cycle or less."""
    cells = min(16 * len(x), 2**18)
    padding = 8
    cell = _span(x) / cells
    binned = np.bincount(np.rint((x - x[0]) / cell).astype(int), weights=y - y.mean())
    power = np.abs(np.fft.rfft(binned, padding * cells))
    angular = 2 * np.pi * np.fft.rfftfreq(padding * cells, cell)
    is_peak = (power[1:-1] >= power[:-2]) & (power[1:-1] > power[2:]) & (angular[1:-1] < np.pi / _spacing(x))
    found = 1 + np.flatnonzero(is_peak)
    strongest = found[np.argsort(power[found])[-4:]]
    return np.concatenate([angular[strongest], 2 * np.pi / _span(x) * np.array([0.3, 0.6, 0.9, 1.2])])


def decay_rates(x: Floats, y: Floats) -> Floats:
    return np.geomspace(0.3, 30, 7) / _span(x)


phases = choices(*np.linspace(-np.pi, np.pi, 16, endpoint=False))


def _scored_rows(y: Floats) -> Ints:
    """An even subset, with the neighbours of the extremes so that a narrow peak is not missed."""
    if len(y) <= SCORED_ROWS:
        return np.arange(len(y))
    even = np.linspace(0, len(y) - 1, SCORED_ROWS).astype(int)
    near = np.add.outer([y.argmax(), y.argmin()], np.arange(-5, 6)).ravel()
    return np.union1d(even, near.clip(0, len(y) - 1))


def _least_sse(basis: Floats, target: Floats) -> Floats:
    """What is left of each target (n, B) after projection on its basis (q, n, B), by Gram-Schmidt."""
    done: list[Floats] = []
    for column in basis:
        column = column / np.abs(column).max(axis=0)
        for unit in done:
            column = column - unit * (unit * column).sum(axis=0)
        length = np.sqrt((column * column).sum(axis=0))
        done.append(column / np.where(length > 1e-9, length, np.inf))
        target = target - done[-1] * (done[-1] * target).sum(axis=0)
    return np.nan_to_num((target * target).sum(axis=0), nan=np.inf, posinf=np.inf)


def _coefficients(basis: Floats, target: Floats) -> Floats:
    scales = np.abs(basis).max(axis=1)
    return np.linalg.lstsq(basis.T / scales, target, rcond=1e-15)[0] / scales


def _in_order(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The finite rows by x, or none if x has no usable scale."""
    usable = np.isfinite(x) & np.isfinite(y)
    order = np.argsort(x[usable], kind="stable")
    x = x[usable][order]
    y = y[usable][order]
    has_scale = len(x) and np.isfinite(_span(x)) and _spacing(x) >= np.finfo(float).tiny
    return (x, y) if has_scale else (x[:0], y[:0])


@np.errstate(all="ignore")
def start_from_rules(formula: Formula, rules: Mapping[str, StartRule], x: Floats, y: Floats) -> Floats:
    """A finite start for a formula in x, whose parameters without a rule are linear."""
    x, y = _in_order(x, y)
    if not len(x):
        return np.ones(len(formula.parameters))
    axes = [rules[name](x, y) if name in rules else np.zeros(1) for name in formula.parameters]
    points = np.stack(np.meshgrid(*axes)).reshape(len(axes), -1)
    linear = [index for index, name in enumerate(formula.parameters) if name not in rules]

    rows = _scored_rows(y)
    offset, gradient = formula.values_and_gradient(points, {"x": x[rows]})
    defined = np.isfinite(offset).any(axis=1)
    basis = gradient[linear][:, defined]
    target = (y[rows, None] - offset)[defined]
    sse = _least_sse(basis, target / (np.abs(y).max() or 1.0)) if defined.any() else np.full(1, np.inf)
    if not np.isfinite(sse.min()):
        return np.ones(len(axes))
    # Of equally good starts, such as a sine and its negative shifted by π, take a positive amplitude.
    ties = np.flatnonzero(sse <= sse.min() * (1 + 1e-9))[:4]
    for tie in ties:
        points[linear, tie] = _coefficients(basis[:, :, tie], target[:, tie])
    best = points[:, ties[points[linear[0], ties].argmax()]]
    return np.where(np.isfinite(best), best, 1.0)


@np.errstate(all="ignore")
def best_candidate(formula: Formula, rule: StartRule, x: Floats, y: Floats) -> Floats:
    """The same from one rule that offers whole points, (p, B)."""
    x, y = _in_order(x, y)
    if not len(x):
        return np.ones(len(formula.parameters))
    points = rule(x, y)
    rows = _scored_rows(y)
    misses = y[rows, None] - formula.values(points, {"x": x[rows]})
    best = points[:, _least_sse(np.empty((0, *misses.shape)), misses / np.abs(y).max()).argmin()]
    return np.where(np.isfinite(best), best, 1.0)
