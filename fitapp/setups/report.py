"""What is worked out from a fit, beyond its estimates."""

from typing import Literal

from pydantic import Field

from fitapp.setups.base import Section


class Report(Section):
    level: float = Field(default=0.95, gt=0, lt=1)
    intervals: Literal["wald", "profile", "bootstrap"] = "wald"
    resamples: int = 2000
    seed: int = 0
    derived: tuple[str, ...] = ()
