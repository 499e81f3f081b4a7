"""Confidence and prediction bands, and the kept fits, on the data plot."""

from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np
from bokeh import models
from bokeh.core.properties import field

from engine.arrays import Floats
from engine.inference.bands import bands
from engine.problem import Problem
from engine.results.result import FitResult
from fitapp.fitting.analysis import CONFIDENCE_BAND, KEPT_FITS, PREDICTION_BAND
from fitapp.fitting.kept_fits import ComparedFit, kept_colour, name_of
from fitapp.fitting.report import percent
from fitapp.formatting.ranges import padded
from fitapp.formatting.styles import group_colour
from fitapp.pictures.points import layout_of
from fitapp.state import State
from fitapp.views.kit import Node, h, hint
from fitapp.views.kit.background_result import Work
from fitapp.views.results.drawing import Drawing, ResultLayer, stretches, swatch
from fitapp.views.results.kept import kept_fits
from fitapp.views.stage.figures import add_layer


def _along(problem: Problem, group: int, log: bool) -> Floats:
    """Values of the only predictor, across one group's data."""
    (column,) = problem.columns.values()
    x = column[problem.groups.rows[group]] if problem.groups else column
    if log:
        x = x[x > 0]
    count = 300 if len(_labels(problem)) <= 6 else 80
    spaced = np.geomspace if log else np.linspace
    return spaced(x.min(), x.max(), count) if len(x) else x


def _labels(problem: Problem) -> tuple[str | None, ...]:
    return problem.groups.labels if problem.groups else (None,)


def _within_reach(y: Floats, observed: Floats, log: bool) -> Floats:
    """A canvas cannot draw to a point astronomically far off, nor to 0 on a log axis."""
    return np.clip(y, *padded(observed, log, margin=30))


def _no_shapes() -> dict[str, list[Any]]:
    return {"xs": [], "ys": [], "colour": []}


def _add_shape(shapes: dict[str, list[Any]], xs: Floats, ys: Floats, colour: str) -> None:
    for column, value in zip(shapes.values(), (xs, ys, colour), strict=True):
        column.append(value)


class Band(ResultLayer):
    """With several predictors there is no curve, so each row gets a bar."""

    kind: ClassVar[str]
    opacity: ClassVar[float]
    meaning: ClassVar[str]

    def build(self) -> list[models.ColumnDataSource]:
        shape = {"xs": field("xs"), "ys": field("ys")}
        area = models.Patches(**shape, fill_color=field("colour"), fill_alpha=self.opacity, line_color=None)
        bars = models.MultiLine(
            **shape, line_color=field("colour"), line_alpha=1.6 * self.opacity, line_width=5
        )
        return [
            add_layer(self.plot, area, "underlay", name=self.name),
            add_layer(self.plot, bars, "underlay", name=f"{self.name}-bars"),
        ]

    def task(self, result: FitResult) -> tuple[object, Work[Drawing]]:
        view = self.state.setup.view
        level = self.state.setup.report.level
        thinned = self.state.prepared.thinned
        column = layout_of(self.state.prepared, view.against)[1]
        is_curve = len(thinned.columns) == 1

        def limits(at: Any, label: str | None, notes: list[str]) -> tuple[Floats, Floats, Floats]:
            found = bands(result, at, level, group=label)
            notes += [note for note in found.notes if self.kind == "prediction" or "prediction" not in note]
            ends = (getattr(found, f"{self.kind}_{end}") for end in ("low", "high"))
            low, high = (_within_reach(end, thinned.observed, view.log_y) for end in ends)
            return found.fitted, low, high

        def area(group: int, label: str | None, notes: list[str]) -> Iterator[tuple[Floats, Floats]]:
            if len(x := _along(thinned, group, view.log_x)):
                _, low, high = limits(x, label, notes)
                for part in stretches(np.isfinite(low + high)):
                    yield np.r_[x[part], x[part][::-1]], np.r_[low[part], high[part][::-1]]

        def bars(group: int, label: str | None, notes: list[str]) -> Iterator[tuple[Floats, Floats]]:
            own = thinned.group(group) if thinned.groups else thinned
            # Asked of the fitted rows themselves, a prediction knows each row's weight.
            at = None if thinned is result.problem else own.columns or own.observed
            fitted, low, high = limits(at, label, notes)
            if column:
                x = own.columns[column]
            elif own.columns:
                x = fitted
            else:
                x = own.rows.astype(float) + 1
            for row in np.flatnonzero(np.isfinite(low + high)):
                yield x[[row, row]], np.array([low[row], high[row]])

        def work(_: object, cancelled: Callable[[], bool]) -> Drawing:
            shapes = _no_shapes()
            empty = _no_shapes()
            notes = list[str]()
            outlines = area if is_curve else bars
            for group, label in enumerate(_labels(thinned)):
                if cancelled():
                    break
                for xs, ys in outlines(group, label, notes):
                    _add_shape(shapes, xs, ys, group_colour(group))
            sources = [shapes, empty] if is_curve else [empty, shapes]
            return sources, list(dict.fromkeys(notes))

        return (result, level, column, view.log_x, view.log_y), work

    def legend(self) -> Node:
        level = percent(self.state.setup.report.level)
        return [swatch(group_colour(0), fill=1.3 * self.opacity, line=False), f"{level} {self.kind}"]

    def controls(self) -> Node:
        return [hint(self.meaning), super().controls()] if self.on else None


