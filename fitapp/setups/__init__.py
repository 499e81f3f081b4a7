"""A set-up is every choice that a person has made, apart from the table itself.

The screen, undo, links, lessons, saved projects and the command line all work on this one
description. Its field names are part of the project file format: add, but never rename.
"""

from fitapp.setups.figure import FigureChoices
from fitapp.setups.fit import FitChoices
from fitapp.setups.method import MethodChoice, StopChoice
from fitapp.setups.race import Race
from fitapp.setups.report import Report
from fitapp.setups.source import Source
from fitapp.setups.teaching import Teaching
from fitapp.setups.view import View

__all__ = ["MethodChoice", "Setup", "Source", "StopChoice", "View"]


class Setup(FitChoices):
    source: Source = Source()
    excluded: tuple[int, ...] = ()  # row positions from 0
    excluded_cells: tuple[tuple[int, str], ...] = ()  # a row's position and a column
    figure: FigureChoices = FigureChoices()
    race: Race = Race()
    report: Report = Report()
    teaching: Teaching = Teaching()
    view: View = View()

    @property
    def cells_left_out(self) -> tuple[tuple[int, str], ...]:
        """The excluded cells that would otherwise be fitted."""
        columns = set(self.responses)
        rows = set(self.excluded if self.excluded_cells else ())
        return tuple(cell for cell in self.excluded_cells if cell[1] in columns and cell[0] not in rows)
