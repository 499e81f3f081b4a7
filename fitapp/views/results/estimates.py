"""The estimates with their intervals, and what else describes the fit."""

from dataclasses import dataclass, replace

import numpy as np

from engine.errors import InputError
from engine.inference.bootstrap import checked_resampling
from engine.inference.intervals import Intervals
from engine.problem.groups import Groups, base_name
from engine.results.report.contents import (
    active_constraints,
    correlations,
    goodness,
    group_scatter,
    more_digits,
)
from engine.results.report.parts import ReportTable, Sentences
from engine.results.result import FitResult
from fitapp.fitting.analysis import intervals_of
from fitapp.fitting.report import INTERVAL_COLUMN, INTERVAL_TITLES, estimates_with_intervals, plus_minus
from fitapp.fitting.runs import Prepared
from fitapp.fitting.units import parameter_units, with_unit
from fitapp.setups.report import Report
from fitapp.state import State
from fitapp.views.kit import Node, choice_buttons, data_table, error_note, h, hint, number_field, row
from fitapp.views.kit.background_result import BackgroundResult
from fitapp.views.results.differences import Differences
from fitapp.views.results.part import ResultView, group_label, resampling
from fitapp.views.results.peaks import PeakTable
from fitapp.views.results.tables import aside_node, estimates_node, facts_node, sentences_node

PARAMETERS_ACROSS = 5
ACROSS_A_PHONE = 2
_ABOUT = {
    "wald": "Wald intervals are symmetric, and treat the model as linear near the fit.",
    "profile": "Profile intervals follow the SSE surface itself, so they may be lopsided or open.",
    "bootstrap": "Bootstrap intervals come from refitting data simulated around this fit.",
}
_ABOUT_CORRELATIONS = "Near ±1, a change in one parameter can be made up for by the other."
_ABOUT_DIGITS = "Use these to draw the curve in another program."
_ABOUT_MULTIPLIERS = "A multiplier is the fall in SSE for each unit that the constraint is relaxed."


@dataclass(frozen=True)
class _Figures:
    """All that takes the result's statistics to lay out."""

    units: dict[str, str]
    estimates: Node
    by_group: Node
    notes_and_warnings: Node
    details: Node
    facts: Node


def _figures(
    prepared: Prepared, result: FitResult, report: Report, intervals: Intervals | None, narrow: bool
) -> _Figures:
    if report.intervals == "wald":
        intervals = intervals_of(result, report)
    units = parameter_units(prepared.table, prepared.setup, result.problem)
    table, notes = estimates_with_intervals(result, report, intervals, units)
    groups = result.problem.parameter_groups
    by_group = None
    if groups and len(groups.shared) < len(table.rows):
        by_group = _group_tables(result, groups, table, units, narrow)
        shared = [table.rows[at] for at in groups.parameter_index[0, groups.shared]]
        table = replace(table, headings=["Shared", *table.headings[1:]], rows=shared)
    notes_and_warnings = [sentences_node(notes), sentences_node(Sentences(result.warnings, "warning"))]
    details = h(
        "div",
        aside_node(correlations(result), _ABOUT_CORRELATIONS),
        aside_node(active_constraints(result), _ABOUT_MULTIPLIERS),
        aside_node(more_digits(result), _ABOUT_DIGITS),
        cls="columns",
    )
    facts = facts_node(goodness(result))
    preview = None if result.problem is prepared.problem else hint("A preview on some of the rows.")
    return _Figures(units, [preview, estimates_node(table)], by_group, notes_and_warnings, details, facts)


