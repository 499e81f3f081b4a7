"""One piece of a map: some starts, run with one method."""

import time
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats, Ints
from engine.cancelling import CancelCheck
from engine.landscape.minima import Minimum
from engine.methods import Method
from engine.problem import Problem
from engine.solver.runs import run_batch
from engine.stopping import CODE, Stop, Stopping
from fitapp.background.workers import processor_limit
from fitapp.basins.minima import minima_near

UNFINISHED = CODE[Stop.STOPPED_BY_CALLER]


@dataclass(frozen=True, eq=False)
class Chunk:
    stop: Ints
    iterations: Ints
    minima: list[Minimum]
    places: Ints  # in `minima`, for each run that converged
    seconds: float


def run_chunk(
    problem: Problem,
    starts: Floats,
    method: Method,
    stopping: Stopping,
    seconds: float,
    cancelled: CancelCheck,
) -> Chunk:
    """Runs still going after `seconds` of the processor's time are left unfinished."""
    began = time.thread_time()
    overdue = processor_limit()

    def spent(limit: float) -> bool:
        return cancelled() or overdue(limit)

    ends = run_batch(problem, starts, method, stopping, cancelled=lambda: spent(seconds))
    stop = ends.stop
    converged = np.flatnonzero(ends.converged)
    minima, places = minima_near(problem, ends.points[:, converged], lambda: spent(2 * seconds))
    if spent(2 * seconds):  # they may not have settled
        stop[converged] = UNFINISHED
        minima = []
        places = places[:0]
    return Chunk(stop, ends.iterations, minima, places, time.thread_time() - began)
