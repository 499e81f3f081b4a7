"""Fills in the maps of several methods over one grid, coarsest level first."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass

import numpy as np

from engine.arrays import Ints
from engine.errors import InputError
from engine.methods import Method
from engine.problem import Problem
from engine.solver.runs import CancelCheck
from engine.stopping import LAST_CONVERGED, Stopping
from fitapp.background.workers import Workers
from fitapp.basins.chunks import UNFINISHED, Chunk, run_chunk
from fitapp.basins.grid import StartGrid
from fitapp.basins.minima import UNLISTED, KnownMinima, Minimum

BUDGET_SECONDS = 20.0  # of the processors' time, for all the maps together
GLANCE_SECONDS = 0.06  # for each method, in the server's own process
CHUNK_SECONDS = 0.3
LONGEST_CHUNK_SECONDS = 10.0  # one run of steepest descent can take several
_MAX_BREAKS = 3


class MethodMap:
    """What one method did from each cell."""

    def __init__(self, method: Method, grid: StartGrid, problem: Problem) -> None:
        self.method = method
        self.stop = np.full(grid.size, UNFINISHED, dtype=np.int8)
        self.iterations = np.zeros(grid.size, dtype=np.int32)
        self.minimum = np.full(grid.size, UNLISTED, dtype=np.int16)  # its number in `KnownMinima`
        self.tried = np.zeros(grid.size, dtype=bool)
        self.done = np.zeros(grid.size, dtype=bool)  # finished, or given up as too slow
        # A narrow batch takes as long as its slowest run, however few runs it has.
        self._narrowest = self.width = max(1, min(problem.chunk_size // 8, 320))
        self.seconds = 0.0

    def record(self, cells: Ints, chunk: Chunk, known_minima: KnownMinima) -> None:
        numbers = np.array([*known_minima.numbers(chunk.minima), UNLISTED])
        self.minimum[cells[chunk.stop <= LAST_CONVERGED]] = numbers[chunk.places]
        self.stop[cells], self.iterations[cells] = chunk.stop, chunk.iterations
        self.tried[cells], self.done[cells] = True, chunk.stop != UNFINISHED

    def adapt(self, cells: Ints, chunk: Chunk) -> None:
        """Choose the width of the next chunk from the time that this one took."""
        self.seconds += chunk.seconds
        if not self.done[cells].all():
            self._narrowest = self.width = max(1, len(cells) // 4)
            self.done[cells] |= len(cells) == 1
        else:
            fitting = len(cells) * min(CHUNK_SECONDS / max(chunk.seconds, 1e-3), 4.0)
            self.width = max(self._narrowest, int(fitting))


@dataclass(frozen=True, eq=False)
class BasinComputation:
    """It can be stopped and taken up again, but by one thread at a time."""

    problem: Problem
    stopping: Stopping
    grid: StartGrid
    known_minima: KnownMinima
    method_maps: Sequence[MethodMap]

    @property
    def progress(self) -> float:
        return float(np.mean([method_map.done.mean() for method_map in self.method_maps]))

    def glance(self, known: list[Minimum], cancelled: CancelCheck) -> None:
        """Run the coarsest levels here and now, since the workers may be busy or still starting.

        `known` minima may be out of every method's reach from this grid, and count all the same.
        """
        coarse, finer = self.grid.levels[:2]
        cells = np.concatenate([coarse, finer]) if self.problem.chunk_size >= 400 else coarse
        starts = self.grid.starts(cells)
        chunks = {
            method_map: run_chunk(self.problem, starts, method_map.method, self.stopping, GLANCE_SECONDS)
            for method_map in self.method_maps
            if not method_map.tried.any() and not cancelled()
        }
        met = [*known, *(minimum for chunk in chunks.values() for minimum in chunk.minima)]
        self.known_minima.numbers(sorted(met, key=lambda minimum: minimum.sse)[:1])  # the best is named first
        for method_map, chunk in chunks.items():
            method_map.record(cells, chunk, self.known_minima)

    def sharpen(
        self, workers: Workers, cancelled: CancelCheck, advanced: Callable[[float], None], budget: float
    ) -> None:
        """Run the rest on the workers, until `budget` seconds are spent. `advanced` hears the seconds so far.

        One chunk for each worker is sent at a time, so that visitors take turns.
        """
        running: dict[Future[Chunk], tuple[MethodMap, Ints]] = {}
        spent, breaks = 0.0, 0
        try:
            while not cancelled():
                while len(running) < workers.count and spent < budget:
                    if (piece := self._next_piece(list(running.values()))) is None:
                        break
                    running[self._submit(workers, *piece)] = piece
                if not running:
                    return
                for future in wait(running, 0.05, FIRST_COMPLETED).done:
                    method_map, cells = running.pop(future)
                    if isinstance(future.exception(), BrokenProcessPool):
                        breaks += 1
                        continue
                    chunk = future.result()
                    method_map.record(cells, chunk, self.known_minima)
                    method_map.adapt(cells, chunk)
                    spent += chunk.seconds
                    advanced(spent)
                if breaks > _MAX_BREAKS * workers.count:
                    raise InputError("The processes that compute the map keep stopping. Memory may be short.")
        finally:
            for future in running:
                workers.abandon(future)

    def _submit(self, workers: Workers, method_map: MethodMap, cells: Ints) -> Future[Chunk]:
        arguments = (
            self.problem,
            self.grid.starts(cells),
            method_map.method,
            self.stopping,
            LONGEST_CHUNK_SECONDS,
        )
        try:
            return workers.submit(run_chunk, *arguments)
        except (OSError, RuntimeError) as error:  # out of processes, or the server is shutting down
            raise InputError(f"The processes that compute the map could not start ({error}).") from None

    def _next_piece(self, running: list[tuple[MethodMap, Ints]]) -> tuple[MethodMap, Ints] | None:
        """The coarsest cells left, for the method that has had least time: a slow one holds up no other."""
        busy = [method_map for method_map, _ in running]
        for method_map in sorted(
            self.method_maps, key=lambda method_map: (busy.count(method_map), method_map.seconds)
        ):
            taken = method_map.done.copy()
            for owner, cells in running:
                taken[cells] |= owner is method_map
            for level in self.grid.levels:
                if (left := level[~taken[level]]).size:
                    return method_map, left[: method_map.width]
        return None
