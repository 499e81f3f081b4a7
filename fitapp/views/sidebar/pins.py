"""The pinned starts, from which every method runs as well."""

from collections.abc import Sequence
from functools import partial

from engine.results.report.rounding import short
from fitapp.pictures.plane import free_names
from fitapp.state import State
from fitapp.state.race_edits import raced_methods, with_race
from fitapp.views.kit import Node, button, fold, h, number_field

MAX_VALUES_SHOWN = 3

Start = dict[str, float]


def pin_button(state: State) -> Node:
    pinned = state.setup.race.pinned
    present = _present_start(state)
    return button(
        "Pin",
        partial(_set_pins, state, (*pinned, present)),
        aria_label="Pin this start",
        title="Keep this start while you try another",
        disabled=present in pinned,
    )


def pin_list(state: State, shown: Sequence[str]) -> Node:
    """Only the parameters that are `shown` get a field."""
    return [_pin(state, place, shown) for place in range(len(state.setup.race.pinned))]


def _present_start(state: State) -> Start:
    """Locked parameters are left out, so that a pin follows a lock that moves."""
    start = state.judgement.summaries[state.runs[0]].start | state.setup.start
    return {name: start[name] for name in free_names(state.prepared.problem)}


def _set_pins(state: State, pinned: tuple[Start, ...]) -> None:
    state.apply(with_race(state.setup, raced_methods(state.setup), pinned))


def _pin(state: State, place: int, shown: Sequence[str]) -> Node:
    pinned = state.setup.race.pinned
    title = f"Pin {place + 1}"
    pin = {name: pinned[place].get(name, value) for name, value in _present_start(state).items()}

    def put(*pins: Start) -> None:
        _set_pins(state, (*pinned[:place], *pins, *pinned[place + 1 :]))

    def move(name: str, value: float) -> None:
        put(pin | {name: value})

    fields = [
        number_field(name, pin[name], partial(move, name), digits=8, aria_label=f"{title} {name}")
        for name in shown
        if name in pin
    ]
    values = [short(value) for value in list(pin.values())[:MAX_VALUES_SHOWN]]
    if len(pin) > MAX_VALUES_SHOWN:
        values.append("…")
    unpin = button("✕", put, aria_label=f"Unpin {place + 1}", title="Unpin", cls="quiet")
    return h("div", fold(f"◇ {title}: {', '.join(values)}", fields), unpin, cls="pin")
