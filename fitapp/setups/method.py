"""The choice of a method, and of when it stops."""

from typing import Literal

from fitapp.setups.base import FrozenModel, Section

MethodName = Literal[
    "gn", "damped-gn", "lm", "geodesic-lm", "dogleg", "newton", "steepest-descent", "sqp", "auto"
]


class MethodChoice(FrozenModel):
    name: MethodName = "lm"
    settings: dict[str, bool | int | float | str | None] = {}


class StopChoice(Section):
    """None leaves the engine's default in force."""

    max_iterations: int | None = None
    max_evaluations: int | None = None
    max_seconds: float | None = None
    sse_tolerance: float | None = None
    gradient_tolerance: float | None = None
    step_tolerance: float | None = None
    absolute_step: bool = False
