"""The ticks and the mark of a log x axis that shows 0 left of a break."""

from bokeh import models

from fitapp.formatting.styles import INK
from fitapp.pictures.log_axis import ZeroBreak
from fitapp.views.kit import script
from fitapp.views.stage.figures import LOG_LABEL

_MARK = "log-break"


def show_break(plot: models.Plot, zero: ZeroBreak | None, log: bool = True) -> None:
    """Call it after the axis has its scale. With no `zero`, any break goes."""
    _mark(plot, zero)
    if not log:
        return
    (axis,) = plot.xaxis
    ticks = script("log_ticks.js")
    label = LOG_LABEL
    args = {"at": zero.at, "edge": zero.high} if zero else {}
    if zero:
        ticks = f"return [at, ...(() => {{\n{ticks}\n}})().filter((tick) => tick > edge)];"
        label = f'if (tick < edge) return "0";{label}'
    axis.ticker = models.CustomJSTicker(major_code=ticks, args=args)
    plot.xgrid.ticker = axis.ticker
    axis.formatter = models.CustomJSTickFormatter(code=label, args=args)


def _mark(plot: models.Plot, zero: ZeroBreak | None) -> None:
    if zero and all(item.name != _MARK for item in plot.center):
        plot.add_layout(models.BoxAnnotation(fill_color=INK, fill_alpha=0.07, line_color=None, name=_MARK))
        plot.add_layout(
            models.Label(
                x=zero.low, y=0, y_units="screen", text="//", text_align="center", text_color=INK, name=_MARK
            )
        )
    for item in (item for item in plot.center if item.name == _MARK):
        item.visible = zero is not None
        if zero and isinstance(item, models.Label):
            item.x = (zero.low * zero.high) ** 0.5
        elif zero:
            item.update(left=zero.low, right=zero.high)
