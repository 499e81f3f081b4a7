"""The peer of the app's benchmarks: the least that a Panel app can do for a move of the start.

Wherever the pointer goes, SciPy fits the first sample from there, and a Bokeh plot shows the points it tried.
"""

from pathlib import Path

import numpy as np
import panel as pn
from bokeh import events, models, plotting
from scipy.optimize import least_squares

x, y = np.loadtxt(Path(__file__).parents[1] / "sample_data/michaelis_menten.csv", delimiter=",", skiprows=1).T
path = models.ColumnDataSource({"b1": [], "b2": []}, name="path")
plot = plotting.figure(name="surface", x_range=(25, 75), y_range=(0, 4), tools="")
plot.line("b1", "b2", source=path)


def move(event: events.MouseMove) -> None:
    tried = []

    def residuals(b: np.ndarray) -> np.ndarray:
        tried.append(b.tolist())
        return y - b[0] * x / (b[1] + x)

    least_squares(residuals, [event.x, event.y], method="lm")
    path.data = dict(zip(("b1", "b2"), map(list, zip(*tried, strict=True)), strict=True))


plot.on_event(events.MouseMove, move)
pn.pane.Bokeh(plot).servable()
