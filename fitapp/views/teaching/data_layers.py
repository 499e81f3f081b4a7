"""The geometry of a step, drawn over the data."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np
from bokeh import models
from bokeh.core.properties import field

from engine.arrays import Floats
from engine.landscape.step_geometry import Step
from engine.problem import Problem
from fitapp.formatting.ranges import padded
from fitapp.pictures.points import layout_of
from fitapp.pictures.solutions import on_grid
from fitapp.setups import View
from fitapp.views.kit import Node, h
from fitapp.views.stage.figures import add_layer
from fitapp.views.stage.layers import Layer
from fitapp.views.teaching.damping import DampingCurve, damped_end, marked_damping
from fitapp.views.teaching.step_layer import Columns, StepLayer
from fitapp.views.teaching.surface_layers import MODEL_COLOUR

_CURVE_POINTS = 240


class ResidualSticks(Layer):
    """Only a switch: the player draws the sticks, so that they move with its curve."""

    name = "residuals"
    title = "Residuals as sticks"
    watches = ()

    def build(self) -> list[models.ColumnDataSource]:
        return []

    def draw(self) -> None:
        pass


class CurveLayer(StepLayer):
    """A curve that belongs to the step; with several predictors, a mark for each row."""

    watches = ("runs", "trial", "setup")
    colour: ClassVar[str]
    dash: ClassVar[tuple[int, ...]]
    caption: ClassVar[str]

    def heights(self, view: View, step: Step, rows: Problem) -> Floats:
        raise NotImplementedError

    def build(self) -> list[models.ColumnDataSource]:
        style = {"line_color": self.colour, "line_width": 3}
        curves = models.MultiLine(xs=field("xs"), ys=field("ys"), line_dash=list(self.dash), **style)
        marks = models.Scatter(x=field("x"), y=field("y"), marker="x", size=9, **style)
        return [
            add_layer(self.plot, curves, name=f"{self.name}-curves"),
            add_layer(self.plot, marks, name=f"{self.name}-marks"),
        ]

    def key(self) -> Node:
        return h("b", self.caption, style=f"color: {self.colour}", cls="plotted")

    def sketcher(self) -> Callable[[Step], list[Columns]]:
        view = self.state.setup.view
        mode, column = layout_of(self.state.prepared, view.against)

        def sketch(step: Step) -> list[Columns]:
            problem = step.problem
            low, high = padded(problem.observed, margin=50)  # a canvas cannot draw towards 1e100
            if mode == "curve" and column:
                span = padded(problem.columns[column], view.log_x)
                spaced = np.geomspace if view.log_x else np.linspace
                grid = on_grid(problem, column, spaced(*span, _CURVE_POINTS))
                heights = self.heights(view, step, grid).reshape(-1, _CURVE_POINTS)
                ys = list(np.where((low < heights) & (heights < high), heights, np.nan))
                return [
                    {"xs": [grid.columns[column][:_CURVE_POINTS]] * len(ys), "ys": ys},
                    {"x": [], "y": []},
                ]
            expected = self.heights(view, step, problem)
            x = problem.columns[column] if column else problem.rows + 1.0
            marks = {"x": expected, "y": problem.observed} if mode == "fitted" else {"x": x, "y": expected}
            return [{"xs": [], "ys": []}, marks]

        return sketch


class LinearPrediction(CurveLayer):
    name = "forecast"
    title = "What the linearised model predicts for the step"
    colour = MODEL_COLOUR
    dash = (9, 4)
    caption = "╌ linearised prediction"

    def heights(self, view: View, step: Step, rows: Problem) -> Floats:
        return step.forecast(rows)


class DampedModel(CurveLayer):
    """The model at the point that the μ slider marks on the surface."""

    name = DampingCurve.name
    colour = MODEL_COLOUR
    dash = ()
    caption = "━ after the step with this μ"

    def heights(self, view: View, step: Step, rows: Problem) -> Floats:
        return rows.fitted(damped_end(step, marked_damping(step, view.damping)))[:, 0]
