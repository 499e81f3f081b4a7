"""Is the model right? Residuals for plotting, and tests of them."""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats, Ints
from engine.inference.counts import chance_of_as_far, normal_equivalents
from engine.inference.diagnostics import residual_tests as findings
from engine.inference.diagnostics.outliers import find_outliers
from engine.inference.diagnostics.residual_tests import Finding
from engine.inference.propagation import independent_parts
from engine.inference.row_weights import expand_frequencies, precision_of
from engine.inference.solution import Solution
from engine.kernel.bridge.evaluation import model_gradient
from engine.problem import Problem

TESTS = ("runs", "lack_of_fit", "normality", "spread", "outliers")


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """The residuals of a fit, and tests of them. Arrays follow `rows`.

    Attributes
    ----------
    rows : array
        The positions in the table of the rows that were fitted, from 0.
    fitted, residuals : array
        The curve, and the observed values less the curve.
    standardized : array
        Each residual over its own standard deviation.
    normal_scores : array
        What a Q-Q plot draws `standardized` against.
    leverage : array
        How strongly each row pulls the curve to itself, from 0 to 1.
    outliers : array
        Their positions in the table.
    findings : dict of Finding
        Those of "runs", "lack_of_fit", "normality", "spread" and "outliers".
    """

    rows: Ints
    fitted: Floats
    residuals: Floats
    standardized: Floats
    normal_scores: Floats
    leverage: Floats
    outliers: Ints
    findings: dict[str, Finding]

    def __str__(self) -> str:
        return "\n".join(dict.fromkeys(map(str, self.findings.values())))


def diagnose(result: Solution) -> Diagnostics:
    """Look for signs that the model, the weights or some of the points are wrong.

    Parameters
    ----------
    result : FitResult
        A fit.

    Returns
    -------
    Diagnostics
        Residuals to plot, and the findings of five tests. Printing it gives their sentences.

    Examples
    --------
    >>> import engine
    >>> table = engine.simulate("y = a*x", {"a": 2}, noise=0.1)
    >>> table.loc[7, "y"] += 5
    >>> engine.diagnose(engine.fit("y = a*x", table)).outliers.tolist()
    [7]
    """
    problem = result.problem
    standardized, leverage = np.full((2, len(problem.rows)), np.nan)
    flagged = np.zeros(len(problem.rows), dtype=bool)
    evidence = 1.0
    reason = _obstacle(result)
    parts = [] if reason else independent_parts(result)
    for index, (part, _) in enumerate(parts):
        own = np.arange(len(flagged)) if part is result or not problem.groups else problem.groups.rows[index]
        if not _obstacle(part):
            standardized[own], leverage[own], far, p_value = _examine(part, findings.ALPHA / len(parts))
            flagged[own[far]] = True
            evidence = min(evidence, p_value * len(parts))
    outliers = np.unique(problem.rows[flagged])
    if reason:
        verdicts = dict.fromkeys(TESTS, Finding(None, reason))
    else:
        verdicts = _verdicts(result, standardized)
        verdicts["outliers"] = findings.outlier_finding(outliers, evidence, problem.loss is not None)
    scores = _normal_scores(standardized)
    return Diagnostics(
        problem.rows, result.fitted, result.residuals, standardized, scores, leverage, outliers, verdicts
    )


def _obstacle(result: Solution) -> str | None:
    if not result.converged:
        return "The fit did not converge, so its residuals say nothing about the model yet."
    if result.dof < 2 or len(result.problem.rows) - result.uncertainty.rank < 2:
        return "There are too few points beyond the number of parameters to judge the model."
    size = result.problem.data_size or float(abs(result.point / result.uncertainty.scales).sum())
    if result.sse <= (max(1e-12, 10 * result.problem.accuracy) * size) ** 2:
        return "The curve passes through every point, so there is no scatter to examine."
    return None


def _observations(problem: Problem) -> Problem:
    """One row for each observation, with `rows` pointing into the fitted problem."""
    return expand_frequencies(replace(problem, rows=np.arange(len(problem.rows))))


def _root_weights(problem: Problem) -> Floats:
    return precision_of(problem) if problem.root_weights is None else problem.root_weights


