"""What surrounds the basin maps: their controls, their key, and the table of minima."""

import math
from functools import partial

from engine.checks import counted, listed
from engine.landscape.minima import Minimum
from engine.results.report.rounding import short
from fitapp.basins.outcomes import share_text
from fitapp.formatting.styles import race_styles
from fitapp.pictures.plane import ParameterAxis, free_names
from fitapp.state import State
from fitapp.state.race_edits import raced_methods
from fitapp.views.kit import HtmlView, Node, button, data_table, error_note, h, hint, row, select
from fitapp.views.starts.basin_mapper import BasinMapper, MapInputs
from fitapp.views.starts.basin_picture import BasinPicture, KeyEntry

KEY_MINIMA = 7
TABLE_MINIMA = 30
TABLE_PARAMETERS = 8


class MapPart(HtmlView):
    watches = ("setup", "runs", "plane", "dragging")
    css = "starts.css"

    def __init__(self, state: State, mapper: BasinMapper) -> None:
        self.mapper = mapper
        super().__init__(state)
        mapper.param.watch(lambda *_: self.refresh(), ["picture", "phase", "played"])

    def refresh(self) -> None:
        if not self.state.dragging:
            super().refresh()

    @property
    def _mapping(self) -> bool:
        return self.state.setup.view.shown_landscape == "basins"

    def _set(self, **changes: object) -> None:
        self.state.change(view={"starts": changes})


class MapBar(MapPart):
    def render(self) -> Node:
        zoom = [
            button(sign, partial(self._zoom, factor), aria_label=label, title=label, cls="square")
            for sign, factor, label in (("+", 0.5, "Zoom in"), ("−", 2.0, "Zoom out"))
        ]
        if not self.state.prepared.thinned.feasible.freedom:
            return hint("No parameter is free, so there is nothing to map.")
        message = h("p", self._message(), cls="grow message", role="status", aria_label="Cell played")
        follow = button("Map the methods that are on", partial(self._set, mapped=()), cls="quiet small")
        chosen = self.state.setup.view.starts.mapped
        return [row(message, zoom, cls="bar"), follow if chosen else None]

    def _message(self) -> Node:
        played = self.mapper.played
        inputs = self.mapper.inputs
        if inputs is None:
            return None
        if played is None or played.result is not self.state.result:
            return h("span", self._invitation(inputs), cls="hint")
        if played.agrees:
            steps = played.result.iterations
            ending = f"{played.ended} after {counted(steps, 'iteration')}"
            return h("span", f"{ending}, as the map said.", cls="reached")
        if inputs.problem is not played.result.problem:
            cause = "The map used fewer rows."
        elif played.ended == "Out of time":
            cause = "The time limit cut it short."
        else:
            cause = "This start is so sensitive that rounding decides."
        return h("span", f"{played.ended}, but the map said: {played.said.title}. {cause}", cls="elsewhere")

    def _invitation(self, inputs: MapInputs) -> str:
        others = _other_starts(inputs, 2)
        rows = len(inputs.problem.rows)
        cell = f"Each cell is a start, with {others}," if others else "Each cell is a start,"
        fewer = f" on {rows:,} of the rows" if rows < len(self.state.prepared.problem.rows) else ""
        return f"{cell} coloured by where it ends{fewer}. Click one, or drag the ◆."

    def _zoom(self, factor: float) -> None:
        def span(axis: ParameterAxis) -> tuple[float, float]:
            low, high = (math.log(axis.low), math.log(axis.high)) if axis.log else (axis.low, axis.high)
            middle = low / 2 + high / 2
            reach = factor * (high / 2 - low / 2)
            if reach < 1e-11 * abs(middle) or abs(middle) + reach > (690 if axis.log else 1e300):
                return axis.low, axis.high
            low = middle - reach
            high = middle + reach
            return (math.exp(low), math.exp(high)) if axis.log else (low, high)

        ranges = self.state.setup.view.ranges | {axis.name: span(axis) for axis in self.state.plane.axes}
        self.state.change(view={"ranges": ranges})


class MapKey(MapPart):
    def render(self) -> Node:
        picture = self.mapper.picture
        if not self.state.prepared.thinned.feasible.freedom:
            return None
        key = self._key(picture) if picture else None
        return [
            error_note(self.mapper.error),
            h("div", key, cls=None if self.mapper.current else "stale"),
            self._progress(),
        ]

    def _progress(self) -> Node:
        mapper = self.mapper
        if mapper.phase == "running":
            bar = h("progress", value=f"{mapper.progress:.2f}", aria_label="Progress of the map")
            content: Node = [bar, button("Cancel", mapper.cancel, aria_label="Cancel the map")]
        else:
            counts = sorted({one.starts for one in mapper.picture.maps}) if mapper.picture else [0]
            starts = f"{counts[0]:,}" + (f" to {counts[-1]:,}" if len(counts) > 1 else "")
            stopped = {
                "cancelled": "Cancelled at ",
                "out of time": f"{mapper.budget:g} s gave ",
                "failed": "Stopped at ",
            }
            content = [
                h("span", f"{stopped.get(mapper.phase, '')}{starts} starts each", cls="hint"),
                None
                if mapper.phase == "done"
                else button("Continue", mapper.resume, aria_label="Continue the map"),
            ]
        return h("div", content, cls="row progress", role="group", aria_label="State of the map")

    def _key(self, picture: BasinPicture) -> Node:
        minima = [entry for entry in picture.entries if entry.minimum]
        others = [entry for entry in picture.entries if not entry.minimum]
        # The best, and then the widest basins.
        widest = sorted(minima[1:], key=lambda entry: -sum(one.shares[entry.outcome] for one in picture.maps))
        keyed = [entry for entry in minima[1:] if entry in widest[: KEY_MINIMA - 1]]
        more = len(minima) - KEY_MINIMA
        fewest, most = picture.shading
        return h(
            "div",
            map(_caption, minima[:1]),
            [_caption(entry, entry.letter) for entry in keyed],
            h("span", f"and {more} more") if more > 0 else None,
            map(_caption, others),
            h("span", f"{fewest}", h("i", cls="ramp"), f"{most}+ iterations", cls="shades"),
            cls="legend",
            role="group",
            aria_label="Key of the map",
        )