class Estimates(ResultView):
    part = "estimates"
    watches = (*ResultView.watches, "narrow")

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._slow: BackgroundResult[Intervals] = self.new_follower()
        self._figures: BackgroundResult[_Figures] = BackgroundResult(state, self.refresh)
        self._fit: tuple[Prepared, FitResult] | None = None  # it stays through a drag
        self._shown_figures: _Figures | None = None
        self._differences = Differences(state, self.new_follower())
        self._peaks = PeakTable(state, self.new_follower())

    def depends_on(self) -> object:
        return self.state.narrow

    def follow(self) -> None:
        self._differences.follow()
        self._peaks.follow()
        result = self.state.result
        report = self.state.setup.report
        if report.intervals == "wald":
            self._slow.drop()
        else:
            question = (result, report.intervals, report.level, report.seed, report.resamples)
            self._slow.follow(question, resampling(intervals_of, result, report))

    @property
    def is_current(self) -> bool:
        return super().is_current and self._figures.value is not None

    def render(self) -> Node:
        state = self.state
        if self._fit is None or not (state.dragging or state.solving):
            self._fit = (state.prepared, state.result)
        question = (*self._fit, state.setup.report, self._slow.value, state.narrow)
        self._figures.follow_promptly(question, lambda *_: _figures(*question))
        # The last figures keep their place, dimmed, until the next arrive.
        self._shown_figures = self._figures.value or self._shown_figures
        return super().render()

    def content(self) -> Node:
        figures = self._shown_figures
        if figures is None or self._figures.error:
            return error_note(self._figures.error) or hint("Working out the statistics…")
        first = [self._peaks.render(), figures.estimates]
        controls = [self._slow.status("Intervals"), self._interval_controls()]
        differences = self._differences.render(figures.units)
        if not figures.by_group:
            main = h(
                "div",
                first,
                differences,
                controls,
                figures.notes_and_warnings,
                figures.details,
                cls="stack estimates",
            )
            return h("div", main, figures.facts, cls="columns")
        return [
            first,
            h("div", figures.by_group, cls="wide groups stack"),
            differences,
            controls,
            figures.notes_and_warnings,
            h("div", figures.facts, figures.details, cls="columns"),
        ]

    def _interval_controls(self) -> Node:
        report = self.state.setup.report

        def change(**changes: object) -> None:
            wanted = report.changed(**changes)
            if wanted.intervals == "bootstrap" and "resamples" in changes:
                checked_resampling(wanted.seed, wanted.resamples, wanted.level)
            self.report(**changes)

        def set_level(level: float) -> None:
            if not 1 <= level < 100:
                raise InputError("Type a percentage from 1 to below 100, such as 95.")
            change(level=round(level / 100, 14))

        kinds = {kind: title.capitalize() for kind, title in INTERVAL_TITLES.items()}
        resampling = [
            number_field("Resamples", report.resamples, lambda count: change(resamples=count), whole=True),
            number_field("Seed", report.seed, lambda seed: change(seed=seed), whole=True, digits=17),
        ]
        return [
            row(
                choice_buttons(
                    "Kind of interval", kinds, report.intervals, lambda kind: change(intervals=kind)
                ),
                number_field("Level, %", 100 * report.level, set_level),
                resampling if report.intervals == "bootstrap" else None,
                cls="wrap",
            ),
            hint(_ABOUT[report.intervals]),
        ]


def _group_tables(
    result: FitResult, groups: Groups, estimates: ReportTable, units: dict[str, str], narrow: bool
) -> Node:
    """The groups' own estimates, turned so that each group takes one row, a few parameters to a table."""
    own = np.delete(groups.parameter_index, groups.shared, axis=1)
    scatter = group_scatter(result)
    names = result.problem.names

    def estimate(at: int) -> Node:
        cells = estimates.rows[at]
        if not result.converged:
            return h("b", cells[1].text)
        return [
            h("b", plus_minus(cells[1], cells[2]).text),
            " ",
            h("span", cells[INTERVAL_COLUMN].text, cls="limits"),
        ]

    corner: Node = (
        ["Group ", h("span", f"± std. error, {estimates.headings[INTERVAL_COLUMN]}", cls="limits")]
        if result.converged
        else estimates.headings[1]
    )
    tables = []
    across = ACROSS_A_PHONE if narrow else PARAMETERS_ACROSS
    end = own.shape[1]
    if narrow and scatter.rows:  # on a phone the scatter gets a table to itself
        end += across
    for first in range(0, end, across):
        shown = own[:, first : first + across]
        headings: list[Node] = [
            corner if not first else "Group",
            *(with_unit(base_name(names[at]), units.get(names[at])) for at in shown[0]),
        ]
        rows = [
            [group_label(group, label), *map(estimate, shown[group])]
            for group, label in enumerate(groups.labels)
        ]
        if scatter.rows and first + across >= end:
            headings += scatter.headings[1:]
            rows = [
                [*nodes, *(cell.text for cell in more[1:])]
                for nodes, more in zip(rows, scatter.rows, strict=True)
            ]
        tables.append(data_table(headings, rows, "Estimates by group"))
    return tables
