"""Which columns are replicates of which condition, and the controls that they are normalised to."""

from functools import partial

import numpy as np

from engine.checks import counted, listed
from engine.errors import InputError
from fitapp.fitting.choices_in_words import wells_in_words
from fitapp.setups.fit import Wells
from fitapp.state import State, edits
from fitapp.state.group_limit import check_groups
from fitapp.tables import editing
from fitapp.tables.replicates import UNNAMED_CONDITION, ReplicateProposal, propose_conditions
from fitapp.tables.scatter_columns import reserved_columns
from fitapp.views.kit import Node, button, h, hint, row, select, text_field

MAX_WELL_CHOICES = 40
Conditions = dict[str, tuple[str, ...]]


def summary(conditions: Conditions) -> str:
    """Such as `WT ×3 and Mutant ×3`."""
    return listed((f"{name} ×{len(columns)}" for name, columns in conditions.items()), 3)


def offers(state: State) -> Node:
    """What the table's layout suggests, each one click away."""
    setup = state.setup
    proposal = None
    if not (setup.conditions or setup.more_y):
        proposal = _proposal(state)
    grouping = proposal and any(setup.y in columns for columns in proposal.conditions.values())
    gappy = setup.x and setup.y and editing.is_written_once(state.table, setup.x, setup.y)
    fill = partial(state.loader.edit, partial(editing.filled_down, name=str(setup.x)))
    return [
        button(
            f"Fit as replicates: {summary(proposal.conditions)}",
            partial(_regroup, state, proposal.conditions),
            key="replicates",
            cls="link offer",
        )
        if proposal and grouping
        else None,
        button(f"Fill {setup.x} down into its empty cells", fill, key="fill", cls="link offer")
        if gappy
        else None,
    ]


def _proposal(state: State) -> ReplicateProposal | None:
    setup = state.setup
    roles = (*reserved_columns(state.table.columns, setup), *setup.control_columns)
    return propose_conditions(state.table, roles)


def condition_editor(state: State, spare: list[str]) -> Node:
    """`spare` are the columns of numbers that have no role."""
    setup = state.setup
    if not setup.conditions:
        if not (spare and setup.y) or setup.more_y:
            return None
        return select(
            "Replicate of y",
            spare,
            None,
            lambda name: _regroup(state, {UNNAMED_CONDITION: (str(setup.y), name)}),
            prompt="Add…",
        )
    return [
        [_condition(state, name, spare) for name in setup.conditions],
        select(
            "New condition",
            [*spare, *setup.responses],
            None,
            lambda column: _move(state, column, _unused_name(column, setup.conditions)),
            prompt="Its first column…",
        ),
    ]


def _unused_name(name: str, conditions: Conditions) -> str:
    return _unused_name(name + "′", conditions) if name in conditions else name


def _condition(state: State, name: str, spare: list[str]) -> Node:
    conditions = state.setup.conditions

    def rename(new: str) -> None:
        if not (new := new.strip()) or (new != name and new in conditions):
            raise InputError("Each condition needs a name of its own.")
        _regroup(state, {new if old == name else old: columns for old, columns in conditions.items()})

    chips = [
        button(
            f"{column} ×",
            partial(_move, state, column, None),
            aria_label=f"Stop fitting {column}",
            cls="chip",
        )
        for column in conditions[name]
    ]
    others = [*spare, *(column for column in state.setup.responses if column not in conditions[name])]
    add = select(
        f"Add a replicate to {name}",
        others,
        None,
        lambda column: _move(state, column, name),
        prompt="Add…",
        bare=True,
    )
    return h(
        "div",
        row(text_field(f"Name of condition {name}", name, rename, bare=True), add if others else None),
        row(chips, cls="wrap"),
        cls="stack condition",
        role="group",
        aria_label=f"{name}, {counted(len(chips), 'replicate')}",
    )


def _move(state: State, column: str, to: str | None) -> None:
    conditions = {
        name: tuple(other for other in columns if other != column)
        for name, columns in state.setup.conditions.items()
    }
    if to is not None:
        conditions[to] = (*conditions.get(to, ()), column)
    _regroup(state, {name: columns for name, columns in conditions.items() if columns})


def _regroup(state: State, conditions: Conditions) -> None:
    check_groups(state.table, state.setup.by, len(conditions))
    state.apply(edits.with_conditions(state.table, state.setup, conditions))


def controls(state: State, spare: list[str]) -> Node:
    """Wells are offered by their x, by their column, or by their row where that has no x."""
    setup = state.setup
    frame = state.table.frame
    if not (setup.x and setup.y):
        return None
    x = frame[setup.x].to_numpy()[:5000]
    levels = np.unique(x[np.isfinite(x)]).tolist()
    half = MAX_WELL_CHOICES // 2
    unplaced = np.flatnonzero(np.isnan(x) & frame[setup.y].notna().to_numpy()[:5000]).tolist()[
        :MAX_WELL_CHOICES
    ]
    wells: list[Wells] = [*levels[:half], *levels[half:][-half:], *spare, *((at,) for at in unplaced)]
    if len(unplaced) > 1:
        wells.append(tuple(unplaced))

    def choice(caption: str, role: str) -> Node:
        chosen = getattr(setup, role)
        options: dict[Wells | None, str] = {None: "none"}
        options |= {
            each: f"mean {wells_in_words(each, setup.x)}" for each in (*wells, chosen) if each is not None
        }
        return select(caption, options, chosen, lambda each: state.apply(edits.with_wells(setup, role, each)))

    normalised = setup.control is not None or setup.blank is not None
    return [
        choice("Control (100%)", "control"),
        choice("Blank (0)", "blank"),
        hint("Each group is scaled by its own means, which are taken as exact.") if normalised else None,
    ]
