"""Weights, sigma, frequencies and errors in x on each row, from columns, arrays, numbers or formulas."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from engine import checks
from engine.arrays import Bools, Floats
from engine.errors import InputError
from engine.formula import Formula
from engine.formula.parsing.row_formulas import FITTED, parse_row_formula
from engine.formula.text.names import is_name
from engine.problem.functions import CurveFunction
from engine.problem.rows import Weighting, wanted_rows
from engine.problem.table import InputTable, rows_named


def only(names: Sequence[str]) -> str | None:
    return names[0] if len(names) == 1 else None


class RowScatter:
    """For one response. In a formula, y is each of its replicates in turn."""

    def __init__(
        self,
        data: InputTable,
        source: Formula | CurveFunction,
        x: Any,
        y: str | None,
        options: dict[str, Any],
    ) -> None:
        if not isinstance(x, str):
            x = only(source.predictors)
        left = source.response_columns if isinstance(source, Formula) else (source.response,)
        y = y or only([name for name in left if name not in source.predictors])
        self._formulas = {
            option: parse_row_formula(text, option, data.names, x, y)
            for option, text in options.items()
            if isinstance(text, str)
            and text not in data.names
            and (text in ("x", "y", FITTED) or not is_name(text))
        }
        named = {name for formula in self._formulas.values() for name in formula.predictors}
        self._columns = {name: data.numbers(name) for name in named}
        self.without_formulas = Weighting.read(data, options | dict.fromkeys(self._formulas))

    def of_replicate(
        self, raw: Mapping[str, Floats], fitted: Mapping[str, Floats], wanted: Bools
    ) -> tuple[Weighting, Bools]:
        """With the rows that still count. Weights are of the fitted values; sigma is normalised later."""
        found = {}
        for option, formula in self._formulas.items():
            columns = {**self._columns, **(fitted if option == "weights" else raw)}
            values = np.broadcast_to(formula.values(np.empty((0, 1)), columns)[:, 0], wanted.shape)
            used = [columns[name] for name in formula.predictors]
            if (bad := np.logical_and.reduce([wanted, ~np.isfinite(values), *map(np.isfinite, used)])).any():
                cells = checks.listed(f"{name} = {columns[name][bad][0]:g}" for name in formula.predictors)
                raise InputError(
                    f"{option} “{formula.text}” is not finite in {rows_named(bad)} ({cells}). Change it, "
                    "exclude those rows, or let the scatter follow the fitted curve with variance.",
                    topic="weights",
                )
            found[option] = values
        weighting = replace(self.without_formulas, **found)
        return weighting, wanted & wanted_rows(len(wanted), None, weighting)
