"""Warnings that the residuals do not bear out what was said about the scatter."""

import re

import numpy as np

from engine.checks import counted, listed
from engine.inference.solution import Solution
from engine.kernel.residuals.counts import LEAST_COUNT
from engine.problem.losses import TUNING
from engine.problem.scatter import robust_deviation
from engine.search.reweighting import weights_mismatch

# A reduced χ² is remarked on if it is this unlikely, and this many times too large or too small.
_UNLIKELY = 0.005
_FACTOR = 1.5
# Rows that expect fewer counts than this say next to nothing about their variance.
_TELLING_COUNT = 0.2
# Overdispersion by a smaller factor widens no interval by more than a tenth.
_OVERDISPERSED = 1.2
_NOTICEABLE_MISMATCH = 0.01


def scatter_warnings(result: Solution) -> list[str]:
    if result.problem.has_counts:
        return [*_dispersion(result), *_held_at_zero(result), *_nothing_counted(result)]
    if result.problem.sigma is not None:
        return _against_sigma(result)
    return [*_unknown_scatter(result), *_foreign_weights(result)]


def _unknown_scatter(result: Solution) -> list[str]:
    exact = [label for label, part in result.separate.items() if part.dof <= 0]
    if result.dof > 0 and not exact:
        return []
    where = f" in group {listed(exact)}" if exact else ""
    return [f"There are no more rows than parameters{where}, so the standard errors are unknown."]


def _foreign_weights(result: Solution) -> list[str]:
    variance = result.problem.variance
    if variance is None or weights_mismatch(result.problem, result.fitted) <= _NOTICEABLE_MISMATCH:
        return []
    return [
        f"The weights are not those of this curve, so this is not the fit for the variance {variance.text}. "
        "Either another curve fits better, or reweighting does not settle. Try another start."
    ]


def _against_sigma(result: Solution) -> list[str]:
    problem = result.problem
    sentences = []
    assert problem.sigma is not None
    if result.dof > 0 and result.chi_squared is not None and result.chi_squared_p is not None:
        reduced = result.chi_squared / result.dof
        p = result.chi_squared_p
        opening = f"The reduced χ² is {reduced:.3g} on {counted(result.dof, 'degree')} of freedom, far"
        if p < _UNLIKELY and reduced > _FACTOR:
            sentences.append(f"{opening} above 1: the model misses the data, or sigma is too small.")
        elif p > 1 - _UNLIKELY and reduced < 0.67:
            sentences.append(
                f"{opening} below 1: sigma is larger than the scatter, and so are the standard errors."
            )
    named_weight = re.search(r"weight|^w(ts?)?$", problem.sigma_name or "", re.IGNORECASE)
    dwarfs = np.median(problem.sigma) > 3 * np.abs(problem.observed).max() > 0
    if named_weight or (dwarfs and sentences):
        reason = "its values dwarf the data" if dwarfs else "its name suggests weights"
        subject = f"Column {problem.sigma_name}" if problem.sigma_name else "The array given"
        sentences.append(
            f"{subject} is used as sigma, but {reason}. "
            "Does it hold sigma, 1/sigma or 1/sigma²? If it is 1/sigma², give it as weights."
        )
    return sentences


def _dispersion(result: Solution) -> list[str]:
    """Pearson's χ² has the variance 2 + 1/f for each row, so it is judged by a χ² stretched to match."""
    from scipy.special import chdtrc

    problem = result.problem
    telling = result.fitted >= _TELLING_COUNT
    repeats = np.ones(len(telling)) if problem.frequencies is None else problem.frequencies
    repeats = repeats[telling]
    expected = result.fitted[telling]
    dof = repeats.sum() - result.uncertainty.rank
    if dof <= 0:
        return []
    dispersion = repeats @ (result.residuals[telling] ** 2 / expected) / dof
    matched = 2 * dof / (2 + np.average(1 / expected, weights=repeats))
    p = chdtrc(matched, dispersion * matched)
    if p < _UNLIKELY and dispersion > _OVERDISPERSED:
        return [
            f"Overdispersion: the counts' variance is {dispersion:.3g} times that of Poisson counts, so the "
            f"standard errors are {np.sqrt(dispersion):.2g} times too small. The model may miss the data. If "
            'not, let the variance be in proportion to the fitted value (variance="fitted").'
        ]
    if p > 1 - _UNLIKELY and dispersion < 1 / _FACTOR:
        return [
            f"The counts' variance is only {dispersion:.2g} times that of Poisson counts, so the standard "
            "errors are too large. Were they averaged, smoothed or scaled?"
        ]
    return []


def _held_at_zero(result: Solution) -> list[str]:
    held = result.fitted < -1e-3 * LEAST_COUNT
    if not held.any():
        return []
    return [
        f"The curve is held at zero in {result.problem.rows_named(held)}, since no count can be expected "
        "below that. The standard errors take this as exact, and are too small. Use the profile intervals, "
        "or if a background has gone negative, bound it at 0."
    ]


def _nothing_counted(result: Solution) -> list[str]:
    counts = result.problem.observed
    groups = result.problem.groups
    where = ""
    if counts.any():
        if groups is None:
            return []
        empty = [
            label for label, rows in zip(groups.labels, groups.rows, strict=True) if not counts[rows].any()
        ]
        if not empty:
            return []
        where = f" in group {listed(empty)}"
    return [
        f"Nothing was counted{where}, so the standard errors there are far too small. "
        "A profile interval gives the upper limit."
    ]


def loss_warnings(result: Solution) -> list[str]:
    """The curve then threads a few rows, and the errors reflect the scale and not the scatter."""
    loss = result.problem.loss
    if loss is None or loss.estimated or result.dof <= 0:
        return []
    scatter = robust_deviation(result.weighted_sum, result.point)
    variance = result.uncertainty.variance
    if loss.scale > 0.3 * scatter or variance >= (0.7 * scatter) ** 2:
        return []
    fault = "too small" if variance >= 0 else "unknown"
    return [
        f"loss_scale is {loss.scale:.3g}, far below the scatter of about {scatter:.3g}, so most rows "
        f"count as outliers and the standard errors are {fault}. "
        f"Leave it out to have it estimated, or raise it to about {TUNING[loss.name] * scatter:.3g}."
    ]
