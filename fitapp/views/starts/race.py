"""The race: its methods and pinned starts, how each run ended, and SSE against iteration."""

from functools import partial

import panel as pn

from engine.checks import listed
from engine.problem.sse_levels import (
    NOTICEABLE,
    is_as_low,
)
from engine.results.rounding import short
from fitapp.fitting.runs import Run
from fitapp.formatting.styles import METHOD_STYLES
from fitapp.pictures.plane import free_names
from fitapp.state import State
from fitapp.views.kit import Node, button, data_table, fold, h, hint, number_field, row, script
from fitapp.views.stage.bars import line_key
from fitapp.views.stage.history_plot import HistoryPlot
from fitapp.views.starts import race_edits
from fitapp.views.starts.outcomes import stop_title
from fitapp.views.starts.parts import Methods, StartsPart, method_adder, method_list, part_switch

# The plot goes under the table where there is no room beside it.
_TABLE = ":host { flex: 1 1 53rem !important; }"
_PLOT = ":host { flex: 3 1 15rem !important; position: sticky; top: 0; }"


class RaceHistory(pn.custom.JSComponent):
    """Animates the plot named race-history. The one under the surface is folded away while a tab is open."""

    _esm = script("race.js")


def race_view(state: State) -> pn.Column:
    plot = HistoryPlot(state, "race-history").figure
    plot.update(sizing_mode="stretch_width", height=270)
    wide = {"sizing_mode": "stretch_width", "margin": 0}
    beside = pn.Row(
        pn.Column(RaceView(state), stylesheets=[_TABLE], **wide),
        pn.Column(plot, stylesheets=[_PLOT], **wide),
        styles={"flex-wrap": "wrap"},
        **wide,
    )
    return pn.Column(beside, RaceHistory(margin=0, height=0), **wide)


class RaceView(StartsPart):
    watches = ("setup", "runs", "error", "dragging", "search_result")

    def refresh(self) -> None:
        state = self.state
        # In a drag the set-up changes just before the runs do, and once is enough.
        if state.setup.view.starts.show == "race" and not (state.dragging and state.solving):
            super().refresh()

    def render(self) -> Node:
        state, methods = self.state, race_edits.raced_methods(self.state.setup)
        controls = h(
            "div",
            row(part_switch(state), button("▶ Play", self._play, aria_label="Play the race", cls="primary")),
            h("h3", "Methods"),
            method_list(methods, self._set_methods, "Racer"),
            method_adder("Add a method", list(METHOD_STYLES), methods, self._set_methods),
            row(
                h("h3", "Starts", cls="grow"), button("Pin this start", self._pin, disabled=self._is_pinned())
            ),
            [self._pin_controls(place) for place in range(len(state.setup.race.pinned))]
            or hint("Pin the ◆ start, then drag it somewhere else."),
            cls="stack entrants",
        )
        return h("div", controls, h("div", self._table(), self._invitation(), cls="stack grow"), cls="race")

    def _play(self) -> None:
        self.state.show_trial(0, play=True)

    def _set_methods(self, methods: Methods) -> None:
        self.state.apply(race_edits.with_race(self.state.setup, methods))

    def _set_pins(self, pinned: tuple[dict[str, float], ...]) -> None:
        setup = self.state.setup
        self.state.apply(race_edits.with_race(setup, race_edits.raced_methods(setup), pinned))

    def _present_start(self) -> dict[str, float]:
        """Locked parameters are left out, so that a pin follows a lock that moves."""
        start = self.state.result.start | self.state.setup.start
        return {name: start[name] for name in free_names(self.state.prepared.problem)}

    def _is_pinned(self) -> bool:
        return self._present_start() in self.state.setup.race.pinned

    def _pin(self) -> None:
        self._set_pins((*self.state.setup.race.pinned, self._present_start()))

    def _pin_controls(self, place: int) -> Node:
        pinned, present = self.state.setup.race.pinned, self._present_start()
        pin = {name: pinned[place].get(name, value) for name, value in present.items()}
        title = f"Pin {place + 1}"

        def put(*pins: dict[str, float]) -> None:
            self._set_pins((*pinned[:place], *pins, *pinned[place + 1 :]))

        def move(name: str, value: float) -> None:
            put(pin | {name: value})

        fields = [
            number_field(name, value, partial(move, name), digits=8, aria_label=f"{title} {name}")
            for name, value in pin.items()
        ]
        values = ", ".join(short(value) for value in list(pin.values())[:3]) + (", …" if len(pin) > 3 else "")
        unpin = button("✕", put, aria_label=f"Unpin {place + 1}", title="Unpin", cls="quiet small")
        return h("div", fold(f"◇ {title}: {values}", fields), unpin, cls="member")

    def _table(self) -> Node:
        state = self.state
        runs, pins = state.runs, state.runs[-1].start_number > 0
        converged = [run.result for run in runs if run.result.converged]
        known = (state.reference_fit, state.search_result)
        converged += [one for one in known if one and one.converged and one.problem is state.result.problem]
        lowest = min((result.sse for result in converged), default=0.0)

        def line(run: Run) -> Node:
            result = run.result
            if not result.converged:
                outcome = h("span", f"✕ {stop_title(result.stop)}", cls="failed")
            elif is_as_low(result.problem, result.sse, lowest, NOTICEABLE):
                outcome = h("span", "✓ Converged", cls="reached")
            else:
                outcome = h("span", "≈ Higher minimum", cls="elsewhere")
            start = f"pin {run.start_number}" if run.start_number else "◆"
            return h(
                "tr",
                h("td", line_key(run.style)),
                h("td", start, cls="words") if pins else None,
                h("td", outcome, title=None if state.dragging else result.message, cls="words"),
                [h("td", text) for text in (f"{result.iterations:,}", f"{result.evaluations:,}")],
                h("td", short(result.sse, 5)),
            )

        headings: list[Node] = [
            "Method",
            *(["Start"] if pins else []),
            "Outcome",
            h("abbr", "Iter.", title="Iterations"),
            h("abbr", "Eval.", title="Evaluations"),
            "Final SSE",
        ]
        table = data_table(headings, map(line, runs), "Race")  # type: ignore[arg-type]
        return h("div", table, cls="outcomes stale" if state.error else "outcomes")

    def _invitation(self) -> Node:
        setup = self.state.setup
        if setup.race.rivals:
            return None
        others = tuple(usual for usual in race_edits.USUAL_METHODS if usual.name != setup.method.name)

        def race() -> None:
            self._set_methods((setup.method, *others))
            self._play()

        names = listed(METHOD_STYLES[other.name].short for other in others)
        return row(button(f"Race it against {names}", race, key="usual race"))
