"""The strip above each plot: its title, its key and its options."""

from collections.abc import Callable
from functools import partial
from typing import ClassVar

from engine.arrays import Floats
from engine.errors import InputError
from engine.formula import on_one_line
from fitapp.fitting.race_story import by_method
from fitapp.formatting.styles import group_colour
from fitapp.pictures.means import POINT_STYLES, shows_means
from fitapp.pictures.plane import ParameterAxis, free_names
from fitapp.pictures.points import layout_of, zero_break
from fitapp.setups import Setup
from fitapp.state import State, framing_edits
from fitapp.views.kit import (
    HtmlView,
    Node,
    button,
    checkbox,
    choice_buttons,
    h,
    hint,
    menu,
    number_field,
    row,
    select,
)
from fitapp.views.kit.nodes import icon, line_key
from fitapp.views.stage.data_plot import DataPlot
from fitapp.views.stage.layers import Layer
from fitapp.views.stage.surface_plot import SurfacePlot

MAX_KEY_ENTRIES = 6
_GROW = "M2 2h5v1.6H4.7L8 6.9 6.9 8 3.6 4.7V7H2zM14 14H9v-1.6h2.3L8 9.1 9.1 8l3.3 3.3V9H14z"
_SHRINK = (
    "M7.5 7.5h-5V5.9h2.3L1.5 2.6l1.1-1.1 3.3 3.3V2.5h1.6zM8.5 8.5h5v1.6h-2.3l3.3 3.3-1.1 1.1-3.3-3.3v2.3H8.5z"
)


def lower_plot(setup: Setup) -> str:
    """Which of the small plots is under the data."""
    racing = setup.race.rivals or setup.race.pinned
    return setup.view.lower_plot or ("convergence" if racing else "residuals")


def _maximiser(state: State, panel: str, title: str) -> Node:
    full = state.maximised == panel
    label = "Restore the plots" if full else f"Maximise {title}"
    return button(
        icon(_SHRINK if full else _GROW),
        lambda: state.param.update(maximised="" if full else panel),
        key="maximise",
        aria_label=label,
        title=label,
        data_hotkey="escape" if full else None,
        cls="maximise",
    )


def _toggled(items: tuple[str, ...], item: str, on: bool) -> tuple[str, ...]:
    others = tuple(other for other in items if other != item)
    return (*others, item) if on else others


class PlotBar(HtmlView):
    watches: ClassVar[tuple[str, ...]] = (
        "setup",
        "prepared",
        "plane",
        "runs",
        "trial",
        "maximised",
        "hide_result",
        "presenting",
    )
    live = False
    css = "bars.css"

    def __init__(self, state: State, layers: list[Layer]) -> None:
        super().__init__(state)
        self._layers = layers
        for layer in layers:
            layer.key_changed = self._refresh_if_shown

    def render_key(self) -> object:
        """Only the keys of layers follow the start and the player."""
        state = self.state
        if any(layer.on for layer in self._layers):
            return super().render_key()
        others = [name for name in self.watches if name not in ("setup", "runs", "trial")]
        return [getattr(state, name) for name in ("setup_without_start", *others)]

    def _set(self, name: str) -> Callable[[object], None]:
        return lambda value: self.state.change(view={name: value})

    def _layer_menu(self) -> Node:
        def switch(name: str, on: bool) -> None:
            self.state.change(view={"layers": _toggled(self.state.setup.view.layers, name, on)})

        return menu(
            "Layers",
            # Controls come and go inside one element, or the switches after them would be made anew,
            # and lose a tick that the server has not answered yet.
            [
                [
                    checkbox(layer.title, layer.on, partial(switch, layer.name)),
                    h("div", layer.controls(), style="display: contents"),
                ]
                for layer in self._layers
                if layer.is_offered
            ],
        )

    def _layer_keys(self) -> Node:
        return [layer.key() for layer in self._layers if layer.on]

    def _invitation(self, text: str) -> Node:
        """It gives way to keys and notes, for which the strip would otherwise be too short."""
        crowded = any(layer.on for layer in self._layers) or self._thinning_note()
        return None if crowded else h("span", text, cls="invitation")

    def _thinning_note(self) -> Node:
        drawn, used = (
            len(problem.rows) for problem in (self.state.prepared.thinned, self.state.prepared.problem)
        )
        return (
            h("span", f"Drawn from {drawn:,} of {used:,} rows; the fit uses all.") if drawn < used else None
        )


