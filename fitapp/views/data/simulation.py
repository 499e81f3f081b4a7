"""The form for simulated data."""

from functools import partial
from typing import Any

from pydantic import ValidationError

from engine.errors import InputError
from engine.formula import on_one_line
from fitapp.setups.source import MAX_SIMULATED_POINTS, Simulation
from fitapp.state import State
from fitapp.state.simulating import simulation_like
from fitapp.views.kit import Node, button, checkbox, error_note, h, hint, number_field, row


class SimulationForm:
    """Until the first draw the form is a draft. From then on every change draws again."""

    def __init__(self, state: State) -> None:
        self.state = state
        self._basis: object = None
        self._draft = Simulation()

    def render(self) -> Node:
        state = self.state
        live = state.setup.source.simulation
        try:
            draft = self._current()
        except (InputError, ValidationError):
            return hint("Data is simulated from the model in the sidebar. Correct or shorten it first.")
        low, high = draft.x_range

        def field(label: str, name: str, **options: Any) -> Node:
            return number_field(
                label, getattr(draft, name), lambda value: self._change(**{name: value}), **options
            )

        def set_truth(name: str, value: float) -> None:
            self._change(truth=self._draft.truth | {name: value})

        truth = (
            number_field(f"True {name}", value, partial(set_truth, name))
            for name, value in draft.truth.items()
        )
        settings = [
            number_field("x from", low, lambda value: self._change(x_range=(value, high))),
            number_field("x to", high, lambda value: self._change(x_range=(low, value))),
            field("Points", "points", whole=True, title=f"At most {MAX_SIMULATED_POINTS:,}"),
            field("Noise (SD)", "noise"),
            number_field(
                "Noise, % of y",
                100 * draft.relative_noise,
                lambda value: self._change(relative_noise=value / 100),
            ),
            field("Outliers", "outliers", whole=True),
            field("Seed", "seed", whole=True),
            checkbox("Log spacing of x", draft.log_spacing, lambda on: self._change(log_spacing=on)),
        ]
        other = live and state.setup.formula != live.formula
        draw = (
            button("Draw again", lambda: self._change(seed=self._draft.seed + 1), cls="primary")
            if live
            else button("Simulate data", lambda: state.loader.simulate(self._draft), cls="primary")
        )
        return h(
            "div",
            row(
                h("p", "True model: ", h("code", on_one_line(draft.formula))),
                button("Simulate the present model instead", self._adopt) if other else None,
                cls="wrap",
            ),
            h("div", truth, cls="form"),
            h("hr", style="width: 100%; margin: 2px 0; border: 0; border-top: 1px solid var(--line)"),
            h("div", settings, cls="form"),
            row(
                draw,
                hint(
                    "The same seed gives the same data. Change the model in the sidebar to fit a wrong one."
                    if live
                    else "The simulated data replaces the table, and Undo brings it back."
                ),
            ),
            error_note(state.loader.failure),
            cls="stack",
        )

    def _current(self) -> Simulation:
        """The draft, begun afresh when the simulation in force changes, or else the fit that it copies."""
        state = self.state
        live = state.setup.source.simulation
        basis = live or (state.setup.formula, id(state.table), self._is_fitted())
        if basis != self._basis:
            self._draft = live or self._like_the_model()
            self._basis = basis
        return self._draft

    def _is_fitted(self) -> bool:
        state = self.state
        return state.prepared.table is state.table and state.prepared.setup.formula == state.setup.formula

    def _like_the_model(self) -> Simulation:
        state = self.state
        return simulation_like(state.table, state.setup, state.reference_fit if self._is_fitted() else None)

    def _change(self, **changes: Any) -> None:
        self._draft = self._draft.changed(**changes)
        if self.state.setup.source.simulation:
            self.state.loader.simulate(self._draft)

    def _adopt(self) -> None:
        self._change(**dict(self._like_the_model()))
