"""What the figure and the animation share: Matplotlib's settings, and the data plot's fixed parts."""

import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes

from engine.arrays import Floats
from fitapp.files.export.exported_fit import ExportedFit
from fitapp.files.export.log_break import break_axis
from fitapp.fitting.runs import Prepared
from fitapp.formatting.ranges import padded
from fitapp.formatting.styles import INK, MUTED, group_colour, group_marker
from fitapp.pictures.log_axis import placed
from fitapp.pictures.points import excluded_points, layout_of, response_label, used_points, zero_break

# Matplotlib's settings and its maths parser belong to the whole process.
_LOCK = threading.Lock()
_MARKERS = {"circle": "o", "square": "s", "triangle": "^", "diamond": "D", "inverted_triangle": "v"}
_WIDER_FONTS = ("Noto Sans CJK SC", "Microsoft YaHei", "Hiragino Sans", "Malgun Gothic", "Arial Unicode MS")
_CURVE_POINTS = 400
_MAX_VECTOR_POINTS = 5000


@contextmanager
def drawing(font_size: float) -> Iterator[None]:
    settings = {
        "font.size": font_size,
        "font.family": [*_fonts(), "sans-serif"],
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.useoffset": False,
        "axes.formatter.min_exponent": 5,  # 30 on a log axis, not 3 × 10¹
        "legend.edgecolor": "0.8",
        "legend.fancybox": False,
        "pdf.fonttype": 42,  # journals refuse Type 3
        "svg.fonttype": "none",  # text that can be edited
        "svg.hashsalt": "fitapp",
    }
    with _LOCK, matplotlib.style.context(["default", settings]), np.errstate(all="ignore"):
        yield


@cache
def _fonts() -> list[str]:
    warnings.filterwarnings("ignore", "Glyph .* missing from font")
    installed = set(font_manager.get_font_names())
    return ["DejaVu Sans", *(name for name in _WIDER_FONTS if name in installed)]


def plain(text: str, length: int = 70) -> str:
    """The person's text as one line that Matplotlib will not take for maths."""
    line = "".join(letter if letter.isprintable() else " " for letter in text)
    return (line if len(line) <= length else line[: length - 1] + "…").replace("$", r"\$")


def span(values: Floats, log: bool, margin: float = 0.05) -> tuple[float, float]:
    """Matplotlib cannot place ticks on a range that only rounding has widened."""
    return padded(values, log, margin, flat=1e-12)


