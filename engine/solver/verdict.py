"""The ordinary verdict. Most runs end where J has full rank and the Gauss-Newton model promises nothing more.

The others are doubtful, and end_points.py examines them before they come back here.
"""

import math

import numpy as np

from engine.jit import compiled
from engine.kernel import Run
from engine.kernel.linalg.qr import add_row_multiple, forward_substitute, gradient_of, row_dot, squared_change
from engine.kernel.residuals.blocks import block_residuals
from engine.kernel.stepping.feasible_steps import is_blocked, is_touching, move, solve
from engine.kernel.stepping.linear_model import evaluate_trial, sse_at
from engine.kernel.stepping.stop_tests import is_resolved, negligible_drop
from engine.kernel.stops import (
    CONVERGED_GRADIENT,
    CONVERGED_KINK,
    CONVERGED_PRECISION,
    DETERMINED,
    DIVERGED,
    NO_DECREASE,
    PLATEAU,
    ROUNDING,
    SINGULAR,
)
from engine.kernel.vectors import copy, copy_matrix, dot, nonzero_or_one, scale

# A parameter that has grown by this factor, in a direction that SSE no longer feels, is running off.
GROWTH = 100.0
# The same for one that is suspect only for its size, and for SSE itself.
GREAT_GROWTH = GROWTH**2
# A parameter whose whole journey changed the residuals by less than this share of them has not moved.
UNMOVED = 1e-10
# Residuals within this many rounding errors of zero are an exact fit, for looking ahead and for saturation.
_EXACT_FOR_LOOKING = 1e3
_EXACT_FOR_SATURATION = 1e6
# The look ahead is this share of a negligible step, and a kink's far side may be this much steeper.
_LOOK_SHARE = 0.3
_STEEPEST_KINK = 1e3
# Saturation is suspected where a step of this share of a parameter promises under this share of SSE.
_LONG_STEP = 1e-6
_TINY_PROMISE = 1e-9
_NO_PROMISE = 1e-12
# The test is a step this many times as long, whose effect must lie between these multiples of the forecast.
_STRETCH = 10.0
_LEAST_EFFECT = 0.6
_MOST_EFFECT = 3.0


@compiled
def _is_regular(run: Run) -> bool:
    """J has full rank, and no distant constraint cuts the step short."""
    regular = not run.singular
    for row in range(len(run.holding)):
        regular &= not run.holding[row] or is_touching(run, row)
    return regular


@compiled
def _may_be_on_ridge(run: Run) -> bool:
    """A symmetric start can hold a parameter on a ridge. One that a bound holds is no such case."""
    for j in range(len(run.factor)):
        at = run.feasible.independent[j]
        if ((run.point[at] - run.start[at]) * run.column_norms[j]) ** 2 <= UNMOVED**2 * run.sse:
            held = False
            for row in range(len(run.feasible.bounded)):
                held |= run.holding[row] != 0 and run.feasible.bounded[row] == at
            if not held:
                return True
    return run.method.suspects_saddles


@compiled
def is_doubtful(run: Run) -> bool:
    if run.stop == SINGULAR:
        for j in range(len(run.factor)):
            at = run.feasible.independent[j]
            if abs(run.point[at]) > GREAT_GROWTH * nonzero_or_one(abs(run.start[at])):
                run.stop = DIVERGED
    stalled = run.stop == ROUNDING or run.stop == NO_DECREASE
    if not (stalled or run.stop < DETERMINED):
        return False
    if not _is_regular(run) or _may_be_on_ridge(run):
        return True
    if stalled and run.promised_drop <= negligible_drop(run) and is_resolved(run):
        run.stop = CONVERGED_PRECISION
    return run.stop > DETERMINED


