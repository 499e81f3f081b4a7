"""The straight-line fit of transformed data, which was the way to fit these models before computers.

A formula is recognised by what it computes and not by its spelling: it has two parameters, and on the
transformed axes its curve is a straight line at any values of them.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Floats, Ints
from engine.errors import InputError
from engine.fitting.building import build_problem
from engine.formula import Formula
from engine.formula.tree.calculus import PIECEWISE_CONSTANT


class AxisTransform(NamedTuple):
    label: str
    transform: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]


PLAIN = AxisTransform("{}", np.positive, np.ones_like)
LOG = AxisTransform("ln({})", np.log, np.reciprocal)
NEGATIVE_LOG = AxisTransform("ln(−{})", lambda values: np.log(-values), np.reciprocal)
RECIPROCAL = AxisTransform("1/{}", np.reciprocal, lambda values: -1 / values**2)


class Linearization(NamedTuple):
    kind: str
    x: AxisTransform
    y: AxisTransform


LINEARIZATIONS = (
    Linearization("power law", LOG, LOG),
    Linearization("exponential", PLAIN, LOG),
    Linearization("Michaelis-Menten", RECIPROCAL, RECIPROCAL),
    Linearization("Arrhenius", RECIPROCAL, LOG),
)


@dataclass(frozen=True, eq=False)
class LinearizedFit:
    """The answer of `fit_linearized`.

    Attributes
    ----------
    params : dict
        The model's parameters, by name.
    kind : str
        Which of the four models the formula is.
    intercept, slope, sse : float
        Those of the line, on the transformed axes.
    x_label, y_label : str
        The names of those axes.
    notes : tuple of str
        Sentences on what is open, missing or doubtful. Show them with the figures.
    x, y : array
        The transformed data.
    rows : array
        Their positions in the table.
    """

    params: dict[str, float]
    kind: str
    intercept: float
    slope: float
    sse: float
    x_label: str
    y_label: str
    notes: tuple[str, ...]
    x: Floats = field(repr=False)
    y: Floats = field(repr=False)
    rows: Ints = field(repr=False)
    _formula: Formula = field(repr=False)
    _axes: Linearization = field(repr=False)
    _ends: Floats = field(repr=False)

    @np.errstate(all="ignore")
    def transform(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Points or a curve on the transformed axes; not finite where they have no place there."""
        return self._axes.x.transform(np.asarray(x, float)), self._axes.y.transform(np.asarray(y, float))

    @np.errstate(all="ignore")
    def transformed_sse(self, points: Floats) -> Floats:
        """The SSE on the transformed axes, (B,), at parameter points (2, B). Its minimum is at `params`."""
        curve = self._formula.values(points, {self._formula.predictors[0]: self._ends})
        (left, right), (at_left, at_right) = self.transform(self._ends, curve)
        # Every curve is a line here, so its SSE follows from its height and slope, whatever the row count.
        slope = (at_right - at_left) / (right - left)
        centre = self.x.mean()
        lift = at_left + slope * (centre - left) - self.y.mean()
        return self.sse + len(self.x) * (lift**2 + (slope - self.slope) ** 2 * self.x.var())


def _straightens(formula: Formula, axes: Linearization) -> bool:
    sizes = np.array(list(product([1e-3, 1.0, 1e3], repeat=2))).T * [[1.37], [0.71]]
    has_two_freedoms = False
    for x in (np.geomspace(0.5, 3, 6), np.geomspace(20, 3000, 6)):
        values, gradient = formula.values_and_gradient(sizes, {formula.predictors[0]: x})
        across = axes.x.transform(x)
        for curve, slopes in zip(values.T, gradient.transpose(2, 0, 1), strict=True):
            if not ((abs(curve) > 1e-100) & (abs(curve) < 1e100)).all():
                continue
            up = axes.y.transform(abs(curve))
            departure = up - np.interp((across - across[0]) / (across[-1] - across[0]), [0, 1], up[[0, -1]])
            if abs(departure).max() > 1e-10 * (abs(up).max() + (1 if axes.y is LOG else 0)):
                return False
            first, second = (slopes * axes.y.slope(curve))[:, [0, -1]]
            crossed = first * second[::-1]
            has_two_freedoms |= abs(crossed[0] - crossed[1]) > 1e-3 * abs(crossed).max()
    return bool(has_two_freedoms)


@lru_cache(maxsize=64)
@np.errstate(all="ignore")
def linearization(formula: Formula | None) -> Linearization | None:
    """The axes on which a formula is a straight line, if there are any."""
    if formula is None or formula.is_system or (len(formula.parameters), len(formula.predictors)) != (2, 1):
        return None
    in_pieces = any(node.kind in (*PIECEWISE_CONSTANT, "min", "max") for node in formula.root.walk())
    if in_pieces or not formula.response_is_column:
        return None
    return next((axes for axes in LINEARIZATIONS if _straightens(formula, axes)), None)


