"""The 3-D view: the SSE surface to turn by hand, with the paths on it."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import panel as pn
import param

from engine.landscape.objective import objective_at
from fitapp.fitting.runs import RaceEntry
from fitapp.pictures.contours import PALETTE, Surface, surface_of
from fitapp.pictures.plane import others_in
from fitapp.state import State
from fitapp.views.kit import FILLING, script, to_json, watch_in_tab
from fitapp.views.kit.background_result import BackgroundResult
from fitapp.views.kit.panel_internals import TextComponent, bundled
from fitapp.views.kit.scripts import stylesheet
from fitapp.views.teaching.step_layer import SurfaceFrame
from fitapp.views.teaching.truth import true_point

MAX_SIDE = 70
MAX_VERTICES = 300
_DRAPE = 12  # points along each step of a short path, so that it lies on the surface


class Surface3D(TextComponent):
    library = param.String(doc="Where Panel serves its copy of plotly.js, from its own script's folder")
    surface_json = param.String("{}")
    paths_json = param.String("{}")
    trial = param.Integer()

    _esm = script("relief.js")
    _stylesheets: ClassVar = [stylesheet("controls.css"), stylesheet("relief.css")]


class Surface3DView(pn.viewable.Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self.state = state
        file, address = bundled("plotly")
        self._plot = Surface3D(library=address, **FILLING)
        # A notebook may have nowhere to fetch it from, and then asks for the text.
        self._plot.on_msg(lambda _: self._plot.send({"library": file.read_text(encoding="utf-8")}))
        self._drawing: BackgroundResult[tuple[Surface, dict[str, str]]] = BackgroundResult(state, self._show)
        self._surface: Surface | None = None
        watch_in_tab(state, None, self._update, "runs", "plane", "trial", "dragging", "setup")
        self._update()

    def __panel__(self) -> Surface3D:
        return self._plot

    def _update(self) -> None:
        state = self.state
        if state.dragging or state.setup.view.shown_landscape != "3d":
            return
        self._plot.trial = state.trial
        plane = state.plane
        problem = state.prepared.thinned
        runs = state.runs
        truth = true_point(state)
        if len(plane.axes) < 2:
            self._drawing.drop()
            self._refuse("With one free parameter, SSE is a curve: there is no surface.")
            return
        known = self._surface

        @np.errstate(all="ignore")
        def work(_: object, cancelled: Callable[[], bool]) -> tuple[Surface, dict[str, str]]:
            same = known is not None and (known.plane, known.problem) == (plane, problem)
            surface = known if known and same else surface_of(problem, plane, cancelled)
            frame = SurfaceFrame(plane, problem)
            marks: dict[str, Any] = {"runs": [_path(frame, run) for run in runs], "truth": None}
            if truth is not None and frame.near(places := frame.places(truth[:, None]))[0]:
                marks["truth"] = _on_axes(places) | {"z": np.log10(objective_at(problem, truth[:, None]))}
            return surface, {"surface_json": to_json(_describe(surface)), "paths_json": to_json(marks)}

        self._drawing.follow((plane, problem, runs, state.setup.teaching.truth), work)

    def _show(self) -> None:
        if self._drawing.value:
            self._surface, described = self._drawing.value
            self._plot.param.update(described)
        else:
            self._refuse(self._drawing.error)

    def _refuse(self, message: str) -> None:
        self._plot.surface_json = to_json({"message": message})


def _on_axes(places: np.ndarray) -> dict[str, Any]:
    return dict(zip("xy", places, strict=False))


def _describe(surface: Surface) -> dict[str, Any]:
    assert surface.y is not None
    kept = np.unique(np.linspace(0, len(surface.x) - 1, MAX_SIDE).round().astype(int))
    heights = surface.heights[np.ix_(kept, kept)]
    defined = heights[np.isfinite(heights)]
    if not defined.size:
        return {"message": "The model is undefined everywhere in this range."}
    low, middle, high = np.quantile(defined, [0, 0.5, 0.85])  # a pole would flatten all the rest
    top = max(min(high, middle + 1.5 * max(middle - low, 1.0)), low + 1e-6)
    plane = surface.plane
    others = others_in(surface.problem, plane)
    return {
        "x": surface.x[kept],
        "y": surface.y[kept],
        "z": np.minimum(heights, top).round(6),
        "floor": low,
        "top": top,
        "axes": [vars(axis) for axis in plane.axes],
        "colours": PALETTE,
        "note": f"With {others}. A path is drawn at its own SSE." if others else "",
    }


def _path(frame: SurfaceFrame, run: RaceEntry) -> dict[str, Any]:
    """Each vertex has the row of the trace at which the player reaches it."""
    trace = run.result.trace
    rows = np.flatnonzero(trace.accepted)
    later = rows[MAX_VERTICES // 2 : -1]
    rows = np.unique([*rows[: MAX_VERTICES // 2], *later[:: 2 * len(later) // MAX_VERTICES + 1], rows[-1]])
    pieces = _DRAPE if len(rows) <= 40 else 2
    moments = np.arange((len(rows) - 1) * pieces + 1) / pieces
    points = np.array([np.interp(moments, np.arange(len(rows)), values) for values in trace.points[rows].T])
    places = frame.places(points)
    return _on_axes(np.where(frame.near(places), places, np.nan)) | {
        "z": np.log10(objective_at(frame.problem, points)),
        "row": rows[np.ceil(moments).astype(int)],
        "pieces": pieces,
        "label": run.style.short,
        "colour": run.style.colour,
        "dashed": bool(run.style.dash),
        "first": run.start_number == 0,
    }
