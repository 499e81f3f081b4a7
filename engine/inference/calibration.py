"""Reading a standard curve backwards: the x at which the fitted curve takes a given y.

The intervals are the stretches of x over which a band contains y, as in Fieller's theorem. So they are
lopsided where the curve bends, and open where it levels off.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine import checks
from engine.arrays import Bools, Floats
from engine.errors import InputError
from engine.inference.bands import Bands, bands, group_index
from engine.inference.solution import Solution

MAX_CROSSINGS = 50
# Beyond the data, x is followed for this many times their range. A system must be integrated all the way.
_REACH = 1e9
_REACH_OF_SYSTEM = 10.0


@dataclass(frozen=True)
class Crossing:
    """One place where a curve takes the y that was asked for.

    Attributes
    ----------
    x : float
        The place.
    confidence : tuple of float
        Its interval if y is exact.
    prediction : tuple of float
        Its interval if y was measured with the scatter of the data.
    extrapolated : bool
        Whether it lies beyond the data.
    """

    x: float
    confidence: tuple[float, float]
    prediction: tuple[float, float]
    extrapolated: bool


@dataclass(frozen=True)
class Calibration:
    """The answer of `x_at`.

    Attributes
    ----------
    y : float
        The height that was asked for.
    crossings : tuple of Crossing
        There may be none, one or several.
    level : float
        The confidence level.
    notes : tuple of str
        Sentences on what is open, missing or doubtful. Show them with the figures.
    """

    y: float
    crossings: tuple[Crossing, ...]
    level: float
    notes: tuple[str, ...]


def x_at(
    result: Solution,
    y: float,
    level: float = 0.95,
    *,
    group: object = None,
    weights: float | None = None,
    sigma: float | None = None,
    replicates: int = 1,
) -> Calibration:
    """Read a standard curve backwards: find the x at which it takes a given y.

    Parameters
    ----------
    result : FitResult
        A fit.
    y : float
        The height, on the scale of the formula's left side.
    level : float
        The confidence level, between 0 and 1.
    group : str, optional
        The group whose curve is meant.
    weights, sigma : optional
        The precision of a new measurement, as for `fit`. In a weighted fit it is by default that of the data
        nearby.
    replicates : int
        The prediction is for the mean of this many measurements.

    Returns
    -------
    Calibration
        Every crossing within the range of the data; failing that, the nearest beyond it on each side.

    Examples
    --------
    >>> import engine
    >>> table = {"S": [1, 2, 4, 8, 16, 32], "rate": [1.7, 2.8, 4.5, 6.1, 7.7, 8.6]}
    >>> result = engine.fit("rate = Vmax*S/(Km + S)", table)
    >>> (crossing,) = engine.x_at(result, 5).crossings
    >>> round(crossing.x, 1)
    5.0
    """
    problem = result.problem
    y = checks.number(y, "y", "data")
    if len(problem.columns) != 1:
        raise InputError("Reading x from y needs a model with exactly one predictor.", topic="model")
    for name, value in (("weights", weights), ("sigma", sigma)):
        if value is not None:
            checks.number(value, name, "weights")
    ((name, data),) = problem.columns.items()
    if problem.groups is not None:
        data = data[problem.groups.rows[group_index(problem, group)]]

    def bands_at(x: Floats) -> Bands:
        return bands(
            result, x, level, group=group, weights=weights, sigma=sigma, exact_x=True, replicates=replicates
        )

    grid = _grid(data, _REACH_OF_SYSTEM if problem.is_system else _REACH)
    along = bands_at(grid)
    roots = _roots(lambda x: bands_at(x).fitted - y, grid, along.fitted - y, data.min(), data.max())
    # The grid runs so far out that its own notes would speak of places that nobody asked about.
    notes = list(bands_at(np.array(roots[:MAX_CROSSINGS] or data[:1])).notes)
    crossings = []
    for x in roots[:MAX_CROSSINGS]:
        confidence, prediction = (
            _stretch(bands_at, kind, y, x, grid, along) for kind in ("confidence", "prediction")
        )
        crossings.append(Crossing(x, confidence, prediction, not data.min() <= x <= data.max()))
    if not roots:
        notes.append(f"The fitted curve does not reach {y:g}, so there is no {name} to read off.")
    if len(roots) > 1:
        listed = f" The first {MAX_CROSSINGS} are listed." if len(roots) > MAX_CROSSINGS else ""
        notes.append(f"The curve takes this value at {len(roots):,} values of {name}.{listed}")
    if any(crossing.extrapolated for crossing in crossings):
        notes.append(f"This is an extrapolation: {name} was measured from {data.min():g} to {data.max():g}.")
    if any(math.isinf(limit) for each in crossings for limit in (*each.confidence, *each.prediction)):
        notes.append(f"An interval is open: the curve is too flat or too uncertain there to limit {name}.")
    return Calibration(y, tuple(crossings), along.level, tuple(notes))


def _grid(data: Floats, reach: float) -> Floats:
    """Fine among the data and near zero, where models often end, and ever coarser beyond."""
    known = np.unique(data)
    span = np.ptp(known) or abs(known[0]) or 1.0
    among = np.interp(np.linspace(0, len(known) - 1, 2001), np.arange(len(known)), known)
    even = np.linspace(known[0], known[-1], 2001)
    away = span * np.geomspace(1e-4, reach, 800)
    small = abs(known[known != 0]).min(initial=span) * np.geomspace(1e-12, 1, 300)
    return np.unique(np.concatenate([among, even, known[0] - away, known[-1] + away, small, -small, [0.0]]))


def _boundary(holds: Callable[[Floats], Bools], inside: Floats, outside: Floats) -> tuple[Floats, Floats]:
    """Narrow each bracket onto the point where `holds`, which takes (m, k) values, first fails."""
    fractions = np.linspace(0, 1, 65)
    each = np.arange(len(inside))
    if len(inside):
        for _ in range(8):
            x = inside[:, None] + (outside - inside)[:, None] * fractions
            fails = ~holds(x)
            fails[:, 0] = False
            fails[:, -1] = True
            first = fails.argmax(axis=1)
            inside = x[each, first - 1]
            outside = x[each, first]
    return inside, outside


@np.errstate(all="ignore")
def _roots(
    gap_at: Callable[[Floats], Floats], grid: Floats, gaps: Floats, low: float, high: float
) -> list[float]:
    signs = np.sign(gaps)
    # A curve that only rounds to y, far out on its asymptote, has not reached it.
    beside = np.pad(signs, 1, constant_values=np.nan)
    met = grid[(signs == 0) & (beside[:-2] != 0) & (beside[2:] != 0)]
    at = np.flatnonzero(signs[:-1] * signs[1:] < 0)
    left, right = _boundary(
        lambda x: np.sign(gap_at(x.ravel())).reshape(x.shape) == signs[at, None], grid[at], grid[at + 1]
    )
    # The sign also changes at a pole or a jump, where the gap does not close.
    closes = abs(gap_at(right) - gap_at(left)) <= 1e-3 * abs(gaps[at + 1] - gaps[at])
    roots = np.sort(np.concatenate([met, right[closes]]))
    if (within := (roots >= low) & (roots <= high)).any():
        return roots[within].tolist()
    breaks = np.concatenate([right[~closes], grid[~np.isfinite(gaps)]])
    below = roots[(roots < low) & (roots > breaks[breaks < low].max(initial=-np.inf))]
    above = roots[(roots > high) & (roots < breaks[breaks > high].min(initial=np.inf))]
    return [*below[-1:].tolist(), *above[:1].tolist()]


def _stretch(
    bands_at: Callable[[Floats], Bands], kind: str, y: float, root: float, grid: Floats, along: Bands
) -> tuple[float, float]:
    """The unbroken stretch of x around `root` in which one kind of band contains y."""

    def contains(found: Bands) -> Bools:
        return (getattr(found, f"{kind}_low") <= y) & (y <= getattr(found, f"{kind}_high"))

    if np.isnan(getattr(bands_at(np.array([root])), f"{kind}_low")[0]):
        return math.nan, math.nan
    outside = grid[~contains(along)]
    ends = np.array(
        [outside[outside < root].max(initial=-np.inf), outside[outside > root].min(initial=np.inf)]
    )
    closed = np.isfinite(ends)
    last = np.array([grid[grid > ends[0]].min(initial=root), grid[grid < ends[1]].max(initial=root)])
    ends[closed] = _boundary(
        lambda x: contains(bands_at(x.ravel())).reshape(x.shape), last[closed], ends[closed]
    )[0]
    # A band that has grown beyond the range of the arithmetic has not closed.
    ends = np.where(
        closed & (bands_at(np.where(closed, ends, root)).stderr > 1e100 * (abs(y) + 1)),
        [-np.inf, np.inf],
        ends,
    )
    return float(ends[0]), float(ends[1])
