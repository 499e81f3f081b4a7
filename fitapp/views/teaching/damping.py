"""The curve that LM's step traces as μ goes from 0 to ∞, with a slider for μ."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from bokeh import models
from bokeh.core.properties import field

from engine.arrays import Floats
from engine.errors import InputError
from engine.landscape.objective import objective_at
from engine.landscape.step_geometry import Step
from engine.results.report.rounding import short
from fitapp.formatting.styles import INK
from fitapp.state import State
from fitapp.views.kit import Node, h, number_field, slider
from fitapp.views.kit.background_result import BackgroundResult
from fitapp.views.stage.figures import add_layer
from fitapp.views.teaching.step_layer import Columns, add_labels, labels
from fitapp.views.teaching.surface_layers import MODEL_COLOUR, StepArrows, SurfaceLayer


def damping_span(step: Step) -> tuple[float, float]:
    """Below it the step is all but Gauss-Newton's, and above it all but nothing."""
    values = step.local.eigenvalues(step.scales)
    high = float(np.clip(values[0], 1e-200, 1e200))
    return float(np.clip(values[-1], high * 1e-14, high)) / 100, high * 100


def marked_damping(step: Step, chosen: float | None) -> float:
    own = step.trace.damping[step.row]
    return chosen or float(own if np.isfinite(own) else np.sqrt(damping_span(step)).prod())


def damped_end(step: Step, damping: float) -> Floats:
    """Where LM's step with this μ leads, (p, 1)."""
    return step.local.ends(step.local.damped(np.array([damping]), step.scales))


@dataclass(frozen=True)
class _Mark:
    damping: float
    span: tuple[float, float]
    sse: float


@np.errstate(all="ignore")
def _mark_of(step: Step, chosen: float | None) -> _Mark | None:
    if not step.local.usable:
        return None
    damping = marked_damping(step, chosen)
    return _Mark(damping, damping_span(step), objective_at(step.problem, damped_end(step, damping))[0])


class DampingSlider:
    """It keeps its last figures until the next arrive, or it would vanish from under the pointer."""

    def __init__(self, state: State, label: str, changed: Callable[[], None]) -> None:
        self._state = state
        self._label = label
        self._changed = changed
        self._next: BackgroundResult[tuple[_Mark | None]] = BackgroundResult(state, self._arrived)
        self._mark: _Mark | None = None

    def render(self) -> tuple[Node, str]:
        """The slider, and what its μ leads to."""
        state = self._state
        chosen = self._state.setup.view.damping
        place = (state.result, min(state.trial, state.runs[0].last_trial), state.prepared.thinned)
        self._next.follow_promptly((place, chosen), lambda *_: (_mark_of(Step(*place), chosen),))
        if (mark := self._mark) is None:
            return None, ""
        control = slider(self._label, chosen or mark.damping, mark.span, self._choose, log=True)
        return control, f"μ = {short(mark.damping, 3)} gives SSE {short(mark.sse, 3)}"

    def _choose(self, value: float, _held: bool) -> None:
        self._state.change(view={"damping": float(f"{value:.3g}")})

    def _arrived(self) -> None:
        (self._mark,) = self._next.value or (None,)
        self._changed()


class DampingCurve(SurfaceLayer):
    name = "damping"
    title = "LM's step for every μ"
    watches = (*SurfaceLayer.watches, "setup")

    def __init__(self, state: State, plot: models.Plot) -> None:
        self._slider = DampingSlider(state, "μ on the curve", lambda: self.key_changed())
        super().__init__(state, plot)

    def build(self) -> list[models.ColumnDataSource]:
        at = {"x": field("x"), "y": field("y")}
        dot = models.Scatter(
            **at, size=17, marker="square", fill_color=MODEL_COLOUR, line_color="white", line_width=2
        )
        return [
            add_layer(self.plot, models.Line(**at, line_color=INK, line_width=2.5), name="damping-curve"),
            add_layer(self.plot, dot, "annotation", name="damping-mark"),
            add_labels(self.plot, "damping-labels"),
        ]

    def key(self) -> Node:
        control, outcome = self._slider.render()
        return h(
            "span",
            control,
            h("b", f"■ {outcome}", style=f"color: {MODEL_COLOUR}", cls="plotted"),
            cls="damping",
        )

    def controls(self) -> Node:
        def choose(value: float | None) -> None:
            if value is not None and value <= 0:
                raise InputError("μ must be above 0.")
            self.state.change(view={"damping": value})

        chosen = self.state.setup.view.damping
        typed = number_field("μ to mark", chosen, choose, optional=True, placeholder="the step's own")
        return typed if self.on else None

    def sketcher(self) -> Callable[[Step], list[Columns]]:
        frame = self.frame()
        chosen = self.state.setup.view.damping
        named = StepArrows.name in self.state.setup.view.layers  # the GN arrow has labelled that end

        def sketch(step: Step) -> list[Columns]:
            low, high = damping_span(step)
            damping = marked_damping(step, chosen)
            dampings = np.array([damping, low / 1e4, *np.geomspace(low, high, 100), high * 1e4])
            points = step.local.ends(step.local.damped(dampings, step.scales))
            places: Floats = frame.places(points)
            in_view = frame.near(places)
            curve = np.where(frame.near(places, reach=20), places, np.nan)[:, 1:]
            captions = [(places[:, 1], "μ = 0", INK)] if in_view[1] and not named else []
            mark = places[:, :1] if in_view[0] else np.empty((2, 0))
            return [{"x": curve[0], "y": curve[1]}, {"x": mark[0], "y": mark[1]}, labels(frame, captions)]

        return sketch
