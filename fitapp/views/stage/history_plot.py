"""SSE above its minimum, against iteration."""

import numpy as np
from bokeh import models

from fitapp.formatting.ranges import padded
from fitapp.pictures.convergence import excess_sse
from fitapp.state import State
from fitapp.views.stage.figures import new_figure, set_axis

# A diverging run may climb this far above its start before it leaves the frame.
HEADROOM = 1e4


class HistoryPlot:
    def __init__(self, state: State) -> None:
        self.state = state
        self.figure = new_figure("history", zoomable=False)
        self.figure.xaxis.ticker.min_interval = 1
        self.figure.add_layout(models.Span(visible=False))  # or Bokeh warns a host of an empty plot
        state.param.watch(lambda *_: self._frame(), ["runs", "hide_result"])
        self._frame()

    def _frame(self) -> None:
        if self.state.dragging:
            return
        if self.state.hide_result:  # the frame would tell how long the run is and how low it gets
            set_axis(self.figure, "x", "iteration", (-0.3, 10.3))
            starts = np.array([run.result.trace.sse[0] for run in self.state.runs])
            set_axis(self.figure, "y", "SSE", padded(np.outer(starts, [0.1, 10]), log=True), log=True)
            return
        runs = self.state.runs
        last = max(1, *(int(run.result.trace.iteration[run.last_trial]) for run in runs))
        with np.errstate(over="ignore"):
            heights = [
                np.minimum(one, HEADROOM * one[0]) for one in excess_sse(runs, self.state.reference_fit.sse)
            ]
        set_axis(self.figure, "x", "iteration", (-0.03 * last, 1.03 * last))
        set_axis(self.figure, "y", "SSE − SSE*", padded(np.concatenate(heights), log=True), log=True)
