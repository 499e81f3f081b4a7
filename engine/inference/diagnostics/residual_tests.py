"""The tests of a fit's residuals, each put into a sentence."""

import math
from dataclasses import dataclass

import numpy as np

from engine import checks
from engine.arrays import Floats, Ints
from engine.inference.diagnostics.runs_test import runs_test

ALPHA = 0.05


@dataclass(frozen=True)
class Finding:
    """The outcome of one test of the residuals.

    Attributes
    ----------
    passed : bool or None
        None where the test cannot be made.
    sentence : str
        What was found, or why nothing could be.
    statistic, p_value : float
        Those of the test.
    """

    passed: bool | None
    sentence: str
    statistic: float = math.nan
    p_value: float = math.nan

    def __str__(self) -> str:
        return self.sentence


def p_text(p_value: float) -> str:
    return "p < 0.0001" if p_value < 1e-4 else f"p = {p_value:.2g}"


def cell_means(values: Floats, weights: Floats, cells: Ints) -> Floats:
    return np.bincount(cells, values * weights) / np.bincount(cells, weights)


def runs_finding(means: Floats, groups: Ints, order: str) -> Finding:
    """`means` are the mean residuals of replicates, in order within each group."""
    found = runs_test([means[(groups == group) & (means != 0)] > 0 for group in np.unique(groups)])
    if found.least_p_value >= ALPHA:
        return Finding(
            None, "There are too few distinct points to tell a pattern in the residuals from chance."
        )
    figures = (
        f"in order of {order}, they form {checks.counted(found.observed, 'run')} on one side or the other, "
        f"and chance gives about {found.expected:.0f} ({p_text(found.p_value)})"
    )
    sentence = (
        f"The points fall above and below the curve at random: {figures}."
        if found.p_value >= ALPHA
        else f"The points stay on one side of the curve for long stretches: {figures}. "
        "The model may have the wrong shape, or the errors may drift."
    )
    return Finding(found.p_value >= ALPHA, sentence, found.observed, found.p_value)


def lack_of_fit_finding(gaps: Floats, weights: Floats, cells: Ints, rank: int) -> Finding:
    """The F test of the curve's misses of the replicates' means against the replicates' own scatter."""
    from scipy.special import fdtrc

    means = cell_means(gaps, weights, cells)
    pure_dof = len(gaps) - len(means)
    lack_dof = len(means) - rank
    pure = float(weights @ (gaps - means[cells]) ** 2)
    lack = float(weights @ means[cells] ** 2)
    if not pure_dof or pure <= 1e-20 * lack:
        return Finding(None, "A lack-of-fit test needs replicates: separate measurements at the same x.")
    if lack_dof <= 0:
        return Finding(None, "A lack-of-fit test needs more distinct values of x than there are parameters.")
    ratio = (lack / lack_dof) / (pure / pure_dof)
    p_value = float(fdtrc(lack_dof, pure_dof, ratio))
    figures = f"(F = {ratio:.3g} on {lack_dof} and {pure_dof} degrees of freedom, {p_text(p_value)})"
    sentence = (
        f"The curve is as close to the replicates as their own scatter leads one to expect {figures}."
        if p_value >= ALPHA
        else f"The curve misses the replicates by more than they differ among themselves {figures}. "
        "Another model may fit better."
    )
    return Finding(p_value >= ALPHA, sentence, ratio, p_value)


def normality_finding(residuals: Floats) -> Finding:
    """Shapiro and Wilk's test, whose p-value is good up to 5,000 points."""
    if len(residuals) < 8 or np.ptp(residuals) < 1e-6:
        return Finding(
            None, "There are too few distinct residuals to judge whether the scatter is bell-shaped."
        )
    from scipy.stats import shapiro

    sample = np.random.default_rng(0).choice(residuals, min(len(residuals), 5000), replace=False)
    statistic, p_value = map(float, shapiro(sample))
    sentence = (
        f"The scatter looks bell-shaped, as the intervals assume ({p_text(p_value)})."
        if p_value >= ALPHA
        else f"The scatter is not bell-shaped: the Q-Q plot bends away from its line ({p_text(p_value)}). "
        "Look for outliers, uneven scatter or a wrong model."
    )
    return Finding(p_value >= ALPHA, sentence, statistic, p_value)


def spread_finding(residuals: Floats, fitted: Floats) -> Finding:
    """Spearman's correlation between the size of a residual and the height of the curve."""
    sizes = abs(residuals)
    if len(sizes) < 8 or np.ptp(sizes) < 1e-6 or not np.ptp(fitted):
        return Finding(None, "There are too few distinct points to judge whether the scatter is even.")
    from scipy.stats import spearmanr

    statistic, p_value = map(float, spearmanr(sizes, fitted))
    sentence = (
        f"The scatter is about the same where the curve is high and where it is low ({p_text(p_value)})."
        if p_value >= ALPHA
        else f"The scatter {'grows' if statistic > 0 else 'shrinks'} as the curve rises ({p_text(p_value)}). "
        "Weights that count the noisier points less would give truer errors."
    )
    return Finding(p_value >= ALPHA, sentence, statistic, p_value)


def outlier_finding(rows: Ints, p_value: float, robust: bool) -> Finding:
    if not len(rows):
        return Finding(True, "No point is further from the curve than chance would explain.", 0, p_value)
    numbers = checks.listed((rows + 1).tolist())
    subject = f"Row {numbers} lies" if len(rows) == 1 else f"Rows {numbers} lie"
    advice = (
        "The robust loss already counts such points less."
        if robust
        else "Check for a mistake before excluding anything, or use a robust loss."
    )
    sentence = f"{subject} further from the curve than chance would explain ({p_text(p_value)}). {advice}"
    return Finding(False, sentence, len(rows), p_value)
