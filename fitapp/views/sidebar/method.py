"""Section 4: the method, its settings, and when it stops."""

from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import Any

from engine.methods import make_method
from engine.stopping import Stopping
from fitapp.fitting import stopping_of
from fitapp.formatting.styles import METHOD_STYLES
from fitapp.setups import MethodChoice
from fitapp.state import State
from fitapp.views.kit import Node, checkbox, choice_buttons, fold, h, hint, number_field, row, select
from fitapp.views.sidebar.section import SidebarSection

MAIN_METHODS = ("gn", "damped-gn", "lm")

_LABELS = {
    "halvings": "Halvings allowed",
    "fraction": "Fixed fraction α",
    "ridge": "Ridge λ",
    "scaling": "Scaling D",
    "rule": "Rule for μ",
    "initial_damping": "First μ",
    "decrease": "μ × on success",
    "increase": "μ × on failure",
    "acceleration_cap": "Acceleration cap",
    "radius": "First radius Δ",
    "tolerance": "Tolerance",
    "seed": "Seed",
    "time_budget": "Search time (s)",
}
_CHOICES = {
    "scaling": {"running-max": "running maximum", "columns": "column norms", "identity": "identity"},
    "rule": {"nielsen": "Nielsen's gain ratio", "factors": "fixed factors"},
}
_STOPS = {
    "max_iterations": "Iterations at most",
    "max_evaluations": "Evaluations at most",
    "max_seconds": "Seconds at most",
    "sse_tolerance": "SSE tolerance",
    "gradient_tolerance": "Gradient tolerance",
    "step_tolerance": "Step tolerance",
}


def method_settings(
    choice: MethodChoice, on_change: Callable[[MethodChoice], None], owner: str = ""
) -> list[Node]:
    """A field for each setting that applies. `owner` tells apart the fields of several methods."""
    method = make_method(choice.name, choice.settings)
    idle = {"halvings"} if getattr(method, "fraction", None) else set()
    if getattr(method, "rule", None) == "nielsen":
        idle |= {"decrease", "increase"}

    def change(name: str, value: Any) -> None:
        settings = {key: kept for key, kept in (choice.settings | {name: value}).items() if kept is not None}
        make_method(choice.name, settings)  # refuses a bad value beside its field
        on_change(MethodChoice(name=choice.name, settings=settings))

    def control(name: str) -> Node:
        label, value, report = _LABELS[name], getattr(method, name), partial(change, name)
        aria_label = f"{owner} {label}".strip()
        if name in _CHOICES:
            return select(label, _CHOICES[name], value, report, aria_label=aria_label)
        whole, blank = name in ("halvings", "seed"), "none: halve" if name == "fraction" else "default"
        return number_field(
            label, value, report, optional=True, whole=whole, placeholder=blank, aria_label=aria_label
        )

    return [
        None if field.name in idle else control(field.name)
        for field in fields(method)
        if field.name in _LABELS
    ]


class MethodSection(SidebarSection):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._remembered: dict[str, MethodChoice] = {}

    def render(self) -> Node:
        choice = self.state.setup.method
        captions = {name: style.short for name, style in METHOD_STYLES.items()}
        main = {name: captions.pop(name) for name in MAIN_METHODS}
        style = METHOD_STYLES[choice.name]
        error = self.error_about("method")
        settings = [] if error else method_settings(choice, lambda method: self.state.change(method=method))
        return h(
            "div",
            row(
                self.heading(4, "Method"),
                h(
                    "span",
                    style.title,
                    style=f"margin-left: auto; font-weight: 600; border-bottom: 3px solid {style.colour}",
                ),
            ),
            row(
                choice_buttons("Method", main, choice.name, self._choose),
                select("More methods", captions, choice.name, self._choose, prompt="more", bare=True),
            ),
            hint(style.summary),
            error,
            fold(
                "Settings (changed)" if choice.settings else "Settings", settings, open=bool(choice.settings)
            )
            if settings
            else None,
            self._stopping(),
            cls="stack",
        )

    def _choose(self, name: Any) -> None:
        present = self.state.setup.method
        self._remembered[present.name] = present
        self.state.change(method=self._remembered.get(name) or MethodChoice(name=name))

    def _stopping(self) -> Node:
        chosen = self.state.setup.stopping

        def change(name: str, value: Any) -> None:
            setup = self.state.setup.changed(stopping={name: value})
            stopping_of(setup)  # refuses a bad value beside its field
            self.state.apply(setup)

        def control(name: str, label: str) -> Node:
            default = getattr(Stopping(), name)
            blank, whole = (
                "none" if default is None else f"{default:g}",
                name in ("max_iterations", "max_evaluations"),
            )
            return number_field(
                label,
                getattr(chosen, name),
                partial(change, name),
                optional=True,
                whole=whole,
                placeholder=blank,
            )

        return fold(
            "When to stop (changed)" if chosen.model_dump(exclude_defaults=True) else "When to stop",
            (control(*item) for item in _STOPS.items()),
            checkbox(
                "The step tolerance is absolute", chosen.absolute_step, partial(change, "absolute_step")
            ),
        )
