"""The robust losses by name. `engine.kernel.residuals.losses` computes them."""

from dataclasses import dataclass

# The scales, in standard deviations, that keep 95% of the efficiency of least squares on normal errors.
TUNING = {"huber": 1.345, "soft_l1": 1.287, "cauchy": 2.385}
LOSSES = tuple(TUNING)


@dataclass(frozen=True)
class Loss:
    name: str
    scale: float
    estimated: bool = False
