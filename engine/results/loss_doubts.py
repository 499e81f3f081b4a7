"""A warning about a robust loss whose scale was set far too tight."""

from typing import TYPE_CHECKING

from engine.problem.losses import TUNING
from engine.problem.scatter import robust_deviation

if TYPE_CHECKING:
    from engine.results.result import FitResult


def tight_loss(result: "FitResult") -> list[str]:
    """The curve then threads a few rows, and the errors reflect the scale and not the scatter."""
    loss = result.problem.loss
    if loss is None or loss.estimated or result.dof <= 0:
        return []
    scatter, variance = robust_deviation(result.weighted_sum, result.point), result.uncertainty.variance
    if loss.scale > 0.3 * scatter or variance >= (0.7 * scatter) ** 2:
        return []
    fault = "too small" if variance >= 0 else "unknown"
    return [
        f"loss_scale is {loss.scale:.3g}, far below the scatter of about {scatter:.3g}, so most rows "
        f"count as outliers and the standard errors are {fault}. "
        f"Leave it out to have it estimated, or raise it to about {TUNING[loss.name] * scatter:.3g}."
    ]
