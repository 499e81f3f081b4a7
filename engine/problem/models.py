"""What a problem asks of its model, and the models made from a formula."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from engine.arrays import Floats, Ints
from engine.formula import Formula


def base_name(parameter: str) -> str:
    """`Vmax` for `Vmax[treated]`."""
    return parameter.partition("[")[0]


class Model(Protocol):
    """f on fixed rows of data. `points` is (p, B); every array returned is fresh."""

    @property
    def costly_gradient(self) -> bool:
        """Whether the gradient is worth putting off until a trial has been accepted."""

    def values(self, points: Floats) -> Floats:
        """(n, B)."""

    def values_and_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        """(n, B) and (p, n, B)."""

    def second_derivative_along(self, points: Floats, directions: Floats) -> Floats:
        """vᵀ∇²fᵢv, (n, B)."""

    def weighted_hessian(self, points: Floats, factors: Floats) -> Floats:
        """Σᵢ factorsᵢ·∇²fᵢ, (p, p, B)."""


@dataclass(frozen=True, eq=False)
class FormulaModel:
    formula: Formula
    columns: Mapping[str, Floats]
    size: int
    costly_gradient = False

    def _on_every_row(self, array: Floats) -> Floats:
        return array if array.shape[-2] == self.size else np.repeat(array, self.size, axis=-2)

    def values(self, points: Floats) -> Floats:
        return self._on_every_row(self.formula.values(points, self.columns))

    def values_and_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        values, gradient = self.formula.values_and_gradient(points, self.columns)
        return self._on_every_row(values), self._on_every_row(gradient)

    def gradient_then_values(self, points: Floats) -> Floats:
        return self._on_every_row(self.formula.gradient_then_values(points, self.columns))

    def second_derivative_along(self, points: Floats, directions: Floats) -> Floats:
        return self._on_every_row(self.formula.second_derivative_along(points, directions, self.columns))

    def weighted_hessian(self, points: Floats, factors: Floats) -> Floats:
        return self.formula.weighted_hessian(points, factors, self.columns)


@dataclass(frozen=True, eq=False)
class Groups:
    """`of_row` is each row's group. `parameter_index[g, j]` is where group g finds parameter j."""

    labels: tuple[str, ...]
    of_row: Ints
    parameter_index: Ints
    column: str | None = None  # None where the groups are several responses

    @cached_property
    def rows(self) -> list[Ints]:
        return [np.flatnonzero(self.of_row == group) for group in range(len(self.labels))]

    @property
    def shared(self) -> Ints:
        """The positions, in the model, of the parameters that all groups have in common."""
        return np.flatnonzero((self.parameter_index == self.parameter_index[0]).all(axis=0))

    def on_rows(self, rows: Ints) -> "Groups":
        return replace(self, of_row=self.of_row[rows])


@dataclass(frozen=True, eq=False)
class GroupedModel:
    """A model for each group, on its own rows and with its own selection of the parameters."""

    parts: tuple[Model, ...]
    groups: Groups

    @property
    def costly_gradient(self) -> bool:
        return self.parts[0].costly_gradient

    def _each(self) -> "zip[tuple[Model, Ints, Ints]]":
        return zip(self.parts, self.groups.rows, self.groups.parameter_index, strict=True)

    def values(self, points: Floats) -> Floats:
        values = np.empty((len(self.groups.of_row), points.shape[1]))
        for part, rows, used in self._each():
            values[rows] = part.values(points[used])
        return values

    def values_and_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        values = np.empty((len(self.groups.of_row), points.shape[1]))
        gradient = np.zeros((len(points), *values.shape))
        for part, rows, used in self._each():
            values[rows], gradient[used[:, None], rows] = part.values_and_gradient(points[used])
        return values, gradient

    def second_derivative_along(self, points: Floats, directions: Floats) -> Floats:
        bends = np.empty((len(self.groups.of_row), points.shape[1]))
        for part, rows, used in self._each():
            bends[rows] = part.second_derivative_along(points[used], directions[used])
        return bends

    def weighted_hessian(self, points: Floats, factors: Floats) -> Floats:
        hessian = np.zeros((len(points), *points.shape))
        for part, rows, used in self._each():
            hessian[used[:, None], used] += part.weighted_hessian(points[used], factors[rows])
        return hessian
