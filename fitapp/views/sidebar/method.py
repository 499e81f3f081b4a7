"""Section 4: the methods that run, their settings, and when they stop."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from typing import Any

from engine.errors import InputError
from engine.methods import make_method
from engine.stopping import Stopping
from fitapp.fitting import stopping_of
from fitapp.formatting.styles import METHOD_STYLES, MethodStyle, race_styles
from fitapp.setups import MethodChoice
from fitapp.state import State
from fitapp.state.race_edits import distinct_method, raced_methods, with_race
from fitapp.views.kit import Node, button, checkbox, error_note, fold, h, hint, number_field, row, select
from fitapp.views.kit.nodes import line_key
from fitapp.views.sidebar import SidebarSection

MAIN_METHODS = ("gn", "damped-gn", "lm")
MAX_VARIANTS = 4  # of one method; there are no more line styles to tell them apart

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
    choice: MethodChoice, on_change: Callable[[MethodChoice], None], owner: str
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
        label = _LABELS[name]
        value = getattr(method, name)
        report = partial(change, name)
        aria_label = f"{owner} {label}"
        if name in _CHOICES:
            return select(label, _CHOICES[name], value, report, aria_label=aria_label)
        whole = name in ("halvings", "seed")
        blank = "none: halve" if name == "fraction" else "default"
        return number_field(
            label, value, report, optional=True, whole=whole, placeholder=blank, aria_label=aria_label
        )

    return [
        None if field.name in idle else control(field.name)
        for field in fields(method)
        if field.name in _LABELS
    ]


class MethodSwitches(SidebarSection):
    """The buttons that switch methods on and off."""

    watches = ("setup_without_start", "presenting")
    css = "methods.css"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._remembered: dict[str, tuple[MethodChoice, ...]] = {}

    def render(self) -> Node:
        on = {choice.name for choice in raced_methods(self.state.setup)}
        # The presenter layout has one line for the buttons, so a further method displaces damped GN.
        crowded = self.state.presenting and not on.issubset(MAIN_METHODS)
        offered = on | ({"gn", "lm"} if crowded else {*MAIN_METHODS})
        shown = [name for name in METHOD_STYLES if name in offered]
        switches = (
            button(
                line_key(METHOD_STYLES[name]),
                partial(self._switch, name),
                key=name,
                title=f"{METHOD_STYLES[name].title}. {METHOD_STYLES[name].summary}",
                aria_pressed=str(name in on).lower(),
            )
            for name in shown
        )
        others = {name: style.title for name, style in METHOD_STYLES.items() if name not in shown}
        more = select("More methods", others, None, self._switch, prompt="more…", bare=True)
        group = h("div", switches, cls="switches", role="group", aria_label="Methods")
        if self.state.presenting:
            return row(group, more if others else None)
        return h("div", row(self.heading(4, "Methods"), more if others else None), group, cls="stack")

    def _switch(self, name: Any) -> None:
        methods = raced_methods(self.state.setup)
        others = tuple(choice for choice in methods if choice.name != name)
        if not others:
            self.state.notice = "One method must stay on. Switch another on first."
        elif others != methods:
            self._remembered[name] = tuple(choice for choice in methods if choice.name == name)
            self.state.apply(with_race(self.state.setup, others))
        else:
            added = self._remembered.get(name) or (MethodChoice(name=name),)
            self.state.apply(with_race(self.state.setup, (*methods, *added)))


class MethodSection(SidebarSection):
    css = "methods.css"

    def render(self) -> Node:
        methods = raced_methods(self.state.setup)
        styles = race_styles(methods)
        changed = any(choice.settings for choice in methods)
        return h(
            "div",
            self.error_about("method"),
            fold(
                "Settings (changed)" if changed else "Settings",
                [self._settings(methods, place, style) for place, style in enumerate(styles)],
            ),
            self._stopping(),
            cls="stack",
        )

    def _settings(self, methods: tuple[MethodChoice, ...], place: int, style: MethodStyle) -> Node:
        choice = methods[place]
        twins = [other for other in methods if other.name == choice.name]
        number = sum(other.name == choice.name for other in methods[: place + 1])
        owner = METHOD_STYLES[choice.name].short + (f" {number}" if number > 1 else "")

        def put(*choices: MethodChoice) -> None:
            self.state.apply(with_race(self.state.setup, (*methods[:place], *choices, *methods[place + 1 :])))

        try:
            settings = method_settings(choice, put, owner)
        except InputError as error:  # a link or a file can hold any setting
            settings = [error_note(error), button("Reset", partial(put, MethodChoice(name=choice.name)))]
        again = partial(put, choice, distinct_method(choice.name, methods))
        action = None
        if number > 1:
            action = button("Remove", put, aria_label=f"Remove {owner}", cls="quiet")
        elif settings and len(twins) < MAX_VARIANTS:
            action = button("Add a variant", again, aria_label=f"Add a variant of {owner}", cls="quiet")
        title = h("h3", line_key(replace(style, short=style.title)), cls="grow")
        return h("div", row(title, action), hint(style.summary), settings, cls="stack")

    def _stopping(self) -> Node:
        chosen = self.state.setup.stopping

        def change(name: str, value: Any) -> None:
            setup = self.state.setup.changed(stopping={name: value})
            stopping_of(setup)  # refuses a bad value beside its field
            self.state.apply(setup)

        def control(name: str, label: str) -> Node:
            default = getattr(Stopping(), name)
            blank = "none" if default is None else f"{default:g}"
            whole = name in ("max_iterations", "max_evaluations")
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
