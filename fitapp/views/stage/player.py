"""Sends the runs to the browser once, where they are played, and takes the drags that come back."""

import base64
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np
import panel as pn
import param
from bokeh import models

from engine.arrays import Floats
from engine.landscape.curve_drag import Pull, follow
from engine.problem import Problem
from engine.results.rounding import short
from fitapp.fitting.runs import Run
from fitapp.formatting.styles import INK, MUTED, START_COLOUR, group_colour
from fitapp.pictures.contours import sse_at
from fitapp.pictures.convergence import excess_sse
from fitapp.pictures.log_axis import ZeroBreak, placed
from fitapp.pictures.means import shows_means
from fitapp.pictures.points import excluded_points, layout_of, used_points, zero_break
from fitapp.pictures.solutions import RunCurves
from fitapp.state import State, edits
from fitapp.views.kit.controls import rounded_within
from fitapp.views.kit.panel_internals import TextComponent
from fitapp.views.kit.scripts import script, stylesheet, to_json
from fitapp.views.stage.peak_moves import add_peak, describe_peaks, dragged

_START_INVERTED = "#5c4300"  # the dark theme's filter turns this into a light yellow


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
        self._model_sent: object = None
        self._runs_sent: object = None
        self._model_serial = self._runs_serial = 0
        self._pulled_from: Floats | None = None
        self._curves: RunCurves | None = None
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
        axes = [axis.index for axis in state.plane.axes]
        sticks = "residuals" in state.setup.view.layers
        adds_peaks = state.peak_tool is not None
        model, shown = (
            (state.prepared, state.setup.view.against, state.setup.view.log_x, axes, sticks, adds_peaks),
            (state.runs, state.hide_result),
        )
        if model == self._model_sent and shown == self._runs_sent:
            return
        changes = {}
        if model != self._model_sent:
            self._model_sent = model
            self._model_serial += 1
            is_system = state.prepared.problem.is_system
            self._curves = RunCurves(state.prepared, state.setup.view.log_x) if is_system else None
            changes["model_json"] = to_json(
                self._describe_model()
                | {"axes": axes, "sticks": sticks, "addsPeaks": adds_peaks, "serial": self._model_serial}
            )
        if shown != self._runs_sent:
            self._runs_sent = shown
            self._runs_serial += 1
        if state.hide_result:
            runs = [_describe_run(run, run.result.trace.sse, 0) for run in state.runs]
        else:
            heights = excess_sse(state.runs, state.reference_fit.sse)
            runs = [
                _describe_run(run, own, run.last_trial) for run, own in zip(state.runs, heights, strict=True)
            ]
        if self._curves:
            _add_curves(self._curves, state.runs, runs)
        changes["runs_json"] = to_json(
            {
                "runs": runs,
                "trial": state.trial,
                "serial": self._runs_serial,
                "modelSerial": self._model_serial,
            }
        )
        self._stage.put(**changes)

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
        zero = self._zero_break()
        return {
            "zero": zero and vars(zero),
            **({"times": self._curves.times} if self._curves else {"tree": problem.formula.tree()}),
            "peaks": describe_peaks(problem.formula, len(groups)),
            "mode": mode,
            "column": column,
            "groups": groups,
            "used": vars(used) | {"x": placed(used.x(column), zero)},
            "excluded": vars(excluded) | {"x": placed(excluded.x(column), zero)},
            "colours": {
                "ink": INK,
                "muted": MUTED,
                "startPlain": START_COLOUR,
                "startInverted": _START_INVERTED,
            },
        }

    def _receive(self, message: dict[str, Any]) -> None:
        if message["kind"] == "probe":
            self._stage.send({"reply": message["id"], "text": self._reading(message["place"])})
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
                self._pull_curve(partial(dragged, message=message), bool(message["held"]))
            else:
                pull = Pull(message["predictors"], message["target"], message["group"], message["grabbed"])
                self._pull_curve(partial(follow, pull=pull), bool(message["held"]))
        finally:
            self.state.when_solved(lambda: self._stage.send({"reply": message["id"]}))

    def _zero_break(self) -> ZeroBreak | None:
        prepared, view = self.state.prepared, self.state.setup.view
        return zero_break(prepared, layout_of(prepared, view.against)[1], view.log_x)

    def _toggle(self, row: int, column: str | None) -> None:
        state, setup = self.state, self.state.setup
        if shows_means(state.prepared.problem, setup.view.points) and not edits.is_excluded(
            setup, row, column
        ):
            state.notice = (
                "These are means. To exclude one value, show each point (in Axes) or use the Data tab."
            )
        elif column is None or column in setup.responses:
            state.apply(edits.with_point_toggled(setup, row, column))

    def _reading(self, place: list[float]) -> str:
        """The values at a place on the surface, with the SSE of those very values."""
        values = _values_at(self.state, place)
        sse = sse_at(self.state.prepared.thinned, self.state.plane, list(values.values()))
        where = ", ".join(f"{name} = {short(value, 8)}" for name, value in values.items())
        return f"{where} · SSE {short(sse, 5) if np.isfinite(sse) else 'undefined'}"

    def _pull_curve(self, move: Callable[[Problem, Floats], Floats], held: bool) -> None:
        # Every move starts from where the drag began, so that dragging back undoes it.
        if self._pulled_from is None or not self.state.dragging:
            self._pulled_from = self.state.result.trace.points[0]
        problem = self.state.prepared.thinned
        point = move(problem, self._pulled_from)
        moved = np.flatnonzero(problem.feasible.lower != problem.feasible.upper)
        self.state.move_start({problem.names[index]: float(point[index]) for index in moved}, dragging=held)


def place_start(state: State, place: list[float], held: bool) -> None:
    """Move the start to a place on the surface or on a basin map."""
    state.move_start(_values_at(state, place), dragging=held)


def _values_at(state: State, place: list[float]) -> dict[str, float]:
    return {
        axis.name: rounded_within(value, value if axis.log and value > 0 else axis.high - axis.low)
        for axis, value in zip(state.plane.axes, place, strict=False)
    }


def _add_curves(curves: RunCurves, runs: Sequence[Run], described: list[dict[str, Any]]) -> None:
    """The browser cannot work out a system's curves for itself."""
    for run, description in zip(runs, described, strict=True):
        trials, heights = curves.of(run.result.trace, len(description["sse"]) - 1, len(runs))
        packed = base64.b64encode(heights.astype("<f8").tobytes()).decode()
        description["curves"] = {"trials": trials, "heights": packed}


def _describe_run(run: Run, heights: Floats, last: int) -> dict[str, Any]:
    trace, rows = run.result.trace, slice(last + 1)
    return {
        "label": run.style.short,
        "colour": run.style.colour,
        "dash": run.style.dash,
        "startNumber": run.start_number,
        "points": trace.points[rows].tolist(),
        "sse": trace.sse[rows].tolist(),
        "excess": heights[rows].tolist(),
        "accepted": trace.accepted[rows].tolist(),
        "iteration": trace.iteration[rows].tolist(),
    }
