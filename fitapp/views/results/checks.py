"""Is the model right? Plots of the residuals, and tests of them in plain words."""

from functools import partial
from typing import Any

import numpy as np
import panel as pn

from engine.inference.diagnostics.diagnose import Diagnostics, diagnose
from engine.results.report.parts import ReportCell
from engine.results.report.rounding import short
from fitapp.fitting.report import residual_checks
from fitapp.pictures.points import layout_of
from fitapp.state import State, edits
from fitapp.views.kit import Node, button, data_table, h, hint
from fitapp.views.kit.background_result import BackgroundResult
from fitapp.views.results.part import ResultView
from fitapp.views.results.tables import sentences_node
from fitapp.views.stage.figures import THEMED

MAX_OUTLIERS_LISTED = 20
_ABOUT_SAMPLING = " The plots show a sample of the rows, with the most extreme; the tests use them all."
_MARKS = {"doubtful": ("doubtful", "✗"), "sound": ("sound", "✓"), "note": ("hint", "–")}


class Checks(ResultView):
    part = "checks"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._examined: BackgroundResult[tuple[Diagnostics, Any]] = self.new_follower()
        self._plots = pn.pane.Bokeh(sizing_mode="stretch_width", margin=0, visible=False)

    def __panel__(self) -> pn.Column:
        plots = pn.Column(self._plots, sizing_mode="stretch_width", margin=0, styles=THEMED)
        return pn.Column(plots, super().__panel__(), sizing_mode="stretch_width", margin=0)

    def depends_on(self) -> object:
        return self.state.setup.view.against, self.state.setup.view.log_x

    def follow(self) -> None:
        result = self.state.result
        prepared = self.state.prepared
        view = self.state.setup.view
        problem = result.problem
        column = layout_of(prepared, view.against)[1] or next(iter(problem.columns), None)

        def work(*_: object) -> tuple[Diagnostics, Any]:
            from fitapp.views.results.residual_plots import residual_plots

            found = diagnose(result)
            x = problem.columns[column] if column else problem.rows.astype(float) + 1
            return found, residual_plots(problem, found, x, prepared.table.label(column or "row"), view.log_x)

        self._examined.follow((result, column, view.log_x), work)

    def content(self) -> Node:
        found, plots = self._examined.value or (None, None)
        if plots is not self._plots.object:
            self._plots.param.update(object=plots, visible=plots is not None)
        if found is None:
            return self._examined.status("Examining the residuals") or hint("Waiting for the fit.")
        conclusion, tests = residual_checks(found)
        if not tests.rows:
            return sentences_node(conclusion)
        return [
            h("p", h("b", *conclusion.sentences)),
            h("ul", (_finding(*cells) for cells in tests.rows), cls="findings", aria_label=tests.title),
            self._outliers(found),
            hint(
                "Each residual is divided by its expected standard deviation, so about 19 in 20 should lie "
                "within ±2, in no pattern. In the Q-Q plot they should follow the line.",
                _ABOUT_SAMPLING if len(found.rows) > len(self.state.prepared.thinned.rows) else "",
            ),
        ]

    def _outliers(self, found: Diagnostics) -> Node:
        if not len(found.outliers):
            return None
        problem = self.state.result.problem

        def exclude(row: int, column: str | None) -> None:
            if not edits.is_excluded(self.state.setup, row, column):
                self.state.apply(edits.with_point_toggled(self.state.setup, row, column))

        rows: list[list[Node]] = []
        for row in found.outliers[:MAX_OUTLIERS_LISTED].tolist():
            same = np.flatnonzero(found.rows == row)  # once for each y column
            at = same[np.nan_to_num(abs(found.standardized[same])).argmax()]
            figures = (
                *(column[at] for column in problem.columns.values()),
                problem.observed[at],
                found.fitted[at],
            )
            origin = None if problem.origins is None else problem.origins[at]
            place = f"{origin} in row {row + 1}" if origin else f"row {row + 1}"
            action = button(
                "Exclude", partial(exclude, row, origin), aria_label=f"Exclude {place}", cls="quiet"
            )
            rows.append(
                [
                    place if origin else f"Row {row + 1:,}",
                    *map(short, figures),
                    short(found.standardized[at], 3),
                    action,
                ]
            )
        headings = ["Outlier", *problem.columns, "Observed", "Fitted", "Residual / SD", ""]
        return h("div", data_table(headings, rows, "Outliers"), cls="wide")


def _finding(name: ReportCell, verdict: ReportCell, sentence: ReportCell) -> Node:
    cls, sign = _MARKS[verdict.tone]
    mark = h("span", sign, role="img", aria_label=verdict.text, title=verdict.text)
    return h("li", h("b", mark, f" {name.text}", cls=cls), h("span", sentence.text))
