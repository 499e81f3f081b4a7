"""Sends the runs to the browser once, where they are played, and takes the drags that come back."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

import numpy as np
import panel as pn
import param
from bokeh import models

from engine.arrays import Floats
from engine.landscape.curve_drag import Pull, follow
from engine.problem import Problem
from engine.results.report.rounding import short
from fitapp.background.workers import processor_limit
from fitapp.fitting.runs import PREVIEW_SECONDS
from fitapp.pictures.contours import sse_at
from fitapp.pictures.means import shows_means
from fitapp.state import State, edits
from fitapp.views.kit.background_result import BackgroundResult
from fitapp.views.kit.controls import rounded_within
from fitapp.views.kit.panel_internals import TextComponent
from fitapp.views.kit.scripts import script, stylesheet, to_json
from fitapp.views.stage.history_plot import history_frame
from fitapp.views.stage.peak_moves import add_peak, dragged
from fitapp.views.stage.scene import SceneModel, describe_runs

# The processor's time for bringing the curve to a handle that is let go. Only stiff systems need so long.
PULL_SECONDS = 3.0

# Given the problem, the point at which the drag began, and whether to give up.
Move = Callable[[Problem, Floats, Callable[[], bool]], Floats]


class Stage(TextComponent):
    model_json = param.String(doc="The formula and the rows drawn; sent when the problem changes")
    plot_ids = param.String(doc="Of the data, surface, residual and history plots")
    runs_json = param.String(doc="The traces; sent at every move of the start")

    _esm = script("stage.js")
    _stylesheets: ClassVar = [stylesheet("controls.css"), stylesheet("player.css")]


class Player(pn.viewable.Viewer):
    def __init__(self, state: State, *plots: models.Plot) -> None:
        super().__init__()
        self.state = state
        self._stage = Stage(
            plot_ids=" ".join(plot.id for plot in plots), sizing_mode="stretch_width", margin=0
        )
        self._stage.on_msg(lambda event: self._receive(event.data))
        self._scene: BackgroundResult[dict[str, str]] = BackgroundResult(state, self._show_scene)
        self._reading: BackgroundResult[str] = BackgroundResult(state, self._answer_probes)
        self._model: SceneModel | None = None
        self._model_shown: SceneModel | None = None
        self._runs: object = None
        self._history_frame: object = None
        self._model_serial = 0
        self._runs_serial = 0
        self._pulled_from: Floats | None = None
        # The ids of messages that await their answers.
        self._moves: list[int] = []
        self._probes: list[int] = []
        state.param.watch(
            lambda *_: self._send(), ["prepared", "runs", "plane", "setup", "hide_result", "peak_tool"]
        )
        state.param.watch(
            lambda event: self._stage.send({"cue": event.new, "serial": self._runs_serial}),
            "player_command",
            onlychanged=False,
        )
        self._send()

    def __panel__(self) -> Stage:
        return self._stage

    def _send(self) -> None:
        state = self.state
        view = self.state.setup.view
        model = SceneModel(
            state.prepared,
            view.against,
            view.log_x,
            axes=tuple(state.plane.indices),
            sticks="residuals" in view.layers,
            adds_peaks=state.peak_tool is not None,
            shows_parameters=view.lower_plot == "parameters",
        )
        if self._model is not None and model == self._model:
            model = self._model  # which has its grid of times already
        else:
            self._model = model
            self._model_serial += 1
        if (state.runs, state.hide_result) != self._runs:
            self._runs = (state.runs, state.hide_result)
            self._runs_serial += 1
            if not state.dragging:
                self._history_frame = history_frame(state)
        if state.dragging and self._scene.running and model is self._model_shown:
            return  # cutting it short at each move of a slider would leave no curves at all
        runs_of = partial(describe_runs, model, state.runs, state.reference_fit.sse, state.hide_result)
        model_serial = self._model_serial
        is_new = model is not self._model_shown
        place = {
            "trial": state.trial,
            "serial": self._runs_serial,
            "modelSerial": model_serial,
            "historyFrame": self._history_frame,
        }

        def work(_: object, cancelled: Callable[[], bool]) -> dict[str, str]:
            texts = {"model_json": to_json(model.describe() | {"serial": model_serial})} if is_new else {}
            return texts | {"runs_json": to_json({"runs": runs_of(cancelled)} | place)}

        self._scene.follow_promptly((model_serial, self._runs_serial), work)

    def _show_scene(self) -> None:
        if self._scene.value:
            self._model_shown = self._model
            self._stage.put(**self._scene.value)
        else:
            self.state.notice = f"The curves were not drawn. {self._scene.error}"
        if self._scene.question != (self._model_serial, self._runs_serial):
            self._send()
        self._answer_moves()

    def _answer_when_drawn(self, message_id: int) -> None:
        """The answer brings the pointer's next move, which would overtake a drawing still under way."""
        self._moves.append(message_id)
        self._answer_moves()

    def _answer_moves(self) -> None:
        while self._moves and not self._scene.running:
            self._stage.send({"reply": self._moves.pop(0)})

    def _receive(self, message: dict[str, Any]) -> None:
        if message["kind"] == "probe":
            self._probe(message["id"], message["place"])
            return
        try:
            if message["kind"] == "trial":
                if message["serial"] == self._runs_serial:
                    self.state.trial = int(message["trial"])
            elif self.state.error and not self.state.dragging and self.state.error.topic in ("data", "model"):
                self.state.notice = "The plots show an earlier fit. Mend the error first, or undo."
            elif message["kind"] == "toggle":
                self._toggle(int(message["row"]), message["column"])
            elif message["kind"] == "start":
                place_start(self.state, message["place"], bool(message["held"]))
            elif message["kind"] == "add":
                add_peak(self.state, *message["place"])
            elif message["kind"] == "peak":
                self._pull_curve(
                    lambda problem, point, _: dragged(problem, point, message), bool(message["held"])
                )
            else:
                pull = Pull(message["predictors"], message["target"], message["group"], message["grabbed"])
                self._pull_curve(
                    lambda problem, point, stop: follow(problem, point, pull, stop), bool(message["held"])
                )
        finally:
            self.state.when_solved(partial(self._answer_when_drawn, message["id"]))

    def _toggle(self, row: int, column: str | None) -> None:
        state = self.state
        setup = self.state.setup
        if shows_means(state.prepared.problem, setup.view.points) and not edits.is_excluded(
            setup, row, column
        ):
            state.notice = (
                "These are means. To exclude one value, show each point (in Axes) or use the Data tab."
            )
        elif column is None or column in setup.responses:
            state.apply(edits.with_point_toggled(setup, row, column))

    def _probe(self, message_id: int, place: list[float]) -> None:
        """Tell the values at a place on the surface, with the SSE of those very values."""
        values = _values_at(self.state, place)
        problem = self.state.prepared.thinned
        plane = self.state.plane

        def work(_: object, cancelled: Callable[[], bool]) -> str:
            sse = sse_at(problem, plane, list(values.values()), cancelled)
            where = ", ".join(f"{name} = {short(value, 8)}" for name, value in values.items())
            return f"{where} · SSE {short(sse, 5) if np.isfinite(sse) else 'undefined'}"

        self._probes.append(message_id)
        self._reading.drop()
        self._reading.follow_promptly(message_id, work)

    def _answer_probes(self) -> None:
        while self._probes:
            self._stage.send({"reply": self._probes.pop(0), "text": self._reading.value or ""})

    def _pull_curve(self, move: Move, held: bool) -> None:
        state = self.state
        # Every move starts from where the drag began, so that dragging back undoes it.
        if self._pulled_from is None or not state.dragging:
            self._pulled_from = state.result.trace.points[0]
        problem = state.prepared.thinned
        origin = self._pulled_from
        seconds = PREVIEW_SECONDS if held else PULL_SECONDS

        def work(cancelled: Callable[[], bool]) -> dict[str, float]:
            overdue = processor_limit()
            point = move(problem, origin, lambda: cancelled() or overdue(seconds))
            free = np.flatnonzero(problem.feasible.lower != problem.feasible.upper)
            return {problem.names[index]: float(point[index]) for index in free}

        def use(values: dict[str, float]) -> None:
            is_current = state.prepared.thinned is problem
            state.move_start(values if is_current else {}, dragging=held)

        state.edit(work, use)


def place_start(state: State, place: list[float], held: bool) -> None:
    """Move the start to a place on the surface or on a basin map."""
    state.move_start(_values_at(state, place), dragging=held)


def _values_at(state: State, place: list[float]) -> dict[str, float]:
    return {
        axis.name: rounded_within(value, value if axis.log and value > 0 else axis.high - axis.low)
        for axis, value in zip(state.plane.axes, place, strict=False)
    }
