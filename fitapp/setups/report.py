"""What is worked out from a fit, beyond its estimates."""

from typing import Literal

from pydantic import Field

from fitapp.setups.base import Section
from fitapp.setups.fit import FitChoices

MAX_KEPT = 12
MAX_QUESTIONS = 500


class KeptFit(FitChoices):
    """A fit to compare with. It shares the table and its excluded rows with the present one."""

    estimates: dict[str, float] = {}  # when it was kept; a refit begins here


class Report(Section):
    level: float = Field(default=0.95, gt=0, lt=1)
    intervals: Literal["wald", "profile", "bootstrap"] = "wald"
    resamples: int = Field(default=2000, ge=1, le=100_000)
    seed: int = Field(default=0, ge=0, le=2**53)
    derived: tuple[str, ...] = Field(default=(), max_length=MAX_QUESTIONS)
    # Where to read y: a value of the predictor, or of each by name if there are several.
    y_at: tuple[float | dict[str, float], ...] = Field(default=(), max_length=MAX_QUESTIONS)
    x_at: tuple[float, ...] = Field(default=(), max_length=MAX_QUESTIONS)  # values of y
    differs: tuple[str, ...] = Field(default=(), max_length=MAX_QUESTIONS)  # to compare between groups
    kept: tuple[KeptFit, ...] = Field(default=(), max_length=MAX_KEPT)
