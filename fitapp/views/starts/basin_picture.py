"""A basin computation as it stands at one moment, ready to be shown. Made off the event loop."""

import base64
import zlib
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats, Ints
from engine.landscape.minima import Minimum
from engine.problem import Problem
from engine.problem.sse_levels import (
    highest_tie,
)
from fitapp.basins.computation import BasinComputation, MethodMap
from fitapp.basins.outcomes import (
    BEST_COLOUR,
    FIRST_FAILURE,
    FIRST_MINIMUM,
    KINDS,
    MINIMUM_COLOURS,
    NOT_COMPUTED,
    letters,
    outcomes_of,
    share_text,
)


@dataclass(frozen=True)
class KeyEntry:
    """A line of the key."""

    outcome: int
    title: str
    colour: str
    meaning: str = ""
    hatched: bool = False
    letter: str = ""
    minimum: Minimum | None = None
    best: bool = False


@dataclass(frozen=True, eq=False)
class MethodPicture:
    outcomes: Ints  # of each cell, or of the cell that stands in for it
    iterations: Ints
    shares: Floats  # of the area, by outcome
    starts: int
    packed: str  # for the browser: outcomes, iterations and strides, as deflated 16-bit numbers


@dataclass(frozen=True, eq=False)
class BasinPicture:
    computation: BasinComputation
    maps: tuple[MethodPicture, ...]
    entries: tuple[KeyEntry, ...]  # the minima from the lowest up, then the failures
    shading: tuple[int, int]  # the iterations of the lightest and the darkest shade

    def best_share(self, one: MethodPicture) -> float:
        """Summed over cells, so that all of them make exactly 1."""
        return float(np.isin(one.outcomes, [entry.outcome for entry in self.entries if entry.best]).mean())

    def share_text(self, one: MethodPicture) -> str:
        """Runs that have not finished may yet reach the best."""
        share = self.best_share(one)
        if not one.shares[NOT_COMPUTED]:
            return share_text(share)
        return f"≥ {share_text(share)}" if share else "?"

    def entry(self, outcome: int) -> KeyEntry:
        return next(entry for entry in self.entries if entry.outcome == outcome)


def picture_of(computation: BasinComputation) -> BasinPicture:
    minima = list(computation.known_minima.minima)
    maps = tuple(
        _map_of(computation, method_map, FIRST_MINIMUM + len(minima))
        for method_map in computation.method_maps
    )
    present = np.any([one.shares for one in maps], axis=0)
    ranked = _minima_entries(computation.problem, minima)
    entries = ranked[:1] + [entry for entry in ranked[1:] if present[entry.outcome]]
    for outcome in (*range(NOT_COMPUTED + 1, FIRST_MINIMUM), NOT_COMPUTED):
        if present[outcome]:
            kind = KINDS[outcome]
            entries.append(KeyEntry(outcome, kind.title, kind.colour, kind.meaning, outcome >= FIRST_FAILURE))
    return BasinPicture(computation, maps, tuple(entries), _shading(maps))


def _map_of(computation: BasinComputation, method_map: MethodMap, count: int) -> MethodPicture:
    cells, strides = computation.grid.stand_ins(method_map.tried)
    outcomes = outcomes_of(method_map.stop[cells].astype(int), method_map.minimum[cells].astype(int))
    iterations = method_map.iterations[cells].astype(int)
    planes = np.array([outcomes, np.minimum(iterations, 65_535), strides], dtype="<u2")
    packed = base64.b64encode(zlib.compress(planes.tobytes(), 3)).decode()
    shares = np.bincount(outcomes, minlength=count) / len(outcomes)
    finished = outcomes_of(method_map.stop.astype(int), method_map.minimum.astype(int)) != NOT_COMPUTED
    return MethodPicture(outcomes, iterations, shares, int(finished.sum()), packed)


def _minima_entries(problem: Problem, minima: list[Minimum]) -> list[KeyEntry]:
    if not minima:
        return []
    floor = highest_tie(problem, min(minimum.sse for minimum in minima))
    order = sorted(range(len(minima)), key=lambda number: (max(minima[number].sse, floor), number))
    lowest = order[0]

    def entry(number: int, minimum: Minimum) -> KeyEntry:
        # The lowest is always blue. If it was not the first met, that one takes the colour which it frees.
        place = lowest if number == 0 else number
        colour = MINIMUM_COLOURS[(place - 1) % len(MINIMUM_COLOURS)]
        return KeyEntry(
            FIRST_MINIMUM + number,
            f"{'Valley' if minimum.valley else 'Minimum'} {letters(number)}",
            BEST_COLOUR if number == lowest else colour,
            letter=letters(number),
            minimum=minimum,
            best=minimum.sse <= floor,
        )

    return [entry(number, minima[number]) for number in order]


def _shading(maps: tuple[MethodPicture, ...]) -> tuple[int, int]:
    """One scale for all the maps, so that a darker map is a slower method."""
    counts = np.concatenate([one.iterations[one.outcomes >= FIRST_MINIMUM][::7] for one in maps])
    low, high = np.quantile(counts, [0.003, 0.99]) if counts.size else (1, 10)
    return max(int(low), 1), max(int(high), int(low) + 3)
