"""A set-up is every choice that a person has made, apart from the table itself.

The screen, undo, links, lessons, saved projects and the command line all work on this one
description. Its field names are part of the project file format: add, but never rename.
"""

from typing import Literal

from fitapp.setups.base import Section
from fitapp.setups.method import MethodChoice, StopChoice
from fitapp.setups.race import Race
from fitapp.setups.report import Report
from fitapp.setups.source import Source
from fitapp.setups.teaching import Teaching
from fitapp.setups.view import View

__all__ = ["MethodChoice", "Setup", "Source", "StopChoice", "View"]


class Setup(Section):
    source: Source = Source()
    x: str | None = None
    y: str | None = None
    more_y: tuple[str, ...] = ()  # further responses, each a group
    excluded: tuple[int, ...] = ()  # row positions from 0
    weights: str | None = None
    sigma: str | None = None
    frequencies: str | None = None
    by: str | None = None
    shared: tuple[str, ...] = ()

    formula: str = ""
    loss: str | None = None
    loss_scale: float | None = None
    derivatives: Literal["exact", "central"] = "exact"

    start: dict[str, float] = {}
    fixed: dict[str, float] = {}
    bounds: dict[str, tuple[float | None, float | None]] = {}
    constraints: tuple[str, ...] = ()

    method: MethodChoice = MethodChoice()
    stopping: StopChoice = StopChoice()

    race: Race = Race()
    report: Report = Report()
    teaching: Teaching = Teaching()
    view: View = View()
