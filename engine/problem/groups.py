"""Groups: rows that share a model, each with its own selection of the parameters."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.arrays import Ints


def base_name(parameter: str) -> str:
    """`Vmax` for `Vmax[treated]`."""
    return parameter.partition("[")[0]


@dataclass(frozen=True, eq=False)
class Groups:
    """`of_row` is each row's group. `parameter_index[g, j]` is where group g finds parameter j."""

    labels: tuple[str, ...]
    of_row: Ints
    parameter_index: Ints
    column: str | None = None  # None where the groups are several responses
    # Where a system's responses have parted the groups that were asked for: those, with these as their rows.
    whole: "Groups | None" = None

    @cached_property
    def rows(self) -> list[Ints]:
        return [np.flatnonzero(self.of_row == group) for group in range(len(self.labels))]

    @property
    def shared(self) -> Ints:
        """The positions, in the model, of the parameters that all groups have in common."""
        return np.flatnonzero((self.parameter_index == self.parameter_index[0]).all(axis=0))

    def on_rows(self, rows: Ints) -> "Groups":
        return replace(self, of_row=self.of_row[rows])
