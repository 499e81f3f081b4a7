"""`fitapp.app`: the app on a caller's own data, for a notebook or a dashboard."""

import sys
from collections.abc import Mapping
from typing import Any, get_args

import pandas as pd
import panel as pn

from engine import checks
from engine.errors import InputError
from engine.formula.catalogue.models import CATALOGUE
from engine.problem.groups import base_name
from fitapp.setups import MethodChoice, Setup, Source
from fitapp.setups.method import MethodName
from fitapp.state import State, edits
from fitapp.table import Table
from fitapp.tables.samples import open_comparison
from fitapp.views.embedded import App


def app(
    table: Any = None,
    formula: str | None = None,
    start: Mapping[str, float] | None = None,
    method: str | None = None,
    *,
    height: int = 720,
) -> App:
    """Make the app for a notebook or a dashboard. Whatever is left out is chosen as the app would choose it.

    Parameters
    ----------
    table : DataFrame or mapping of columns, optional
        The data, which are copied. By default they are the first sample.
    formula : str, optional
        A formula, or the name of a model.
    start : mapping, optional
        Starting values by name.
    method : str, optional
        The name of a method.
    height : int
        In pixels. The width is that of the container.

    Returns
    -------
    panel.viewable.Viewable
        Its `result` parameter follows the fit on show, and is None while the set-up has an error.

    Raises
    ------
    InputError
        If the first set-up cannot be fitted.

    Examples
    --------
    >>> import fitapp
    >>> fitapp.app({"x": [1, 2, 3], "y": [2.1, 3.9, 6.0]}, "y = a*x").result.converged
    True
    """
    # Each visitor's page must ask for it. A notebook that has it already would be sent all of Bokeh again.
    if pn.state.curdoc or "panel.models.katex" not in sys.modules:
        pn.extension("katex")
    shown, setup = open_comparison()
    if table is not None:
        sample = shown
        shown = _as_table(table)
        setup = edits.for_new_table(sample, setup, shown, Source())
    if formula is not None:
        setup = _with_model(shown, setup, formula)
    if method is not None:
        name: Any = checks.choice(method, "method", get_args(MethodName), "method")
        setup = setup.changed(method=MethodChoice(name=name), race={"rivals": ()})
    given = {} if start is None else checks.by_name(start, "start", "{'a': 1}", "start")
    try:
        values = {name: float(value) for name, value in given.items()}
    except (TypeError, ValueError):
        raise InputError("Each value of start must be one number.", topic="start") from None
    for name, value in values.items():
        checks.number(value, f"The start of {name}", "start")
    if values:
        setup = setup.changed(start=values, view={"ranges": {}})
    state = State(shown, setup)
    known = state.result.params
    for name in values:
        checks.choice(name, "parameter", list(dict.fromkeys([*known, *map(base_name, known)])), "start")
    return App(state, sizing_mode="stretch_width", height=height, margin=0)


def _with_model(table: Table, setup: Setup, formula: str) -> Setup:
    """The formula alone says what is fitted, as it does in `engine.fit`."""
    if not isinstance(formula, str):
        raise InputError("formula must be text: a formula, or the name of a model.", topic="formula")
    plain = Setup(x=setup.x, y=setup.y, source=setup.source, method=setup.method, race=setup.race)
    if formula in CATALOGUE:
        return edits.with_named_model(table, plain, formula)
    return plain.changed(formula=formula)


def _as_table(table: Any) -> Table:
    """A copy, so that the caller's later edits do not reach the app."""
    if isinstance(table, Table):
        return table
    try:
        frame = pd.DataFrame(table).reset_index(drop=True).rename(columns=str)
    except (TypeError, ValueError):
        raise InputError(
            "table must be a DataFrame, or a dict of columns of one length.", topic="data"
        ) from None
    if not frame.columns.is_unique:
        raise InputError("Two columns of the table have the same name. Rename one.", topic="data")
    frame = frame.infer_objects()
    return Table(
        frame.astype({name: float if own.kind in "biuf" else "str" for name, own in frame.dtypes.items()}),
        "table",
    )
