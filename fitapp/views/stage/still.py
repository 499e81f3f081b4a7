"""HoloViews plots as Bokeh figures in the app's style. Imported on first use, as HoloViews is slow."""

import threading
from typing import Any

from bokeh import models
from bokeh.document import Document
from holoviews.plotting.bokeh import BokehRenderer

from fitapp.views.stage.figures import axis_style

# In any other mode it ignores the document it is given, and changes that of the visitor being served.
_RENDERER = BokehRenderer.instance(webgl=False, mode="server")
DRAWING = threading.Lock()  # HoloViews keeps every plot's options in one registry


def still_figure(plot: Any, labels: tuple[str, str], ticks: int, **options: Any) -> Any:
    """A worker thread can do this, while it holds `DRAWING`."""
    plot = plot.opts(responsive=True, toolbar=None, show_legend=False, backend="bokeh", **options)
    figure = _RENDERER.get_plot(plot, doc=Document()).state
    figure.toolbar.tools = [tool for tool in figure.toolbar.tools if isinstance(tool, models.HoverTool)]
    figure.toolbar.update(active_drag=None, active_scroll=None)
    for (axis,), label in zip((figure.xaxis, figure.yaxis), labels, strict=True):
        axis.axis_label = models.PlainText(label)  # a plain string would have $$…$$ typeset
        axis.ticker.desired_num_ticks = ticks
        axis.update(**axis_style())
    return figure
