"""How the data scatter: one choice, the column or formula that it needs, and errors in x."""

import math
import re
from functools import partial
from typing import Any

import numpy as np

from engine.fitting.error_options import POISSON
from engine.formula import column_reference
from engine.formula.text.names import without_unit
from fitapp.setups import Setup
from fitapp.state import State, edits
from fitapp.tables.default_axes import SCATTER
from fitapp.views.kit import Node, h, hint, select, text_field

EVEN = "even"
SIGMA = "sigma"
WEIGHTS = "weights"
KINDS = {
    EVEN: "evenly",
    SIGMA: "by known sigma",
    WEIGHTS: "by weights",
    "fitted": "variance ∝ fitted value",
    "fitted^2": "variance ∝ fitted value²",
    POISSON: "as Poisson counts",
}
_MEANINGS = {
    SIGMA: "The standard deviation of each y. It is drawn as an error bar, and χ² is reported.",
    WEIGHTS: "How much each row counts against the others. Only their ratios matter.",
    "fitted": "Like counts, but with the size of the scatter estimated.",
    "fitted^2": "The scatter is a fixed percentage of the curve.",
    POISSON: "Raw counts, zeros included. What the plots call SSE is now the deviance.",
}
_TYPED = 0  # the option for a number or a formula; no column's name equals it
_ERROR = r"s[de]m?|sigma|σ|st_?d_?(dev|err)?|err(or)?|unc[a-z]*"


def _kind(setup: Setup) -> str:
    if setup.variance:
        return setup.variance
    if setup.sigma:
        return SIGMA
    return WEIGHTS if setup.weights else EVEN


def _x_option(setup: Setup) -> str:
    return "sigma_x" if setup.sigma else "relative_sigma_x"


def _in_x(setup: Setup) -> str | float | None:
    return setup.relative_sigma_x if setup.sigma_x is None else setup.sigma_x


def scatter_summary(setup: Setup) -> list[str]:
    parts = {
        f"Sigma: {setup.sigma}": setup.sigma,
        f"Weights: {setup.weights}": setup.weights,
        "Poisson counts" if setup.variance == POISSON else f"Variance ∝ {setup.variance}": setup.variance,
        f"Errors in x: {_in_x(setup)}": _in_x(setup) is not None,
        f"Frequencies: {setup.frequencies}": setup.frequencies,
    }
    return [text for text, is_set in parts.items() if is_set]


def scatter_controls(state: State, spare: list[str]) -> Node:
    setup = state.setup
    kind = _kind(state.setup)
    kinds = {kind: f"variance ∝ {kind}"} | KINDS if kind not in KINDS else KINDS
    x_option = _x_option(setup)
    in_x = _in_x(setup)
    own = "; ".join(f"{column_reference(name, state.table.columns)} = 1" for name in setup.system_y)
    about_x = (
        "The standard deviation of each x; 0 where it is exact."
        if setup.sigma
        else "Each x's error, as a multiple of the error in y at weight 1. For bars, give known sigma."
    )
    return [
        select("The data scatter", kinds, kind, partial(_choose, state, spare)),
        [
            _source(state, option.capitalize(), option, spare, _first_typed(state, option))
            for option in (SIGMA, WEIGHTS)
            if getattr(setup, option)
        ],
        hint(_MEANINGS[kind]) if kind in _MEANINGS else None,
        hint("Give each response its own as a formula: ", h("code", own), ".")
        if setup.system_y and kind in (SIGMA, WEIGHTS)
        else None,
        None
        if setup.variance or (state.prepared.problem.is_system and in_x is None)
        else _source(state, "Errors in x", x_option, spare, _first_in_x(state), "none"),
        None if in_x is None else hint(about_x),
    ]


def _source(
    state: State, caption: str, option: str, spare: list[str], first_typed: str, nothing: str | None = None
) -> Node:
    """A column, or else a field for a number or a formula."""
    value = getattr(state.setup, option)
    is_typed = value is not None and value not in state.table.columns
    options: dict[Any, str] = {None: nothing} if nothing else {}
    options |= {name: name for name in spare + ([] if is_typed or value is None else [value])}
    options[_TYPED] = "a number or formula"

    def pick(chosen: Any) -> None:
        state.change(**{option: first_typed if chosen == _TYPED else chosen})

    def write(text: str) -> None:
        state.change(**{option: text.strip() or (None if nothing else first_typed)})

    return [
        select(caption, options, _TYPED if is_typed else value, pick),
        text_field(f"{caption} formula", str(value), write, bare=True, cls="code") if is_typed else None,
    ]


def _first_typed(state: State, option: str) -> str:
    """Something to edit, which gives a sound fit meanwhile."""
    if option == WEIGHTS:
        return "1/y^2" if state.prepared.thinned.observed.all() else "1/(1 + y^2)"
    scatter = float(np.std(state.reference_fit.residuals))
    return f"{scatter:.2g}" if 0 < scatter < math.inf else "1"


def _first_in_x(state: State) -> str:
    x = next(iter(state.prepared.thinned.columns.values()), [0.0])
    return f"{np.ptp(x) / 100 or 1:.1g}" if state.setup.sigma else "1"


def _choose(state: State, spare: list[str], kind: str) -> None:
    setup = state.setup
    in_x = _in_x(state.setup)
    changes: dict[str, Any] = dict.fromkeys((SIGMA, WEIGHTS, "variance", "sigma_x", "relative_sigma_x"))
    if kind in (SIGMA, WEIGHTS):
        changes[kind] = _likely_column(setup, spare, kind) or _first_typed(state, kind)
    elif kind != EVEN:
        changes["variance"] = kind
    setup = setup.changed(**changes)
    if not setup.variance:
        setup = setup.changed(**{_x_option(setup): in_x})
    elif in_x is not None:
        state.notice = "Errors in x need errors in y that do not change with the fit, so they are now off."
    problem = state.prepared.thinned
    at_start = problem.fitted(state.result.trace.points[0][:, None])[:, 0]
    is_impossible = kind == POISSON and not (at_start > 0)[problem.observed > 0].all()
    state.apply(edits.unstarted(setup) if is_impossible else setup)


def _likely_column(setup: Setup, spare: list[str], kind: str) -> str | None:
    """By its name: one that is called the error of y, or else the only one that is no other column's."""
    if kind == SIGMA and len(own := [name for name in spare if _is_error_of(name, "y", setup.y)]) == 1:
        return own[0]
    suited = [
        name
        for name in spare
        if re.fullmatch(f"{SCATTER}|weight", without_unit(name), re.IGNORECASE)
        and name.lower().startswith("w") == (kind == WEIGHTS)
        and not _is_error_of(name, "x", setup.x, *spare)
    ]
    return suited[0] if len(suited) == 1 else None


def _is_error_of(name: str, *columns: str | None) -> bool:
    stems = "|".join(re.escape(without_unit(column)) for column in columns if column)
    pattern = f"({_ERROR}|[dsuδ])_?({stems})|({stems})_?({_ERROR})"
    return re.fullmatch(pattern, without_unit(name), re.IGNORECASE) is not None
