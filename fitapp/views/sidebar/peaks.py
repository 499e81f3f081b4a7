"""The part of the Model section that adds and removes peaks. It shows only for a model that has some."""

from dataclasses import replace
from functools import partial

from engine.peaks import peaks_of
from engine.peaks.writing import SHAPES
from fitapp.state import State, edits
from fitapp.state.peak_edits import BASELINES, PeakTool, removable_peaks
from fitapp.views.kit import Node, button, h, hint, number_field, row, select
from fitapp.views.stage.peak_moves import add_peak


def peak_controls(state: State) -> Node:
    formula = state.prepared.problem.formula
    tool = state.peak_tool
    has_peaks = bool(formula and peaks_of(formula))
    if tool is None:
        return row(button("Add or remove peaks", partial(use_tool, state, PeakTool()))) if has_peaks else None

    def add_at(x: float | None) -> None:
        if x is not None and state.settled:
            add_peak(state, x, None)

    def remove(text: str) -> None:
        if state.settled:
            state.apply(edits.with_formula(state.setup, text))

    removals = [
        button(f"{name} ×", partial(remove, text), aria_label=f"Remove {name}", cls="quiet")
        for name, text in removable_peaks(state.prepared).items()
    ]
    return h(
        "div",
        row(
            select(
                "Peak shape",
                list(SHAPES),
                tool.shape,
                lambda shape: use_tool(state, replace(tool, shape=shape)),
            ),
            button(
                "Done", partial(use_tool, state, None), aria_label="Done with peaks", data_hotkey="escape"
            ),
        ),
        None
        if has_peaks
        else select(
            "Baseline", BASELINES, tool.baseline, lambda kind: use_tool(state, replace(tool, baseline=kind))
        ),
        hint("Click the top of each peak on the data plot. Then drag its ◆, or its ● for the width."),
        number_field("Or add one at x", None, add_at, optional=True),
        row(removals, cls="wrap") if removals else None,
        cls="stack",
        role="group",
        aria_label="Peaks",
    )


def use_tool(state: State, tool: PeakTool | None) -> None:
    state.peak_tool = tool
