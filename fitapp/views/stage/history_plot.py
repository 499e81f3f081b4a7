"""SSE against iteration."""

import numpy as np
import panel as pn

from fitapp.state import State
from fitapp.views.stage.figures import add_sketch, as_pane, new_figure, padded, set_axis

# A diverging run may climb this far above its start before it leaves the frame.
HEADROOM = 1e4


class HistoryPlot(pn.viewable.Viewer):
    def __init__(self, state: State, name: str = "history") -> None:
        super().__init__()
        self.state = state
        self.figure = new_figure(name, zoomable=False)
        self.figure.xaxis.ticker.min_interval = 1
        add_sketch(self.figure)
        state.param.watch(lambda *_: self._frame(), "runs")
        self._frame()

    def __panel__(self) -> pn.pane.Bokeh:
        return as_pane(self.figure)

    def _frame(self) -> None:
        if self.state.dragging:
            return
        traces = [run.result.trace for run in self.state.runs]
        last = max(1, *(int(trace.iteration[-1]) for trace in traces))
        with np.errstate(over="ignore"):
            sse = np.concatenate([np.minimum(trace.sse, HEADROOM * trace.sse[0]) for trace in traces])
        set_axis(self.figure, "x", "iteration", (-0.03 * last, 1.03 * last))
        set_axis(self.figure, "y", "SSE", padded(sse, log=True, margin=0.15), log=True)
