"""What must be said of a threshold, since a standard error cannot say it."""

import numpy as np

from engine.inference.solution import Solution
from engine.kernel.bridge.evaluation import residuals_and_jacobian
from engine.problem.thresholds import thresholds_at

# A row this near a threshold, in gaps, that has this much of the say in its own fitted value, sits on a cusp.
_BESIDE = 0.1
_LEVERAGE = 0.9


def step_warnings(result: Solution) -> list[str]:
    sentences = []
    for name, (low, high) in result.threshold_ranges.items():
        between = f"any value between {low:.10g} and {high:.10g} fits equally well"
        sentences.append(
            f"{name} is a threshold, estimated to lie between two rows: {between}. It has no standard error, "
            "and counts in the degrees of freedom."
            if result.estimates_steps
            else f"{name} is a threshold, and this method leaves it where it started: {between}. "
            "The automatic method estimates it."
        )
    return sentences


@np.errstate(all="ignore")
def cusp_warnings(result: Solution) -> list[str]:
    problem = result.problem
    found = result.uncertainty
    if not problem.has_kinks:
        return []
    sentences = {}
    for threshold in thresholds_at(problem, result.point):
        name = problem.names[threshold.index]
        distances = np.abs(threshold.crossings - result.point[threshold.index])
        nearest, second = np.argsort(distances)[:2]
        if not distances[nearest] <= _BESIDE * distances[second] or not np.isfinite(result.stderr[name]):
            continue
        row = threshold.rows[nearest]
        gradient = residuals_and_jacobian(problem.on_rows(np.array([row])), result.point)[1][:, 0]
        if ((gradient @ found.root) ** 2).sum() > _LEVERAGE * found.variance:
            sentences[name] = (
                f"The threshold that {name} sets lies right beside row {problem.rows[row] + 1}, where the "
                f"model is so steep that this one row decides the standard error of {name}, which is far too "
                "small. The threshold is known at best to the spacing of the rows."
            )
    return list(sentences.values())
