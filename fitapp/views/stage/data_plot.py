"""The data, with the model's curves over it, and the residuals below."""

from dataclasses import dataclass

import numpy as np
from bokeh import models
from bokeh.core.properties import field

from engine.arrays import Floats
from fitapp.fitting.runs import THINNED_ROWS, Prepared
from fitapp.formatting.ranges import padded
from fitapp.formatting.styles import INK, MUTED, group_colour, group_marker
from fitapp.pictures.log_axis import ZeroBreak, placed
from fitapp.pictures.means import Marks, marks_of
from fitapp.pictures.points import excluded_points, layout_of, response_label, used_points, zero_break
from fitapp.pictures.solutions import HIDDEN_STATES, state_curves
from fitapp.setups import View
from fitapp.state import State
from fitapp.views.kit.background_result import BackgroundResult
from fitapp.views.stage.figures import LazyGlyphs, new_figure, set_axis
from fitapp.views.stage.log_break import show_break


def _segments(x0: str, y0: str, x1: str, y1: str) -> models.Segment:
    ends = {"x0": field(x0), "y0": field(y0), "x1": field(x1), "y1": field(y1)}
    return models.Segment(**ends, line_color=field("colour"), line_width=1.5)


def _dots() -> models.Scatter:
    return models.Scatter(
        x=field("x"),
        y=field("y"),
        size=field("size"),
        marker=field("marker"),
        fill_color=field("colour"),
        line_color="white",
        line_width=0.5,
    )


def _crosses() -> models.Scatter:
    return models.Scatter(x=field("x"), y=field("y"), size=11, marker="x", line_color=MUTED, line_width=2)


def _dot_size(count: int) -> float:
    if count <= 60:
        return 10.0
    return 7.0 if count <= 400 else 4.5


@dataclass(frozen=True)
class _Contents:
    """What takes the model, or every row of the table, to work out."""

    marks: Marks
    hidden_states: list[Floats]  # their heights at the best fit, where they are shown
    start_curve: Floats
    largest_residual: float


def _contents(prepared: Prepared, view: View, start: Floats, best: Floats, in_lesson: bool) -> _Contents:
    problem = prepared.thinned
    column = layout_of(prepared, view.against)[1]
    marks = marks_of(
        prepared.problem, problem, used_points(prepared).x(column), column, view.points, THINNED_ROWS
    )
    hidden_states = []
    if problem.is_system and HIDDEN_STATES in view.layers:
        times = np.unique(np.concatenate([*problem.columns.values()]))
        hidden_states = [heights for _, heights in state_curves(problem, best, times)]
    start_curve, best_curve = problem.fitted(np.column_stack([start, best])).T
    # A lesson speaks of the start's residuals. Otherwise those of the fit get the room.
    misses = np.abs(problem.observed - (start_curve if in_lesson else best_curve))
    largest = float(np.max(misses, where=np.isfinite(misses), initial=0))
    return _Contents(marks, hidden_states, start_curve, largest)


