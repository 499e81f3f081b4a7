"""The Linearised tab: the straight-line fit of transformed data beside the true fit."""

from typing import Any

import numpy as np
import panel as pn

from engine.results.report.rounding import short
from fitapp.state import State
from fitapp.views.kit import HtmlView, Node, button, data_table, h, hint, watch_in_tab
from fitapp.views.kit.background_result import BackgroundResult
from fitapp.views.stage.figures import THEMED, wrapping
from fitapp.views.teaching.line_comparison import LINE_COLOUR, TRUE_COLOUR, LineComparison, compare_with_line


class LinearisedSummary(HtmlView):
    watches = ()
    css = "teaching.css"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.found: LineComparison | str = "Fitting the line…"

    def render(self) -> Node:
        found = self.found
        if isinstance(found, str):
            return h("p", found, role="status")
        line = found.line
        titles = (
            h("b", "━ ● True fit", style=f"color: {TRUE_COLOUR}", cls="plotted"),
            h("b", "╍ ■ Straight line", style=f"color: {LINE_COLOUR}", cls="plotted"),
        )
        numbers = np.vstack([found.points, found.plain_sse, found.transformed_sse]).T
        rows: list[list[Node]] = [
            [title, *(short(value, 6) for value in values)]
            for title, values in zip(titles, numbers, strict=True)
        ]
        headings = ["", *line.params, "SSE, plain", "SSE, transformed"]
        aside = h(
            "div",
            button("Start from the line's values", lambda: self.state.move_start(line.params)),
            hint(" ".join([f"The line fits {line.y_label} against {line.x_label}.", *found.notes])),
            cls="stack beside",
        )
        return h(
            "div",
            h("div", data_table(headings, rows, "True fit and straight line"), cls="scroll"),
            aside,
            cls="columns",
        )


class LinearisedTab(pn.viewable.Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self.state = state
        self.summary = LinearisedSummary(state)
        self._charts = pn.Row(styles=THEMED | wrapping(170), sizing_mode="stretch_width")
        self._comparison: BackgroundResult[tuple[LineComparison, list[Any]]] = BackgroundResult(
            state, self._show
        )
        watch_in_tab(state, "linearised", self._update, "prepared", "reference_fit", "dragging")
        self._update()

    def __panel__(self) -> pn.Column:
        return pn.Column(self.summary, self._charts, sizing_mode="stretch_width", margin=0)

    def _update(self) -> None:
        wanted = (self.state.prepared, self.state.reference_fit)

        def work(*_: object) -> tuple[LineComparison, list[Any]]:
            found = compare_with_line(*wanted)
            from fitapp.views.teaching.linearised_charts import linearised_charts

            return found, linearised_charts(found)

        if not self.state.dragging:
            self._comparison.follow(wanted, work)

    def _show(self) -> None:
        self.summary.found, charts = self._comparison.value or (self._comparison.error, [])
        self.summary.refresh()
        self._charts.objects = [
            pn.pane.Bokeh(chart, sizing_mode="stretch_width", margin=0) for chart in charts
        ]
