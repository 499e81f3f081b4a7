"""What `fitapp.plots` is made of. The app's still plots are made of the same."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any

import holoviews as hv
import numpy as np

from fitapp.pictures.contours import PALETTE, Surface, band_levels


def dots(data: Any, x: str, y: str | list[str], colour: str, size: int = 6, label: str = "") -> hv.Scatter:
    """`colour` may name one of the further columns in `y`."""
    return styled(hv.Scatter(data, x, y, label=label), {"size": size}, color=colour)


def curve(data: Any, x: str, y: str, colour: str, dashed: bool = False) -> hv.Curve:
    line = "dashed" if dashed else "solid"
    return styled(hv.Curve(data, x, y), {"line_dash": line}, {"linestyle": line}, color=colour)


def sse_map(surface: Surface, names: Sequence[str]) -> hv.Image | hv.QuadMesh:
    """log10 SSE over two parameters, in the bands and colours of the app's surface."""
    logs = [axis.log for axis in surface.plane.axes]
    image = cell_map((surface.x, surface.y, surface.heights), list(names), "log10 SSE", logs)
    if np.isfinite(surface.heights).any():
        levels = band_levels(surface)
        image = styled(image, clim=(levels[0], levels[-1]), color_levels=levels.tolist())
    return styled(image, cmap=list(PALETTE))


def cell_map(data: Any, names: list[str], value: Any, logs: Sequence[bool]) -> hv.Image | hv.QuadMesh:
    """An image's cells must be even, which those of a log axis are not."""
    if not any(logs):
        return hv.Image(data, names, value)
    return styled(hv.QuadMesh(data, names, value), logx=logs[0], logy=logs[1])


def styled(
    plot: Any, bokeh: dict[str, Any] | None = None, matplotlib: dict[str, Any] | None = None, **both: Any
) -> Any:
    """Only for the backends that are loaded, since loading Matplotlib's would change the caller's pyplot."""
    if not hv.Store.loaded_backends():
        import_module("holoviews.plotting.bokeh")
    for backend, own in (("bokeh", bokeh), ("matplotlib", matplotlib)):
        if backend in hv.Store.loaded_backends() and (both or own):
            plot = plot.opts(backend=backend, **both, **(own or {}))
    return plot
