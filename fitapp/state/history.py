"""Undo and redo."""

from typing import NamedTuple

from fitapp.setups import Setup
from fitapp.table import Table

MAX_STEPS = 100
MAX_CELLS = 50_000_000  # over all the tables that undo keeps alive


class Snapshot(NamedTuple):
    table: Table
    setup: Setup


class History:
    def __init__(self) -> None:
        self.past: list[Snapshot] = []
        self.future: list[Snapshot] = []

    def record(self, work: Snapshot) -> None:
        self.future.clear()
        adds_table = not self.past or self.past[-1].table is not work.table
        self.past = [*self.past[1 - MAX_STEPS :], work]
        while adds_table and len(self.past) > 1 and self._cells() > MAX_CELLS:
            del self.past[0]

    def undo(self, present: Snapshot) -> Snapshot:
        self.future.append(present)
        return self.past.pop()

    def redo(self, present: Snapshot) -> Snapshot:
        self.past.append(present)
        return self.future.pop()

    def _cells(self) -> int:
        return sum(table.frame.size for table in {work.table for work in self.past})
