"""Sends the runs to the browser once, where they are played, and takes the drags that come back."""

from typing import Any, ClassVar

import numpy as np
import panel as pn
import param

from engine.arrays import Floats
from engine.landscape.curve_drag import Pull, follow
from fitapp.fitting.runs import Run
from fitapp.formatting.styles import INK, MUTED, group_colour
from fitapp.pictures.points import excluded_points, layout_of, used_points
from fitapp.state import State, edits
from fitapp.views.kit.controls import rounded_within
from fitapp.views.kit.panel_internals import TextComponent
from fitapp.views.kit.scripts import script, stylesheet, to_json


class Stage(TextComponent):
    model_json = param.String(doc="The formula and the rows drawn; sent when the problem changes")
    runs_json = param.String(doc="The traces; sent at every move of the start")

    _esm = script("stage.js")
    _stylesheets: ClassVar = [stylesheet("controls.css"), stylesheet("player.css")]


class Player(pn.viewable.Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self.state = state
        self._stage = Stage(sizing_mode="stretch_width", margin=0)
        self._stage.on_msg(lambda event: self._receive(event.data))
        self._model_sent: object = None
        self._runs_sent: object = None
        self._model_serial = self._runs_serial = 0
        self._pulled_from: Floats | None = None
        state.param.watch(lambda *_: self._send(), ["prepared", "runs", "plane", "setup", "hide_result"])
        state.param.watch(
            lambda event: self._stage._send_msg({"cue": event.new, "serial": self._runs_serial}),
            "player_command",
            onlychanged=False,
        )
        self._send()

    def __panel__(self) -> Stage:
        return self._stage

    def _send(self) -> None:
        state = self.state
        axes = [axis.index for axis in state.plane.axes]
        sticks = "residuals" in state.setup.view.layers
        model, shown = (
            (state.prepared, state.setup.view.against, axes, sticks),
            (state.runs, state.hide_result),
        )
        if model == self._model_sent and shown == self._runs_sent:
            return
        changes = {}
        if model != self._model_sent:
            self._model_sent = model
            self._model_serial += 1
            changes["model_json"] = to_json(
                self._describe_model() | {"axes": axes, "sticks": sticks, "serial": self._model_serial}
            )
        if shown != self._runs_sent:
            self._runs_sent = shown
            self._runs_serial += 1
        runs = [_describe_run(run, slice(1 if state.hide_result else None)) for run in state.runs]
        changes["runs_json"] = to_json(
            {
                "runs": runs,
                "trial": state.trial,
                "serial": self._runs_serial,
                "modelSerial": self._model_serial,
            }
        )
        self._stage.param.update(changes)

    def _describe_model(self) -> dict[str, Any]:
        prepared = self.state.prepared
        problem = prepared.problem
        assert problem.formula is not None
        mode, column = layout_of(prepared, self.state.setup.view.against)
        indices = problem.groups.parameter_index if problem.groups else [range(len(problem.names))]
        groups = [
            {
                "indices": list(map(int, used)),
                "colour": group_colour(group) if problem.groups else None,
            }
            for group, used in enumerate(indices)
        ]
        used, excluded = used_points(prepared), excluded_points(prepared)
        return {
            "tree": problem.formula.tree(),
            "mode": mode,
            "column": column,
            "groups": groups,
            "used": vars(used) | {"x": used.x(column)},
            "excluded": vars(excluded) | {"x": excluded.x(column)},
            "colours": {"ink": INK, "muted": MUTED},
        }

    def _receive(self, message: dict[str, Any]) -> None:
        try:
            if message["kind"] == "trial":
                if message["serial"] == self._runs_serial:
                    self.state.trial = int(message["trial"])
            elif self.state.error and not self.state.dragging and self.state.error.topic in ("data", "model"):
                self.state.notice = "The plots show an earlier fit. Mend the error first, or undo."
            elif message["kind"] == "toggle":
                self.state.apply(edits.with_rows_toggled(self.state.setup, [int(message["row"])]))
            elif message["kind"] == "start":
                self._place_start(message["place"], bool(message["held"]))
            else:
                self._pull_curve(
                    Pull(message["predictors"], message["target"], message["group"]), bool(message["held"])
                )
        finally:
            self.state.when_solved(lambda: self._stage._send_msg({"reply": message["id"]}))

    def _place_start(self, place: list[float], held: bool) -> None:
        values = {
            axis.name: rounded_within(value, value if axis.log else axis.high - axis.low)
            for axis, value in zip(self.state.plane.axes, place, strict=False)
        }
        self.state.move_start(values, dragging=held)

    def _pull_curve(self, pull: Pull, held: bool) -> None:
        # Every move starts from where the drag began, so that dragging back undoes it.
        if self._pulled_from is None or not self.state.dragging:
            self._pulled_from = self.state.result.trace.points[0]
        problem = self.state.prepared.thinned
        point = follow(problem, self._pulled_from, pull)
        moved = np.flatnonzero(problem.feasible.lower != problem.feasible.upper)
        self.state.move_start({problem.names[index]: float(point[index]) for index in moved}, dragging=held)


def _describe_run(run: Run, rows: slice) -> dict[str, Any]:
    trace = run.result.trace
    return {
        "label": run.style.short,
        "colour": run.style.colour,
        "dash": run.style.dash,
        "startNumber": run.start_number,
        "points": trace.points[rows],
        "sse": trace.sse[rows],
        "accepted": trace.accepted[rows],
        "iteration": trace.iteration[rows],
    }
