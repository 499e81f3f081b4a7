"""What defines one fit of a table. A set-up and each kept fit have these fields."""

from typing import Literal

from fitapp.setups.base import Section
from fitapp.setups.method import MethodChoice, StopChoice

# Wells that set a level: those at this x, those of this column, or those in these rows (from 0).
Wells = float | str | tuple[int, ...]


class FitChoices(Section):
    x: str | None = None
    y: str | None = None
    more_y: tuple[str, ...] = ()  # further responses, each a group
    # Each condition's replicate columns. They include `y`, and take the place of `more_y`.
    conditions: dict[str, tuple[str, ...]] = {}
    system_y: tuple[str, ...] = ()  # the columns that a system fits, if several; taken from the formula
    control: Wells | None = None  # 100%
    blank: Wells | None = None  # 0
    weights: str | None = None  # this and the next two: a column, or a formula in the columns
    sigma: str | None = None
    frequencies: str | None = None
    variance: str | None = None  # "poisson", or a formula in `fitted`
    sigma_x: str | float | None = None
    relative_sigma_x: str | float | None = None
    by: str | None = None
    shared: tuple[str, ...] = ()

    formula: str = ""
    loss: str | None = None
    loss_scale: float | None = None
    derivatives: Literal["exact", "central"] = "exact"

    start: dict[str, float] = {}
    fixed: dict[str, float] = {}
    bounds: dict[str, tuple[float | None, float | None]] = {}
    constraints: tuple[str, ...] = ()

    method: MethodChoice = MethodChoice()
    stopping: StopChoice = StopChoice()

    @property
    def columns_by_condition(self) -> dict[str, tuple[str, ...]]:
        """Without replicates, each y column is a condition of its own."""
        return self.conditions or {name: (name,) for name in (self.y, *self.more_y) if name}

    @property
    def responses(self) -> tuple[str, ...]:
        return self.system_y or tuple(
            name for columns in self.columns_by_condition.values() for name in columns
        )

    @property
    def control_columns(self) -> tuple[str, ...]:
        return tuple(wells for wells in (self.control, self.blank) if isinstance(wells, str))

    @property
    def grouped(self) -> bool:
        return bool(self.by) or len(self.columns_by_condition) > 1