def _point_through(formula: Formula, axis: AxisTransform, x: Floats, heights: Floats) -> Floats | None:
    """The parameters whose transformed curve has the given heights at two values of x.

    The best of a grid of magnitudes is refined by Newton's method. A parameter may enter as itself, as a
    reciprocal or through a logarithm, so each step is tried in all three forms.
    """
    columns = {formula.predictors[0]: x}

    def misses(points: Floats) -> Floats:
        gaps = axis.transform(formula.values(points, columns)) - heights[:, None]
        return np.nan_to_num(abs(gaps).sum(axis=0), nan=np.inf, posinf=np.inf)

    magnitudes = 10.0 ** np.array(sorted(range(-30, 31, 2), key=abs))
    grid = np.reshape(np.meshgrid(*[np.concatenate([magnitudes, -magnitudes])] * 2), (2, -1))
    size = abs(heights).sum() + (0 if axis is RECIPROCAL else 1)
    order = np.argsort(misses(grid), kind="stable")
    for point in np.hstack([np.ones((2, 1)), grid[:, order[:8]]]).T:
        for _ in range(60):
            values, gradient = formula.values_and_gradient(point[:, None], columns)
            (a, c), (b, d) = gradient[:, :, 0] * axis.slope(values[:, 0])
            first, second = heights - axis.transform(values[:, 0])
            step = np.array([d * first - b * second, a * second - c * first]) / (a * d - b * c)
            steps = np.multiply.outer(0.25 ** np.arange(8), step)
            forms = np.array([point + steps, point * np.exp(steps / point), point / (1 - steps / point)])
            trials = np.hstack(
                [point[:, None], *([one[:, 0], other[:, 1]] for one in forms for other in forms)]
            )
            best = misses(trials).argmin()
            if best == 0:
                break
            point = trials[:, best]
        if misses(point[:, None])[0] <= 1e-7 * size:
            return point
    return None


def _line(x: Floats, y: Floats) -> tuple[float, float]:
    """The height at the mean of x, and the slope."""
    centred = (x - x.mean()) / np.ptp(x)
    return float(y.mean()), float(centred @ (y - y.mean()) / (centred @ centred) / np.ptp(x))


@np.errstate(all="ignore")
def fit_linearized(
    formula: str,
    table: Any,
    *,
    x: str | None = None,
    y: str | None = None,
    exclude: Iterable[int] | None = None,
) -> LinearizedFit:
    """Fit an unweighted straight line to transformed data, as was done before computers.

    Parameters
    ----------
    formula : str
        A power law, an exponential, Michaelis-Menten or Arrhenius with two parameters, in any spelling.
    table, x, y, exclude
        As for `fit`.

    Returns
    -------
    LinearizedFit
        The line, and the parameters that it implies.

    Examples
    --------
    >>> import engine
    >>> line = engine.fit_linearized("y = a*x^b", {"x": [1, 2, 4], "y": [3, 12, 48]})
    >>> line.kind, round(line.params["b"], 6)
    ('power law', 2.0)
    """
    problem = build_problem(formula, table, x=x, y=y, exclude=exclude)
    model = problem.formula
    axes = linearization(problem.formula)
    if model is None or axes is None or problem.groups is not None:
        raise InputError(
            "This model has no straight-line form. Those that do have two parameters and one response: "
            "a*x^b, A*exp(k*x), Vmax*x/(Km + x) and A*exp(-E/x), in any spelling.",
            topic="model",
        )
    if axes.y is LOG and (problem.observed < 0).sum() > (problem.observed > 0).sum():
        axes = axes._replace(y=NEGATIVE_LOG)
    x_label = axes.x.label.format(model.predictors[0])
    y_label = axes.y.label.format(model.response_text)
    plain_x = problem.columns[model.predictors[0]]
    across = axes.x.transform(plain_x)
    up = axes.y.transform(problem.observed)
    kept = np.isfinite(across) & np.isfinite(up)
    across = across[kept]
    up = up[kept]
    lost = int((~kept).sum())
    if len(across) < 2 or not np.ptp(across):
        raise InputError(
            f"A line needs {x_label} and {y_label} to exist at two values of x or more.", topic="data"
        )

    height, slope = _line(across, up)
    line = height + slope * (across - across.mean())
    ends = [across.argmin(), across.argmax()]
    point = _point_through(model, axes.y, plain_x[kept][ends], line[ends])
    if point is None:
        raise InputError(
            f"No values of {' and '.join(model.parameters)} give the line through the transformed data. "
            "Check the signs in the formula, or measure x from a nearer origin.",
            topic="model",
        )
    note = f"The line leaves out {lost} of {len(kept)} rows, where {x_label} or {y_label} does not exist."
    return LinearizedFit(
        params=dict(zip(model.parameters, point.tolist(), strict=True)),
        kind=axes.kind,
        intercept=height - slope * float(across.mean()),
        slope=slope,
        sse=float(np.sum((up - line) ** 2)),
        x_label=x_label,
        y_label=y_label,
        notes=(note,) if lost else (),
        x=across,
        y=up,
        rows=problem.rows[kept],
        _formula=model,
        _axes=axes,
        _ends=plain_x[kept][ends],
    )
