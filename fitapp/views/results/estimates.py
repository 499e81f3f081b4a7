"""The estimates with their intervals, and what else describes the fit."""

from dataclasses import replace

import numpy as np

from engine.errors import InputError
from engine.inference.bootstrap import checked_resampling
from engine.inference.intervals import Intervals
from engine.problem.groups import Groups, base_name
from engine.results.report import active_constraints, correlations, goodness, group_scatter, more_digits
from engine.results.report_parts import Remarks, ReportTable
from engine.results.result import FitResult
from fitapp.fitting.analysis import intervals_of
from fitapp.fitting.report import INTERVAL_COLUMN, INTERVAL_TITLES, estimates_with_intervals, plus_minus
from fitapp.state import State
from fitapp.views.kit import Node, choice_buttons, data_table, h, hint, number_field, row
from fitapp.views.kit.background_result import BackgroundResult
from fitapp.views.results.part import ResultView, group_label
from fitapp.views.results.tables import aside_node, estimates_node, facts_node, remarks_node

_ABOUT = {
    "wald": "Wald intervals are symmetric, and treat the model as linear near the fit.",
    "profile": "Profile intervals follow the SSE surface itself, so they may be lopsided or open.",
    "bootstrap": "Bootstrap intervals come from refitting data simulated around this fit.",
}
_ABOUT_CORRELATIONS = "Near ±1, a change in one parameter can be made up for by the other."
_ABOUT_DIGITS = "Use these to draw the curve in another program."
_ABOUT_MULTIPLIERS = "A multiplier is the fall in SSE for each unit that the constraint is relaxed."


class Estimates(ResultView):
    part = "estimates"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._slow: BackgroundResult[Intervals] = self.new_follower()

    def follow(self) -> None:
        result, report = self.state.result, self.state.setup.report
        if report.intervals == "wald":
            self._slow.drop()
        else:
            question = (result, report.intervals, report.level, report.seed, report.resamples)
            self._slow.follow(question, lambda *watch: intervals_of(result, report, *watch))

    def content(self) -> Node:
        state, result, report = self.state, self.state.result, self.state.setup.report
        intervals = intervals_of(result, report) if report.intervals == "wald" else self._slow.value
        table, notes = estimates_with_intervals(result, report, intervals)
        groups, by_group = result.problem.groups, None
        if groups and len(groups.shared) < len(table.rows):
            by_group = _group_table(result, groups, table)
            shared = [table.rows[at] for at in groups.parameter_index[0, groups.shared]]
            table = replace(table, headings=["Shared", *table.headings[1:]], rows=shared)
        preview = result.problem is not state.prepared.problem
        first = [
            hint("A preview on some of the rows. Let go to fit them all.") if preview else None,
            estimates_node(table),
        ]
        controls = [self._slow.status("Intervals"), self._interval_controls()]
        remarks = [remarks_node(notes), remarks_node(Remarks(result.warnings, "warning"))]
        details = h(
            "div",
            aside_node(correlations(result), _ABOUT_CORRELATIONS),
            aside_node(active_constraints(result), _ABOUT_MULTIPLIERS),
            aside_node(more_digits(result), _ABOUT_DIGITS),
            cls="columns",
        )
        facts = facts_node(goodness(result))
        if not by_group:
            main = h("div", first, controls, remarks, details, cls="stack estimates")
            return h("div", main, facts, cls="columns")
        return [
            first,
            h("div", by_group, cls="wide groups"),
            controls,
            remarks,
            h("div", facts, details, cls="columns"),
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


def _group_table(result: FitResult, groups: Groups, estimates: ReportTable) -> Node:
    """The groups' own estimates, turned so that each group takes one row."""
    own, scatter = np.delete(groups.parameter_index, groups.shared, axis=1), group_scatter(result)
    interval = slice(INTERVAL_COLUMN, INTERVAL_COLUMN + 1)  # empty for a fit that failed
    headings = ["Group" if result.converged else estimates.headings[1]]
    for at in own[0]:
        headings += [base_name(result.problem.names[at]), *estimates.headings[interval]]
    rows = []
    for group, label in enumerate(groups.labels):
        nodes = [group_label(group, label)]
        for cells in (estimates.rows[at] for at in own[group]):
            value = plus_minus(cells[1], cells[2]) if result.converged else cells[1]
            nodes += [h("b", value.text), *(cell.text for cell in cells[interval])]
        rows.append([*nodes, *(cell.text for cell in (scatter.rows[group][1:] if scatter.rows else ()))])
    return data_table(
        [*headings, *(scatter.headings[1:] if scatter.rows else ())], rows, "Estimates by group"
    )