class DataBar(PlotBar):
    watches = (*PlotBar.watches, "peak_tool")

    def __init__(self, state: State, plot: DataPlot, layers: list[Layer]) -> None:
        super().__init__(state, layers)
        self._plot = plot

    def render(self) -> Node:
        prepared = self.state.prepared
        view = self.state.setup.view
        mode, column = layout_of(prepared, view.against)
        predictors: dict[str | None, str] = {None: "against fitted"} | {
            name: f"against {name}" for name in prepared.problem.columns
        }
        options = menu(
            "Axes",
            checkbox("Log x", view.log_x, self._set("log_x")),
            checkbox("Log y", view.log_y, self._set("log_y")),
            choice_buttons("Points", POINT_STYLES, view.points, self._set("points"))
            if mode == "curve"
            else None,
            button("Show all the data", self._plot.reframe, data_closes=True),
            hint("Scroll to zoom, drag to pan, and click a point to exclude or restore it."),
        )
        against = (
            None
            if mode == "curve"
            else select("Plot against", predictors, column, self._set("against"), bare=True)
        )
        tools = row(self._layer_menu(), options, _maximiser(self.state, "data", "the data plot"), cls="tools")
        title = row(h("h2", "Data and model"), against, tools, cls="wrap")
        formula = (
            h("code", on_one_line(prepared.setup.formula)) if self.state.presenting else None
        )  # the sidebar is hidden
        return [
            title,
            row(
                formula,
                self._group_key(),
                h("span", POINT_STYLES[view.points]) if shows_means(prepared.problem, view.points) else None,
                self._layer_keys(),
                self._thinning_note(),
                self._log_note(),
                cls="key",
            ),
        ]

    def _group_key(self) -> Node:
        groups = self.state.prepared.problem.groups
        tool = self.state.peak_tool
        if tool:
            return h("b", f"Click to add a peak: {tool.shape}.")
        if groups is None:
            return self._invitation("Drag a ◆ to shape the starting curve.")
        entries = [
            h("span", h("b", "● ", style=f"color: {group_colour(group)}", cls="plotted"), str(label))
            for group, label in enumerate(groups.labels)
        ]
        more = menu(f"{len(entries)} groups", entries) if len(entries) > MAX_KEY_ENTRIES else None
        return more or entries

    def _log_note(self) -> Node:
        prepared = self.state.prepared
        view = self.state.setup.view
        column = layout_of(prepared, view.against)[1]
        hidden = (prepared.thinned.observed <= 0) & view.log_y
        if column and view.log_x:
            x = prepared.thinned.columns[column]
            hidden = hidden | (x < 0 if zero_break(prepared, column, True) else x <= 0)
        return (
            h("span", f"Not on a log axis, but fitted: {hidden.sum():,} at or below 0.")
            if hidden.any()
            else None
        )


class LowerBar(HtmlView):
    watches = ("setup_without_start", "maximised")
    css = "bars.css"

    def render(self) -> Node:
        state = self.state
        kinds = {"convergence": "Convergence", "residuals": "Residuals", "parameters": "Parameters"}
        shown = lower_plot(state.setup)
        return row(
            choice_buttons("Lower plot", kinds, shown, lambda kind: state.change(view={"lower_plot": kind})),
            row(_maximiser(state, "lower", f"the {shown}"), cls="tools"),
        )


