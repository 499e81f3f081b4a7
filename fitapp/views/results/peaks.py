"""The table of peaks, above the estimates."""

from engine.inference.peaks import MeasuredPeak
from engine.peaks import peaks_of
from fitapp.fitting.analysis import derived_method, peaks_in
from fitapp.fitting.peak_report import peak_table
from fitapp.fitting.units import peak_units
from fitapp.state import State
from fitapp.views.kit import Node, data_table, h
from fitapp.views.kit.background_result import BackgroundResult
from fitapp.views.results.part import resampling
from fitapp.views.results.tables import sentences_node


class PeakTable:
    def __init__(self, state: State, follower: BackgroundResult[list[MeasuredPeak]]) -> None:
        self.state = state
        self._measured = follower
        self._shown: tuple[object, Node] = (None, None)

    def follow(self) -> None:
        result = self.state.result
        report = self.state.setup.report
        if result.problem.formula and peaks_of(result.problem.formula):
            method = derived_method(report)
            question = (result, report.level, method, report.seed, report.resamples)
            self._measured.follow(question, resampling(peaks_in, result, report), heavy=method != "wald")
        else:
            self._measured.drop()

    def render(self) -> Node:
        prepared = self.state.prepared
        peaks = self._measured.value
        if peaks is None:
            # Through a drag the last table keeps its place, dimmed, so that what is under it keeps still.
            if self._shown[0] is prepared and not self._measured.error:
                return h("div", self._shown[1], cls="stack stale")
            return self._measured.status("Measuring the peaks")
        table, notes = peak_table(peaks, peak_units(prepared.table, prepared.setup, prepared.problem))
        rows: list[list[Node]] = [
            [h("b", name.text), *(cell.text for cell in cells)] for name, *cells in table.rows
        ]
        node = [h("div", data_table(table.headings, rows, table.title), cls="wide"), sentences_node(notes)]
        self._shown = (prepared if rows else None, node)
        return h("div", node, cls="stack") if rows else None
