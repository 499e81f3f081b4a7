"""Simulations that resemble the present fit, and the set-ups that go with them."""

import math
from collections.abc import Sequence

import numpy as np

from engine.errors import InputError
from engine.formula import column_reference, parse_formula, recognise, replace_columns
from engine.formula.parsing.parser import names_by_side
from engine.formula.text.lines import with_left_side
from engine.formula.text.names import Scope
from engine.problem.groups import base_name
from engine.results.result import FitResult
from fitapp.fitting.guesses import catalogue_name
from fitapp.setups import Setup, Source
from fitapp.setups.source import Simulation
from fitapp.state import edits
from fitapp.table import Table
from fitapp.tables.model_examples import MODEL_EXAMPLES, ModelExample
from fitapp.tables.sources import table_of

EXAMPLE_NOISE = 0.03  # of the curve's height


def simulation_like(table: Table, setup: Setup, best: FitResult | None) -> Simulation:
    """The present model at its best fit, over the data's range and with its scatter.

    A named model that was not fitted well to the person's own data gets its example instead.
    """
    formula = parse_formula(setup.formula, table.columns, x=setup.x, y=setup.y)
    # The simulated columns take their names from the formula, so x and y must not stand for others.
    stand_ins = {name: column for name, column in (("x", setup.x), ("y", setup.y)) if column}
    mapping = stand_ins | {column: column for column in table.columns}
    text = replace_columns(setup.formula, table.columns, mapping)
    text = with_left_side(text, column_reference(formula.response_columns[0], table.columns))
    right = names_by_side(text)[1]
    names = parse_formula(text, table.columns).parameters
    predictors = tuple(name for name in right if name not in names)
    constants = {}
    if formula.is_system:  # each of its columns but the time has one value, as in the first row
        given = {name: Scope(tuple(table.columns)).column(name) for name in predictors[1:]}
        constants = {name: float(table.frame[column].dropna().iloc[0]) for name, column in given.items()}
    suits = best is not None and _is_well_determined(best)
    borrowed = setup.source.reproducible and catalogue_name(table, setup)
    if (named := recognise(formula)) and named.name in MODEL_EXAMPLES and (borrowed or not suits):
        return _example(text, names, predictors, MODEL_EXAMPLES[named.name])
    values = setup.start
    noise = 0.0
    span = Simulation().x_range
    if best is not None:
        values = {base_name(name): _estimate(best, name) for name in reversed(best.params)}
        misses = best.problem.observed - best.problem.fitted(best.point[:, None])[:, 0]
        noise = _rounded(float(np.std(misses)), 2, 0.0)
        x = next(iter(best.problem.columns.values()), np.zeros(1))
        if x.min() < x.max():
            span = (float(x.min()), float(x.max()))
    return Simulation(
        formula=text,
        truth={name: values.get(own, 1.0) for name, own in zip(names, formula.parameters, strict=True)}
        | constants,
        predictors=predictors,
        x_range=span,
        noise=noise,
    )


def for_simulation(old: Table, setup: Setup, table: Table, simulation: Simulation) -> Setup:
    """Drawing again keeps the model being fitted, even a wrong one. New true values get a new start."""
    before = setup.source.simulation
    source = Source(simulation=simulation)
    teaching = {"truth": simulation.truth}
    if before and before.formula == simulation.formula and old.columns == table.columns:
        drawn = setup.changed(source=source, excluded=(), teaching=teaching)
        return drawn if before.truth == simulation.truth else edits.unstarted(drawn)
    if len(table.columns) < 2:
        raise InputError("The model has no x to simulate over. Choose another.", topic="data")
    fresh = edits.for_new_table(old, setup, table, source, (table.columns[0], table.columns[-1]))
    return fresh.changed(
        formula=simulation.formula,
        method=setup.method,
        race={"rivals": setup.race.rivals},
        teaching=teaching,
        view={"log_x": simulation.log_spacing},
    )


def _is_well_determined(fit: FitResult) -> bool:
    return (
        fit.converged
        and not fit.warnings
        and all(fit.stderr[name] <= abs(value) for name, value in fit.params.items())
    )


def _example(
    formula: str, names: Sequence[str], predictors: tuple[str, ...], example: ModelExample
) -> Simulation:
    fields = example._asdict() | {"truth": dict(zip(names, example.truth, strict=True))}
    exact = Simulation(formula=formula, predictors=predictors, **fields)
    curve = table_of(Source(simulation=exact)).frame.iloc[:, -1]
    return exact.changed(noise=_rounded(EXAMPLE_NOISE * float(np.ptp(curve)), 1, 0.0))


def _estimate(best: FitResult, name: str) -> float:
    """Three digits, or as many as the data settle."""
    value = best.params[name]
    error = best.stderr[name]
    settled = math.log10(abs(value) / error) + 1 if 0 < error < abs(value) < math.inf else 0
    return _rounded(value, max(3, int(min(settled, 10))), 1.0)


def _rounded(value: float, digits: int, otherwise: float) -> float:
    return float(f"{value:.{digits}g}") if math.isfinite(value) else otherwise
