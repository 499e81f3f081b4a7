"""Changes to the race, and the choice of the methods that are mapped. Each returns a new value."""

from engine.errors import InputError
from fitapp.fitting.runs import MAX_RUNS
from fitapp.formatting.styles import METHOD_STYLES
from fitapp.setups import MethodChoice, Setup
from fitapp.setups.race import MAX_MAPS

# What a second copy of a method begins with, so that its path does not hide the first one's.
_VARIANTS: dict[str, dict[str, bool | int | float | str | None]] = {
    "damped-gn": {"fraction": 0.25},
    "lm": {"scaling": "identity"},
    "geodesic-lm": {"scaling": "identity"},
    "dogleg": {"scaling": "identity"},
}


def distinct_method(name: str, present: tuple[MethodChoice, ...]) -> MethodChoice:
    plain = MethodChoice.model_validate({"name": name})
    return MethodChoice(name=plain.name, settings=_VARIANTS.get(name, {})) if plain in present else plain


def with_race(
    setup: Setup, methods: tuple[MethodChoice, ...], pinned: tuple[dict[str, float], ...] | None = None
) -> Setup:
    """The first method is the main one. The maps go back to following a race whose methods change."""
    if pinned is None:
        pinned = setup.race.pinned
    runs = len(methods) * (1 + len(pinned))
    before = len(raced_methods(setup)) * (1 + len(setup.race.pinned))
    if runs > max(MAX_RUNS, before):
        raise InputError(
            f"A race has at most {MAX_RUNS} runs, and this would make {runs}. Remove a method or a pin."
        )
    raced = setup.changed(method=methods[0], race={"rivals": methods[1:], "pinned": pinned})
    return raced if methods == raced_methods(setup) else raced.changed(view={"starts": {"mapped": ()}})


def raced_methods(setup: Setup) -> tuple[MethodChoice, ...]:
    return (setup.method, *setup.race.rivals)


def mapped_methods(setup: Setup) -> tuple[MethodChoice, ...]:
    """The first few that are switched on, unless saved work names others."""
    if setup.view.starts.mapped:
        return tuple(map(_without_search, setup.view.starts.mapped))
    raced = list(map(_without_search, raced_methods(setup)))
    distinct = [choice for place, choice in enumerate(raced) if choice not in raced[:place]]
    order = list(METHOD_STYLES)
    return tuple(
        sorted(distinct[:MAX_MAPS], key=lambda one: (order.index(one.name), len(one.settings), repr(one)))
    )


def with_lead(setup: Setup, choice: MethodChoice) -> Setup:
    """Make one of the racing methods the one that the tabs, the layers and the exports describe."""
    rivals = list(setup.race.rivals)
    if choice != setup.method and choice in rivals:
        rivals[rivals.index(choice)] = setup.method
    return setup.changed(method=choice, race={"rivals": tuple(rivals)})


def with_method_played(setup: Setup, choice: MethodChoice) -> Setup:
    """Make a map's method the main one, keeping the race's members and the maps as they are."""
    played = with_lead(setup, choice)
    if mapped_methods(played) == mapped_methods(setup):
        return played
    return played.changed(view={"starts": {"mapped": mapped_methods(setup)}})


def _without_search(choice: MethodChoice) -> MethodChoice:
    """Auto abandons a start that fails, so it has no basins. It begins as geodesic LM."""
    return MethodChoice(name="geodesic-lm") if choice.name == "auto" else choice
