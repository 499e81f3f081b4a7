"""What defines one fit of a table. A set-up and each kept fit have these fields."""

from typing import Literal

from fitapp.setups.base import Section
from fitapp.setups.method import MethodChoice, StopChoice


class FitChoices(Section):
    x: str | None = None
    y: str | None = None
    more_y: tuple[str, ...] = ()  # further responses, each a group
    weights: str | None = None
    sigma: str | None = None
    frequencies: str | None = None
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
