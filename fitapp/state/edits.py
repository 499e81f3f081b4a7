"""Changes to a set-up that touch several fields at once. Each returns the new set-up."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from engine.errors import InputError
from engine.formula import CATALOGUE, parse_formula, recognise, replace_columns
from engine.problem.groups import base_name
from fitapp.fitting.guesses import catalogue_name, written_y
from fitapp.pictures.log_axis import spans_decades
from fitapp.setups import Setup, Source, View
from fitapp.setups.fit import Wells
from fitapp.table import Table
from fitapp.tables.default_axes import UNNAMED, beats_a_line, default_axes
from fitapp.tables.editing import formula_of
from fitapp.tables.replicates import propose_conditions
from fitapp.tables.samples import SAMPLES
from fitapp.tables.scatter_columns import ROW_OPTIONS, columns_of, reserved_columns

PLAIN_MODEL = "Straight line"
MAX_PROPOSED_CONDITIONS = 48


def with_formula(setup: Setup, formula: str) -> Setup:
    """Parameters that keep their names keep their starts."""
    return setup.changed(formula=formula, view={"ranges": {}})


def with_named_model(table: Table, setup: Setup, name: str) -> Setup:
    if setup.x is None or setup.y is None:
        raise InputError("Choose the x and y columns first.", topic="data")
    formula = CATALOGUE[name].formula_for(setup.x, written_y(table, setup), table.columns)
    return unstarted(setup).changed(formula=formula, fixed={}, bounds={}, constraints=())


def with_columns(table: Table, setup: Setup, x: str, y: str) -> Setup:
    """The same model on other columns. Choosing the other axis's column swaps the two."""
    if setup.conditions:
        conditions = {
            name: own
            for name, columns in setup.conditions.items()
            if (own := tuple(one for one in columns if one != x))
        }
        return with_conditions(
            table, with_columns(table, with_conditions(table, setup, {}), x, y), conditions
        )
    if x == y and setup.x and setup.y:
        x, y = (x, setup.x) if x != setup.x else (setup.y, y)
    formula = _carried_formula(table, setup, table, x, y) or setup.formula
    more_y = tuple(column for column in setup.more_y if column not in (x, y))
    if x != setup.x:
        placed = {role: None for role in ("control", "blank") if isinstance(getattr(setup, role), float)}
        setup = setup.changed(
            view={"log_x": _log_x(table, setup, table, x)}, figure={"x_label": ""}, **placed
        )
    if y != setup.y:
        setup = setup.changed(figure={"y_label": ""})
    return unstarted(setup).changed(x=x, y=y, more_y=more_y, formula=formula)


def with_conditions(table: Table, setup: Setup, conditions: dict[str, tuple[str, ...]]) -> Setup:
    """The same model on these replicates, or with none on the y column alone."""
    columns = [name for own in conditions.values() for name in own]
    y = columns[0] if columns and setup.y not in columns else setup.y
    new = with_groups(setup, setup.by, ()).changed(conditions=conditions, y=y)
    if named := catalogue_name(table, setup):
        return new.changed(
            formula=CATALOGUE[named].formula_for(str(new.x), written_y(table, new), table.columns)
        )
    if formula_of(table, setup) is None or setup.y is None:
        return new
    return new.changed(
        formula=replace_columns(setup.formula, table.columns, {setup.y: written_y(table, new)})
    )


def with_wells(setup: Setup, role: str, wells: Wells | None) -> Setup:
    """A control or a blank changes the scale of y, so the start is guessed afresh."""
    return unstarted(setup).changed(**{role: wells})


def for_new_table(
    old: Table, setup: Setup, table: Table, source: Source, axes: tuple[str, str] | None = None
) -> Setup:
    """Keep the model and the method for a new table, and drop what spoke of the old rows."""
    plain = with_conditions(old, setup, {}) if setup.conditions else setup
    new = _on_new_table(old, plain, table, source, axes)
    alike = (new.x, new.y) == (setup.x, setup.y) and not setup.source.sample
    labels = {} if alike else {"x_label": "", "y_label": ""}
    new = new.changed(
        figure=setup.figure.changed(title="", **labels),
        view={"log_x": _log_x(old, setup, table, str(new.x)), "points": setup.view.points},
    )
    if alike and old.columns == table.columns and {*setup.responses} <= {*table.numeric_columns}:
        # Rows of controls belong to one sheet.
        wells = {
            role: own for role in ("control", "blank") if not isinstance(own := getattr(setup, role), tuple)
        }
        new = new.changed(**wells)
        return with_conditions(table, new, setup.conditions) if setup.conditions else new
    proposal = None if axes else propose_conditions(table, reserved_columns(table.columns, new))
    if proposal and proposal.sure and len(proposal.conditions) <= MAX_PROPOSED_CONDITIONS:
        return with_conditions(table, new, proposal.conditions)
    return new


def _log_x(old: Table, setup: Setup, table: Table, x: str) -> bool:
    """The person's choice of axis stays while x keeps its name and its kind of spread."""
    suits = spans_decades(table.frame[x].to_numpy())
    if x == setup.x and x in old.numeric_columns and not setup.source.sample:
        return setup.view.log_x if spans_decades(old.frame[x].to_numpy()) == suits else suits
    return suits


