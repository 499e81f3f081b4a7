"""Finds the peaks of a formula.

A peak is a term of the sum that depends on x only through shifts such as x − c, and whose curve has one
top and falls away to nothing on both sides. The other terms are the baseline.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from engine.arrays import Floats
from engine.formula import Formula
from engine.formula.text.intermediates import Expansion
from engine.formula.tree.nodes import COMPARISONS, WAVES, Node
from engine.formula.tree.structure import linear_parameters
from engine.peaks.curve import X, with_x_as_parameter
from engine.peaks.peak import Peak

MAX_TERMS = 200


@lru_cache(maxsize=64)
def peaks_of(formula: Formula) -> tuple[Peak, ...]:
    """In the order in which they are written. Only a closed formula in one predictor has any."""
    if formula.is_system or len(formula.predictors) != 1:
        return ()
    if len(terms := list(terms_of(formula.root))) > MAX_TERMS:
        return ()
    peaks: list[Peak] = []
    for peak in filter(None, (_as_peak(term, formula.parameters) for term in terms)):
        for at, earlier in enumerate(peaks):
            if whole := _joined(earlier, peak):
                peaks[at] = whole
                break
        else:
            peaks.append(peak)
    return tuple(peaks)


@lru_cache(maxsize=64)
def peak_names(formula: Formula) -> tuple[str, ...]:
    """A peak that has a line of its own takes that line's name. Others are numbered."""
    peaks = peaks_of(formula)
    lines = {
        left.text: right
        for left, right in formula.statements
        if peaks and left and left.kind == "intermediate"
    }
    named = {
        term: name
        for name, right in lines.items()
        if len(terms := list(terms_of(Expansion(lines).of(right)))) == 1
        for term in (terms[0], Node("neg", (terms[0],)))
    }
    return tuple(named.get(peak.root, f"peak {number}") for number, peak in enumerate(peaks, 1))


def baseline_at(formula: Formula, point: Floats, x: Floats) -> Floats:
    """What is left of the model without its peaks."""
    whole = formula.values(point[:, None], dict.fromkeys(formula.predictors, x))[:, 0]
    return whole - sum((peak.values(point, x) for peak in peaks_of(formula)), np.zeros(len(x)))


def baseline_parameters(formula: Formula) -> set[str]:
    in_peaks = {node for peak in peaks_of(formula) for node in terms_of(peak.root)}
    return {
        name for term in terms_of(formula.root) if term not in in_peaks for name in term.names("parameter")
    }


def terms_of(node: Node) -> Iterator[Node]:
    """A factor before a bracket is carried into it: A*(p + q/2) has the terms A*p and A*q/2."""
    varying = [at for at, child in enumerate(node.children) if child.names("column")]
    if node.kind == "add":
        for child in node.children:
            yield from terms_of(child)
    elif node.kind in ("mul", "neg") and len(varying) == 1:
        (at,) = varying
        for term in terms_of(node.children[at]):
            yield Node(node.kind, (*node.children[:at], term, *node.children[at + 1 :]))
    else:
        yield node


def _as_peak(term: Node, names: tuple[str, ...]) -> Peak | None:
    shifts = _shifts(term)
    if not shifts:
        return None
    # The simplest shift is likeliest to be x − c itself.
    peak = Peak(term, tuple(sorted(dict.fromkeys(shifts), key=lambda shift: len(list(shift.walk())))), names)
    return peak if np.isfinite(peak.plain.height[0]) and peak.plain.is_single[0] else None


def _shifts(node: Node) -> list[Node] | None:
    """The innermost sums that hold x, or None if x also stands outside such a sum, or in a wave."""
    if node.kind == "column" or (node.kind in WAVES and node.names("column")):
        return None
    if node.kind in COMPARISONS:  # as in where(x < c, one side, the other)
        return []
    inner = [_shifts(child) for child in node.children]
    if None not in inner:
        return [shift for each in inner for shift in each or ()]
    return [node] if node.kind == "add" and linear_parameters(with_x_as_parameter(node), [X]) else None


def _joined(one: Peak, other: Peak) -> Peak | None:
    """Parts at one place under one amplitude are one peak, as the two of a pseudo-Voigt are."""
    point = one.plain.points
    if not {*one.curve.used} & {*other.curve.used}:
        return None
    same_place = np.isclose(one.anchors(point), other.anchors(point).T, rtol=1e-13, atol=0).any()
    if not (same_place and {*one.controls.heights} & {*other.controls.heights}):
        return None
    return _as_peak(Node("add", (one.root, other.root)), one.names)
