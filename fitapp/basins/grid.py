"""A grid of starts that can be run from coarse to fine, with no start run twice.

Each level cuts the blocks of the one before into three along each axis. A block is represented by the
cell at its centre, which is then the centre of a block of every finer level too.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats, Ints

STRIDES = (27, 9, 3, 1)
MAP_SHAPE = (135, 189)
STRIP_SHAPE = (1, 945)


@dataclass(frozen=True)
class GridAxis:
    """One parameter's range."""

    name: str
    index: int
    low: float
    high: float
    log: bool

    def centres(self, count: int) -> Floats:
        """Rounded to a small part of a cell, so that a start can be read off the screen and typed."""
        edges = (np.geomspace if self.log else np.linspace)(self.low, self.high, 2 * count + 1)
        widths = np.maximum(edges[2::2] - edges[:-2:2], 1e-300)
        pairs = zip(edges[1::2].tolist(), widths.tolist(), strict=True)
        return np.array([round(centre, 1 - math.floor(math.log10(width))) for centre, width in pairs])


@dataclass(frozen=True)
class StartGrid:
    """Cells are numbered along the first side, then up the second."""

    sides: tuple[GridAxis, ...]
    base: tuple[float, ...]  # where the parameters that are on no side start

    @property
    def shape(self) -> tuple[int, int]:
        return MAP_SHAPE if len(self.sides) == 2 else STRIP_SHAPE

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def centres(self) -> list[Floats]:
        return [side.centres(count) for side, count in zip(self.sides, self.shape[::-1], strict=False)]

    def starts(self, cells: Ints) -> Floats:
        """(p, cells)."""
        points = np.repeat(np.array(self.base)[:, None], len(cells), axis=1)
        places = np.divmod(cells, self.shape[1])[::-1]
        for side, centres, place in zip(self.sides, self.centres, places, strict=False):
            points[side.index] = centres[place]
        return points

    @cached_property
    def _block_centres(self) -> dict[int, Ints]:
        """For each stride, the cell at the centre of each cell's block."""
        rows, columns = self.shape

        def middle(count: int, stride: int) -> Ints:
            return np.minimum(np.arange(count) // stride * stride + stride // 2, count - 1)

        return {
            stride: (middle(rows, stride)[:, None] * columns + middle(columns, stride)).ravel()
            for stride in STRIDES
        }

    @cached_property
    def levels(self) -> list[Ints]:
        """The cells that each level adds, the coarsest level first."""
        levels = []
        seen = np.zeros(self.size, dtype=bool)
        for stride in STRIDES:
            levels.append(np.flatnonzero((self._block_centres[stride] == np.arange(self.size)) & ~seen))
            seen[levels[-1]] = True
        return levels

    def stand_ins(self, tried: Bools) -> tuple[Ints, Ints]:
        """For each cell, the finest block around it whose centre was tried: that centre, and its stride."""
        cells = self._block_centres[STRIDES[0]]
        strides = np.full(self.size, STRIDES[0])
        for stride in STRIDES[1:]:
            centres = self._block_centres[stride]
            # A block's centre waits for its neighbour, or it would show as a speck of a finer level.
            finer = tried[centres] & ((centres != cells) | tried[np.maximum(centres - stride, 0)])
            cells = np.where(finer, centres, cells)
            strides = np.where(finer, stride, strides)
        return cells, strides
