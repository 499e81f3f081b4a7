"""A fit as ordinary HoloViews objects, which overlay, take `.opts`, and render with Bokeh or Matplotlib."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple
from typing import Any

import holoviews as hv
import numpy as np

from engine import checks
from engine.arrays import Floats
from engine.errors import InputError
from engine.inference.bands import bands
from engine.landscape.sweep import sweep_problem
from engine.methods import Method, make_method
from engine.peaks import baseline_at, peaks_of
from engine.problem import Problem
from engine.results.result import FitResult
from fitapp.basins import outcomes
from fitapp.basins.grid import GridAxis, StartGrid
from fitapp.basins.minima import UNLISTED, minima_near
from fitapp.fitting.framing import framing_of, plausible_point
from fitapp.fitting.guesses import THINNED_ROWS
from fitapp.formatting.ranges import framed
from fitapp.formatting.styles import INK, group_colour
from fitapp.pictures.contours import below_trials, surface_of
from fitapp.pictures.plane import Plane, free_names, others_in, plane_of
from fitapp.plots.elements import cell_map, curve, dots, sse_map, styled
from fitapp.setups import View

__all__ = ["basins", "fit", "history", "surface"]

Ranges = Mapping[str, Sequence[float]]
_CURVE_POINTS = 400
_PATH_COLOUR = "#d55e00"
_SQUARE = {"aspect": "auto"}  # the figure is square; Matplotlib would draw both parameters to one scale


def fit(result: FitResult) -> hv.Overlay:
    """Plot the data and each group's curve. Without exactly one predictor, plot observed against fitted.

    Parameters
    ----------
    result : FitResult
        A fit.

    Returns
    -------
    holoviews.Overlay
        With any known errors as bars, and each of several peaks.

    Examples
    --------
    >>> import engine
    >>> table = {"S": [1, 2, 4, 8, 16, 32], "rate": [1.7, 2.8, 4.5, 6.1, 7.7, 8.6]}
    >>> result = engine.fit("rate = Vmax*S/(Km + S)", table)
    >>> import fitapp
    >>> len(fitapp.plots.fit(result).Curve)
    1
    """
    problem = result.problem
    response = problem.formula.response_text if problem.formula else "observed"
    if len(problem.columns) != 1:
        points = dots((result.fitted, problem.observed), "fitted value", response, group_colour(0))
        ends = [result.fitted.min(), result.fitted.max()]
        return _flagged(points * curve((ends, ends), "fitted value", response, INK), result)
    ((name, x),) = problem.columns.items()
    grid = np.linspace(x.min(), x.max(), _CURVE_POINTS)
    if x.max() > 0 and x.min() >= 0:  # so that it is smooth on a log axis too
        grid = np.union1d(grid, np.geomspace(x[x > 0].min(), x.max(), _CURVE_POINTS))
    layers = []
    for place, group in enumerate(problem.groups.labels if problem.groups else [None]):
        rows = problem.groups.of_row == place if problem.groups else slice(None)
        colour = group_colour(place)
        heights = bands(result, grid, group=group).fitted
        layers += [
            dots((x[rows], problem.observed[rows]), name, response, colour, label=group or ""),
            curve((grid, heights), name, response, colour),
            *(
                styled(hv.Segments(ends, [name, response, f"{name} end", f"{response} end"]), color=colour)
                for ends in _bars(problem, rows)
            ),
            *(curve((grid, own), name, response, colour, dashed=True) for own in _peaks(result, place, grid)),
        ]
    return _flagged(hv.Overlay(layers), result)


def _bars(problem: Problem, rows: Any) -> list[tuple[Floats, ...]]:
    """The ends of the known errors in y, and of those in x."""
    if problem.sigma is None:
        return []
    x = problem.column_matrix[0, rows]
    y = problem.observed[rows]
    in_y = problem.sigma[rows]
    if (sigma_x := problem.sigma_x) is None:
        return [(x, y - in_y, x, y + in_y)]
    in_x = sigma_x[rows]
    return [(x, y - in_y, x, y + in_y), (x - in_x, y, x + in_x, y)]


def _peaks(result: FitResult, group: int, x: Floats) -> list[Floats]:
    """Each on the baseline, where there are several."""
    formula = result.problem.formula
    groups = result.problem.groups
    if formula is None or len(peaks := peaks_of(formula)) < 2:
        return []
    point = result.point[groups.parameter_index[group]] if groups else result.point
    return [baseline_at(formula, point, x) + peak.values(point, x) for peak in peaks]


def history(result: FitResult) -> hv.Curve:
    """Plot the SSE at the start and after each accepted step.

    Parameters
    ----------
    result : FitResult
        A fit.

    Returns
    -------
    holoviews.Curve
        SSE against iteration.

    Examples
    --------
    >>> import engine
    >>> table = {"S": [1, 2, 4, 8, 16, 32], "rate": [1.7, 2.8, 4.5, 6.1, 7.7, 8.6]}
    >>> result = engine.fit("rate = Vmax*S/(Km + S)", table)
    >>> import fitapp
    >>> len(fitapp.plots.history(result)) == result.iterations + 1
    True
    """
    trace = result.trace
    line = hv.Curve((trace.iteration[trace.accepted], trace.sse[trace.accepted]), "iteration", "SSE")
    return _flagged(styled(line, logy=bool(0 < line["SSE"].min() < line["SSE"].max())), result)


def surface(result: FitResult, ranges: Ranges | None = None) -> hv.Overlay:
    """Plot log10 SSE with the run's path. Without `ranges` it is a profile, where that is quick.

    Parameters
    ----------
    result : FitResult
        A fit.
    ranges : mapping, optional
        ``(low, high)`` for one or two parameters, which become the axes. The others are then at the fit.
        By default the axes and their ranges are those that the app would choose.

    Returns
    -------
    holoviews.Overlay
        The surface and the path.

    Examples
    --------
    >>> import engine
    >>> table = {"S": [1, 2, 4, 8, 16, 32], "rate": [1.7, 2.8, 4.5, 6.1, 7.7, 8.6]}
    >>> result = engine.fit("rate = Vmax*S/(Km + S)", table)
    >>> import fitapp
    >>> plot = fitapp.plots.surface(result, {"Vmax": (5, 15), "Km": (1, 10)})
    >>> [each.name for each in plot.dimensions()[:2]]
    ['Vmax', 'Km']
    """
    plane = below_trials(result.problem, _plane(result, ranges), [result])
    found = surface_of(result.problem, plane, lambda: False)
    names = [axis.name for axis in plane.axes]
    path = result.trace.path[:, plane.indices]
    if found.y is None:
        ground = hv.Curve((found.x, found.heights.ravel()), names, "log10 SSE")
        ground = styled(ground, None, _SQUARE, logx=plane.axes[0].log)
        return _flagged(ground * styled(hv.VLine(path[-1, 0]), color=_PATH_COLOUR), result)
    ground = styled(sse_map(found, names), {"width": 400}, _SQUARE, colorbar=True)
    steps = styled(hv.Path([path], names), color=_PATH_COLOUR, apply_ranges=False)
    stops = styled(hv.Points(path, names), {"size": 6}, color=_PATH_COLOUR, apply_ranges=False)
    return _flagged(ground * steps * stops, result, others_in(result.problem, plane))


def basins(
    result: FitResult, method: str | Method | None = None, ranges: Ranges | None = None
) -> hv.Image | hv.QuadMesh:
    """Map where a method ends from each start. Without `ranges`, the others start where the fit did.

    Parameters
    ----------
    result : FitResult
        A fit.
    method : str or Method, optional
        By default it is the fit's own.
    ranges : mapping, optional
        ``(low, high)`` for one or two parameters, which become the axes. The others are then at the fit.
        By default the axes and their ranges are those that the app would choose.

    Returns
    -------
    holoviews.Image, or holoviews.QuadMesh on a log axis
        Each start in the colour of its outcome. Minimum A is the lowest on the map.

    Examples
    --------
    >>> import engine
    >>> table = {"S": [1, 2, 4, 8, 16, 32], "rate": [1.7, 2.8, 4.5, 6.1, 7.7, 8.6]}
    >>> result = engine.fit("rate = Vmax*S/(Km + S)", table)
    >>> import fitapp
    >>> fitapp.plots.basins(result, "gn", {"Vmax": (5, 15), "Km": (1, 10)}).range("Km")
    (1.0, 10.0)
    """
    plane = _plane(result, ranges)
    problem = result.problem.thinned(THINNED_ROWS)
    others = plane.anchor if ranges else tuple(result.start.values())
    grid = StartGrid(tuple(GridAxis(*astuple(axis)) for axis in plane.axes), others)
    chosen = result.method if method is None else make_method(method)
    ends = sweep_problem(problem, grid.starts(np.arange(grid.size)), chosen, result.stopping).ends
    minimum = np.full(grid.size, UNLISTED)
    if ends.converged.any():
        minima, places = minima_near(problem, ends.points[:, ends.converged])
        lowest = np.argsort([each.sse for each in minima])[: 1 + len(outcomes.MINIMUM_COLOURS)]
        ranks = np.full(len(minima) + 1, UNLISTED)
        ranks[lowest] = range(len(lowest))
        minimum[ends.converged] = ranks[places]
    met, cells = np.unique(outcomes.outcomes_of(ends.stop, minimum), return_inverse=True)
    key = [(kind.title, kind.colour) for kind in outcomes.KINDS] + [
        (f"Minimum {outcomes.letters(rank)}", colour)
        for rank, colour in enumerate((outcomes.BEST_COLOUR, *outcomes.MINIMUM_COLOURS))
    ]
    titles, colours = zip(*(key[outcome] for outcome in met), strict=True)
    across, up = [*((axis.name, axis.low, axis.high) for axis in plane.axes), (" ", 0, 1)][:2]
    names = [across[0], up[0]]
    value = hv.Dimension("outcome", range=(-0.5, len(met) - 0.5))
    cells = cells.reshape(grid.shape)
    logs = [*(axis.log for axis in plane.axes), False][:2]
    if any(logs):
        edges = [axis.values(count + 1) for axis, count in zip(plane.axes, cells.shape[::-1], strict=False)]
        x, y = [*edges, np.linspace(0, 1, len(cells) + 1)][:2]
        image = cell_map((x, y, cells), names, value, logs)
    else:
        image = hv.Image(cells[::-1], names, value, bounds=(across[1], up[1], across[2], up[2]))
    ticks = list(enumerate(titles))
    return styled(
        image,
        {"cticks": ticks, "width": 480},
        {"cbar_ticks": ticks, **_SQUARE},
        cmap=list(colours),
        colorbar=True,
    )


def _plane(result: FitResult, ranges: Ranges | None) -> Plane:
    free = free_names(result.problem) or list(result.params)
    if not np.isfinite(result.point).all():
        raise InputError("This run ended at no finite point, so there is nothing to centre the plot on.")
    if not ranges:
        view = framing_of(result, [result]).filling(View())
        return plane_of(result.problem, plausible_point(result, [result]), view)
    spans = {
        name: framed([result.start[name], result.params[name]], abs(result.params[name])) for name in free
    }
    for name, span in ranges.items():
        checks.choice(name, "free parameter", free, "start")
        if np.shape(span) != (2,) or not (np.isfinite(span).all() and span[0] < span[1]):
            raise InputError(f"The range of {name} must be two finite numbers, the lower first.")
        spans[name] = (span[0], span[1])
    if len(ranges) > 2:
        raise InputError("A plot shows two parameters at most. Give fewer ranges.")
    return plane_of(result.problem, result.point, View(axes=tuple(ranges), ranges=spans, surface="slice"))


def _flagged(plot: Any, result: FitResult, title: str = "") -> Any:
    if not result.converged:
        title = f"Did not converge · {title}" if title else "Did not converge"
    return styled(plot, title=title) if title else plot
