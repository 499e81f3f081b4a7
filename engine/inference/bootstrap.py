"""The residual bootstrap: the fitted curve plus resampled residuals, refitted as one batch.

Plain percentile intervals are too short in small samples, for two reasons that are both mended here.
Residuals are smaller than errors, so they are scaled by √(n/dof). And the scatter is itself uncertain,
so each resample is scaled by √(dof/χ²), which turns a normal spread into Student's.
Counts are drawn afresh from the fitted curve, and errors in x are drawn beside those in y.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from engine import checks
from engine.arrays import Bools, Floats
from engine.errors import InputError
from engine.inference.counts import draw_counts
from engine.inference.levels import NO_SCATTER, Progress, why_no_interval
from engine.inference.propagation import fixed_parameters, independent_parts, natural_sizes
from engine.inference.row_weights import expand_frequencies, precision_of
from engine.inference.solution import Solution
from engine.kernel.bridge.evaluation import weighted_sum_at
from engine.methods import GeodesicLevenbergMarquardt, LevenbergMarquardt
from engine.problem import Problem
from engine.solver.runs import EndPoints, run_batch
from engine.stopping import CODE, Stop, Stopping

MAX_RESAMPLES = 1_000_000
# The sampling error of a limit is a few hundredths of a standard error, so more digits would be wasted.
_STOPPING = Stopping(max_iterations=100, sse_tolerance=1e-9, gradient_tolerance=1e-5)
# The last resamples of each fit, by seed and number: parameters and derived quantities share them.
_KEPT: WeakKeyDictionary[Solution, dict[tuple[int, int], tuple[Floats, Bools]]] = WeakKeyDictionary()


def checked_resampling(seed: int, resamples: int, level: float) -> tuple[int, int]:
    resamples = checks.whole(resamples, "resamples", 1, MAX_RESAMPLES)
    if resamples < (needed := math.ceil(2 / (1 - level) - 1e-6)):
        raise InputError(
            f"{resamples:,} resamples cannot place the limits of a {100 * level:g}% interval. "
            f"Use {needed:,} at the very least, and many more if you can.",
            topic="method",
        )
    return checks.whole(seed, "seed", 0), resamples


def _errors(
    problem: Problem, residuals: Floats, dof: float, random: np.random.Generator, *shape: int
) -> Floats:
    """Errors of rows of unit weight. The last axis is that of the resamples."""
    if problem.sigma is not None and problem.loss is None:
        return random.standard_normal(shape)
    shares = None if problem.frequencies is None else problem.frequencies / problem.count
    # Random signs make the errors fair, where centring would shrink them or be dragged by outliers.
    errors = random.choice(residuals, shape, p=shares) * random.choice([-1.0, 1.0], shape)
    return errors * np.sqrt(problem.count / random.chisquare(dof, shape[-1]))


def _refits(result: Solution, random: np.random.Generator, resamples: int) -> Iterator[EndPoints]:
    # Least squares sees only the mean of a repeated row. A robust loss sees each repeat.
    problem = result.problem if result.problem.loss is None else expand_frequencies(result.problem)
    point = result.point[:, None]
    on_curve = weighted_sum_at(problem, result.point)
    curve = on_curve.fitted(point)
    residuals = on_curve.standardised(result.point)
    weights = (precision_of(problem) if problem.root_weights is None else problem.root_weights)[:, None]
    width = problem.chunk_size if problem.formula else min(problem.chunk_size, 100)
    if problem.uncertain_x is not None:  # a batch shares its x
        width = 1
    for done in range(0, resamples, width):
        count = min(width, resamples - done)
        if problem.has_counts:
            observed = draw_counts(np.repeat(curve * weights**2, count, axis=1), random) / weights**2
        elif (x := problem.uncertain_x) is None:
            observed = curve + _errors(problem, residuals, result.dof, random, len(curve), count) / weights
        else:
            in_y, in_x = _errors(problem, residuals, result.dof, random, 2, len(curve), 1) / weights
            moved = on_curve.columns[x] + problem.x_ratios * in_x[:, 0]
            # An x that falls where the model is undefined could not have been fitted, so it stays put.
            defined = np.isfinite(replace(problem, columns={**problem.columns, x: moved}).fitted(point)[:, 0])
            columns = {**problem.columns, x: np.where(defined, moved, on_curve.columns[x])}
            problem = replace(problem, columns=columns)
            observed = curve + in_y
        refit = partial(run_batch, problem, stopping=_STOPPING)
        ends = refit(
            np.repeat(point, count, axis=1), LevenbergMarquardt(initial_damping=1e-6), observed=observed
        )
        # Geodesic steps cost more, and pay only in the curved valleys where plain ones crawl.
        if (slow := np.flatnonzero(ends.stop == CODE[Stop.ITERATION_LIMIT])).size:
            ends.fill(
                slow, refit(ends.points[:, slow], GeodesicLevenbergMarquardt(), observed=observed[:, slow])
            )
        yield ends


def resampled_points(result: Solution, seed: int, resamples: int, progress: Progress) -> tuple[Floats, Bools]:
    """The refitted parameters, and whether the refit of each converged, both (p, B)."""
    if kept := _KEPT.get(result, {}).get((seed, resamples)):
        progress.report(resamples, resamples)
        return kept
    random = np.random.default_rng(seed)
    parts = independent_parts(result)
    points = np.full((len(result.point), resamples), np.nan)
    converged = np.ones(points.shape, dtype=bool)
    progress.report(0, resamples)
    for number, (part, used) in enumerate(parts):
        if why_no_interval(part):
            continue
        done = 0
        for ends in _refits(part, random, resamples):
            members = slice(done, done + len(ends.sse))
            done = members.stop
            points[used, members] = ends.points
            converged[used, members] = ends.converged
            progress.report((number * resamples + done) // len(parts), resamples)
    _KEPT[result] = {(seed, resamples): (points, converged)}
    return points, converged


@np.errstate(invalid="ignore")
def percentile_limits(values: Floats, converged: Bools, best: Floats, sizes: Floats, level: float) -> Floats:
    """(m, 2) from (m, B). Dropping a refit that ran away would shorten the interval, so it counts as ±∞."""
    moves = values - best[:, None]
    ran_away = abs(moves) > np.where(converged, 1e6, 1e2) * sizes[:, None]
    ordered = np.sort(np.where(ran_away, np.copysign(np.inf, moves), values), axis=1)
    rank = max(int((values.shape[1] + 1) * (1 - level) / 2 + 1e-9), 1)
    return ordered[:, [rank - 1, -rank]]


def failure_notes(converged: Bools) -> list[str]:
    failed = int((~converged).any(axis=0).sum())
    note = f"{failed:,} of {converged.shape[1]:,} refits did not converge. Each counts where it stopped."
    return [note] if failed else []


def bootstrap_limits(
    result: Solution, level: float, seed: int, resamples: int, progress: Progress
) -> tuple[Floats, list[str]]:
    names = np.array(result.problem.names)
    feasible = result.problem.feasible
    points, converged = resampled_points(result, seed, resamples, progress)
    sizes = np.maximum(natural_sizes(result), abs(result.point))
    limits = percentile_limits(points, converged, result.point, sizes, level)
    limits = np.clip(limits, feasible.lower[:, None], feasible.upper[:, None])
    notes = failure_notes(converged)
    if np.isnan(points).any():
        notes.append(NO_SCATTER)
    # A refit stays near its start along a direction that the data cannot see, which would look precise.
    if (unseen := result.uncertainty.unidentified).any():
        notes.append(f"The data do not determine {checks.listed(names[unseen])}. Try the profile interval.")
    limits[unseen | fixed_parameters(result.problem)] = np.nan
    return limits, notes