class DataPlot:
    """Draws what stands still. The player draws the curves, the handles and the residuals."""

    def __init__(self, state: State) -> None:
        self.state = state
        self.figure = new_figure("data")
        self.residuals = new_figure("residuals", zoomable=False)
        self.residuals.x_range = self.figure.x_range
        self.residuals.yaxis.ticker.desired_num_ticks = 3
        self.residuals.add_layout(models.Span(location=0, dimension="width", line_color=MUTED))
        self._glyphs = LazyGlyphs(self.figure)
        self._glyphs.declare("error-bars", lambda: _segments("x", "low", "x", "high"))
        self._glyphs.declare("x-error-bars", lambda: _segments("low", "y", "high", "y"))
        self._glyphs.declare("points", _dots)
        self._glyphs.declare("excluded", _crosses)
        self._contents: BackgroundResult[_Contents] = BackgroundResult(state, self._draw)
        self._framed: object = None
        self._page: object = None
        self._own_y: tuple[float, float] | None = None  # the range last set here, and not by a zoom
        self._model: str | None = None
        state.param.watch(lambda *_: self._update(), ["prepared", "setup", "solving"])
        self._update()

    def reframe(self) -> None:
        self._framed = None
        self._contents.drop()
        self._update()

    def _lesson_page(self) -> object:
        """Each page brings its own start, whose curve is framed afresh once it has arrived."""
        place = self.state.setup.teaching.lesson
        if not self.state.solving:
            self._page = place and (place.name, place.step)
        return self._page

    def _update(self) -> None:
        prepared = self.state.prepared
        view = self.state.setup.view
        choices = (
            prepared,
            view.against,
            view.log_x,
            view.log_y,
            view.points,
            self._lesson_page(),
            HIDDEN_STATES in view.layers,
        )
        start = self.state.result.trace.points[0]
        best = self.state.reference_fit.point
        in_lesson = bool(self._page)
        self._contents.follow_promptly(choices, lambda *_: _contents(prepared, view, start, best, in_lesson))

    def _draw(self) -> None:
        prepared = self.state.prepared
        view = self.state.setup.view
        contents = self._contents.value
        if contents is None:
            self.state.notice = f"The data were not drawn. {self._contents.error}"
            return
        mode, column = layout_of(prepared, view.against)
        used = used_points(prepared)
        excluded = excluded_points(prepared)
        # Against fitted values the points move, so the player draws them.
        still = slice(0) if mode == "fitted" else slice(None)
        zero = zero_break(prepared, column, view.log_x)
        marks = contents.marks
        x = placed(marks.x, zero)[still]
        y = marks.y[still]
        groups = marks.group[still]
        colours = np.array([group_colour(group) if prepared.problem.groups else INK for group in groups])
        dots = {
            "x": x,
            "y": y,
            "size": np.full(len(groups), _dot_size(len(groups))),
            "marker": [group_marker(group) for group in groups],
            "colour": colours.tolist(),
        }
        self._glyphs.show("points", dots)
        self._glyphs.show(
            "excluded", {"x": placed(excluded.x(column), zero)[still], "y": excluded.observed[still]}
        )
        error = marks.error[still]
        barred = np.isfinite(error)
        low = (y - error)[barred]
        high = (y + error)[barred]
        self._glyphs.show(
            "error-bars", {"x": x[barred], "low": low, "high": high, "colour": colours[barred].tolist()}
        )
        x_error = marks.x_error[still]
        wide = np.isfinite(x_error)
        left = (x - x_error)[wide]
        right = (x + x_error)[wide]
        if view.log_x:
            left = np.where(left > 0, left, x[wide])
        self._glyphs.show(
            "x-error-bars", {"y": y[wide], "low": left, "high": right, "colour": colours[wide].tolist()}
        )

        observed = np.concatenate([used.observed, excluded.observed])
        across = (
            observed
            if mode == "fitted"
            else placed(np.concatenate([used.x(column), excluded.x(column)]), zero)
        )
        self._frame(
            contents,
            np.concatenate([across, left, right]),
            np.concatenate([observed, low, high, *contents.hidden_states]),
            column,
            zero,
        )

    def _frame(
        self, contents: _Contents, x: Floats, y: Floats, column: str | None, zero: ZeroBreak | None
    ) -> None:
        prepared = self.state.prepared
        view = self.state.setup.view
        formula = prepared.problem.formula
        assert formula is not None
        y_label = response_label(prepared)
        if column:
            x_label = prepared.table.label(column)
        elif formula.predictors:
            x_label = f"fitted {y_label}"
        else:
            x_label = "row"
        frame = (
            (x_label, padded(x, view.log_x), view.log_x),
            (y_label, padded(y, view.log_y, 0.12), view.log_y),
            self._page,
            zero,
        )
        unzoomed = self._own_y == (self.figure.y_range.start, self.figure.y_range.end)
        if frame != self._framed or (unzoomed and formula.text != self._model):
            shown = y
            if column and not view.log_y:
                # The starting curve's handles should be in view, where that does not squash the data.
                shown = np.concatenate([y, np.clip(contents.start_curve, *padded(y, margin=0.6))])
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
            room = 1.2 if self._page else 2
            reach = max(room * contents.largest_residual, 1e-3 * np.ptp(padded(y)))
            set_axis(self.residuals, "y", "residual", (-reach, reach))
