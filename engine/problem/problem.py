"""A least-squares problem: a model, its data, their weights and the feasible set.

The residual is r = √w·(y − f), passed through the loss if there is one, and J = ∂r/∂θ.
`points` is (p, B); residuals are (n, B) and Jacobians (p, n, B).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.constraints.feasible import Feasible
from engine.constraints.space import Space
from engine.formula import Formula
from engine.linalg import total
from engine.problem.differences import DifferencedModel
from engine.problem.functions import CurveFunction, ResidualFunction
from engine.problem.losses import Loss
from engine.problem.models import FormulaModel, GroupedModel, Groups, Model
from engine.problem.parameters import read_start

# Batches are cut so that one array of residuals holds about this many numbers.
CHUNK = 180_000
# Beyond this many rows a pass over the data is the whole cost of a fit.
LONG_TABLE = 50_000


@dataclass(frozen=True, eq=False)
class Problem:
    names: tuple[str, ...]
    source: Formula | CurveFunction | ResidualFunction
    feasible: Feasible
    rows: Ints  # positions in the table
    columns: Mapping[str, Floats]
    observed: Floats
    sigma: Floats | None = None
    precision: Floats | None = None  # 1/sigma or √weights: what makes the rows' scatter alike
    frequencies: Floats | None = None
    groups: Groups | None = None
    loss: Loss | None = None
    central_differences: bool = False
    notes: tuple[str, ...] = ()  # warnings about the data
    sigma_name: str | None = None
    differenced: Bools | None = None  # if given, differences are taken in these parameters only

    @property
    def formula(self) -> Formula | None:
        return self.source if isinstance(self.source, Formula) else None

    @cached_property
    def space(self) -> Space:
        return Space.of(self.feasible)

    @cached_property
    def model(self) -> Model:
        if self.groups is None:
            return self._model_of(self.columns, len(self.observed), self.feasible.lower, self.feasible.upper)
        parts = (self.group(index).model for index in range(len(self.groups.labels)))
        return GroupedModel(tuple(parts), self.groups)

    def _model_of(self, columns: Mapping[str, Floats], size: int, lower: Floats, upper: Floats) -> Model:
        if isinstance(self.source, Formula):
            model = FormulaModel(self.source, columns, size)
            return DifferencedModel(model.values, lower, upper) if self.central_differences else model
        values, gradient = self.source.bound_to(columns, size)
        return DifferencedModel(
            values, lower, upper, None if self.central_differences else gradient, self.differenced
        )

    @cached_property
    def root_weights(self) -> Floats | None:
        """What multiplies y − f, frequencies included."""
        if self.frequencies is None:
            return self.precision
        return np.sqrt(self.frequencies) * (1.0 if self.precision is None else self.precision)

    @cached_property
    def count(self) -> float:
        """The number of observations."""
        return len(self.observed) if self.frequencies is None else float(self.frequencies.sum())

    @cached_property
    def data_size(self) -> float:
        """‖√w·y‖, against which rounding is measured."""
        weighted = self.observed if self.root_weights is None else self.root_weights * self.observed
        return float(np.linalg.norm(weighted))

    @property
    def rank_tolerance(self) -> float:
        """A column of J that is this close to the span of the others cannot be told from them."""
        return 3e-8 if self.central_differences else 1e-13

    @property
    def null_tolerance(self) -> float:
        """The same at a run's end, with a margin so that no verdict hangs on the last bits."""
        return 10 * self.rank_tolerance

    @cached_property
    def has_kinks(self) -> bool:
        kinked = ("abs", "min", "max", "where")
        return self.formula is not None and any(node.kind in kinked for node in self.formula.root.walk())

    def precisely_fitted(self, point: Floats) -> Floats:
        """f, (n,), in extended precision where the formula and the machine allow it."""
        if self.formula is None or self.groups is not None:
            return self.fitted(point[:, None])[:, 0]
        return self.formula.precise_values(point, self.columns)

    @cached_property
    def is_separable(self) -> bool:
        """Whether there are groups, and no free parameter or constraint ties them together."""
        if self.groups is None or len(self.groups.labels) < 2:
            return False
        index = self.groups.parameter_index
        if self.space.movable[index[0, self.groups.shared]].any():
            return False
        return all(
            any(not np.delete(item.coefficients, used).any() for used in index)
            for item in self.feasible.constraints
        )

    def with_defaults(self, start: Floats) -> Floats:
        """A start whose gaps are filled, where they can be, by fixed values and a function's defaults."""
        usual = read_start(getattr(self.source, "defaults", None), self.names)
        return self.with_fixed(np.where(np.isnan(start), usual, start))

    def with_fixed(self, start: Floats) -> Floats:
        return np.where(self.space.movable, start, self.feasible.lower)

    def standardised(self, point: Floats) -> Floats:
        """Each row's residual times its precision, (n,), with neither loss nor frequency."""
        gaps = self.observed - self.fitted(point[:, None])[:, 0]
        return gaps if self.precision is None else gaps * self.precision

    @np.errstate(all="ignore")
    def fitted(self, points: Floats) -> Floats:
        return self.model.values(points)

    @np.errstate(all="ignore")
    def residuals(self, points: Floats, observed: Floats | None = None) -> Floats:
        """`observed`, (n, B), gives each member a response of its own."""
        return self._weighted(self.model.values(points), observed)[0]

    @np.errstate(all="ignore")
    def residuals_and_jacobian(self, points: Floats, observed: Floats | None = None) -> tuple[Floats, Floats]:
        values, gradient = self.model.values_and_gradient(points)
        residuals, slope = self._weighted(values, observed)
        gradient *= slope
        return residuals, gradient

    def negated_system(self, points: Floats, observed: Floats | None) -> Floats:
        """−J and then −r in one array, (p + 1, n, B), which a formula fills with the least copying."""
        model = self.model
        if not isinstance(model, FormulaModel) or self.loss is not None:
            residuals, jacobian = self.residuals_and_jacobian(points, observed)
            system = np.concatenate((jacobian, residuals[None]))
            return np.negative(system, out=system)
        system = model.gradient_then_values(points)
        system[-1] -= self.observed[:, None] if observed is None else observed
        if self.root_weights is not None:
            system *= self.root_weights[:, None]
        return system

    def _weighted(self, values: Floats, observed: Floats | None) -> tuple[Floats, Floats | float]:
        """r and ∂r/∂f. `values` is overwritten."""
        gaps = np.subtract(self.observed[:, None] if observed is None else observed, values, out=values)
        if self.loss is not None:
            precision, repeats = self._loss_factors
            residuals, slope = self.loss.transform(gaps * precision)
            return residuals * repeats, -slope * (precision * repeats)
        if self.root_weights is None:
            return gaps, -1.0
        gaps *= self.root_weights[:, None]
        return gaps, -self.root_weights[:, None]

    @cached_property
    def _loss_factors(self) -> tuple[Floats, Floats]:
        """The factors inside and outside the loss: a repeated row is no more of an outlier."""
        ones = np.ones((len(self.observed), 1))
        return (
            ones if self.precision is None else self.precision[:, None],
            ones if self.frequencies is None else np.sqrt(self.frequencies)[:, None],
        )

    def _loss_bend(self, values: Floats, observed: Floats | None) -> Floats:
        """∂²r/∂f²."""
        assert self.loss is not None
        precision, repeats = self._loss_factors
        gaps = (self.observed[:, None] if observed is None else observed) - values
        return self.loss.bend(gaps * precision) * precision**2 * repeats

    def second_derivative_along(self, points: Floats, directions: Floats, observed: Floats | None) -> Floats:
        """The part of vᵀ∇²rᵢv that comes from the bending of the model, (n, B)."""
        bends = self.model.second_derivative_along(points, directions)
        if self.loss is not None:
            return bends * self._weighted(self.model.values(points), observed)[1]
        return bends * (-1.0 if self.root_weights is None else -self.root_weights[:, None])

    def residual_curvature(self, points: Floats, observed: Floats | None = None) -> Floats:
        """Σ rᵢ∇²rᵢ, (p, p, B): what JᵀJ lacks of half the Hessian of SSE."""
        residuals, slope = self._weighted(self.model.values(points), observed)
        curvature = self.model.weighted_hessian(points, residuals * slope)
        if self.loss is not None:
            values, gradient = self.model.values_and_gradient(points)
            bent = gradient * (residuals * self._loss_bend(values, observed))
            curvature += np.array([total(bent * column) for column in gradient])
        return curvature

    @np.errstate(all="ignore")
    def sse(self, points: Floats) -> Floats:
        """The objective, (B,), in bounded memory."""
        return self.in_chunks(lambda part: total(self.residuals(part) ** 2), np.asarray(points, dtype=float))

    def in_chunks(self, function: Callable[[Floats], Floats], points: Floats) -> Floats:
        """Apply a function to a few members at a time, and join its results along the batch axis."""
        width = self.chunk_size
        starts = range(0, max(points.shape[1], 1), width)
        return np.concatenate([function(points[:, first : first + width]) for first in starts], axis=-1)

    @property
    def is_long(self) -> bool:
        return len(self.observed) > LONG_TABLE

    @property
    def chunk_size(self) -> int:
        return max(1, CHUNK // (len(self.observed) * max(1, len(self.names) // 4)))

    def on_rows(self, kept: Ints) -> "Problem":
        """The same problem on some of its rows."""

        def cut(array: Floats | None) -> Floats | None:
            return None if array is None else array[kept]

        return replace(
            self,
            rows=self.rows[kept],
            columns={name: column[kept] for name, column in self.columns.items()},
            observed=self.observed[kept],
            sigma=cut(self.sigma),
            precision=cut(self.precision),
            frequencies=cut(self.frequencies),
            groups=self.groups and self.groups.on_rows(kept),
        )

    def group(self, index: int) -> "Problem":
        """One group alone, with its parameters' bounds and the constraints that concern only them."""
        assert self.groups is not None
        used = self.groups.parameter_index[index]
        alone = replace(self, groups=None, notes=()).on_rows(self.groups.rows[index])
        return replace(alone, names=tuple(self.names[at] for at in used), feasible=self.feasible.among(used))

    def thinned(self, max_rows: int) -> "Problem":
        """About `max_rows` rows from all over the table, each standing for its neighbours too."""
        size = len(self.observed)
        if size <= max_rows or isinstance(self.source, ResidualFunction):
            return self
        parts = self.groups.rows if self.groups else [np.arange(size)]
        kept, stands_for = [], np.empty(size)
        for rows in parts:
            count = min(len(rows), max(max_rows * len(rows) // size, 4 * len(self.source.parameters)))
            # One row from each stretch, at random: a fixed stride could fall in step with the data.
            edges = np.arange(count + 1) * len(rows) // count
            kept.append(rows[np.random.default_rng(0).integers(edges[:-1], edges[1:])])
            stands_for[rows] = len(rows) / count
        chosen = np.sort(np.concatenate(kept))
        frequencies = stands_for if self.frequencies is None else stands_for * self.frequencies
        return replace(self, frequencies=frequencies).on_rows(chosen)
