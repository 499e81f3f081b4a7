"""Which rows take part in a fit, how much each counts, and what the caller is told about the rest."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from engine import checks
from engine.arrays import Bools, Floats, Ints
from engine.errors import InputError
from engine.problem.table import InputTable, rows_named


@dataclass(frozen=True)
class Weighting:
    """Whole columns, or None where not given."""

    weights: Floats | None = None
    sigma: Floats | None = None
    frequencies: Floats | None = None
    sigma_x: Floats | None = None
    relative_sigma_x: Floats | None = None

    @classmethod
    def read(cls, table: InputTable, options: Mapping[str, Any]) -> "Weighting":
        def column(given: Any, what: str) -> Floats:
            if not isinstance(given, str) and not hasattr(given, "__len__"):
                return np.full(table.size, checks.number(given, what, "weights"))
            return table.numbers(given, what)

        return cls(**{name: column(given, name) for name, given in options.items() if given is not None})

    @classmethod
    def joined(cls, parts: list[tuple["Weighting", Ints]]) -> "Weighting":
        """Some rows of each, one after another."""
        return cls(
            **{
                name: np.concatenate([own.given[name][rows] for own, rows in parts])
                for name in parts[0][0].given
            }
        )

    @cached_property
    def given(self) -> dict[str, Floats]:
        columns = {item.name: getattr(self, item.name) for item in fields(self)}
        return {name: column for name, column in columns.items() if column is not None}

    @property
    def precision(self) -> Floats | None:
        if self.sigma is not None:
            return 1 / self.sigma
        return None if self.weights is None else np.sqrt(self.weights)


UNWEIGHTED = Weighting()


def wanted_rows(size: int, exclude: Any, weighting: Weighting) -> Bools:
    """All but the rows that the caller set aside, by position or by a weight or frequency of zero."""
    wanted = np.empty(size, dtype=bool)
    wanted.fill(True)
    for position in checks.several(exclude, "exclude", "data"):
        if isinstance(position, (bool, np.bool_)) or not isinstance(position, (int, np.integer)):
            raise InputError(
                f"exclude takes row positions and (row, column) pairs, not {checks.shown(position)}.",
                topic="data",
            )
        if not 0 <= position < size:
            raise InputError(
                f"exclude names position {position}; the rows are 0 to {size - 1}.", topic="data"
            )
        wanted[position] = False
    for column in (weighting.weights, weighting.frequencies):
        if column is not None:
            wanted &= column != 0
    return wanted


def complete_rows(wanted: Bools, columns: Mapping[str, Floats], warnings: list[str]) -> Bools:
    """The wanted rows that have a finite value in every column. A note names the others."""
    gaps = {
        name: gap
        for name, column in columns.items()
        if not math.isfinite(np.vdot(column, column)) and (gap := wanted & ~np.isfinite(column)).any()
    }
    if not gaps:
        return wanted
    dropped = np.logical_or.reduce(list(gaps.values()))
    infinite = any(np.isinf(columns[name][gap]).any() for name, gap in gaps.items())
    cause = f"{'missing or infinite' if infinite else 'missing'} values in {checks.listed(gaps)}"
    warnings.append(f"Dropped {rows_named(dropped)} for {cause}.")
    return wanted & ~dropped


def refuse_bad_weights(used: Bools, weighting: Weighting) -> None:
    if weighting.sigma is not None and (bad := used & (weighting.sigma <= 0)).any():
        zero = not weighting.sigma[bad].any()
        fault = "zero, which would mean infinite weight," if zero else "zero or negative"
        raise InputError(
            f"sigma is {fault} in {rows_named(bad)}. A standard deviation must be positive: "
            "correct it, exclude the row, or fit unweighted."
            + zero
            * ' If these are counts, use variance="poisson", for which zero is a count like any other.',
            topic="weights",
        )
    for name, column in weighting.given.items():
        if (bad := used & (column < 0)).any():
            raise InputError(
                f"{name} is negative in {rows_named(bad)}. Correct it, or use 0 for an exact x."
                if name.endswith("sigma_x")
                else f"The {name} are negative in {rows_named(bad)}. "
                "Correct them, or use 0 to leave a row out.",
                topic="weights",
            )
