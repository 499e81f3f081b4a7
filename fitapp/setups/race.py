"""Further methods and starts that run beside the main ones."""

from fitapp.setups.base import Section
from fitapp.setups.method import MethodChoice


class Race(Section):
    rivals: tuple[MethodChoice, ...] = ()
    pinned: tuple[dict[str, float], ...] = ()