class DataPicture:
    """The rows as the app's data plot lays them out."""

    def __init__(self, exported: ExportedFit, max_rows: int, shows_excluded: bool = True) -> None:
        self.exported = exported
        self.view = exported.setup.view
        whole = exported.result.problem
        self.problem = whole.thinned(max_rows)
        prepared = Prepared(exported.table, exported.setup, whole, self.problem)
        self.mode, self.column = layout_of(prepared, self.view.against)
        self.used = used_points(prepared)
        self.excluded = excluded_points(prepared)
        self.shows_excluded = shows_excluded
        self.zero = zero_break(prepared, self.column, self.view.log_x)
        self.y_label = response_label(prepared)
        groups = self.problem.groups
        self.labels = groups.labels if groups else ("",)
        self.rows = groups.rows if groups else [np.arange(len(self.used.rows))]
        self.parameters = groups.parameter_index if groups else [np.arange(len(whole.names))]

    def colour(self, group: int, otherwise: str = INK) -> str:
        return group_colour(group) if self.problem.groups else otherwise

    def dots(self, group: int, count: int = 0) -> dict[str, Any]:
        count = count or len(self.used.rows)
        return {
            "linestyle": "",
            "marker": _MARKERS[group_marker(group)],
            "markersize": _marker_size(count),
            "markeredgewidth": 0,
            "color": self.colour(group, INK if count <= 400 else MUTED),
            "rasterized": count > _MAX_VECTOR_POINTS,
        }

    def fitted(self, point: Floats) -> Floats:
        return self.problem.fitted(point[:, None])[:, 0]

    def x(self, point: Floats) -> Floats:
        return self.fitted(point) if self.mode == "fitted" else placed(self.used.x(self.column), self.zero)

    def grid(self) -> Floats:
        """Places on the axis from the first point to the last, the excluded ones too."""
        x = placed(np.concatenate([self.used.x(self.column), self.excluded.x(self.column)]), self.zero)
        return (np.geomspace if self.view.log_x else np.linspace)(*span(x, self.view.log_x, 0), _CURVE_POINTS)

    def value_at(self, places: Floats) -> Floats:
        return self.zero.value(places) if self.zero else places

    def broken(self, places: Floats, y: Floats) -> Floats:
        """Heights that can be drawn, with none in the axis's gap."""
        in_gap = (self.zero.low < places) & (places < self.zero.high) if self.zero else False
        return np.where(in_gap, np.nan, drawable(y))

    def curve(self, point: Floats, group: int, x: Floats) -> Floats:
        columns = self.problem.inputs_along(group, dict.fromkeys(self.problem.columns, self.value_at(x)))
        values = self.exported.formula.values(point[self.parameters[group], None], columns)[:, 0]
        return self.broken(x, np.broadcast_to(values, x.shape))

    def diagonal(self, axes: Axes) -> Floats:
        low, high = axes.get_xlim()
        return (np.geomspace if self.view.log_x else np.linspace)(low, high, _CURVE_POINTS)

    def excluded_x(self, point: Floats) -> Floats:
        if not self.shows_excluded:
            return np.full(len(self.excluded.rows), np.nan)
        if self.mode != "fitted":
            return placed(self.excluded.x(self.column), self.zero)
        if self.problem.groups or not len(self.excluded.rows):  # their groups are not known here
            return np.full(len(self.excluded.rows), np.nan)
        return self.exported.formula.values(point[:, None], self.excluded.columns)[:, 0]

    def draw_excluded(self, axes: Axes, point: Floats, size: float = 5) -> Any:
        return axes.plot(self.excluded_x(point), self.excluded.observed, "x", color=MUTED, markersize=size)[0]

    def frame(self, axes: Axes, point: Floats, also: list[Floats], whole: Sequence[Floats] = ()) -> None:
        """Scales, limits and labels. The y in `whole` are kept in view, and those in `also` if near."""
        y = self.used.observed
        if self.shows_excluded:
            y = np.concatenate([y, self.excluded.observed])
        x = np.concatenate([self.x(point), self.excluded_x(point)])
        if self.mode == "fitted":
            x = np.concatenate([x, y])
        reach = span(y, self.view.log_y, 0.6)  # a wild band or curve must not flatten the data
        near = [values[(reach[0] <= values) & (values <= reach[1])] for values in also]
        if self.problem.sigma is not None:
            near += [self.used.observed - self.problem.sigma, self.used.observed + self.problem.sigma]
            if (in_x := self.problem.sigma_x) is not None and self.column == self.problem.uncertain_x:
                x = np.concatenate([x, *(self.x(point) + np.outer([-1, 1], in_x))])
        axes.set_xlim(span(x, self.view.log_x))
        axes.set_ylim(span(np.concatenate([y, *near, *whole]), self.view.log_y))
        if self.view.log_x:
            axes.set_xscale("log", nonpositive="mask")
        if self.zero:
            break_axis(axes, self.zero)
        if self.view.log_y:
            axes.set_yscale("log", nonpositive="mask")
        axes.set_xlabel(plain(self.x_label))
        axes.set_ylabel(plain(self.y_label, 45))

    @property
    def x_label(self) -> str:
        if self.column:
            return self.exported.table.label(self.column)
        return f"fitted {self.y_label}" if self.mode == "fitted" else "row"


def drawable(values: Floats) -> Floats:
    """The renderer overflows on values that are far enough off the plot."""
    return np.where(abs(values) < 1e300, values, np.nan)


def _marker_size(points: int) -> float:
    if points <= 60:
        return 5
    return 3.5 if points <= 400 else 2
