"""Warnings about a fit that converged, each a sentence that names the parameters concerned."""

from typing import TYPE_CHECKING

import numpy as np

from engine.checks import listed
from engine.constraints.multipliers import row_texts
from engine.kernel.evaluation import sse_of
from engine.results.alias_warnings import alias_warnings
from engine.results.loss_doubts import tight_loss
from engine.results.scatter_doubts import scatter_doubts
from engine.results.threshold_warnings import cusp_warnings, step_warnings
from engine.stopping import Stop

if TYPE_CHECKING:
    from engine.results.result import FitResult

_AT_KINK = "The minimum lies on a kink in the model, so the standard errors are rough."


def cautions(result: "FitResult") -> list[str]:
    if not result.converged:
        return []
    kink = [_AT_KINK] if result.stop == Stop.CONVERGED_KINK else []
    return [
        *kink,
        *tight_loss(result),
        *alias_warnings(result),
        *step_warnings(result),
        *cusp_warnings(result),
        *_unidentified(result),
        *_pinned(result),
        *_undetermined(result),
        *scatter_doubts(result),
    ]


def lower_minimum_warning(result: "FitResult", lower: "FitResult | None") -> list[str]:
    if lower is None:
        return []
    values = listed(f"{name} = {value:.6g}" for name, value in lower.params.items())
    sse = lower.sse if result.problem.variance is None else sse_of(result.problem, lower.point[:, None])[0]
    return [
        f"This is a local minimum. There is a lower one, with SSE {sse:.5g} against "
        f"{result.sse:.5g}, at {values}."
    ]


def _unidentified(result: "FitResult") -> list[str]:
    found, names, sentences = result.uncertainty, np.array(result.problem.names), []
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


def _pinned(result: "FitResult") -> list[str]:
    space, names, sentences = result.end.space, result.problem.names, []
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


def _undetermined(result: "FitResult") -> list[str]:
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
