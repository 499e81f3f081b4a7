"""The form for simulated data."""

from collections.abc import Callable
from functools import partial
from typing import Any

from pydantic import ValidationError

from engine.errors import InputError
from engine.formula import on_one_line
from fitapp.setups.source import MAX_SIMULATED_POINTS, Simulation
from fitapp.state import State
from fitapp.state.simulating import simulation_like
from fitapp.views.kit import Node, button, checkbox, error_note, h, hint, number_field, row
from fitapp.views.kit.background_result import BackgroundResult

_CANNOT_SIMULATE = "Data is simulated from the model in the sidebar. Correct or shorten it first."


class SimulationForm:
    """Until the first draw the form is a draft. From then on every change draws again."""

    def __init__(self, state: State, changed: Callable[[], None]) -> None:
        self.state = state
        self._changed = changed
        self._like_the_fit: BackgroundResult[Simulation] = BackgroundResult(state, self._arrived)
        self._live: Simulation | None = None
        self._draft = Simulation()

    def render(self) -> Node:
        state = self.state
        live = state.setup.source.simulation
        self._follow(live)
        if not (live or self._like_the_fit.value):
            return hint(_CANNOT_SIMULATE if self._like_the_fit.error else "Looking at the fit…")
        draft = self._draft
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

    def _follow(self, live: Simulation | None) -> None:
        """The draft is begun afresh when the simulation in force changes, or else the fit that it copies."""
        if live:
            self._like_the_fit.drop()
            if live != self._live:
                self._draft = live
        else:
            basis = (self.state.setup.formula, id(self.state.table), self._is_fitted())
            draft_of = self._drafter()
            self._like_the_fit.follow_promptly(basis, lambda *_: draft_of())
        self._live = live

    def _arrived(self) -> None:
        self._draft = self._like_the_fit.value or self._draft
        self._changed()

    def _is_fitted(self) -> bool:
        state = self.state
        return state.prepared.table is state.table and state.prepared.setup.formula == state.setup.formula

    def _drafter(self) -> Callable[[], Simulation]:
        """Makes what gives a simulation like the present model. That may run in another thread."""
        table = self.state.table
        setup = self.state.setup
        best = self.state.reference_fit if self._is_fitted() else None

        def draft() -> Simulation:
            try:
                return simulation_like(table, setup, best)
            except ValidationError:
                raise InputError(_CANNOT_SIMULATE) from None

        return draft

    def _change(self, **changes: Any) -> None:
        self._draft = self._draft.changed(**changes)
        if self.state.setup.source.simulation:
            self.state.loader.simulate(self._draft)

    def _adopt(self) -> None:
        draft_of = self._drafter()
        self.state.edit(lambda _: draft_of(), lambda draft: self._change(**dict(draft)))
