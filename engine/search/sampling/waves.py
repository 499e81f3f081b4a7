"""Frequencies worth trying, read off periodograms."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.formula import Formula
from engine.formula.evaluation.expression import Columns
from engine.formula.evaluation.program import Program
from engine.formula.tree.graph import Graph
from engine.formula.tree.nodes import WAVES
from engine.search.sampling.roles import Roles

_PEAKS = 5
# Cells of the grid for each row, and how many times longer the transform is than the grid.
_CELLS_PER_ROW = 8
_PADDING = 8
_MAX_CELLS = 2**16
# Rows are even if nine in ten lie within this share of a gap of a lattice, as rounding leaves them.
_JITTER = 0.02
# Uneven rows are searched for periods down to this share of a gap.
_SHORTEST_PERIOD = 1 / 250


def are_even(places: Floats) -> bool:
    gaps = np.diff(np.unique(places))
    multiples = gaps / np.median(gaps)
    return bool(np.quantile(np.abs(multiples - np.rint(multiples)), 0.9) <= _JITTER)


def strongest_frequencies(places: Floats, signal: Floats) -> Floats:
    """Angular ones, the likeliest first. They go beyond the Nyquist limit only if the rows are uneven."""
    gaps = np.diff(np.unique(places))
    span = float(gaps.sum())
    if not 1e-300 < span < 1e300:
        return np.ones(1)
    spacing = float(np.median(gaps))
    cells = min(_CELLS_PER_ROW * len(signal), _MAX_CELLS)
    found = _peaks(places, signal, span, cells, _PADDING, np.pi / spacing)
    if not are_even(places):
        cells = int(min(_CELLS_PER_ROW * len(signal) / _SHORTEST_PERIOD, _MAX_CELLS))
        fast = _peaks(places, signal, span, cells, _PADDING // 2, np.pi * cells / span / 2)
        count = min(len(found), len(fast))
        found = np.column_stack([found[:count], fast[:count]]).ravel() if count else fast
    return np.append(found, 2 * np.pi / span)


def _peaks(places: Floats, signal: Floats, span: float, cells: int, padding: int, limit: float) -> Floats:
    length = 1 << (padding * cells - 1).bit_length()
    bins = np.rint(np.clip((places - places.min()) / span, 0, 1) * cells).astype(int)
    power = np.abs(np.fft.rfft(np.bincount(bins, signal - signal.mean()), length))
    angular = 2 * np.pi * np.fft.rfftfreq(length, span / cells)
    peaks = 1 + np.flatnonzero((power[1:-1] >= power[:-2]) & (power[1:-1] > power[2:]))
    peaks = peaks[angular[peaks] < limit]
    return angular[peaks[np.argsort(-power[peaks])[:_PEAKS]]].astype(float)


@dataclass(frozen=True, eq=False)
class Wave:
    """A parameter θ in a wave's angle θᵉ·u + h, where e is ±1 and u is any function of the columns."""

    index: int
    exponent: int
    places: Floats  # u, on each row

    def parameter_for(self, frequencies: Floats) -> Floats:
        return np.asarray(frequencies**self.exponent)

    def slowest_alias(self, value: float) -> float:
        """The value that gives the same wave on evenly spaced rows, below the Nyquist limit."""
        spacing = np.median(np.diff(np.unique(self.places)))
        advance = abs(value**self.exponent * spacing) % (2 * np.pi)
        return float((min(advance, 2 * np.pi - advance) / spacing) ** self.exponent)


class WaveFinder:
    def __init__(self, formula: Formula, roles: Roles, columns: Columns) -> None:
        self._columns = columns
        self._angles = []
        for node in {node: None for node in formula.root.walk() if node.kind in WAVES}:
            graph = Graph()
            angle = node.children[-1]
            program = Program(graph, [graph.include(angle)], formula.parameters, formula.predictors)
            used = [formula.parameters.index(name) for name in angle.names("parameter")]
            self._angles += [(at, program) for at in used if not roles.linear[at] and not roles.position[at]]

    def at(self, point: Floats) -> list[Wave]:
        """With the other parameters as in `point`."""
        waves = []
        for index, program in self._angles:
            points = np.repeat(point[:, None], 3, axis=1)
            points[index] = 1.0, 2.0, 4.0
            one, two, four = program.run(points, self._columns)[0].T
            for exponent, places, ratio in ((1, two - one, 2.0), (-1, 2 * (one - two), 0.5)):
                varies = np.ptp(places) > 1e-9 * np.abs(places).max()
                if varies and np.allclose(four - two, ratio * (two - one), rtol=1e-6, atol=0):
                    waves.append(Wave(index, exponent, places))
        return waves
