"""The estimates with their intervals, and what else describes the fit."""

import math
from collections.abc import Sequence

from engine.errors import InputError
from engine.inference.bootstrap import checked_resampling
from engine.inference.intervals import Intervals
from engine.problem.models import Groups, base_name
from engine.results.result import FitResult
from engine.results.rounding import short, to_match, with_error
from fitapp.fitting.analysis import INTERVAL_TITLES, interval_text, intervals_of, percent
from fitapp.state import State
from fitapp.views.kit import Node, choice_buttons, data_table, h, hint, number_field, row
from fitapp.views.kit.background_result import BackgroundResult
from fitapp.views.results import statistics
from fitapp.views.results.part import ResultView, group_label, notes

_ABOUT = {
    "wald": "Wald intervals are symmetric, and treat the model as linear near the fit.",
    "profile": "Profile intervals follow the SSE surface itself, so they may be lopsided or open.",
    "bootstrap": "Bootstrap intervals come from refitting data simulated around this fit.",
}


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
        groups = result.problem.groups
        own = range(len(result.params)) if groups is None else groups.parameter_index[0, groups.shared]
        names = [result.problem.names[at] for at in own]
        by_group = groups and len(names) < len(result.params) and self._group_table(groups, intervals)
        preview = result.problem is not state.prepared.problem
        first = [
            hint("A preview on some of the rows. Let go to fit them all.") if preview else None,
            h("div", self._parameter_table(names, intervals), cls="wide") if names else None,
        ]
        controls = [self._slow.status("Intervals"), self._interval_controls()]
        remarks = [notes(intervals.notes if intervals else ()), notes(result.warnings, "warning")]
        details = h("div", statistics.correlations(result), statistics.constraints(result), cls="columns")
        goodness = statistics.goodness(result)
        if not by_group:
            main = h("div", first, controls, remarks, details, cls="stack estimates")
            return h("div", main, goodness, cls="columns")
        return [
            first,
            h("div", by_group, cls="wide groups"),
            controls,
            remarks,
            h("div", goodness, details, cls="columns"),
        ]

    def _interval_heading(self) -> str:
        report = self.state.setup.report
        return f"{percent(report.level)} interval ({INTERVAL_TITLES[report.intervals]})"

    def _parameter_table(self, names: Sequence[str], intervals: Intervals | None) -> Node:
        result = self.state.result
        if not result.converged:
            stops = [[name, short(result.params[name], 6)] for name in names]
            return data_table(["Parameter", "Where it stopped"], stops, "Estimates")
        rows: list[list[Node]] = [
            [
                h("b", name),
                h("b", to_match(result.params[name], result.stderr[name])),
                _error_text(result, name),
                _interval_cell(result, name, intervals),
                short(result.t_values[name], 3),
                statistics.p_value_text(result.p_values[name]),
            ]
            for name in names
        ]
        letter = "z" if all(map(math.isinf, result.parameter_dof)) else "t"
        first = "Shared" if result.problem.groups else "Parameter"
        p = h("abbr", "p", title="The chance of an estimate this far from 0 if the true value were 0")
        return data_table(
            [first, "Estimate", "Std. error", self._interval_heading(), letter, p], rows, "Estimates"
        )

    def _group_table(self, groups: Groups, intervals: Intervals | None) -> Node:
        result, names = self.state.result, self.state.result.problem.names
        own = [
            [names[at] for at in used if at not in groups.parameter_index[0, groups.shared]]
            for used in groups.parameter_index
        ]
        report = self.state.setup.report
        headings: list[Node] = ["Group" if result.converged else "Where it stopped"]
        for name in own[0]:
            headings += [
                base_name(name),
                f"{percent(report.level)} {INTERVAL_TITLES[report.intervals]}",
            ]
        rows = []
        for group, (label, parameters) in enumerate(zip(groups.labels, own, strict=True)):
            cells = [group_label(group, label)]
            for name in parameters:
                estimate = h("b", with_error(result.params[name], result.stderr[name]))
                cells += [estimate, _interval_cell(result, name, intervals)]
            if alone := result.separate.get(label):
                cells += [f"{alone.problem.count:,.10g}", short(alone.residual_se, 3)]
            rows.append(cells)
        apart = ["Points", "Residual SE"] if result.separate else []
        return data_table([*headings, *apart], rows, "Estimates by group")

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


def _error_text(result: FitResult, name: str) -> str:
    """Where there is no standard error, the reason."""
    at, error = result.problem.names.index(name), result.stderr[name]
    if math.isfinite(error):
        return to_match(error, error)
    if not result.problem.space.movable[at]:
        return "fixed"
    found = result.uncertainty
    return "at a limit" if found.pinned[at] else "not determined" if found.unidentified[at] else "–"


def _interval_cell(result: FitResult, name: str, intervals: Intervals | None) -> str:
    return "…" if intervals is None else interval_text(*intervals[name], result.stderr[name])
