"""The data, with the model's curves over it, and the residuals below."""

import numpy as np
from bokeh import models
from bokeh.core.properties import field

from engine.arrays import Floats
from fitapp.fitting.runs import THINNED_ROWS
from fitapp.formatting.ranges import padded
from fitapp.formatting.styles import INK, MUTED, group_colour, group_marker
from fitapp.pictures.log_axis import ZeroBreak, placed
from fitapp.pictures.means import marks_of
from fitapp.pictures.points import excluded_points, layout_of, response_label, used_points, zero_break
from fitapp.pictures.solutions import HIDDEN_STATES, state_curves
from fitapp.state import State
from fitapp.views.stage.figures import add_layer, new_figure, set_axis
from fitapp.views.stage.log_break import show_break


def _segments(x0: str, y0: str, x1: str, y1: str) -> models.Segment:
    ends = {"x0": field(x0), "y0": field(y0), "x1": field(x1), "y1": field(y1)}
    return models.Segment(**ends, line_color=field("colour"), line_width=1.5)


class DataPlot:
    """Draws what stands still. The player draws the curves, the handles and the residuals."""

    def __init__(self, state: State) -> None:
        self.state = state
        self.figure = new_figure("data")
        self.residuals = new_figure("residuals", zoomable=False)
        self.residuals.x_range = self.figure.x_range
        self.residuals.yaxis.ticker.desired_num_ticks = 3
        self.residuals.add_layout(models.Span(location=0, dimension="width", line_color=MUTED))
        at = {"x": field("x"), "y": field("y")}
        self._bars = add_layer(self.figure, _segments("x", "low", "x", "high"), name="error-bars")
        self._x_bars = add_layer(self.figure, _segments("low", "y", "high", "y"), name="x-error-bars")
        dots = models.Scatter(
            **at,
            size=field("size"),
            marker=field("marker"),
            fill_color=field("colour"),
            line_color="white",
            line_width=0.5,
        )
        self._dots = add_layer(self.figure, dots, name="points")
        crosses = models.Scatter(**at, size=11, marker="x", line_color=MUTED, line_width=2)
        self._excluded = add_layer(self.figure, crosses, name="excluded")
        self._drawn: object = None
        self._framed: object = None
        self._page: object = None
        self._own_y: tuple[float, float] | None = None  # the range last set here, and not by a zoom
        self._model: str | None = None
        state.param.watch(lambda *_: self._draw(), ["prepared", "setup", "solving"])
        self._draw()

    def reframe(self) -> None:
        self._drawn = self._framed = None
        self._draw()

    def _lesson_page(self) -> object:
        """Each page brings its own start, whose curve is framed afresh once it has arrived."""
        place = self.state.setup.teaching.lesson
        if not self.state.solving:
            self._page = place and (place.name, place.step)
        return self._page

    def _draw(self) -> None:
        prepared, view = self.state.prepared, self.state.setup.view
        choices = (
            prepared,
            view.against,
            view.log_x,
            view.log_y,
            view.points,
            self._lesson_page(),
            HIDDEN_STATES in view.layers,
        )
        if choices == self._drawn:
            return
        self._drawn = choices
        mode, column = layout_of(prepared, view.against)
        used, excluded = used_points(prepared), excluded_points(prepared)
        # Against fitted values the points move, so the player draws them.
        still = slice(0) if mode == "fitted" else slice(None)
        zero = zero_break(prepared, column, view.log_x)
        marks = marks_of(
            prepared.problem, prepared.thinned, used.x(column), column, view.points, THINNED_ROWS
        )
        x, y, groups = placed(marks.x, zero)[still], marks.y[still], marks.group[still]
        colours = np.array([group_colour(group) if prepared.problem.groups else INK for group in groups])
        self._dots.data = {
            "x": x,
            "y": y,
            "size": np.full(len(groups), 10.0 if len(groups) <= 60 else 7.0 if len(groups) <= 400 else 4.5),
            "marker": [group_marker(group) for group in groups],
            "colour": colours.tolist(),
        }
        self._excluded.data = {"x": placed(excluded.x(column), zero)[still], "y": excluded.observed[still]}
        error = marks.error[still]
        barred = np.isfinite(error)
        low, high = (y - error)[barred], (y + error)[barred]
        self._bars.data = {"x": x[barred], "low": low, "high": high, "colour": colours[barred].tolist()}
        x_error = marks.x_error[still]
        wide = np.isfinite(x_error)
        left, right = (x - x_error)[wide], (x + x_error)[wide]
        left = np.where(left > 0, left, x[wide]) if view.log_x else left
        self._x_bars.data = {"y": y[wide], "low": left, "high": right, "colour": colours[wide].tolist()}

        observed = np.concatenate([used.observed, excluded.observed])
        across = (
            observed
            if mode == "fitted"
            else placed(np.concatenate([used.x(column), excluded.x(column)]), zero)
        )
        self._frame(
            np.concatenate([across, left, right]),
            np.concatenate([observed, low, high, *self._hidden_states()]),
            column,
            zero,
        )

    def _hidden_states(self) -> list[Floats]:
        """Their heights at the best fit, where they are shown."""
        problem, view = self.state.prepared.thinned, self.state.setup.view
        if not (problem.is_system and HIDDEN_STATES in view.layers):
            return []
        times = np.unique(np.concatenate([*problem.columns.values()]))
        return [heights for _, heights in state_curves(problem, self.state.reference_fit.point, times)]

    def _with_start_curve(self, y: Floats) -> Floats:
        """The starting curve's handles should be in view, where that does not squash the data."""
        curve = self.state.prepared.thinned.fitted(self.state.result.trace.points[0][:, None])[:, 0]
        return np.concatenate([y, np.clip(curve, *padded(y, margin=0.6))])

    def _frame(self, x: Floats, y: Floats, column: str | None, zero: ZeroBreak | None) -> None:
        prepared, view = self.state.prepared, self.state.setup.view
        formula = prepared.problem.formula
        assert formula is not None
        y_label = response_label(prepared)
        x_label = (
            prepared.table.label(column) if column else f"fitted {y_label}" if formula.predictors else "row"
        )
        frame = (
            (x_label, padded(x, view.log_x), view.log_x),
            (y_label, padded(y, view.log_y, 0.12), view.log_y),
            self._page,
            zero,
        )
        unzoomed = self._own_y == (self.figure.y_range.start, self.figure.y_range.end)
        if frame != self._framed or (unzoomed and formula.text != self._model):
            shown = self._with_start_curve(y) if column and not view.log_y else y
            self._own_y = padded(shown, view.log_y, 0.1)
            set_axis(self.figure, "y", y_label, self._own_y, view.log_y)
        self._model = formula.text
        if frame != self._framed:  # otherwise the person's zoom stays
            self._framed = frame
            set_axis(self.figure, "x", *frame[0])
            set_axis(self.residuals, "x", None, *frame[0][1:])
            for plot in (self.figure, self.residuals):
                show_break(plot, zero, view.log_x)
        if not self.state.dragging:
            # A lesson speaks of the start's residuals. Otherwise those of the fit get the room.
            fit = self.state.result.trace.points[0] if self._page else self.state.reference_fit.point
            misses = np.abs(used_points(prepared).observed - prepared.thinned.fitted(fit[:, None])[:, 0])
            reach = max(
                (1.2 if self._page else 2) * float(np.max(misses, where=np.isfinite(misses), initial=0)),
                1e-3 * np.ptp(padded(y)),
            )
            set_axis(self.residuals, "y", "residual", (-reach, reach))
