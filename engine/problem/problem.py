"""A least-squares problem: a model, its data, their weights and the feasible set.

The residual is r = √w·(y − f), passed through the loss if there is one, and J = ∂r/∂θ.
For counts it is the deviance residual, and with errors in x the distance to the curve.
`engine.kernel` computes them.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.cancelling import check_cancelled
from engine.constraints.feasible import Feasible
from engine.constraints.space import Space
from engine.formula import Expression, Formula
from engine.formula.ode_system import OUTPUT
from engine.linalg import EPSILON
from engine.problem.functions import CurveFunction, ResidualFunction
from engine.problem.groups import Groups
from engine.problem.lazy import cached_property
from engine.problem.losses import Loss
from engine.problem.parameters import read_start
from engine.problem.table import rows_named

# Batches are cut so that one array of residuals holds about this many numbers.
CHUNK = 180_000
# Beyond this many rows a pass over the data is the whole cost of a fit.
LONG_TABLE = 50_000
# What the tolerances of `engine.kernel.ode` leave, with a margin.
INTEGRATION_ERROR = 1e-10


@dataclass(eq=False)
class Problem:
    """Never changed once it is made. It is not frozen only because that slows a small fit."""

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
    warnings: tuple[str, ...] = ()  # about the data
    sigma_name: str | None = None
    origins: np.ndarray | None = None  # each observation's column, where there are several
    # By group, the offset and the factor that normalised y to its controls.
    control_scales: Mapping[str, tuple[float, float]] | None = None
    # What a system needs besides the time, by group: its constant columns, and which response is meant.
    constants: Mapping[str, Floats] | None = None
    max_steps: int | None = None  # of an integration, where it may take fewer than usual
    has_counts: bool = False
    variance: Expression | None = None  # in `fitted`
    variances: Floats | None = None  # its values on the curve that `precision` was last divided by
    settled_sse: float = math.inf  # of that curve, once it is the best fit under those weights
    uncertain_x: str | None = None
    x_ratios: Floats | None = None  # σx/σy

    @property
    def knows_scatter(self) -> bool:
        """Whether the size of the errors is given, and not estimated from the residuals."""
        return self.sigma is not None or self.has_counts

    @property
    def given_precision(self) -> Floats | None:
        """`precision` without the part that follows the fitted curve."""
        return self.precision if self.variances is None else self.precision * np.sqrt(self.variances)

    @property
    def sigma_x(self) -> Floats | None:
        """Each row's error in x: known if `sigma` is, and else relative to that in y at weight 1."""
        if self.x_ratios is None or self.precision is None:
            return self.x_ratios
        return self.x_ratios / self.precision

    @property
    def is_weighted_sum(self) -> bool:
        """Whether the residuals, before any loss, are simply √w·(y − f)."""
        return not self.has_counts and self.x_ratios is None

    def as_weighted_sum(self) -> "Problem":
        """A stand-in that is quick, finite wherever the model is, and least at much the same places."""
        if self.has_counts:
            return replace(self, has_counts=False, precision=1 / np.sqrt(self.observed + 1))
        return self if self.x_ratios is None else replace(self, uncertain_x=None, x_ratios=None)

    @property
    def formula(self) -> Formula | None:
        return self.source if isinstance(self.source, Formula) else None

    @cached_property
    def space(self) -> Space:
        return Space.of(self.feasible)

    @property
    def column_matrix(self) -> Floats:
        """The predictors, (predictors, n)."""
        if len(self.columns) == 1:
            (column,) = self.columns.values()
            return np.ascontiguousarray(column[None])
        return self._stacked_columns

    @cached_property
    def _stacked_columns(self) -> Floats:
        return np.array(list(self.columns.values()))

    @property
    def is_system(self) -> bool:
        return self.constants is not None

    @property
    def parameter_groups(self) -> Groups | None:
        """The groups that were asked for. `groups` has one for each of a system's responses in each."""
        return self.groups.whole if self.groups and OUTPUT in (self.constants or ()) else self.groups

    @property
    def inputs(self) -> Mapping[str, Floats]:
        """All that the model reads on each row."""
        if not self.constants:
            return self.columns
        of_row = self.groups.of_row if self.groups else np.zeros(len(self.observed), dtype=np.intp)
        return {name: values[of_row] for name, values in self.constants.items()} | dict(self.columns)

    def inputs_along(self, group: int, columns: Mapping[str, Floats]) -> Mapping[str, Floats]:
        """The same for one group's curve, at these values of the predictors."""
        size = max(map(len, columns.values()), default=1)
        return {name: np.full(size, each[group]) for name, each in (self.constants or {}).items()} | dict(
            columns
        )

    @property
    def columns_by_group(self) -> list[tuple[Mapping[str, Floats], Any]]:
        """Each group's predictors, and its rows."""
        inputs = self.inputs
        if self.groups is None:
            return [(inputs, range(len(self.observed)))]
        return [({name: each[rows] for name, each in inputs.items()}, rows) for rows in self.groups.rows]

    @property
    def root_weights(self) -> Floats | None:
        """What multiplies y − f, frequencies included."""
        return self.precision if self.frequencies is None else self._repeated_precision

    @cached_property
    def _repeated_precision(self) -> Floats:
        assert self.frequencies is not None
        return np.sqrt(self.frequencies) * (1.0 if self.precision is None else self.precision)

    @property
    def count(self) -> float:
        """The number of observations."""
        return len(self.observed) if self.frequencies is None else float(self.frequencies.sum())

    @cached_property
    def data_size(self) -> float:
        """‖√w·y‖, against which rounding is measured."""
        weighted = np.sqrt(self.observed) if self.has_counts else self.observed
        if self.x_ratios is not None and (span := np.ptp(self.columns[str(self.uncertain_x)])):
            weighted = weighted / np.hypot(1, self.x_ratios * np.ptp(weighted) / span)
        if self.root_weights is not None:
            with np.errstate(all="ignore"):
                weighted = weighted * self.root_weights
        return math.sqrt(np.vdot(weighted, weighted))

    @property
    def rank_tolerance(self) -> float:
        """A column of J that is this close to the span of the others cannot be told from them."""
        return 3e-8 if self.has_inexact_jacobian else 1e-13

    @property
    def has_inexact_jacobian(self) -> bool:
        """Whether J holds errors well beyond those of rounding."""
        return self.central_differences or self.is_system

    @property
    def accuracy(self) -> float:
        """The relative error of the model's values."""
        return INTEGRATION_ERROR if self.is_system else EPSILON

    @property
    def null_tolerance(self) -> float:
        """The same at a run's end, with a margin so that no verdict hangs on the last bits."""
        return 10 * self.rank_tolerance

    @property
    def has_kinks(self) -> bool:
        return isinstance(self.source, Formula) and self.source.has_kinks

    def precisely_fitted(self, point: Floats) -> Floats:
        """f, (n,), in extended precision where the formula and the machine allow it."""
        if self.formula is None or self.groups is not None:
            return self.fitted(point[:, None])[:, 0]
        return self.formula.precise_values(point, self.inputs)

    @cached_property
    def is_separable(self) -> bool:
        """Whether there are groups, and no free parameter or constraint ties them together."""
        if self.groups is None or len(self.groups.labels) < 2 or OUTPUT in (self.constants or ()):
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
        if defaults := getattr(self.source, "defaults", None):
            start = np.where(np.isnan(start), read_start(defaults, self.names), start)
        return self.with_fixed(start)

    def with_fixed(self, start: Floats) -> Floats:
        return start if self.space.whole else np.where(self.space.movable, start, self.feasible.lower)

    def standardised(self, point: Floats) -> Floats:
        """Each row's residual times its precision, (n,), with neither loss nor frequency."""
        gaps = self.observed - self.fitted(point[:, None])[:, 0]
        return gaps if self.precision is None else gaps * self.precision

    def fitted(self, points: Floats) -> Floats:
        """f, (n, B), at points (p, B)."""
        if self.groups is None:
            return self._values(points, self.inputs, len(self.observed))
        values = np.empty((len(self.observed), points.shape[1]))
        for (columns, rows), used in zip(self.columns_by_group, self.groups.parameter_index, strict=True):
            values[rows] = self._values(points[used], columns, len(rows))
        return values

    def _values(self, points: Floats, columns: Mapping[str, Floats], size: int) -> Floats:
        if isinstance(self.source, Formula):
            values = self.source.values(points, columns)
            return values if len(values) == size else np.repeat(values, size, axis=0)
        function = self.source.bound_to(columns, size)[0]
        values = np.empty((size, points.shape[1]))
        with np.errstate(all="ignore"):
            for member, point in enumerate(points.T):
                check_cancelled()
                values[:, member] = function(point)
        return values

    def rows_named(self, chosen: Bools) -> str:
        return rows_named(np.bincount(self.rows[chosen]) > 0)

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
            origins=cut(self.origins),
            variances=cut(self.variances),
            x_ratios=cut(self.x_ratios),
        )

    def group(self, index: int) -> "Problem":
        """One group alone, with its parameters' bounds and the constraints that concern only them."""
        assert self.groups is not None
        used = self.groups.parameter_index[index]
        constants = self.constants and {name: values[[index]] for name, values in self.constants.items()}
        alone = replace(self, groups=None, warnings=(), constants=constants).on_rows(self.groups.rows[index])
        return replace(alone, names=tuple(self.names[at] for at in used), feasible=self.feasible.among(used))

    @cached_property
    def with_responses_pooled(self) -> "Problem":
        """A system with a group for each set of parameters, if there are several, and not for each curve."""
        groups = self.groups
        if groups is None or not self.is_system:
            return self
        _, firsts, owners = np.unique(groups.parameter_index, axis=0, return_index=True, return_inverse=True)
        labels = tuple(groups.labels[at] for at in firsts)
        merged = Groups(labels, owners.ravel()[groups.of_row], groups.parameter_index[firsts])
        return replace(self, columns=self.inputs, constants={}, groups=merged if len(firsts) > 1 else None)

    def thinned(self, max_rows: int) -> "Problem":
        """About `max_rows` rows from all over the table, each standing for its neighbours too."""
        size = len(self.observed)
        if size <= max_rows or isinstance(self.source, ResidualFunction):
            return self
        parts = self.groups.rows if self.groups else [np.arange(size)]
        kept = []
        stands_for = np.empty(size)
        for rows in parts:
            count = min(len(rows), max(max_rows * len(rows) // size, 4 * len(self.source.parameters)))
            # One row from each stretch, at random: a fixed stride could fall in step with the data.
            edges = np.arange(count + 1) * len(rows) // count
            kept.append(rows[np.random.default_rng(0).integers(edges[:-1], edges[1:])])
            stands_for[rows] = len(rows) / count
        chosen = np.sort(np.concatenate(kept))
        frequencies = stands_for if self.frequencies is None else stands_for * self.frequencies
        return replace(self, frequencies=frequencies).on_rows(chosen)
