"""The centre, height, width and area of each peak of a fitted formula, as derived quantities."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.arrays import Floats, Ints
from engine.inference.derived import Derived, checked_request, derived_from
from engine.inference.levels import Progress
from engine.inference.solution import Solution
from engine.peaks import Peak, peak_names, peaks_of
from engine.peaks.outline import MEASURES, Outline

_NO_PEAK = "At the fitted values this term is not a peak."
_UNEVEN = "At the fitted values this term does not fall steadily from one top, so look at its curve."
_BEYOND = "The data end before this peak has fallen to half its height, so it rests on the model's shape."


@dataclass(frozen=True)
class MeasuredPeak:
    """`centre` is where the top is, `height` is above the rest of the model, and `width` is the FWHM."""

    name: str
    group: str | None
    centre: Derived
    height: Derived
    width: Derived
    area: Derived


class _Measurer:
    """The four measures ask about the same points in turn, and share the work."""

    def __init__(self, peak: Peak, used: Ints, point: Floats) -> None:
        self.peak, self.used = peak, used
        self.fitted = peak.outline(point[used, None])
        self._last = self.fitted

    def outline(self, points: Floats) -> Outline:
        if not np.array_equal(points[self.used], self._last.points, equal_nan=True):
            self._last = self.peak.outline(points[self.used])
        return self._last

    @cached_property
    def gradients(self) -> Floats:
        return self.fitted.gradients()


@dataclass(frozen=True)
class _Measure:
    measurer: _Measurer
    name: str

    def values(self, points: Floats, columns: object) -> Floats:
        return getattr(self.measurer.outline(points), self.name)[None]

    def values_and_gradient(self, points: Floats, columns: object) -> tuple[Floats, Floats]:
        """Asked only at the fitted point."""
        measurer, gradient = self.measurer, np.zeros((len(points), 1, 1))
        gradient[measurer.used[measurer.peak.curve.used], 0] = measurer.gradients[MEASURES.index(self.name)]
        return getattr(measurer.fitted, self.name)[None], gradient


def measure_peaks(
    result: Solution,
    level: float = 0.95,
    method: str = "wald",
    *,
    seed: int = 0,
    resamples: int = 2000,
    progress: Callable[[int, int], object] | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> list[MeasuredPeak]:
    """Each peak of the formula in each group, with the options of `derive`. Other models have none."""
    request = checked_request(level, method, seed, resamples)
    problem, tracker = result.problem, Progress(progress, cancelled)
    if problem.formula is None or not (peaks := peaks_of(problem.formula)):
        return []
    groups = problem.groups
    labels: tuple[str | None, ...] = groups.labels if groups else (None,)
    indices = groups.parameter_index if groups else [np.arange(len(problem.names))]
    found: list[MeasuredPeak] = []
    for label, used, (columns, _) in zip(labels, indices, problem.columns_by_group, strict=True):
        x = columns[problem.formula.predictors[0]]
        for name, peak in zip(peak_names(problem.formula), peaks, strict=True):
            if cancelled and cancelled():
                return found
            measurer = _Measurer(peak, used, result.point)
            measures = [
                derived_from(result, f"{each} of {name}", _Measure(measurer, each), request, tracker)
                for each in MEASURES
            ]
            if np.isnan(measurer.fitted.height[0]):
                measures = [replace(each, notes=(_NO_PEAK,)) for each in measures]
            elif not measurer.fitted.is_single[0]:
                measures = [replace(each, notes=(*each.notes, _UNEVEN)) for each in measures]
            elif measurer.fitted.left[0] < x.min() or measurer.fitted.right[0] > x.max():
                measures = [replace(each, notes=(*each.notes, _BEYOND)) for each in measures]
            found.append(MeasuredPeak(name, label, *measures))
    return found
