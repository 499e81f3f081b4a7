"""Where the table came from."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from fitapp.setups.base import FrozenModel, Section

# A link may ask for a simulation, so its size is limited.
MAX_SIMULATED_POINTS = 100_000
Name = Annotated[str, Field(min_length=1, max_length=200)]


class Simulation(Section):
    """The arguments of `engine.simulate`. It keeps its own formula, so that another can be fitted."""

    formula: str = Field(default="y = a + b*x", max_length=2000)
    truth: dict[Name, float] = Field(default={"a": 1.0, "b": 2.0}, max_length=100)
    predictors: tuple[Name, ...] | None = Field(default=None, max_length=20)
    points: int = Field(default=30, ge=1, le=MAX_SIMULATED_POINTS)
    x_range: tuple[float, float] = (0.0, 10.0)
    log_spacing: bool = False
    noise: float = Field(default=0.0, ge=0)
    relative_noise: float = Field(default=0.0, ge=0)
    outliers: int = Field(default=0, ge=0)
    seed: int = Field(default=0, ge=0, lt=2**53)


class Source(FrozenModel):
    """Empty for a person's own or edited data, which a link cannot carry."""

    sample: str | None = None
    simulation: Simulation | None = None

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if self.sample and self.simulation:
            raise ValueError("the data is either a sample or a simulation, not both")
        return self

    @property
    def reproducible(self) -> bool:
        return bool(self.sample or self.simulation)
