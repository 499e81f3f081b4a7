"""The region ‖Dd‖ ≤ Δ within which a method trusts its model.

Dogleg chooses Δ. LM chooses μ, and its step is the best one within the region that just holds that step.
"""

from collections.abc import Callable

import numpy as np
from bokeh import models
from bokeh.core.properties import field

from engine.arrays import Floats
from engine.landscape.step_geometry import Step
from fitapp.fitting.runs import RaceEntry
from fitapp.formatting.styles import INK
from fitapp.views.kit import Node, h
from fitapp.views.stage.figures import add_layer
from fitapp.views.teaching.damping import marked_damping
from fitapp.views.teaching.step_layer import Columns, SurfaceFrame, add_labels, labels
from fitapp.views.teaching.surface_layers import SurfaceLayer

COLOUR = "#00705a"
_REACH = 20  # frames: a canvas cannot draw much further out


class TrustRegion(SurfaceLayer):
    name = "trust"
    title = "The trust region of dogleg, or LM's equivalent"
    watches = (*SurfaceLayer.watches, "setup")

    def build(self) -> list[models.ColumnDataSource]:
        at = {"x": field("x"), "y": field("y")}
        region = models.Patch(**at, fill_color=COLOUR, fill_alpha=0.12, line_color=COLOUR, line_width=3)
        legs = models.Line(**at, line_color=INK, line_width=2, line_dash=[6, 4])
        return [
            add_layer(self.plot, region, name="trust-region"),
            add_layer(self.plot, legs, name="dogleg-path"),
            add_labels(self.plot, "dogleg-labels"),
        ]

    def run(self) -> RaceEntry:
        """The first run that has a region. If none has, LM's is drawn for the first run's step."""
        return next(
            (run for run in self.state.runs if np.isfinite(run.result.trace.scales).any()), super().run()
        )

    def key(self) -> Node:
        own = np.isfinite(self.run().result.trace.radius).any()
        caption = "◯ trust region" if own else "◯ LM's equivalent region"
        return h("b", caption, style=f"color: {COLOUR}", cls="plotted")

    def sketcher(self) -> Callable[[Step], list[Columns]]:
        frame = self.frame()
        view = self.state.setup.view
        chosen = view.damping if "damping" in view.layers else None

        def sketch(step: Step) -> list[Columns]:
            local = step.local
            scales = step.scales
            radius = step.trace.radius[step.row]
            corners = np.empty((2, 0))
            if np.isfinite(radius):
                moves = [np.zeros_like(scales), local.best_downhill(scales), local.gauss_newton()]
                if not frame.flat:
                    corners = frame.places(local.ends(np.column_stack(moves)))
            else:
                move = local.damped(np.array([marked_damping(step, chosen)]), scales)[:, 0]
                radius = np.linalg.norm(scales * move)
            named = zip(corners.T[1:], ("downhill", "GN"), frame.near(corners)[1:], strict=False)
            captions = [(place, text, INK) for place, text, in_view in named if in_view]
            if len(captions) == 2 and np.ptp(frame.shares(corners), axis=1).max() < 0.1:
                captions = []  # the labels would hide so short a path
            return [
                _columns(frame, _outline(frame, step, radius)),
                _columns(frame, corners),
                labels(frame, captions, frame.places(step.origin[:, None])),
            ]

        return sketch


def _outline(frame: SurfaceFrame, step: Step, radius: float) -> Floats:
    """The region's shadow on the parameters that are shown. With one of them, it is a stretch of the axis."""
    shown = [axis.index for axis in frame.plane.axes]
    stretch = radius * step.problem.space.basis[shown] / step.scales
    if not np.isfinite(stretch).all():
        return np.empty((2, 0))
    if frame.flat:
        ends = step.origin[shown] + np.linalg.norm(stretch) * np.array([-1, 1])
        return np.vstack([ends, [step.local.sse] * 2])
    directions, lengths, _ = np.linalg.svd(stretch, full_matrices=False)
    angles = np.linspace(0, 2 * np.pi, 241)
    circle = np.array([np.cos(angles), np.sin(angles)])[: len(lengths)]
    return step.origin[shown, None] + (directions * lengths) @ circle


def _columns(frame: SurfaceFrame, places: Floats) -> Columns:
    held = places.copy()
    for row, axis in enumerate(frame.plane.axes):
        room = _REACH * (axis.high - axis.low)
        limits = (axis.low / _REACH, axis.high * _REACH) if axis.log else (axis.low - room, axis.high + room)
        held[row] = np.clip(places[row], *limits)
    return {"x": held[0], "y": held[1]}
