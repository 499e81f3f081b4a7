"""Which of several models the data support: AICc, Akaike weights, and the F test for nested pairs."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import permutations
from typing import TYPE_CHECKING

import numpy as np

from engine import checks
from engine.arrays import Floats
from engine.errors import InputError
from engine.formula import on_one_line
from engine.inference.diagnostics.residual_tests import ALPHA, p_text
from engine.inference.solution import Solution
from engine.methods import Auto
from engine.problem import Problem
from engine.problem.sse_levels import (
    exact_fit_sse,
    is_lower,
)
from engine.results.nesting import is_nested
from engine.results.report.contents import scatter_in_words
from engine.search.reweighting import variances_at
from engine.solver.runs import run_batch
from engine.stopping import USUAL_STOPPING

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Ranked:
    """One fit's place in a comparison.

    Attributes
    ----------
    name : str
        The fit's name.
    parameters : int
        How many it estimates.
    sse, dof, aic, aicc, bic : float
        As in its `FitResult`.
    delta, weight : float
        Its AICc above the best, and its Akaike weight. Both are NaN if it is not ranked.
    """

    name: str
    parameters: int
    sse: float
    dof: float
    aic: float
    aicc: float
    bic: float
    delta: float
    weight: float


@dataclass(frozen=True)
class FTest:
    """The test of whether a fuller model fits better than a special case of it.

    Attributes
    ----------
    simple, full : str
        The names of the two.
    f : float
        The statistic.
    dof : tuple of float
        Its degrees of freedom. With known sigma or counts the second is infinite, which makes it the χ² test.
    p_value : float
        The chance of so large a drop in SSE, if the simple model is right.
    sentence : str
        The conclusion.
    """

    simple: str
    full: str
    f: float
    dof: tuple[float, float]
    p_value: float
    sentence: str


@dataclass(frozen=True)
class Comparison:
    """The answer of `compare`.

    Attributes
    ----------
    ranking : tuple of Ranked
        The best first.
    f_tests : tuple of FTest
        One for each nested pair.
    sentence : str
        The verdict.
    notes : tuple of str
        Sentences on what is open, missing or doubtful. Show them with the figures.
    """

    ranking: tuple[Ranked, ...]
    f_tests: tuple[FTest, ...]
    sentence: str
    notes: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """The ranking as a DataFrame."""
        import pandas as pd

        return pd.DataFrame(map(asdict, self.ranking))

    def __str__(self) -> str:
        return "\n".join([self.sentence, *(test.sentence for test in self.f_tests), *self.notes])


def compare(
    results: Mapping[str, Solution] | Sequence[Solution], *, nested: bool | None = None
) -> Comparison:
    """Rank fits of the same data by AICc, and F-test those that are nested.

    Parameters
    ----------
    results : list or mapping of FitResult
        The fits, by name if it is a mapping.
    nested : bool, optional
        By default the pairs in which one model is a special case of the other are found by refitting. True
        takes every pair to be so, and False none.

    Returns
    -------
    Comparison
        The ranking, the tests and a verdict.

    Raises
    ------
    InputError
        If the fits differ in their rows, weights or response, or one has a robust loss.

    Examples
    --------
    >>> import engine
    >>> table = {"S": [1, 2, 4, 8, 16, 32], "rate": [1.7, 2.8, 4.5, 6.1, 7.7, 8.6]}
    >>> result = engine.fit("rate = Vmax*S/(Km + S)", table)
    >>> line = engine.fit("rate = a + b*S", table)
    >>> engine.compare({"line": line, "saturating": result}).ranking[0].name
    'saturating'
    """
    fits = _named(results)
    if nested not in (None, True, False):
        raise InputError("nested must be True, False or None.", topic="method")
    first = next(iter(fits))
    for name, fit in fits.items():
        if fit.problem.loss is not None:
            raise InputError(
                f"{name} uses a robust loss, which has no likelihood to rank by. Fit it without the loss.",
                topic="weights",
            )
        if reason := difference(fits[first].problem, fit.problem):
            raise InputError(
                f"{first} and {name} cannot be ranked together, because {reason}. "
                "Fit the same rows and response with the same errors and weights.",
                topic="data",
            )
    notes = [
        f"{name} did not converge, so it is not ranked." for name, fit in fits.items() if not fit.converged
    ]
    sound = {name: fit for name, fit in fits.items() if fit.converged}
    notes += [
        f"{name} has too many parameters for so few points to have an AICc, so it is not ranked."
        for name, fit in sound.items()
        if math.isnan(fit.aicc)
    ]
    tests = []
    for simple, full in permutations(sound, 2):
        small = sound[simple]
        large = sound[full]
        if not small.dof > large.dof > 0 or not (is_nested(small, large) if nested is None else nested):
            continue
        small_sse = _sse_under_weights_of(large, small)
        if is_lower(large.problem, small_sse, large.sse):
            notes.append(f"{full} includes {simple} yet fits worse, so it has missed its best fit. Refit it.")
        else:
            tests.append(_f_test(simple, small_sse, small.dof - large.dof, full, large))
    ranking = _ranking(fits)
    return Comparison(ranking, tuple(tests), _verdict(ranking), tuple(notes))


def _sse_under_weights_of(large: Solution, small: Solution) -> float:
    """Sums can be subtracted only if their weights are the same, and those that follow a curve are not."""
    if small.problem.variance is None:
        return small.sse
    alike = replace(small.problem, precision=large.problem.precision)
    return float(run_batch(alike, small.point[:, None], Auto(), USUAL_STOPPING).sse[0])


def _named(results: Mapping[str, Solution] | Sequence[Solution]) -> dict[str, Solution]:
    fits = (
        list(results.values())
        if isinstance(results, Mapping)
        else checks.several(results, "The fits", "model")
    )
    if not fits or not all(isinstance(fit, Solution) for fit in fits):
        raise InputError("Give the results of engine.fit, as a list or by name.", topic="model")
    names = [on_one_line(fit.problem.formula.text) if fit.problem.formula else "" for fit in fits]
    if isinstance(results, Mapping):
        names = [str(name) for name in results]
    return {
        name if name and names.count(name) == 1 else f"Fit {number}": fit
        for number, (name, fit) in enumerate(zip(names, fits, strict=True), 1)
    }


def difference(one: Problem, other: Problem) -> str | None:
    """Why fits of two problems cannot be ranked together, if so."""

    def same(first: Floats | None, second: Floats | None) -> bool:
        first, second = (np.ones(len(one.rows)) if each is None else each for each in (first, second))
        return bool(np.allclose(first, second, rtol=1e-12, atol=0))

    if len(one.rows) != len(other.rows):
        return f"they fit different rows ({len(one.rows):,} and {len(other.rows):,})"
    if not same(one.observed, other.observed):
        left, right = (problem.formula and problem.formula.response_text for problem in (one, other))
        if left and right and left != right:
            return f"they fit different responses ({left} and {right})"
        return "they fit different rows or values"
    common = one.columns.keys() & other.columns.keys()
    if (one.rows != other.rows).any() and not all(
        same(one.columns[name], other.columns[name]) for name in common
    ):
        return "they fit different rows"
    kinds = scatter_in_words(one), scatter_in_words(other)
    if kinds[0] != kinds[1] and not _same_variance(one, other):
        return f"their weights differ, for they assume different errors ({kinds[0]}, against {kinds[1]})"
    if not same(one.given_precision, other.given_precision):
        return "their weights differ"
    if not same(one.x_ratios, other.x_ratios):
        return "their errors in x differ"
    return None if same(one.frequencies, other.frequencies) else "their frequencies differ"


def _same_variance(one: Problem, other: Problem) -> bool:
    """However it was spelled."""
    if one.variance is None or other.variance is None:
        return False
    ratios = variances_at(one, one.observed) / variances_at(other, one.observed)
    return bool(np.nanmax(ratios) <= (1 + 1e-9) * np.nanmin(ratios))


def _ranking(fits: Mapping[str, Solution]) -> tuple[Ranked, ...]:
    scores = np.array([fit.aicc if fit.converged else np.nan for fit in fits.values()])
    exact = np.array(
        [fit.sse <= exact_fit_sse(fit.problem) and not fit.problem.knows_scatter for fit in fits.values()]
    )
    if (exact := exact & ~np.isnan(scores)).any():
        # Rounding must not choose among perfect fits: only their numbers of parameters do.
        used = np.array([fit.problem.count - fit.dof + 1 for fit in fits.values()])[exact]
        count = next(iter(fits.values())).problem.count
        scores[~np.isnan(scores)] = np.inf
        scores[exact] = 2 * used * count / (count - used - 1)
    deltas = scores - np.fmin.reduce(scores)
    likelihoods = np.exp(-deltas / 2)
    weights = likelihoods / (np.nansum(likelihoods) or 1.0)
    rows = [
        Ranked(
            name,
            round(fit.problem.count - fit.dof),
            fit.sse,
            fit.dof,
            fit.aic,
            fit.aicc,
            fit.bic,
            delta,
            weight,
        )
        for (name, fit), delta, weight in zip(fits.items(), deltas.tolist(), weights.tolist(), strict=True)
    ]
    return tuple(rows[index] for index in np.argsort(deltas, kind="stable"))


def _verdict(ranking: Sequence[Ranked]) -> str:
    ranked = [row for row in ranking if not math.isnan(row.delta)]
    if len(ranked) < 2:
        return "A comparison needs at least two fits that can be ranked."
    best, second = ranked[:2]
    share = "over 99%" if best.weight > 0.99 else f"{best.weight:.0%}"
    if second.delta < 2:
        return f"{best.name} leads with {share} of the weight, but {second.name} is about as good."
    strength = "clearly favour" if second.delta > 10 else "favour"
    return f"Of these models the data {strength} {best.name}, which has {share} of the weight."


def _f_test(simple: str, small_sse: float, extra: float, full: str, large: Solution) -> FTest:
    from scipy.special import chdtrc, fdtrc

    drop = max(small_sse - large.sse, 0.0) if small_sse > exact_fit_sse(large.problem) else 0.0
    if large.problem.knows_scatter:
        f = drop / extra
        dof = math.inf
        p_value = float(chdtrc(extra, drop))
        figures = (
            f"{'the deviance' if large.problem.has_counts else 'χ²'} falls by {drop:.3g}, {p_text(p_value)}"
        )
    else:
        if large.sse:
            f = drop / extra / (large.sse / large.dof)
        else:
            f = math.inf if drop else 0.0
        dof = large.dof
        p_value = float(fdtrc(extra, large.dof, f))
        figures = f"F = {f:.3g}, {p_text(p_value)}"
    cost = f"its {checks.counted(extra, 'extra parameter')}"
    sentence = (
        f"{full} fits better than {simple} by more than {cost} would by chance ({figures})."
        if p_value < ALPHA
        else f"{full} fits no better than {cost} would by chance ({figures}), so {simple} will do."
    )
    return FTest(simple, full, f, (extra, dof), p_value, sentence)
