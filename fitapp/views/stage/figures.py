"""Bokeh figures in the app's style."""

from collections.abc import Callable
from typing import Any, Literal

from bokeh import models

from fitapp.formatting.styles import INK
from fitapp.state import State
from fitapp.views.kit import script

Dimension = Literal["x", "y"]
THEMED = {"filter": "var(--plot-filter)"}  # the styles of a plot, or of what holds it
_TEXT = {"text_font": "system-ui, sans-serif", "text_color": INK}
LOG_LABEL = """
const value = +tick.toPrecision(12);
const text = value >= 1e5 || value < 1e-3 ? value.toExponential() : String(value);
return text.replace("+", "").replace("-", "−");
"""
_LINEAR_LABEL = script("tick_label.js").replace("export ", "") + "return tickLabel(tick, ticks);"


def new_figure(name: str, *, zoomable: bool = True) -> models.Plot:
    """Its ranges never move by themselves, so that axes keep still during a drag."""
    style = {"formatter": models.CustomJSTickFormatter(code=_LINEAR_LABEL), **axis_style()}
    x_axis = models.LinearAxis(**style)
    y_axis = models.LinearAxis(**style)
    tools = [models.PanTool(), models.WheelZoomTool()] if zoomable else []
    return models.Plot(
        name=name,
        x_range=models.Range1d(1, 2),
        y_range=models.Range1d(1, 2),
        below=[x_axis],
        left=[y_axis],
        center=[
            models.Grid(dimension=dimension, axis=axis, grid_line_color="#eceff2")
            for dimension, axis in enumerate((x_axis, y_axis))
        ],
        title=None,
        toolbar=models.Toolbar(tools=tools, active_scroll=tools[-1] if tools else "auto"),
        toolbar_location=None,
        sizing_mode="stretch_both",
        margin=0,
        styles=THEMED,
        min_border_left=58,
        min_border_right=12,
        lod_threshold=None,
        # Stated, so that a host's Bokeh theme leaves them alone.
        background_fill_color="white",
        border_fill_color="white",
    )


def wrapping(least_width: int) -> dict[str, str]:
    """The styles of a row of plots that takes more lines where it has too little room."""
    columns = f"repeat(auto-fit, minmax(min(100%, {least_width}px), 1fr))"
    return {"display": "grid", "grid-template-columns": columns}


def axis_style() -> dict[str, Any]:
    return {
        **{
            f"{part}_{name}": value for part in ("axis_label", "major_label") for name, value in _TEXT.items()
        },
        "axis_label_text_font_size": "15px",
        "axis_label_text_font_style": "normal",
        "axis_label_standoff": 3,
        "major_label_text_font_size": "13px",
        "major_label_policy": models.NoOverlap(min_distance=4),
        "minor_tick_line_color": None,
    }


def enlarge_while_presenting(state: State, *plots: models.Plot) -> None:
    def resize() -> None:
        ticks, labels = ("16px", "19px") if state.presenting else ("13px", "15px")
        for plot in plots:
            plot.axis.major_label_text_font_size = ticks
            plot.axis.axis_label_text_font_size = labels

    state.param.watch(lambda _: resize(), "presenting")
    resize()


def set_label(plot: models.Plot, dimension: Dimension, label: str) -> None:
    (axis,) = getattr(plot, f"{dimension}axis")
    if getattr(axis.axis_label, "text", None) != label:
        axis.axis_label = models.PlainText(label)  # a plain string would have $$…$$ typeset


def set_axis(
    plot: models.Plot, dimension: Dimension, label: str | None, span: tuple[float, float], log: bool = False
) -> None:
    (axis,) = getattr(plot, f"{dimension}axis")
    if label is not None:
        set_label(plot, dimension, label)
    # The range goes first towards a log scale and last away from one, so that it is always valid.
    bounds = getattr(plot, f"{dimension}_range")
    if log:
        bounds.update(start=span[0], end=span[1])
    if log != isinstance(getattr(plot, f"{dimension}_scale"), models.LogScale):
        setattr(plot, f"{dimension}_scale", models.LogScale() if log else models.LinearScale())
        axis.ticker = (
            models.CustomJSTicker(major_code=script("log_ticks.js")) if log else models.BasicTicker()
        )
        axis.formatter = models.CustomJSTickFormatter(code=LOG_LABEL if log else _LINEAR_LABEL)
        getattr(plot, f"{dimension}grid").ticker = axis.ticker
    bounds.update(start=span[0], end=span[1])


def add_layer(
    plot: models.Plot, glyph: models.Glyph, level: str = "glyph", **source_options: Any
) -> models.ColumnDataSource:
    """Add a glyph, and return its source, with an empty column for each field that the glyph names."""
    specs = [getattr(glyph, name) for name in glyph.dataspecs()]
    fields = [spec.field for spec in specs if hasattr(spec, "field")]
    source = models.ColumnDataSource({name: [] for name in fields}, **source_options)
    plot.renderers.append(models.GlyphRenderer(data_source=source, glyph=glyph, level=level))
    return source


class LazyGlyphs:
    """A plot's own glyphs, by name. Each is built when it first has data, since many never do.

    Bokeh's models are most of what a visitor costs, and it goes through them all for each message.
    The glyphs lie in the order of their declaration, under whatever else is added to the plot."""

    def __init__(self, plot: models.Plot) -> None:
        self._plot = plot
        self._declared: dict[str, tuple[Callable[[], models.Glyph], str]] = {}
        self._sources: dict[str, models.ColumnDataSource] = {}

    def declare(self, name: str, make: Callable[[], models.Glyph], level: str = "glyph") -> None:
        self._declared[name] = (make, level)

    def show(self, name: str, data: dict[str, Any]) -> None:
        if name not in self._sources:
            # Bokeh warns a host of a plot with no glyph at all.
            if _has_rows(data) or not self._plot.renderers:
                self._build(name, data)
        elif _has_rows(data):
            self._sources[name].data = data
        else:
            self.clear(name)

    def clear(self, name: str) -> None:
        source = self._sources.get(name)
        if source is not None and _has_rows(source.data):
            source.data = {column: [] for column in source.data}

    def clear_all(self) -> None:
        for name in self._sources:
            self.clear(name)

    def _build(self, name: str, data: dict[str, Any]) -> None:
        make, level = self._declared[name]
        source = models.ColumnDataSource(data, name=name)
        self._sources[name] = source
        built = [each for each in self._declared if each in self._sources]
        renderer = models.GlyphRenderer(data_source=source, glyph=make(), level=level)
        self._plot.renderers.insert(built.index(name), renderer)


def _has_rows(data: dict[str, Any]) -> bool:
    return any(len(column) for column in data.values())
