"""A table of measurements, with what is known about where it came from."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True, eq=False)
class Table:
    """Columns are float64 (NaN where missing) or text, with unique names. Never changed in place."""

    frame: pd.DataFrame
    name: str = ""
    units: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def columns(self) -> list[str]:
        return list(self.frame.columns)

    @property
    def numeric_columns(self) -> list[str]:
        return [name for name, kind in zip(self.columns, self.frame.dtypes, strict=True) if kind.kind == "f"]

    def label(self, column: str) -> str:
        """The column's name and unit, for an axis."""
        unit = self.units.get(column, "")
        return column if not unit or column.rstrip(")] ").endswith(unit) else f"{column} ({unit})"