class ConfidenceBand(Band):
    name = CONFIDENCE_BAND
    title = "Confidence band"
    kind = "confidence"
    opacity = 0.3
    meaning = "Where the true curve is likely to lie, at each x. Set the level in the Result tab."


class PredictionBand(Band):
    name = PREDICTION_BAND
    title = "Prediction band"
    kind = "prediction"
    opacity = 0.13
    meaning = "Where one new measurement is likely to fall."


class KeptCurves(ResultLayer):
    name = KEPT_FITS
    title = "Kept fits"

    def __init__(self, state: State, plot: Any) -> None:
        self._kept = kept_fits(state, lambda: self.draw() if self.on else None)
        super().__init__(state, plot)

    def build(self) -> list[models.ColumnDataSource]:
        lines = models.MultiLine(xs=field("xs"), ys=field("ys"), line_color=field("colour"), line_width=2.5)
        return [add_layer(self.plot, lines, "underlay", name=self.name)]

    def draw(self) -> None:
        """These do not depend on the start, so they stay through a drag."""
        state = self.state
        view = self.state.setup.view
        thinned = state.prepared.thinned
        entries = self._kept.entries()
        if entries and state.table is state.prepared.table and not state.hide_result:
            self._follower.follow(
                (entries, thinned, view.log_x, view.log_y),
                lambda *_: _curves(entries, thinned, view.log_x, view.log_y),
                heavy=False,
            )
        else:
            self._follower.drop()
        self._show()

    def legend(self) -> Node:
        places = range(len(self.state.setup.report.kept))
        return [
            h("span", swatch(kept_colour(at)), name_of(at, None).removeprefix("Fit "), " ") for at in places
        ]


def _curves(entries: list[ComparedFit], shown: Problem, log_x: bool, log_y: bool) -> Drawing:
    lines = _no_shapes()
    notes = []
    for place, entry in enumerate(entries):
        if entry.result is None or not entry.result.converged:
            notes.append(f"{entry.name} is not drawn: it could not be refitted to this data.")
        elif reason := _misfit(entry.result.problem, shown):
            notes.append(f"{entry.name} is not drawn: {reason}.")
        else:
            problem = entry.result.problem
            for group in range(len(_labels(problem))):
                x = _along(problem, group, log_x)
                used = problem.groups.parameter_index[group] if problem.groups else slice(None)
                assert problem.formula is not None
                with np.errstate(all="ignore"):
                    y = problem.formula.values(
                        entry.result.point[used, None],
                        problem.inputs_along(group, dict.fromkeys(problem.columns, x)),
                    )
                y = _within_reach(np.broadcast_to(y[:, 0], x.shape), shown.observed, log_y)
                _add_shape(lines, x, y, kept_colour(place))
    return [lines], notes


def _misfit(kept: Problem, shown: Problem) -> str | None:
    """Why a kept fit's curve does not belong on these axes, if so."""
    assert kept.formula is not None and shown.formula is not None
    if len(kept.columns) != 1 or len(shown.columns) != 1:
        return "a curve needs exactly one predictor"
    if kept.control_scales != shown.control_scales:
        return "it is normalised differently"
    left, right = (each.response_text.replace(" ", "") for each in (kept.formula, shown.formula))
    return (
        None
        if list(kept.columns) == list(shown.columns) and left == right
        else "its axes are not this plot's"
    )
