"""What the basin map and the race have in common."""

from collections.abc import Callable, Sequence
from functools import partial

from engine.errors import InputError
from fitapp.formatting.styles import METHOD_STYLES, race_styles
from fitapp.setups import MethodChoice
from fitapp.state import State
from fitapp.views.kit import HtmlView, Node, button, choice_buttons, error_note, fold, h, row, select
from fitapp.views.sidebar.method import method_settings
from fitapp.views.stage.bars import line_key
from fitapp.views.starts.race_edits import distinct_method

Methods = tuple[MethodChoice, ...]


class StartsPart(HtmlView):
    tab = "starts"
    css = "starts.css"


def part_switch(state: State) -> Node:
    return choice_buttons(
        "Starting points",
        {"map": "Basin map", "race": "Race"},
        state.setup.view.starts.show,
        lambda part: state.change(view={"starts": {"show": part}, "tabs_open": True}),
    )


def method_list(methods: Methods, on_change: Callable[[Methods], None], owner: str) -> Node:
    """Each method with its settings and a button to remove it. `owner` begins the controls' labels."""

    def put(place: int, *choice: MethodChoice) -> None:
        on_change((*methods[:place], *choice, *methods[place + 1 :]))

    def one(place: int, title: Node) -> Node:
        name = f"{owner} {place + 1}"
        try:
            settings = method_settings(methods[place], partial(put, place), name)
        except InputError as error:  # a link or a file can hold any setting
            settings = [error_note(error)]
        remove = button(
            "✕",
            partial(put, place),
            aria_label=f"Remove {name.lower()}",
            title="Remove",
            cls="quiet small",
            disabled=len(methods) == 1,
        )
        return h(
            "div", fold(title, settings) if settings else h("p", title, cls="plain"), remove, cls="member"
        )

    return [one(place, line_key(style)) for place, style in enumerate(race_styles(methods))]


def method_adder(
    label: str, names: Sequence[str], methods: Methods, on_change: Callable[[Methods], None]
) -> Node:
    def caption(name: str) -> str:
        again = any(method.name == name for method in methods)
        return METHOD_STYLES[name].title + (", other settings" if again else "")

    # A method without settings has nothing to differ in.
    unused = [
        name for name in names if name not in ("gn", "newton") or all(one.name != name for one in methods)
    ]
    return row(
        select(
            label,
            {name: caption(name) for name in unused},
            None,
            lambda name: on_change((*methods, distinct_method(name, methods))),
            prompt=f"{label}…",
            bare=True,
        )
    )