@np.errstate(all="ignore")
def _examine(result: Solution, alpha: float) -> tuple[Floats, Floats, Ints, float]:
    """Standardized residuals, leverages, outliers and the evidence for them, in a fit with one scatter."""
    problem = _observations(result.weighted_sum)
    weights = _root_weights(problem)
    gaps = result.weighted_sum_residuals[problem.rows] * weights
    gradient = model_gradient(problem, result.point)
    basis = np.linalg.qr(np.nan_to_num((gradient * weights).T @ result.uncertainty.root))[0]
    leverage = np.einsum("ij,ij->i", basis, basis)
    plain = problem.loss is None and problem.frequencies is not None and problem.sigma is None
    variance = gaps @ gaps / (len(gaps) - basis.shape[1]) if plain else result.uncertainty.variance
    standardized = np.where(leverage < 1 - 1e-8, gaps / np.sqrt(variance * (1 - leverage)), np.nan)
    first = np.unique(problem.rows, return_index=True)[1]
    if result.problem.has_counts:
        gaps = (
            normal_equivalents(problem.observed, result.fitted[problem.rows])
            * weights
            / precision_of(problem)
        )
        standardized = np.where(np.isnan(standardized), np.nan, gaps / np.sqrt(1 - leverage))
    far, p_value = find_outliers(gaps, basis, alpha)
    if result.problem.has_counts:  # a likely count is no outlier, wherever its draw has put it
        chances = len(gaps) * chance_of_as_far(problem.observed, result.fitted[problem.rows])
        p_value = max(p_value, float((chances[far] if far.size else chances).min(initial=1.0)))
        far = far[chances[far] < alpha]
    return standardized[first], leverage[first], problem.rows[far], p_value


def _normal_scores(values: Floats) -> Floats:
    """Where each value would be expected in a normal sample, by the plotting positions of R's `qqnorm`."""
    from scipy.special import ndtri

    known = np.flatnonzero(np.isfinite(values))
    scores = np.full(len(values), np.nan)
    offset = 3 / 8 if len(known) <= 10 else 1 / 2
    positions = (np.arange(1, len(known) + 1) - offset) / (len(known) + 1 - 2 * offset)
    scores[known[np.argsort(values[known], kind="stable")]] = ndtri(positions)
    return scores


def _verdicts(result: Solution, standardized: Floats) -> dict[str, Finding]:
    problem = _observations(result.weighted_sum)
    gaps = result.weighted_sum_residuals[problem.rows]
    fitted = result.fitted[problem.rows]
    weights = _root_weights(problem) ** 2
    groups = np.zeros(len(gaps), dtype=np.intp) if problem.groups is None else problem.groups.of_row
    measured = [column[problem.rows] for column in result.problem.columns.values()]
    if len(measured) == 1:
        order = next(iter(problem.columns))
        keys = measured
    elif measured:
        order = "the fitted value"
        keys = [fitted, *measured]
    else:
        order = "row"
        keys = [problem.rows.astype(float)]
    cells = _cells([groups, *keys])
    group_of_cell = groups[np.unique(cells, return_index=True)[1]]
    if problem.loss is None:
        if result.separate and problem.sigma is None:
            # Each group's own scatter is taken out, so that the noisiest does not decide the test.
            variances = np.array([part.uncertainty.variance for part in result.separate.values()])
            weights = weights / np.where(variances > 0, variances, np.nanmax(variances))[groups]
        lack_of_fit = findings.lack_of_fit_finding(gaps, weights, cells, result.uncertainty.rank)
    else:
        lack_of_fit = Finding(None, "The lack-of-fit test is for plain least squares, not for a robust loss.")
    cell_means = findings.cell_means(gaps, weights, cells)
    if result.problem.has_counts:  # most low counts lie below their mean, and none is normal
        cell_means = findings.cell_means(np.nan_to_num(standardized[problem.rows]), np.ones(len(gaps)), cells)
    known = problem.rows[np.isfinite(standardized[problem.rows])]
    return {
        "runs": findings.runs_finding(cell_means, group_of_cell, order),
        "lack_of_fit": lack_of_fit,
        "normality": findings.normality_finding(standardized[known]),
        "spread": findings.spread_finding(standardized[known], result.fitted[known])
        if problem.columns
        else Finding(None, "With no predictor, there is no curve along which the scatter could change."),
    }


def _cells(keys: list[np.ndarray]) -> Ints:
    """A number for each row, shared by rows whose keys are all equal, and rising with the keys."""
    order = np.lexsort(keys[::-1])
    differs = np.logical_or.reduce([np.diff(key[order]) != 0 for key in keys])
    cells = np.empty(len(order), dtype=np.intp)
    cells[order] = np.concatenate([[0], np.cumsum(differs)])
    return cells
