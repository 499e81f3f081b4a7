"""The peaks of a formula as parts that a search can switch on one by one, and put anywhere."""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats
from engine.formula import Formula
from engine.formula.tree.nodes import Node
from engine.peaks import Peak, peaks_of
from engine.peaks.placing import least_shared, shifted_peak
from engine.peaks.recognition import baseline_parameters
from engine.problem import Problem


@dataclass(frozen=True, eq=False)
class Slot:
    """The peaks under one amplitude: one, or the lines of a multiplet. Numbers are parameters' positions."""

    formula: Formula
    peak: Peak  # the first
    height: int
    position: int | None  # None if it cannot be moved alone
    widths: dict[int, float]
    own: list[int]  # in no other part of the model
    shaping: list[int]  # those, and the ones that it shares with other peaks only
    forms: list[int]  # of those, the ones that change only its shape
    partners: list[tuple[Peak, int]]  # the further lines, each with the parameter that sets it apart
    kind: tuple[object, object]  # its shape and its bounds: slots of one kind can exchange their values

    def put(self, points: Floats, centres: Floats, widths: Floats, first: bool = False) -> Floats:
        """`points`, (p, B), with the peak at these places. Only the `first` sets shared widths."""
        plain = self.peak.plain
        points = points.copy()
        points[self.own] = plain.points[self.own]
        stretch = widths / plain.width
        for index, power in self.widths.items():
            if first or index in self.own:
                points[index] = plain.points[index] * stretch**power
        if self.position is None:
            return points
        lean = (plain.centre - self.peak.anchors(plain.points)[0]) * stretch
        for _ in range(2):  # the second mends the rounding of the first, whatever the unit of x
            distance = centres - lean - self.peak.anchors(points)[0]
            points = shifted_peak(self.peak, points, self.position, distance)
        return points

    def width_limits(self, narrowest: float, widest: float) -> dict[int, list[float]]:
        """For each of its width parameters. Where there are several, any one may all but vanish."""
        plain = self.peak.plain
        stretches = np.array([narrowest / (1 if len(self.widths) == 1 else 30), widest]) / plain.width
        return {at: sorted(plain.points[at] * stretches**power) for at, power in self.widths.items()}

    def rough_place(self, points: Floats) -> tuple[Floats, Floats]:
        """The centre and the width, at a small part of the cost of measuring them."""
        plain = self.peak.plain
        stretches = [
            np.abs(points[at] / plain.points[at]) ** (1 / power) for at, power in self.widths.items()
        ]
        stretch = np.mean(stretches, axis=0) if stretches else np.ones(points.shape[1])
        return self.peak.anchors(points)[0], plain.width * stretch


def slots_of(problem: Problem) -> list[Slot]:
    """Empty unless there are several, and each has an amplitude of its own that enters linearly."""
    formula = problem.formula
    movable = problem.feasible.lower < problem.feasible.upper
    if formula is None or len(peaks := peaks_of(formula)) < 2:
        return []
    if not np.ptp(problem.column_matrix):
        return []
    names = formula.parameters
    linear = formula.linear_parameters(np.array(names)[movable].tolist())
    families: dict[int, list[Peak]] = {}
    for peak in peaks:
        heights = [at for at in least_shared(formula, peak.controls.heights) if names[at] in linear]
        if not heights:
            return []
        families.setdefault(heights[0], []).append(peak)
    used = {
        height: [at for peak in family for at in peak.curve.used.tolist()]
        for height, family in families.items()
    }
    in_baseline = {names.index(name) for name in baseline_parameters(formula)}
    slots = []
    for height, (peak, *further) in families.items():
        others = {at for other, indices in used.items() if other != height for at in indices}
        shaping = [at for at in dict.fromkeys(used[height]) if at not in in_baseline]
        own = [at for at in shaping if at not in others]
        if height not in own:
            return []
        own = [at for at in own if movable[at]]
        controls = peak.controls
        position = next((at for at in controls.positions if at in own), None)
        partners = [
            (line, at)
            for line in further
            for at in line.controls.positions
            if at not in controls.positions and movable[at]
        ]
        bounds = tuple((problem.feasible.lower[at], problem.feasible.upper[at]) for at in own)
        shape = tuple(_anonymous(line.root, [names[at] for at in own]) for line in (peak, *further))
        widths = {at: power for at, power in controls.widths.items() if movable[at]}
        placing = {height, *widths, *(at for line in (peak, *further) for at in line.controls.positions)}
        forms = [at for at in shaping if at not in placing]
        slots.append(
            Slot(formula, peak, height, position, widths, own, shaping, forms, partners, (shape, bounds))
        )
    return slots if len(slots) > 1 else []


def _anonymous(node: Node, names: list[str]) -> Node:
    if node.kind == "parameter" and node.text in names:
        return replace(node, text=str(names.index(node.text)))
    return replace(node, children=tuple(_anonymous(child, names) for child in node.children))


def in_order(slots: list[Slot], point: Floats) -> Floats:
    """The same curve, with like peaks from left to right."""
    ordered = point.copy()
    for kind in {slot.kind for slot in slots}:
        like = [slot for slot in slots if slot.kind == kind]
        by_place = sorted(like, key=lambda slot: slot.peak.anchors(point[:, None])[0, 0])
        for slot, source in zip(like, by_place, strict=True):
            ordered[slot.own] = point[source.own]
    return ordered
