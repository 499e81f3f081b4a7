"""The columns that weight or group the rows, and the parameters that groups share."""

from functools import partial

from fitapp.state import State, edits
from fitapp.state.group_limit import check_groups
from fitapp.tables.editing import formula_of
from fitapp.tables.scatter_columns import reserved_columns
from fitapp.views.data.conditions import condition_editor, controls, summary
from fitapp.views.data.scatter import scatter_controls, scatter_summary
from fitapp.views.kit import Node, button, checkbox, fold, h, row, select


def roles(state: State) -> Node:
    table = state.table
    setup = state.setup
    numeric = table.numeric_columns
    spare = [name for name in numeric if name not in (setup.x, *setup.responses)]
    labels = [name for name in table.columns if name not in setup.responses]

    def options(names: list[str], chosen: str | None) -> dict[str | None, str]:
        return {None: "none"} | {name: name for name in [*names, *filter(None, [chosen])]}

    taken = reserved_columns(table.columns, setup)
    further = [name for name in spare if name not in taken]
    return fold(
        _summary(state),
        None if setup.system_y else condition_editor(state, further),
        scatter_controls(state, spare),
        select(
            "Frequencies",
            options(spare, setup.frequencies),
            setup.frequencies,
            lambda name: state.change(frequencies=name),
            title="How many times each row was observed",
        ),
        select("Group by", options(labels, setup.by), setup.by, partial(_group, state)),
        select("Further y", further, None, lambda name: _respond(state, (*setup.more_y, name)), prompt="Add…")
        if further and not setup.conditions and not setup.system_y
        else None,
        _further(state, further),
        _shared(state) if setup.grouped else None,
        None if setup.system_y and setup.control is setup.blank is None else controls(state, further),
    )


def _summary(state: State) -> str:
    setup = state.setup
    parts = scatter_summary(setup)
    if setup.conditions:
        parts.insert(0, f"Replicates: {summary(setup.conditions)}")
    if setup.control is not None or setup.blank is not None:
        parts.append("Blank subtracted" if setup.control is None else "% of control")
    if setup.by:
        parts.append(f"Grouped by {setup.by}")
    if setup.more_y:
        parts.append(f"{len(setup.more_y) + 1} y columns")
    if setup.shared and setup.grouped:
        parts.append(f"shared: {', '.join(setup.shared)}")
    return " · ".join(parts) or "Weights and groups"


def _further(state: State, unused: list[str]) -> Node:
    chosen = state.setup.more_y
    chips = [
        button(
            f"{name} ×",
            partial(_respond, state, tuple(other for other in chosen if other != name)),
            aria_label=f"Stop fitting {name}",
            cls="chip",
        )
        for name in chosen
    ]
    everything = button("Add all", partial(_respond, state, (*chosen, *unused)), cls="link")
    return (
        row("Also fitted:", chips, everything if len(unused) > 1 else None, cls="wrap status")
        if chosen
        else None
    )


def _shared(state: State) -> Node:
    formula = formula_of(state.table, state.setup)
    shared = state.setup.shared
    names = formula.parameters if formula else ()

    def share(name: str, on: bool) -> None:
        chosen = tuple(other for other in names if (on if other == name else other in shared))
        state.change(shared=chosen, view={"ranges": {}})

    boxes = (
        checkbox(name, name in shared, partial(share, name), aria_label=f"Share {name}") for name in names
    )
    return row(h("span", "Shared by all groups:"), boxes, cls="wrap")


def _group(state: State, column: str | None) -> None:
    check_groups(state.table, column, len(state.setup.columns_by_condition))
    state.apply(edits.with_groups(state.setup, column, state.setup.more_y))


def _respond(state: State, more_y: tuple[str, ...]) -> None:
    check_groups(state.table, state.setup.by, len(more_y) + 1)
    state.apply(edits.with_groups(state.setup, state.setup.by, more_y))
