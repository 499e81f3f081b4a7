"""Why a model is not finite at its start, and whether another start could help."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from engine.arrays import Bools, Floats
from engine.checks import listed
from engine.formula import Formula, column_reference
from engine.formula.evaluation.undefined import INDETERMINATE, why_undefined
from engine.formula.ode_system import OdeSystem
from engine.kernel.bridge.evaluation import residuals_and_jacobian
from engine.problem import Problem
from engine.results.other_starts import other_starts, within_bounds

_ANOTHER = "Choose another start."


@np.errstate(all="ignore")
def undefined_start(problem: Problem, point: Floats) -> str:
    start = listed([f"{name} = {value:.4g}" for name, value in zip(problem.names, point, strict=True)], 6)
    curve = problem.fitted(point[:, None])[:, 0]
    subject = "The model is"
    bad = ~np.isfinite(curve)
    if not bad.any() and problem.has_counts:
        impossible = (curve <= 0) & (problem.observed > 0)
        if impossible.any():
            return (
                f"At the start ({start}) the curve is zero or below in {problem.rows_named(impossible)}, "
                "where something was counted. Choose a start that keeps it above zero, or add a background."
            )
    if not bad.any():
        jacobian = residuals_and_jacobian(problem, point)[1]
        subject = "The model's derivatives are"
        bad = np.asarray(~np.isfinite(jacobian).all(axis=0))
    if not bad.any():
        return f"SSE or its gradient is not finite at the start ({start}): it overflows. {_ANOTHER}"
    if isinstance(problem.source, OdeSystem):
        reason = _why_unsolved(problem, problem.source, point, bad, subject)
        return f"At the start ({start}) {reason}. {_ANOTHER}"

    anywhere = other_starts(problem, point, 400 if problem.formula else 40)
    allowed = within_bounds(problem, anywhere)
    hopeless = _never_finite(problem, allowed, bad)
    if _is_complex(problem, np.column_stack([point, allowed[:, 0]])):
        return (
            f"The function returns complex values at or beside the start ({start}), and only real ones can "
            "be fitted. Return the real part or the modulus, or fit the real and imaginary parts as rows of "
            f"their own.{'' if hopeless.any() else ' If they should be real, choose another start.'}"
        )
    if not hopeless.any():
        return f"{subject} not finite at the start ({start}) in {_rows(problem, bad)}. {_ANOTHER}"
    opening = f"The model is not finite in {_rows(problem, hopeless)}"
    if not _never_finite(problem, anywhere, hopeless).any():
        return f"{opening} for every start that the bounds and fixed values allow. Change those, or the data."
    if problem.formula is None:
        return (
            f"{opening} for every start tried, as happens with 0/0 or the logarithm of 0. "
            "Make the function return a finite value there, such as its limit, or leave out those data."
        )
    first = int(np.argmax(hopeless))
    row = {name: float(column[first]) for name, column in problem.columns.items()}
    if problem.groups is not None:
        allowed = allowed[problem.groups.parameter_index[problem.groups.of_row[first]]]
    always = ", whatever the start" if hopeless.all() else " for every start"
    return f"{opening}{always}: {_cause_and_remedy(problem.formula, allowed, row, hopeless)}"


def _why_unsolved(problem: Problem, system: OdeSystem, point: Floats, bad: Bools, subject: str) -> str:
    points = [point] if problem.groups is None else point[problem.groups.parameter_index]
    for own, (columns, _) in zip(points, problem.columns_by_group, strict=True):
        if reason := system.why_unfinished(own, columns):
            return f"the solution {reason}"
    return f"{subject.lower()} not finite in {_rows(problem, bad)}"


def _rows(problem: Problem, chosen: Bools) -> str:
    return "any row" if chosen.all() else problem.rows_named(chosen)


def _never_finite(problem: Problem, points: Floats, suspects: Bools) -> Bools:
    """Those of the suspect rows at which no point gives a finite value."""
    can_be_cut = problem.formula is not None and problem.groups is None
    rows = np.flatnonzero(suspects) if can_be_cut else np.arange(len(suspects))
    part = problem.on_rows(rows) if can_be_cut else problem
    left = suspects.copy()
    for point in points.T:
        try:
            left[rows] &= ~np.isfinite(part.fitted(point[:, None])[:, 0])
        except Exception:  # a caller's function may refuse points that the caller never asked for
            if problem.formula is not None:
                raise
        if not left.any():
            break
    return left


def _is_complex(problem: Problem, points: Floats) -> bool:
    source = problem.source
    seen = []
    if isinstance(source, Formula):
        return False

    def watched(*arguments: Any, **named: Any) -> Any:
        values = source.function(*arguments, **named)
        seen.append(np.iscomplexobj(values) and bool(np.nan_to_num(np.imag(values)).any()))
        return values

    suspects = np.ones(len(problem.observed), dtype=bool)
    _never_finite(replace(problem, source=replace(source, function=watched)), points, suspects)
    return any(seen)


def _cause_and_remedy(formula: Formula, points: Floats, row: Mapping[str, float], hopeless: Bools) -> str:
    causes = Counter(
        why_undefined(formula.root, dict(zip(formula.parameters, point, strict=True)), row)
        for point in points.T[:80]
    )
    cause = causes.most_common(1)[0][0]
    values = {column_reference(name, list(row)): value for name, value in row.items()}
    place = listed(f"{name} = {value:.15g}" for name, value in values.items())
    finding = f"at {place} it {cause}." if values else f"it {cause}."
    if hopeless.all():
        return f"{finding} Change the formula, or check the data."
    exclude = f"Exclude {'that row' if hopeless.sum() == 1 else 'those rows'}"
    if cause not in INDETERMINATE:
        return f"{finding} {exclude}, correct the data, or change the formula."
    name = min(values, key=lambda name: values[name] != 0)
    return (
        f"{finding} {exclude}, or write the model's limit there into the formula: "
        f"where({name} == {values[name]:.15g}, limit, …)."
    )
