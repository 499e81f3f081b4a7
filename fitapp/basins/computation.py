"""Fills in the maps of several methods over one grid, coarsest level first."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass

import numpy as np

from engine.arrays import Ints
from engine.cancelling import CancelCheck
from engine.landscape.minima import Minimum
from engine.methods import Method
from engine.problem import Problem
from engine.solver.computer import usable_cores
from engine.stopping import LAST_CONVERGED, Stopping
from fitapp.background.workers import give_way
from fitapp.basins.chunks import UNFINISHED, Chunk, run_chunk
from fitapp.basins.grid import StartGrid
from fitapp.basins.minima import UNLISTED, KnownMinima

BUDGET_SECONDS = 20.0  # of the processors' time, for all the maps together
GLANCE_SECONDS = 0.06  # for each method
CHUNK_SECONDS = 0.015  # short, so that visitors soon have their turns and the threads end together
LONGEST_CHUNK_SECONDS = 10.0  # for one slow run on many rows
THREADS = min(usable_cores(), 4)
_CANCEL_SECONDS = 0.01
_FIRST_WIDTH_NUMBERS = 50_000  # starts times rows
# Compiled code does not hold the GIL, so threads use every core.
_POOL = ThreadPoolExecutor(THREADS, thread_name_prefix="fitapp-basins", initializer=give_way)


class MethodMap:
    """What one method did from each cell."""

    def __init__(self, method: Method, grid: StartGrid, problem: Problem) -> None:
        self.method = method
        self.stop = np.full(grid.size, UNFINISHED, dtype=np.int8)
        self.iterations = np.zeros(grid.size, dtype=np.int32)
        self.minimum = np.full(grid.size, UNLISTED, dtype=np.int16)  # its number in `KnownMinima`
        self.tried = np.zeros(grid.size, dtype=bool)
        self.done = np.zeros(grid.size, dtype=bool)  # finished, or given up as too slow
        self.width = 1 if problem.is_system else max(1, _FIRST_WIDTH_NUMBERS // len(problem.observed))
        self.seconds = 0.0

    def record(self, cells: Ints, chunk: Chunk, known_minima: KnownMinima) -> None:
        numbers = np.array([*known_minima.numbers(chunk.minima), UNLISTED])
        self.minimum[cells[chunk.stop <= LAST_CONVERGED]] = numbers[chunk.places]
        self.stop[cells] = chunk.stop
        self.iterations[cells] = chunk.iterations
        self.tried[cells] = True
        self.done[cells] = chunk.stop != UNFINISHED

    def adapt(self, cells: Ints, chunk: Chunk) -> None:
        """Choose the width of the next chunk from the time that this one took."""
        self.seconds += chunk.seconds
        if not self.done[cells].all():
            self.width = max(1, len(cells) // 4)
            self.done[cells] |= len(cells) == 1
        else:
            fitting = len(cells) * CHUNK_SECONDS / max(chunk.seconds, 1e-4)
            self.width = max(1, int(min(fitting, 4 * self.width)))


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
        """Run the coarsest levels here and now, since the shared threads may be busy.

        `known` minima may be out of every method's reach from this grid, and count all the same.
        """
        coarse, finer = self.grid.levels[:2]
        cells = np.concatenate([coarse, finer]) if self.problem.chunk_size >= 400 else coarse
        starts = self.grid.starts(cells)
        chunks = {
            method_map: run_chunk(
                self.problem, starts, method_map.method, self.stopping, GLANCE_SECONDS, cancelled
            )
            for method_map in self.method_maps
            if not method_map.tried.any() and not cancelled()
        }
        met = [*known, *(minimum for chunk in chunks.values() for minimum in chunk.minima)]
        self.known_minima.numbers(sorted(met, key=lambda minimum: minimum.sse)[:1])  # the best is named first
        for method_map, chunk in chunks.items():
            method_map.record(cells, chunk, self.known_minima)

    def sharpen(self, cancelled: CancelCheck, advanced: Callable[[float], None], budget: float) -> None:
        """Run the rest on every core, until `budget` seconds are spent. `advanced` hears the seconds so far.

        One chunk for each thread is sent at a time, so that visitors take turns.
        """
        running: dict[Future[Chunk], tuple[MethodMap, Ints]] = {}
        spent = 0.0
        abandoned = threading.Event()
        try:
            while not cancelled():
                while len(running) < THREADS and spent < budget:
                    if (piece := self._next_piece(list(running.values()))) is None:
                        break
                    work = self.problem, self.grid.starts(piece[1]), piece[0].method, self.stopping
                    running[_POOL.submit(run_chunk, *work, LONGEST_CHUNK_SECONDS, abandoned.is_set)] = piece
                if not running:
                    return
                for future in wait(running, _CANCEL_SECONDS, FIRST_COMPLETED).done:
                    (method_map, cells) = running.pop(future)
                    chunk = future.result()
                    method_map.record(cells, chunk, self.known_minima)
                    method_map.adapt(cells, chunk)
                    spent += chunk.seconds
                    advanced(spent)
        finally:
            abandoned.set()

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