class MapEnds(MapPart):
    """The table of the maps' minima and failures."""

    tab = "starts"

    def render(self) -> Node:
        picture = self.mapper.picture
        inputs = self.mapper.inputs
        if not self._mapping:
            show = partial(self.state.change, view={"landscape": "basins"})
            return row(button("Map where every start ends", show), cls="ends")
        if picture is None or inputs is None:
            return None
        return h(
            "div",
            h("h3", "Where the starts end"),
            h("div", self._table(picture, inputs), cls="wide"),
            hint(f"The table lists the lowest {TABLE_MINIMA} minima.")
            if sum(bool(entry.minimum) for entry in picture.entries) > TABLE_MINIMA
            else None,
            self._notes(inputs),
            cls="stack ends" if self.mapper.current else "stack ends stale",
        )

    def _notes(self, inputs: MapInputs) -> Node:
        state = self.state
        problem = inputs.problem
        notes = []
        rows = len(state.prepared.problem.rows)
        if len(problem.rows) < rows:
            notes.append(
                f"The map uses {len(problem.rows):,} of the {rows:,} rows, so its minima are approximate. "
                "A clicked run uses them all, and near a border it can end elsewhere."
            )
        if problem.space.limited or problem.feasible.constraints:
            notes.append("A start outside the bounds or constraints is first moved inside them.")
        if state.setup.stopping.max_seconds is not None:
            notes.append("The map ignores the limit on seconds.")
        if any(choice.name == "auto" for choice in raced_methods(state.setup)):
            notes.append("Auto abandons a start that fails, so it has no basins. It begins as geodesic LM.")
        return [self._others(inputs), hint(" ".join(notes)) if notes else None]

    def _others(self, inputs: MapInputs) -> Node:
        if not (others := _other_starts(inputs, TABLE_PARAMETERS)):
            return None
        places = {"start": "where they stand now", "best": "at the best fit"}
        chosen = self.state.setup.view.starts.others
        return row(
            select("The other parameters start", places, chosen, lambda place: self._set(others=place)),
            hint(f"{others}. All are fitted."),
            cls="wrap others",
        )

    def _table(self, picture: BasinPicture, inputs: MapInputs) -> Node:
        names = inputs.problem.names
        on_axes = [side.name for side in inputs.grid.sides]
        shown = sorted(
            list(dict.fromkeys([*on_axes, *free_names(inputs.problem)]))[:TABLE_PARAMETERS], key=names.index
        )
        minima = [entry for entry in picture.entries if entry.minimum][:TABLE_MINIMA]

        def go(minimum: Minimum) -> None:
            if self.mapper.current:
                self.state.move_start(dict(zip(names, minimum.point.tolist(), strict=True)))

        def line(entry: KeyEntry) -> Node:
            shares = [h("td", share_text(one.shares[entry.outcome])) for one in picture.maps]
            if (minimum := entry.minimum) is None:
                rest: Node = h("td", entry.meaning, colspan=len(shown) + 2, cls="words hint")
            else:
                values = [minimum.sse, *(minimum.point[names.index(name)] for name in shown)]
                start = button(
                    "Start here",
                    partial(go, minimum),
                    aria_label=f"Start at {entry.title}",
                    cls="quiet small",
                )
                valley = "One point of a valley: the data cannot tell its points apart."
                rest = [
                    [h("td", short(value, 6)) for value in values],
                    h(
                        "td",
                        start,
                        h("span", valley, cls="hint") if minimum.valley else None,
                        cls="words",
                    ),
                ]
            return h("tr", h("td", _caption(entry)), shares, rest)

        methods = [style.short for style in race_styles(inputs.choices)]
        entries = [*minima, *(entry for entry in picture.entries if not entry.minimum)]
        return data_table(["End", *methods, "SSE", *shown, ""], map(line, entries), "Where the starts end")  # type: ignore[arg-type]


def _other_starts(inputs: MapInputs, limit: int) -> str:
    """Where the free parameters that are on no axis start."""
    start = dict(zip(inputs.problem.names, inputs.grid.base, strict=True))
    shown = [side.name for side in inputs.grid.sides]
    others = [name for name in free_names(inputs.problem) if name not in shown]
    return listed((f"{name} = {short(start[name])}" for name in others), limit)


def _caption(entry: KeyEntry, title: str | None = None) -> Node:
    swatch = h(
        "i", cls="swatch hatched" if entry.hatched else "swatch", style=f"background-color: {entry.colour}"
    )
    return h(
        "span",
        swatch,
        title or entry.title,
        h("b", " (best)") if entry.best else None,
        title=entry.meaning or None,
    )
