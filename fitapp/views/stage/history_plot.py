"""SSE above its minimum, or each parameter, against iteration."""

import numpy as np
from bokeh import models

from fitapp.formatting.ranges import padded
from fitapp.pictures.convergence import excess_sse
from fitapp.state import State
from fitapp.views.stage.figures import new_figure, set_axis, set_label

# A diverging run may climb this far above its start before it leaves the frame.
HEADROOM = 1e4


class HistoryPlot:
    """The player draws the runs, and sends their frame with them: Bokeh would take four more messages."""

    def __init__(self, state: State) -> None:
        self.state = state
        self.figure = new_figure("history", zoomable=False)
        self.figure.xaxis.ticker.min_interval = 1
        self.figure.add_layout(models.Span(visible=False))  # or Bokeh warns a host of an empty plot
        x_span, y_span = history_frame(state)
        set_axis(self.figure, "x", "iteration", x_span)
        set_axis(self.figure, "y", None, y_span, log=True)
        state.param.watch(lambda _: self._label(), "hide_result")
        state.param.watch(lambda _: self._show_axes(), "setup_without_start")
        self._label()
        self._show_axes()

    def _show_axes(self) -> None:
        """The player draws the parameters with axes of their own."""
        shown = self.state.setup.view.lower_plot != "parameters"
        self.figure.axis.visible = shown
        self.figure.grid.visible = shown
        self.figure.outline_line_alpha = float(shown)

    def _label(self) -> None:
        set_label(self.figure, "y", "SSE" if self.state.hide_result else "SSE − SSE*")


def history_frame(state: State) -> tuple[tuple[float, float], tuple[float, float]]:
    """The spans of the x and y axes that hold the runs."""
    runs = state.runs
    if state.hide_result:  # the frame would tell how long the run is and how low it gets
        starts = np.array([run.result.trace.sse[0] for run in runs])
        return (-0.3, 10.3), padded(np.outer(starts, [0.1, 10]), log=True)
    last = max(1, *(int(run.result.trace.iteration[run.last_trial]) for run in runs))
    with np.errstate(over="ignore"):
        heights = [np.minimum(one, HEADROOM * one[0]) for one in excess_sse(runs, state.reference_fit.sse)]
    return (-0.03 * last, 1.03 * last), padded(np.concatenate(heights), log=True)
