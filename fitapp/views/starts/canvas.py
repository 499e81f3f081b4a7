"""Sends the maps to the browser, which draws them, and takes the clicks, drags and zooms that come back."""

from typing import Any, ClassVar

import numpy as np
import panel as pn
import param

from engine.landscape.objective import objective_at
from engine.results.report.rounding import short
from fitapp.formatting.styles import race_styles
from fitapp.pictures.contours import forbidden_regions
from fitapp.pictures.plane import ParameterAxis, Plane
from fitapp.state import State
from fitapp.views.kit import FILLING
from fitapp.views.kit.background_result import BackgroundResult
from fitapp.views.kit.panel_internals import TextComponent
from fitapp.views.kit.scripts import stylesheet, to_json
from fitapp.views.stage.player import place_start
from fitapp.views.starts.basin_mapper import BasinMapper, MapInputs
from fitapp.views.starts.basin_picture import BasinPicture


class Canvases(TextComponent):
    picture_json = param.String("null")
    view_json = param.String("null", doc="The ranges in view, which the picture may not have caught up with")

    # The page holds basins.js, because Panel's compiling it would delay the first map.
    _esm = "export const render = (context) => window.renderBasins(context);"
    _stylesheets: ClassVar = [stylesheet("basins.css")]


class BasinCanvas(pn.viewable.Viewer):
    def __init__(self, state: State, mapper: BasinMapper) -> None:
        super().__init__()
        self.state = state
        self.mapper = mapper
        self._canvases = Canvases(**FILLING)
        self._canvases.on_msg(lambda event: self._receive(event.data))
        self._backdrop: BackgroundResult[dict[str, Any]] = BackgroundResult(state, self._send_picture)
        self._serial = 0
        mapper.param.watch(lambda _: self._send_picture(), "picture")
        state.param.watch(lambda *_: self._send_view(), ["plane", "error", "prepared"])
        self._send_picture()

    def __panel__(self) -> Canvases:
        return self._canvases

    def _send_view(self) -> None:
        axes = [vars(axis) for axis in self.state.plane.axes]
        self._canvases.put(view_json=to_json({"axes": axes, "stale": not self.mapper.current}))

    def _send_picture(self) -> None:
        picture = self.mapper.picture
        inputs = self.mapper.inputs
        self._send_view()
        if picture is None or inputs is None:
            return
        if picture.computation is not self._backdrop.question:
            self._serial += 1
            self._backdrop.follow_promptly(picture.computation, lambda *_: _backdrop(inputs))
        elif backdrop := self._backdrop.value:
            described = {"serial": self._serial, **backdrop, **_describe(picture, inputs)}
            self._canvases.put(picture_json=to_json(described))

    def _receive(self, message: dict[str, Any]) -> None:
        try:
            if message["kind"] == "zoom":
                shown = [axis.name for axis in self.state.plane.axes]
                moved = {name: span for name, span in message["ranges"].items() if name in shown}
                self.state.change(view={"ranges": self.state.setup.view.ranges | moved})
            elif message["kind"] == "start":
                place_start(self.state, message["place"], bool(message["held"]))
            elif message["serial"] == self._serial:
                self.mapper.play(int(message["map"]), int(message["cell"]))
        finally:
            self.state.when_solved(lambda: self._canvases.send({"reply": message["id"]}))


def _describe(picture: BasinPicture, inputs: MapInputs) -> dict[str, Any]:
    sides = inputs.grid.sides
    entries = [
        {name: getattr(entry, name) for name in ("outcome", "title", "colour", "hatched", "letter", "best")}
        | (
            {"at": [entry.minimum.point[side.index] for side in sides], "sse": entry.minimum.sse}
            | {"detail": f"SSE {short(entry.minimum.sse, 5)}"}
            if entry.minimum
            else {}
        )
        for entry in picture.entries
    ]
    maps = [
        {
            "label": style.short,
            "colour": style.colour,
            "share": picture.share_text(one),
            "shares": [one.shares[entry.outcome] for entry in picture.entries],
            "packed": one.packed,
        }
        for one, style in zip(picture.maps, race_styles(inputs.choices), strict=True)
    ]
    return {"entries": entries, "maps": maps, "shading": picture.shading}


def _backdrop(inputs: MapInputs) -> dict[str, Any]:
    """What stays the same while a map sharpens: its grid, the limits, and for a strip the SSE curve."""
    grid = inputs.grid
    problem = inputs.problem
    plane = Plane(
        tuple(ParameterAxis(**vars(side)) for side in grid.sides), grid.base, hidden=False, profile=False
    )
    shading, borders = forbidden_regions(problem, plane, (0.0, 1.0))
    backdrop = {
        "axes": [vars(side) for side in grid.sides],
        "centres": grid.centres,
        "forbidden": [
            list(zip(xs[0], ys[0], strict=True))
            for region in zip(shading["xs"], shading["ys"], strict=True)
            for xs, ys in zip(*region, strict=True)
        ],
        "borders": [list(zip(*line, strict=True)) for line in zip(borders["xs"], borders["ys"], strict=True)],
    }
    if len(grid.sides) == 1:
        cells = np.arange(1, grid.size, 3)
        backdrop["curve"] = list(
            zip(grid.centres[0][cells], objective_at(problem, grid.starts(cells)), strict=True)
        )
    return backdrop
