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
    """One peak of a fitted curve.

    Attributes
    ----------
    name : str
        What the report calls it.
    group : str or None
        Its group's label.
    centre : Derived
        Where its top is.
    height : Derived
        Its top, above the rest of the model.
    width : Derived
        Its full width at half that height.
    area : Derived
        The area under it.
    """

    name: str
    group: str | None
    centre: Derived
    height: Derived
    width: Derived
    area: Derived


class _Measurer:
    """The four measures ask about the same points in turn, and share the work."""

    def __init__(self, peak: Peak, used: Ints, point: Floats) -> None:
        self.peak = peak
        self.used = used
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
        measurer = self.measurer
        gradient = np.zeros((len(points), 1, 1))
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
    """Find the centre, height, width and area of each peak of a fitted formula.

    Parameters
    ----------
    result : FitResult
        A fit.
    level : float
        The confidence level, between 0 and 1.
    method : {"wald", "bootstrap"}
        How intervals are found. "wald" is the delta method.
    seed : int
        The bootstrap gives the same answer for the same seed.
    resamples : int
        The number of bootstrap refits.
    progress : callable, optional
        Called as ``progress(done, total)`` while the work goes on.
    cancelled : callable, optional
        Asked often. The work ends once it returns True.

    Returns
    -------
    list of MeasuredPeak
        Each peak in each group. A model without peaks has none.

    Examples
    --------
    >>> import engine
    >>> model = "y = A*exp(-(x - c)^2/(2*s^2))"
    >>> table = engine.simulate(model, {"A": 3, "c": 4, "s": 1}, noise=0.001)
    >>> (peak,) = engine.measure_peaks(engine.fit(model, table))
    >>> round(peak.centre.value, 1), round(peak.width.value, 1)
    (4.0, 2.4)
    """
    request = checked_request(level, method, seed, resamples)
    problem = result.problem
    tracker = Progress(progress, cancelled)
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
