"""The boundary: everything that the caller gives is checked here, once, and becomes a `Problem`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from engine import checks
from engine.arrays import Bools, Floats
from engine.cancelling import CancelScope
from engine.errors import InputError
from engine.fitting.controls import Replicate, control_scales, normalised
from engine.fitting.error_options import (
    as_counts,
    is_poisson,
    read_variance,
    refuse_conflicts,
    with_errors_in_x,
)
from engine.fitting.fitted_weights import with_fitted_weights
from engine.fitting.input_warnings import root_count_warnings, weighting_warnings
from engine.fitting.jacobian_check import check_jacobian
from engine.fitting.replicates import FilledDown, read_conditions, split_exclusions, without_gaps
from engine.fitting.responses import (
    column_names,
    group_labels,
    measured_column,
    response_sources,
    response_values,
)
from engine.fitting.robust_scale import estimate_loss
from engine.fitting.row_scatter import RowScatter
from engine.fitting.size_checks import check_range, check_size, refuse_empty
from engine.fitting.systems import as_system_problem, options_by_response, pooled_responses
from engine.formula import Formula, parse_formula
from engine.formula.ode_system import OdeSystem
from engine.jit import clock
from engine.problem.functions import CurveFunction, ResidualFunction, read_function
from engine.problem.groups import Groups, base_name
from engine.problem.losses import LOSSES, Loss
from engine.problem.parameters import check_count, grouped_names, read_feasible, read_start
from engine.problem.problem import Problem
from engine.problem.rows import UNWEIGHTED, Weighting, complete_rows, refuse_bad_weights, wanted_rows
from engine.problem.table import InputTable


def build_problem(
    model: str | Callable[..., Any],
    table: Any,
    *,
    x: str | None = None,
    y: str | Sequence[str] | Mapping[str, Any] | None = None,
    bounds: Any = None,
    fixed: Any = None,
    constraints: Any = None,
    weights: Any = None,
    sigma: Any = None,
    frequencies: Any = None,
    variance: str | None = None,
    sigma_x: Any = None,
    relative_sigma_x: Any = None,
    loss: str | None = None,
    loss_scale: float | None = None,
    by: Any = None,
    shared: Any = None,
    derivatives: str = "exact",
    jacobian: Callable[..., Any] | None = None,
    exclude: Any = None,
    control: Any = None,
    blank: Any = None,
    fill_down: Any = None,
    start: Any = None,
    deadline: float | None = None,
) -> Problem:
    """`start` is only a hint: for checking a function, and for a first fit that sets weights or a scale.

    Such a fit is given up at `deadline`.
    """
    data = InputTable(table) if fill_down is None else FilledDown(table, fill_down)
    if y is not None and isinstance(y, Mapping):
        responses, conditions = read_conditions(y)
    else:
        responses = conditions = column_names(y, "y")
    source = _read_model(model, jacobian, data, x, responses[0] if responses else None, start)
    warnings = list(source.notes) if isinstance(source, Formula) else []
    columns = {name: data.numbers(name) for name in source.predictors}
    pooled: list[str] = []
    if isinstance(source, OdeSystem) and len(source.responses) > 1:
        pooled = pooled_responses(
            source, responses, responses is not conditions, control=control, blank=blank
        )
        responses = pooled
        conditions = [""] * len(pooled)
    fed = response_sources(source, responses)
    measured = [{column: data.numbers(column) for column in each.values()} for each in fed]
    weighting = UNWEIGHTED
    scatters = []
    if not (weights is sigma is frequencies is variance is sigma_x is relative_sigma_x is None):
        by_row = {
            "weights": weights,
            "sigma": sigma,
            "frequencies": frequencies,
            "sigma_x": sigma_x,
            "relative_sigma_x": relative_sigma_x,
        }
        refuse_conflicts(**by_row, variance=variance, loss=loss, control=control, blank=blank)
        if pooled:
            by_response = zip(pooled, options_by_response(by_row, pooled, data.names), strict=True)
            scatters = [RowScatter(data, source, x, column, options) for column, options in by_response]
        else:
            scatters = [RowScatter(data, source, x, next(iter(responses), None), by_row)] * len(fed)
            weighting = scatters[0].without_formulas
    spared: dict[str, Bools] = {}
    if exclude is not None:
        exclude, spared = split_exclusions(exclude, [name for own in measured for name in own], data.size)
    wanted = wanted_rows(data.size, exclude, weighting)
    labels: list[str] = []
    if by is not None:
        labels, labelled = data.labels(by)
        name = by if isinstance(by, str) else "by"
        wanted = complete_rows(wanted, {name: np.where(labelled, 0.0, np.nan)}, warnings)

    left = [wanted] * len(fed)
    if spared:
        left = [
            np.logical_and.reduce([spared.get(name, wanted) & wanted for name in own]) for own in measured
        ]
    several = len(fed) > 1 and len(set(conditions)) > 1
    scales = None
    factors = None
    raw = measured
    if control is not None or blank is not None:
        replicates = [
            Replicate(
                own,
                measured_column(source, each, responses),
                kept,
                group_labels(name if several else "", labels, data.size),
            )
            for each, own, kept, name in zip(fed, measured, left, conditions or [""], strict=True)
        ]
        scales = control_scales(replicates, data, columns, control, blank)
        measured, factors = normalised(replicates, scales)
    if responses is not conditions:
        left = without_gaps(left, measured, columns, warnings)

    parts = []
    observed = []
    weightings = []
    for at, (each, own, kept) in enumerate(zip(fed, measured, left, strict=True)):
        fitted = _by_left_name(each, own)
        if scatters:
            weighting, kept = scatters[at].of_replicate(_by_left_name(each, raw[at]), fitted, kept)
        used = complete_rows(kept, columns | own | weighting.given, warnings)
        if scatters:
            refuse_bad_weights(used, weighting)
        parts.append(used.nonzero()[0])
        weightings.append(weighting)
        observed.append(response_values(source, fitted, used, at if pooled else 0)[used])
    rows = _joined(parts)
    if not all(map(len, parts)):
        refuse_empty(conditions if several else [""] * len(parts), parts, warnings)

    if weighting.given:
        weighting = Weighting.joined(list(zip(weightings, parts, strict=True)))
        if (
            factors
            and weighting.sigma is not None
            and (not isinstance(source, Formula) or source.response_is_column)
        ):
            growth = _joined([each[part] for each, part in zip(factors, parts, strict=True)])
            weighting = replace(weighting, sigma=weighting.sigma * growth)
        warnings += root_count_warnings(_joined(observed), weighting.sigma)
        warnings += weighting_warnings(
            source, data, rows, x, weights=weights, sigma=sigma, frequencies=frequencies
        )
    names = source.parameters
    groups = None
    if by is not None or several:
        of_row = [
            label
            for name, part in zip(conditions or [""], parts, strict=True)
            for label in group_labels(name if several else "", labels, data.size)[part]
        ]
        names, groups = _grouped(names, of_row, shared, by if isinstance(by, str) and not several else None)
    elif checks.several(shared, "shared", "model"):
        raise InputError(
            "shared needs groups: give by= or several y columns or conditions, or leave it out.",
            topic="model",
        )

    problem = Problem(
        names=names,
        source=source,
        feasible=read_feasible(names, bounds, fixed, constraints, groups),
        rows=rows,
        columns={name: column[rows] for name, column in columns.items()},
        observed=_joined(observed),
        groups=groups,
        central_differences=_is_differenced(derivatives, isinstance(source, Formula) or jacobian is not None),
        warnings=tuple(dict.fromkeys(warnings)),
        sigma_name=sigma if isinstance(sigma, str) else None,
        origins=np.repeat(np.array(responses, dtype=object), list(map(len, parts))) if len(fed) > 1 else None,
        control_scales=scales,
        **_weights_of(weighting),
    )
    if (in_x := weighting.relative_sigma_x if sigma_x is None else weighting.sigma_x) is not None:
        problem = with_errors_in_x(problem, in_x, x)
    check_size(problem)
    check_range(problem)
    if isinstance(source, OdeSystem):
        problem = as_system_problem(problem, source, list(map(len, parts)))
    if variance is not None:
        return _with_variance(problem, variance, start, loss, loss_scale, deadline)
    return _finished(problem, start, loss, loss_scale, deadline)


def build_residual_problem(
    residuals: Callable[..., Any],
    start: Any,
    jacobian: Callable[..., Any] | None = None,
    *,
    bounds: Any = None,
    fixed: Any = None,
    constraints: Any = None,
    weights: Any = None,
    sigma: Any = None,
    frequencies: Any = None,
    loss: str | None = None,
    loss_scale: float | None = None,
    derivatives: str = "exact",
    deadline: float | None = None,
) -> Problem:
    """The problem of `least_squares`. Its parameters are the keys of `start`."""
    if not callable(residuals):
        raise InputError("residuals must be a function. To fit a formula, use engine.fit.", topic="model")
    checks.function(jacobian, "jacobian")
    names = tuple(checks.by_name(start, "start", "{'a': 1, 'b': 2}", "start"))
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError("start must name every parameter, as in {'a': 1, 'b': 2}.", topic="start")
    check_count(len(names))
    source = ResidualFunction(residuals, jacobian, names)
    feasible = read_feasible(names, bounds, fixed, constraints)
    size = source.size_at(feasible.filled(read_start(start, names)))
    data = InputTable({"residuals": np.zeros(size)})
    observed = data.numbers("residuals")
    refuse_conflicts(weights=weights, sigma=sigma)
    weighting = Weighting.read(data, {"weights": weights, "sigma": sigma, "frequencies": frequencies})
    warnings: list[str] = []
    used = complete_rows(wanted_rows(size, None, weighting), weighting.given, warnings)
    refuse_bad_weights(used, weighting)
    rows = np.flatnonzero(used)
    if not rows.size:
        raise InputError("Every residual has a weight of zero or none. Check the weights.", topic="weights")
    problem = Problem(
        names=names,
        source=source if used.all() else source.on_rows(rows),
        feasible=feasible,
        rows=rows,
        columns={},
        observed=observed[rows],
        central_differences=_is_differenced(derivatives, jacobian is not None),
        warnings=tuple(warnings),
        **_weights_of(Weighting.joined([(weighting, rows)])),
    )
    return _finished(problem, start, loss, loss_scale, deadline)


def _by_left_name(stand_ins: dict[str, str], columns: dict[str, Floats]) -> dict[str, Floats]:
    return {name: columns[column] for name, column in stand_ins.items()}


def _grouped(
    parameters: tuple[str, ...], of_row: list[str], shared: Any, column: str | None
) -> tuple[tuple[str, ...], Groups]:
    numbers = {label: number for number, label in enumerate(dict.fromkeys(of_row))}
    names, index = grouped_names(parameters, list(numbers), shared)
    return names, Groups(tuple(numbers), np.array([numbers[label] for label in of_row]), index, column)


def _with_variance(
    problem: Problem, variance: Any, start: Any, loss: Any, scale: Any, deadline: float | None
) -> Problem:
    if is_poisson(variance):
        return _finished(as_counts(problem), start, loss, scale, deadline)
    formula = read_variance(variance)
    hint = problem.with_defaults(read_start(start, problem.names))
    problem = _finished(with_fitted_weights(problem, formula, hint, deadline), start, loss, scale, deadline)
    return with_fitted_weights(problem, formula, hint, deadline) if problem.loss else problem


def _joined(parts: list[Any]) -> Any:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _read_model(
    model: Any, jacobian: Any, data: InputTable, x: Any, y: str | None, start: Any
) -> Formula | CurveFunction:
    chosen = column_names(x, "x")
    if len(chosen) > 1:
        raise InputError("x names one column. Write the other predictors' names in the model.", topic="data")
    x = chosen[0] if chosen else None
    checks.function(jacobian, "jacobian")
    if callable(model):
        started = [base_name(name) for name in map(str, start.keys())] if hasattr(start, "keys") else []
        return read_function(model, jacobian, data.names, x, y, tuple(dict.fromkeys(started)))
    if jacobian is not None:
        raise InputError("A formula has exact derivatives of its own. Leave out jacobian.", topic="model")
    return parse_formula(model, data.names, x=x, y=y)


def _weights_of(weighting: Weighting) -> dict[str, Any]:
    if not weighting.given:
        return {}
    return {"precision": weighting.precision, "sigma": weighting.sigma, "frequencies": weighting.frequencies}


def _is_differenced(derivatives: str, has_exact: bool) -> bool:
    return (
        checks.choice(derivatives, "kind of derivatives", ("exact", "central"), "method") != "exact"
        or not has_exact
    )


def _finished(problem: Problem, start: Any, loss: Any, scale: Any, deadline: float | None) -> Problem:
    if problem.formula is None and not problem.central_differences:
        with CancelScope(clock.cancel_at(deadline)):
            check_jacobian(problem, problem.feasible.filled(read_start(start, problem.names)))
    if isinstance(loss, str):
        loss = loss.lower().replace("-", "_").replace(" ", "_")
    if loss is None or checks.choice(loss, "loss", ("linear", *LOSSES), "weights") == "linear":
        if scale is not None:
            raise InputError(f"loss_scale needs a loss: {checks.listed(LOSSES)}.", topic="weights")
        return problem
    if scale is not None:
        return replace(
            problem, loss=Loss(loss, checks.within(scale, "loss_scale", 0, above=True, topic="weights"))
        )
    # A formula's scale belongs to the data alone, so that every start minimises the same sum.
    hint = read_start(None if problem.formula else start, problem.names)
    return replace(problem, loss=estimate_loss(problem, loss, hint, deadline))
