"""Undo and redo."""

from typing import NamedTuple

from fitapp.setups import Setup
from fitapp.table import Table

MAX_STEPS = 100
MAX_CELLS = 50_000_000  # over all the tables that undo keeps alive


class Work(NamedTuple):
    table: Table
    setup: Setup


class History:
    def __init__(self) -> None:
        self.past: list[Work] = []
        self.future: list[Work] = []

    def record(self, work: Work) -> None:
        self.future.clear()
        self.past = [*self.past[1 - MAX_STEPS :], work]
        while len(self.past) > 1 and self._cells() > MAX_CELLS:
            del self.past[0]

    def undo(self, present: Work) -> Work:
        self.future.append(present)
        return self.past.pop()

    def redo(self, present: Work) -> Work:
        self.past.append(present)
        return self.future.pop()

    def _cells(self) -> int:
        return sum(table.frame.size for table in {work.table for work in self.past})
