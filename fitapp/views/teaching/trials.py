"""Every trial of a run: the table, and μ, Δ or α against iteration."""

import math
from collections.abc import Callable

import numpy as np

from engine.arrays import Floats
from engine.results.report.rounding import short
from engine.solver.trace import Trace
from fitapp.fitting.runs import RaceEntry
from fitapp.formatting.styles import INK
from fitapp.views.kit import Node, data_table, h, hint
from fitapp.views.kit.paging import pager
from fitapp.views.teaching.worked_step import MAX_COLUMNS

TRIALS_PER_PAGE = 100
MAX_DOTS = 150
_WIDTH = 292
_HEIGHT = 205
_LEFT = 70
_RIGHT = 280
_TOP = 10
_BOTTOM = 168


def all_trials(run: RaceEntry, current: int, show: Callable[[int], None]) -> Node:
    trace = run.result.trace
    kept = (("μ", trace.damping), ("Δ", trace.radius))
    symbol, values = next((each for each in kept if np.isfinite(each[1]).any()), ("α", trace.step_length))
    first = current - current % TRIALS_PER_PAGE

    def line(row: int) -> Node:
        cells = [
            str(trace.iteration[row]),
            *(short(value, 7) for value in trace.points[row, :MAX_COLUMNS]),
            short(trace.sse[row], 6),
            short(values[row], 3),
            short(trace.gain_ratio[row], 3),
            short(trace.gradient_norm[row], 3),
            trace.outcome[row],
        ]
        return h(
            "tr",
            [h("td", cell) for cell in cells],
            on=lambda _: show(row),
            key=f"trial {row}",
            tabindex=0,
            cls=None if trace.accepted[row] else "refused",
            aria_current="true" if row == current else None,
            data_follow=row == current,
        )

    headings = ["step", *trace.names[:MAX_COLUMNS], "SSE", symbol, "ρ", "‖∇SSE‖", "outcome"]
    rows = [line(row) for row in range(first, min(first + TRIALS_PER_PAGE, len(trace)))]
    table = h(
        "div",
        h("div", data_table(headings, rows, "Trials"), cls="scroll trials"),  # type: ignore[arg-type]
        pager("Trials", first, TRIALS_PER_PAGE, len(trace), show),
        cls="stack",
    )
    return h("div", table, _chart(trace, symbol, values, current, run.style.colour), cls="overview")


def _chart(trace: Trace, symbol: str, values: Floats, current: int, colour: str) -> Node:
    rows = np.flatnonzero(np.isfinite(values) & (values > 0))
    if not rows.size:
        return None
    powers = np.log10(values[rows])
    low = math.floor(powers.min() - 0.05)
    high = math.ceil(powers.max())
    last = max(int(trace.iteration[-1]), 2)

    def across(iteration: float) -> float:
        return round(_LEFT + 8 + (_RIGHT - _LEFT - 8) * (iteration - 1) / (last - 1), 1)

    def up(power: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * (power - low) / (high - low), 1)

    def dot(row: int, radius: float, stroke: str) -> Node:
        x = across(trace.iteration[row])
        y = up(math.log10(values[row]))
        fill = colour if trace.accepted[row] else "var(--paper)"
        return h("circle", cx=x, cy=y, r=radius, fill=fill, stroke=stroke, stroke_width=2)

    grid = [
        [
            h("line", x1=_LEFT, x2=_RIGHT, y1=up(power), y2=up(power), stroke="var(--line)"),
            h("text", short(10.0**power), x=_LEFT - 4, y=up(power) + 4, text_anchor="end"),
        ]
        for power in range(high, low - 1, -math.ceil((high - low) / 5))
    ]
    ticks = [
        h("text", str(tick), x=across(tick), y=_BOTTOM + 17, text_anchor="middle")
        for tick in sorted({1, (last + 1) // 2, last})
    ]
    drawn = rows[:: len(rows) // MAX_DOTS + 1]
    path = "L".join(f"{across(trace.iteration[row])} {up(math.log10(values[row]))}" for row in drawn)
    picture = h(
        "svg",
        grid,
        ticks,
        h("text", "iteration", x=(_LEFT + _RIGHT) / 2, y=_HEIGHT - 3, text_anchor="middle"),
        h("text", symbol, x=0, y=(_TOP + _BOTTOM) / 2, font_size=17),
        h("path", d=f"M{path}", fill="none", stroke=colour, stroke_width=1.5),
        [dot(row, 3.5 if len(drawn) < 50 else 1.5, colour) for row in drawn],
        dot(current, 6.5, INK) if current in rows else None,
        viewBox=f"0 0 {_WIDTH} {_HEIGHT}",
        role="img",
        aria_label=f"{symbol} against iteration",
    )
    return h("div", picture, None if trace.accepted.all() else hint("Hollow: refused."))
