"""Further methods and starts that run beside the main ones, and the map of where every start ends."""

from typing import Annotated, Literal

from pydantic import Field

from fitapp.setups.base import Section
from fitapp.setups.method import MethodChoice

MAX_MAPS = 3


class Race(Section):
    rivals: tuple[MethodChoice, ...] = ()
    pinned: tuple[dict[str, float], ...] = ()


class StartsView(Section):
    """What the basin maps show."""

    show: Literal["map", "race"] = "map"  # whether the Starting points tab brings the maps with it
    mapped: Annotated[tuple[MethodChoice, ...], Field(max_length=MAX_MAPS)] = ()  # if none, the race's
    others: Literal["start", "best"] = "start"  # where the parameters that are not on an axis start