class SurfaceBar(PlotBar):
    def __init__(self, state: State, plot: SurfacePlot, layers: list[Layer]) -> None:
        super().__init__(state, layers)
        self._plot = plot
        plot.param.watch(lambda _: self.refresh(), "caption")

    def render_key(self) -> object:
        return super().render_key(), [run.style for run in self.state.runs], self._path_leaves_frame()

    def render(self) -> Node:
        plane = self.state.plane
        kind = None
        if plane.hidden:
            chosen = "profile" if plane.profile else "slice"
            kind = select("Surface kind", ["profile", "slice"], chosen, self._set("surface"), bare=True)
        options = menu(
            "Axes",
            [self._axis_controls(place, axis) for place, axis in enumerate(plane.axes)],
            button(
                "Show the plausible starts",
                lambda: self.state.change(view={"ranges": {}}),
                data_closes=True,
            ),
            hint("Scroll to zoom, and drag the background to pan."),
        )
        shown = self.state.landscape
        names = {
            "surface": "SSE surface" if len(plane.axes) == 2 else "SSE curve",
            "basins": "Basins",
            "3d": "3-D",
        }
        if self.state.hide_result:
            del names["basins"]
        layers = self._layer_menu() if shown == "surface" else None
        tools = row(layers, options, _maximiser(self.state, "landscape", "the surface"), cls="tools")
        choice = choice_buttons("Landscape", names, shown, self._set("landscape"))
        title = row(choice, self._zoom_button(), tools, cls="wrap")
        if shown != "surface":
            return [title, row(kind, cls="key") if kind and shown == "3d" else None]
        framing = self._framing()
        key = row(
            kind,
            h("span", self._plot.caption, cls="shown") if self._plot.caption else None,
            [line_key(runs[0].style) for runs in by_method(self.state.runs)],
            framing or (None if kind else self._invitation("Drag the ◆ start, or click anywhere.")),
            self._layer_keys(),
            self._thinning_note(),
            cls="key",
        )
        return [title, key]

    def _visited(self) -> dict[str, Floats]:
        return framing_edits.values_worth_framing(self.state.plane, self.state.runs)

    def _zoom_button(self) -> Node:
        state = self.state
        if state.setup.view.ranges_before_zoom:
            return button(
                "Zoom back",
                lambda: state.apply(framing_edits.zoomed_back(state.setup)),
                key="zoom",
                cls="quiet",
            )
        if state.hide_result or not state.reference_fit.converged:
            return None
        return button(
            "To the answer",
            lambda: state.apply(framing_edits.zoomed_to(state.setup, state.plane, state.reference_fit)),
            aria_label="Zoom to the answer",
            key="zoom",
            cls="quiet",
        )

    def _path_leaves_frame(self) -> bool:
        paths = zip(self.state.plane.axes, self._visited().values(), strict=True)
        return any(((path < axis.low) | (path > axis.high)).any() for axis, path in paths)

    def _framing(self) -> Node:
        state = self.state
        if state.hide_result or not self._path_leaves_frame():
            return None
        return button(
            "Fit the path in view",
            lambda: state.apply(framing_edits.with_paths_in_view(state.setup, self._visited())),
            cls="quiet",
        )

    def _axis_controls(self, place: int, axis: ParameterAxis) -> Node:
        view = self.state.setup.view
        side = ("Across", "Up")[place]

        def choose(name: str) -> None:
            names = [shown.name for shown in self.state.plane.axes]
            swapped = [axis.name if other == name else other for other in names]
            self.state.change(
                view={"axes": tuple(name if at == place else other for at, other in enumerate(swapped))}
            )

        def set_range(low: float, high: float) -> None:
            self.state.change(view={"ranges": view.ranges | {axis.name: (low, high)}})

        def set_log(on: bool) -> None:
            if on and axis.high <= 0:
                raise InputError(f"A log axis needs values of {axis.name} above 0 in view.")
            self.state.change(view={"log_parameters": _toggled(view.log_parameters, axis.name, on)})

        return [
            select(side, free_names(self.state.prepared.problem), axis.name, choose),
            row(
                number_field(
                    "from",
                    axis.low,
                    lambda low: set_range(low, axis.high),
                    digits=5,
                    aria_label=f"{side} from",
                ),
                number_field(
                    "to", axis.high, lambda high: set_range(axis.low, high), digits=5, aria_label=f"{side} to"
                ),
                checkbox("log", axis.log, set_log, aria_label=f"{side} log"),
                cls="wrap",
            ),
        ]