def _on_new_table(
    old: Table, setup: Setup, table: Table, source: Source, axes: tuple[str, str] | None
) -> Setup:
    numeric = table.numeric_columns
    # Made-up names such as col2 mean the same only in a table of the same shape.
    named = all(
        name in numeric and (old.columns == table.columns or not re.fullmatch(UNNAMED, name))
        for name in map(str, (setup.x, setup.y))
    )
    x, y = axes or ((str(setup.x), str(setup.y)) if named else default_axes(table))
    alike = (x, y) == (setup.x, setup.y)
    formula = _carried_formula(old, setup, table, x, y) if _suits(old, setup, table, x, y) else None
    fresh = Setup(
        source=source,
        x=x,
        y=y,
        formula=formula or CATALOGUE[PLAIN_MODEL].formula_for(x, y, table.columns),
        method=setup.method,
        view=View(**setup.view.panels, layers=setup.view.layers),
    )
    if setup.source.sample:  # an example's method and bounds were chosen for the example
        return fresh.changed(method=Setup().method)
    spare = {*numeric} - {x, y}
    kept = _scatter_carried(old, setup, table, fresh)
    kept |= {name: getattr(setup, name) for name in ("loss", "loss_scale", "derivatives", "stopping")}
    kept["race"] = {"rivals": setup.race.rivals}
    if setup.by in table.columns and setup.by not in (x, y):
        kept["by"] = setup.by
    if alike:
        kept["more_y"] = tuple(name for name in setup.more_y if name in spare)
        kept["view"] = {"log_y": setup.view.log_y}
    if formula:
        kept |= {name: getattr(setup, name) for name in ("constraints", "shared")}
        kept["report"] = setup.report.changed(kept=())
        kept |= _common_to_groups(setup)
    return fresh.changed(**kept)


def _scatter_carried(old: Table, setup: Setup, table: Table, fresh: Setup) -> dict[str, Any]:
    """A column is kept where the new table has it to spare. What was typed suits only like data."""
    alike = (fresh.x, fresh.y) == (setup.x, setup.y)
    spare = {*table.numeric_columns} - {fresh.x, fresh.y}
    kept: dict[str, Any] = {"variance": setup.variance} if alike else {}
    for option in ROW_OPTIONS:
        value = getattr(setup, option)
        read = columns_of(option, table.columns, setup)
        is_typed = value not in old.columns and alike and read is not None
        if value in spare or (is_typed and {*(read or ())} <= {*table.numeric_columns}):
            kept[option] = value
    return kept if kept.get("sigma") else kept | {"sigma_x": None}


def with_groups(setup: Setup, by: str | None, more_y: tuple[str, ...]) -> Setup:
    """A start that suits one group need not suit another, so each is guessed afresh."""
    return unstarted(setup).changed(by=by, more_y=more_y, **_common_to_groups(setup))


def with_rows_excluded(setup: Setup, rows: Iterable[int]) -> Setup:
    return setup.changed(excluded=tuple(sorted({*setup.excluded, *rows})))


def with_start(setup: Setup, values: Mapping[str, float]) -> Setup:
    """A locked parameter is held at its start, so moving it moves the lock."""
    fixed = {name: values.get(name, value) for name, value in setup.fixed.items()}
    return setup.changed(start=setup.start | dict(values), fixed=fixed)


def with_rows_toggled(setup: Setup, rows: Iterable[int]) -> Setup:
    return setup.changed(excluded=tuple(sorted(set(setup.excluded).symmetric_difference(rows))))


def is_excluded(setup: Setup, row: int, column: str | None) -> bool:
    return row in setup.excluded or (row, column or setup.y) in setup.excluded_cells


def with_point_toggled(setup: Setup, row: int, column: str | None) -> Setup:
    """One cell of `column`, or with none the whole row. A point of an excluded row brings the row back."""
    cell = (row, column or str(setup.y))
    if row in setup.excluded or not (column or cell in setup.excluded_cells):
        return with_rows_toggled(setup, [row])
    return setup.changed(excluded_cells=tuple(sorted({*setup.excluded_cells} ^ {cell})))


def unstarted(setup: Setup) -> Setup:
    return setup.changed(start={}, race={"pinned": ()}, view={"ranges": {}, "sliders": {}, "against": None})


def _common_to_groups(setup: Setup) -> dict[str, Any]:
    """The locks and bounds that name no group."""
    return {
        field: {name: value for name, value in getattr(setup, field).items() if name == base_name(name)}
        for field in ("fixed", "bounds")
    }


def _suits(old: Table, setup: Setup, table: Table, x: str, y: str) -> bool:
    """A model that the person chose stays. One that came with an example must earn its place."""
    sample = SAMPLES.get(setup.source.sample or "")
    if sample is None or sample.setup.formula != setup.formula or table.frame.empty:
        return True
    named = recognise(parse_formula(setup.formula, old.columns))
    return beats_a_line(named, table, x, y) if named else old.columns == table.columns


def _carried_formula(old: Table, setup: Setup, table: Table, x: str, y: str) -> str | None:
    """The formula rewritten for other columns, or None where it needs columns that are not there."""
    if named := catalogue_name(old, setup):
        return CATALOGUE[named].formula_for(x, y, table.columns)
    try:
        before = parse_formula(setup.formula, old.columns, x=setup.x, y=setup.y)
        renamed = {setup.y: y} if x in before.predictors else {setup.x: x, setup.y: y}
        mapping = {source: target for source, target in renamed.items() if source}
        text = replace_columns(setup.formula, old.columns, mapping)
        after = parse_formula(text, table.columns, x=x, y=y)
    except InputError:
        return None
    return text if len(after.parameters) == len(before.parameters) else None
