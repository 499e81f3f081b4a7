"""Warnings about a fit that converged, each a sentence that names the parameters concerned."""

import numpy as np

from engine.checks import listed
from engine.constraints.multipliers import row_texts
from engine.inference.solution import Solution
from engine.kernel.bridge.evaluation import sse_of
from engine.results.warnings.aliases import alias_warnings
from engine.results.warnings.scatter import loss_warnings, scatter_warnings
from engine.results.warnings.thresholds import cusp_warnings, step_warnings
from engine.stopping import Stop

_AT_KINK = "The minimum lies on a kink in the model, so the standard errors are rough."


def fit_warnings(result: Solution) -> list[str]:
    if not result.converged:
        return []
    kink = [_AT_KINK] if result.stop == Stop.CONVERGED_KINK else []
    return [
        *kink,
        *loss_warnings(result),
        *alias_warnings(result),
        *step_warnings(result),
        *cusp_warnings(result),
        *_unidentified(result),
        *_pinned(result),
        *_undetermined(result),
        *scatter_warnings(result),
    ]


def lower_minimum_warning(result: Solution, lower: Solution | None) -> list[str]:
    if lower is None:
        return []
    values = listed(f"{name} = {value:.6g}" for name, value in lower.params.items())
    sse = lower.sse if result.problem.variance is None else sse_of(result.problem, lower.point[:, None])[0]
    return [
        f"This is a local minimum. There is a lower one, with SSE {sse:.5g} against "
        f"{result.sse:.5g}, at {values}."
    ]


def _unidentified(result: Solution) -> list[str]:
    found = result.uncertainty
    names = np.array(result.problem.names)
    sentences = []
    if len(idle := names[found.without_effect]):
        verb, pronoun = ("has", "it") if len(idle) == 1 else ("have", "them")
        sentences.append(
            f"{listed(idle)} {verb} no effect on the model here, so the data say nothing of {pronoun}."
        )
    if len(tied := names[found.unidentified & ~found.without_effect & ~found.steps]):
        sentences.append(
            f"{listed(tied)} are not separately identifiable: the data determine only a combination of them, "
            "so they have no standard errors. Fix or remove one of them."
            if len(tied) > 1
            else f"{tied[0]} is not identifiable from these data, so it has no standard error."
        )
    return sentences


def _pinned(result: Solution) -> list[str]:
    space = result.end.space
    names = result.problem.names
    sentences = []
    for row in np.flatnonzero(result.active):
        if row >= len(space.bounded):
            text = row_texts(space, names)[row]
            sentences.append(
                f"The constraint {text} is active: the standard errors assume that it holds exactly."
            )
            continue
        name = names[space.bounded[row]]
        side, beyond = ("lower", "smaller") if row < len(space.floored) else ("upper", "larger")
        value = f"{space.limits[row, 0] * (-1 if side == 'lower' else 1) + 0.0:.6g}"
        sentences.append(
            f"{name} is pinned at its {side} bound {value}, and the data prefer a {beyond} value. "
            f"It has no standard error, and the others assume {name} = {value}."
        )
    return sentences


def _undetermined(result: Solution) -> list[str]:
    """Errors so far beyond the estimates that they hide a near redundancy."""
    correlation = np.nan_to_num(np.abs(result.correlation)) - np.eye(len(result.point))
    loose = np.array(list(result.stderr.values())) > 10 * np.abs(result.point)
    names = np.array(result.problem.names)[loose & (correlation > 0.9999).any(axis=0)]
    if len(names) < 2:
        return []
    return [
        f"{listed(names)} are barely identifiable: they are almost perfectly correlated, "
        "and their standard errors dwarf them. A simpler model may fit as well."
    ]