@compiled
def confirm(run: Run) -> None:
    """The checks that need more than derivatives."""
    stalled = run.stop == ROUNDING or run.stop == NO_DECREASE
    inexact = run.promised_drop > 0 and run.sse > (_EXACT_FOR_LOOKING * run.rounding_error) ** 2
    if inexact and _is_regular(run):
        if run.stop < DETERMINED and run.stop != CONVERGED_GRADIENT and _is_at_edge(run):
            run.stop = ROUNDING
        elif stalled and run.model.has_kinks and _gradients_cancel(run):
            run.stop = CONVERGED_KINK
    if run.stop < DETERMINED and run.stop != CONVERGED_KINK and _is_saturated(run):
        run.stop = PLATEAU
    # Only a method that takes every step can end far above its start.
    lost = run.stop == ROUNDING or run.stop == SINGULAR or run.stop == PLATEAU
    if lost and run.sse > GREAT_GROWTH * run.start_sse:
        run.stop = DIVERGED


@compiled
def _look_ahead(run: Run) -> None:
    """Put the trial's point a very short way downhill."""
    scale(_LOOK_SHARE * np.sqrt(negligible_drop(run) / run.promised_drop), run.full_step, run.step)
    move(run, run.step, run.trial.point)


@compiled
def _is_at_edge(run: Run) -> bool:
    """At the edge of a square root's domain the slope is infinite, so the step left is tiny."""
    _look_ahead(run)
    return not math.isfinite(sse_at(run, run.trial.point))


@compiled
def _gradients_cancel(run: Run) -> bool:
    """At a kink there is no gradient, but some mixture of those on the two sides may promise nothing."""
    size = len(run.factor)
    mixed = run.scratch.factor
    there = run.scratch.vector
    _look_ahead(run)
    evaluate_trial(run, np.inf)
    gradient_of(run.trial.factor, there)
    scale(0.5, there, there)
    forward_substitute(run.factor, there)  # what z would be, for the far side's gradient
    along = 0.0
    square = 0.0
    for k in range(size):
        gap = there[k] - run.factor[k, size]
        along = along + run.factor[k, size] * gap
        square = square + gap * gap
    copy_matrix(run.factor, mixed)
    for k in range(size):
        mixed[k, size] += (there[k] - mixed[k, size]) * min(max(-along / square, 0.0), 1.0)
    moderate = square > 0 and dot(there, there) <= _STEEPEST_KINK * run.sse
    solve(run, mixed, run.step)
    return moderate and squared_change(mixed, run.step) <= negligible_drop(run) and is_resolved(run)


@compiled
def _is_saturated(run: Run) -> bool:
    """Where a sigmoid has saturated, the residuals left are those that no step can reach.

    The promised drop is then tiny although the step is long. At a minimum, ten such steps change the
    residuals ten times as much as one; here they do not.
    """
    long = False
    for j in range(len(run.factor)):
        long |= abs(run.full_step[j]) > _LONG_STEP * abs(run.point[run.feasible.independent[j]])
    inexact = run.sse > (_EXACT_FOR_SATURATION * run.rounding_error) ** 2
    if not (long and inexact and 0 < run.promised_drop <= _TINY_PROMISE * run.sse):
        return False
    expected = max(_STRETCH * np.sqrt(run.promised_drop), _EXACT_FOR_LOOKING * run.rounding_error)
    scale(expected / np.sqrt(run.promised_drop), run.full_step, run.step)
    if is_blocked(run, run.step):
        return False
    move(run, run.step, run.trial.point)
    square = 0.0
    change = run.block.second_directional
    residuals = run.block.system[len(run.factor)]
    for block in range(len(run.data.blocks)):
        block_residuals(run, block, run.point)
        copy(residuals, change)
        block_residuals(run, block, run.trial.point)
        add_row_multiple(-1.0, residuals, run.block.width, change)
        square += row_dot(change, change, run.block.width)
    effect = np.sqrt(square) / expected
    # Only a smooth formula is sure not to change by more; a function may be noisy.
    excessive = (
        run.model.is_smooth and _MOST_EFFECT < effect < np.inf and run.promised_drop <= _NO_PROMISE * run.sse
    )
    return effect < _LEAST_EFFECT or excessive
