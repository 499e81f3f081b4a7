"""Follows one solution through its rows: the choice of steps, the switches in the rates, and the outputs."""

import math

import numpy as np

from engine.formula.ode_tape import CONSTANTS, INITIAL_SENSITIVITIES, OUTPUT_DERIVATIVES, OUTPUTS
from engine.jit import Vector, compiled
from engine.jit.lanes import LANES, load, repeated, store, weighted
from engine.kernel.integration import Integration
from engine.kernel.ode.interpreter import run_derivatives, run_tape
from engine.kernel.ode.radau import (
    FLOOR,
    LAST,
    NODES,
    attempt_step,
    evaluate_rates,
    interpolated,
    set_basis,
)
from engine.kernel.polling import note_work
from engine.kernel.vectors import clear, copy, fill
from engine.linalg import EPSILON

FINISHED, BROKE_DOWN, OUT_OF_STEPS, _BEGIN_AGAIN = range(4)
# How many points' values a trajectory remembers. Geodesic acceleration asks about four in turn.
REMEMBERED = 4

# A state that falls to this share of its floor has lost digits. That matters if it then grows back, or
# would by this many e-folds, and the integration begins again with a deeper floor.
_LOST = 1e-4
_REGROWTH = 5.0
_DEEPER = 1e-30
# Factors on the length of a step.
_SAFETY = 0.85
_AFTER_FAILURE = 0.3
_MOST_GROWTH = 4.0
_MOST_SHRINKING = 0.05
# Where the rates use the time, the solution may rest before a pulse. At least this many steps look for it.
_LEAST_FORCED_STEPS = 32
# A pulse may also follow hard on the start or a switch. Steps from there begin at this share of the span.
_FIRST_REACH = 1e-6
_REACH_GROWTH = 100.0
# A switch is located to this share of the time, and a state may move by this share of its peak across it.
_SWITCH_WIDTH = 1e-12
_MOST_ACROSS = 1e-6


@compiled
def _write_rows(ode: Integration, stop: int, until: float) -> None:
    """Read the rows up to a time from the present step's polynomial, eight at once."""
    first = len(ode.forcing)
    count = len(ode.rates)
    registers = ode.registers
    while ode.next_row < stop and ode.times[ode.next_row] <= until:
        row = ode.next_row
        width = 0
        for i in range(LANES):
            if row + i < stop and ode.times[row + i] <= until:
                width += 1
            ode.places[i] = ode.times[row + width - 1]
        ode.next_row += width
        store(registers[first + count], 0, load(ode.places, 0) + ode.start_time)
        set_basis(ode, (load(ode.places, 0) - ode.elapsed) / ode.step)
        for i in range(count):
            store(registers[first + i], 0, interpolated(ode, ode.increments[i]) + ode.present[i])
        run_tape(ode, OUTPUTS, False)
        if ode.layers > 1:
            _write_sensitivities(ode, row, width)
        else:
            for i in range(width):
                ode.results[ode.chosen, ode.rows[row + i]] = registers[ode.outputs[ode.shown[row + i], 0], i]


@compiled
def _write_sensitivities(ode: Integration, row: int, width: int) -> None:
    first = len(ode.forcing)
    count = len(ode.rates)
    registers = ode.registers
    run_derivatives(ode, OUTPUT_DERIVATIVES)
    for j in range(first):
        for state in range(count):
            at = (1 + j) * count + state
            store(ode.stage_rates[state], 0, interpolated(ode, ode.increments[at]) + ode.present[at])
        for i in range(width):
            output = ode.outputs[ode.shown[row + i]]
            derivative = registers[output[1 + j], i]
            for state in range(count):
                if ode.stage_rates[state, i] != 0:
                    derivative += registers[output[1 + first + state], i] * ode.stage_rates[state, i]
            ode.results[REMEMBERED + j, ode.rows[row + i]] = derivative if ode.wanted[j] else 0.0


@compiled
def _pass_landmarks(ode: Integration) -> bool:
    """Note which side of each the step ends on. Returns whether any was passed."""
    has_passed = False
    for j in range(len(ode.landmarks)):
        side = ode.registers[ode.landmarks[j], LAST]
        has_passed |= abs(side - ode.sides[j]) > 0
        ode.sides[j] = side
    return has_passed


@compiled
def _look_around(ode: Integration) -> None:
    """Evaluate the rates where the solution stands, and note the switches' positions."""
    clear(ode.increments)
    step = ode.step
    ode.step = 0.0
    ode.last_step = 0.0
    evaluate_rates(ode)
    ode.step = step
    for j in range(len(ode.switches)):
        ode.positions[j] = ode.registers[ode.switches[j], 0]
    _pass_landmarks(ode)


@compiled
def _smooth_stages(ode: Integration, minds_landmarks: bool, minds_zeros: bool) -> int:
    """How many stages come before any switch, landmark or zero of a saturating state.

    With a small K the rate −V·S/(K + S) is the same on both sides of S = 0, so no error shows a leap across.
    """
    for stage in range(LANES):
        if minds_landmarks:
            for j in range(len(ode.landmarks)):
                if abs(ode.registers[ode.landmarks[j], stage] - ode.sides[j]) > 0:
                    return stage
        if minds_zeros:
            for j in range(len(ode.saturating)):
                i = ode.saturating[j] - len(ode.forcing)
                is_present = abs(ode.present[i]) > EPSILON * ode.peaks[i]
                if is_present and ode.increments[i, stage] / ode.present[i] < -1:
                    return stage
        for j in range(len(ode.switches)):
            if abs(ode.registers[ode.switches[j], stage] - ode.positions[j]) > 0:
                return stage
    return LANES


@compiled
def _advance(ode: Integration, stop: int, until: float) -> bool:
    """Take the step. Returns False if a state was let go too soon, because it is about to grow back."""
    count = len(ode.rates)
    is_sound = True
    for i in range(count):
        floor = ode.floors[i] * ode.peaks[i]
        size = abs(ode.present[i] + ode.increments[i, LAST])
        ode.lost[i] |= size < min(_LOST * floor, abs(ode.present[i]))
        regrowth = ode.registers[ode.jacobian[i, i], LAST] * (ode.times[stop - 1] - until)
        # After a switch it may be a new dose that has brought it back.
        is_back = _LOST * size > floor and not len(ode.switches)
        if ode.lost[i] and (is_back or (size < floor and _REGROWTH < regrowth < np.inf)):
            ode.floors[i] *= _DEEPER
            is_sound = False
    _write_rows(ode, stop, until)
    for at in range(ode.layers * count):
        ode.present[at] += ode.increments[at, LAST]
        ode.peaks[at] = max(ode.peaks[at], abs(ode.present[at]))
        copy(ode.increments[at], ode.last_increments[at])
    ode.elapsed = until
    ode.last_step = ode.step
    return is_sound


@compiled
def _cross_switch(ode: Integration, stop: int, width: float) -> bool:
    """By a step of Euler's that is too short to matter. Returns whether it was."""
    _look_around(ode)
    ode.step = width
    is_slight = True
    for i in range(len(ode.rates)):
        change = width * ode.registers[ode.rates[i], 0]
        is_slight &= abs(change) <= (_MOST_ACROSS * ode.peaks[i] if ode.present[i] != 0 else np.inf)
        store(ode.increments[i], 0, weighted(load(ode.method[NODES], 0), repeated(change)))
    if is_slight:
        _advance(ode, stop, ode.elapsed + width)
        _look_around(ode)
    return is_slight


@compiled
def _drop_remnants(ode: Integration) -> None:
    """What is left of a state may dip below zero, where Xⁿ is undefined."""
    count = len(ode.rates)
    for i in range(count):
        if 0 < abs(ode.present[i]) < FLOOR * ode.floors[i] * ode.peaks[i]:
            ode.last_step = 0.0
            for at in range(i, ode.layers * count, count):
                ode.present[at] = 0.0


@compiled
def _follow(ode: Integration, first: int, stop: int) -> int:
    count = len(ode.rates)
    end = ode.times[stop - 1]
    nodes = ode.method[NODES]
    for at in range(ode.layers * count):
        is_wanted = at < count or ode.wanted[at // count - 1] != 0
        ode.present[at] = ode.registers[ode.initial[at // count, at % count], 0] if is_wanted else 0.0
        ode.peaks[at] = abs(ode.present[at])
        ode.lost[at % count] = 0
    ode.elapsed = 0.0
    ode.step = 1.0
    ode.next_row = first
    _look_around(ode)
    _write_rows(ode, stop, 0.0)
    opening = ode.times[min(ode.next_row, stop - 1)]
    step = opening
    switch_by = np.inf
    growth = _MOST_GROWTH
    longest = end / _LEAST_FORCED_STEPS if ode.is_forced else end
    first_reach = _FIRST_REACH * end if ode.is_forced else end
    reach = first_reach
    while ode.next_row < stop:
        ode.steps += 1
        if ode.steps > ode.max_steps:
            return OUT_OF_STEPS
        note_work(ode.polling, 10 * LANES * (len(ode.tape) + ode.layers * count * (count + 10)))
        until = min(ode.elapsed + min(step, reach), end, switch_by)
        ode.step = until - ode.elapsed
        error = attempt_step(ode)
        width = _SWITCH_WIDTH * max(ode.elapsed, opening) + 4 * EPSILON * abs(ode.start_time)
        if math.isnan(error):
            smooth = LANES
            factor = _AFTER_FAILURE
        else:
            smooth = _smooth_stages(ode, ode.step > 2 * first_reach, ode.step > width)
            factor = _SAFETY / np.sqrt(np.sqrt(np.sqrt(error)))  # the error goes as h⁸
        hoped = step
        step = ode.step * max(min(factor, growth), _MOST_SHRINKING)
        if error <= 1 and smooth == LANES:
            has_passed = _pass_landmarks(ode)
            if not _advance(ode, stop, until):
                return _BEGIN_AGAIN
            if until >= switch_by:
                switch_by = np.inf
            growth = _MOST_GROWTH
            if reach < min(hoped, longest):
                step = hoped
                ode.last_step = 0.0
            reach = min(_REACH_GROWTH * reach, longest)
            if has_passed:
                step = max(until, opening)
                switch_by = np.inf
                reach = first_reach
                ode.last_step = 0.0
            continue
        growth = 1.0
        if math.isnan(error):
            _drop_remnants(ode)
        if smooth < LANES:
            switch_by = ode.elapsed + nodes[smooth] * ode.step
            step = ode.step * (nodes[smooth - 1] if smooth else nodes[0] / 2)
        if len(ode.switches) and ode.step <= width and (smooth < LANES or math.isnan(error)):
            if not _cross_switch(ode, stop, width):
                return BROKE_DOWN
            step = max(ode.elapsed, opening)
            switch_by = np.inf
            reach = first_reach
        elif smooth < LANES:
            step = max(step, width / 2)
            switch_by = max(switch_by, ode.elapsed + width / 2)
        elif not step > EPSILON * (4 * ode.elapsed + EPSILON * min(opening, first_reach)):
            return BROKE_DOWN
    return FINISHED


@compiled
def integrate(ode: Integration, trajectory: int, point: Vector, with_sensitivities: bool) -> int:
    """Fills the trajectory's rows of `results`, with NaN for any not reached. Returns how it ended."""
    first = ode.trajectory_starts[trajectory]
    stop = ode.trajectory_starts[trajectory + 1]
    count = len(ode.rates)
    for j in range(len(point)):
        fill(point[j], ode.registers[j])
    for j in range(len(ode.constants[trajectory])):
        fill(ode.constants[trajectory, j], ode.registers[len(point) + count + 1 + j])
    run_tape(ode, CONSTANTS, False)
    run_derivatives(ode, INITIAL_SENSITIVITIES)
    fill(FLOOR, ode.floors)
    ode.layers = 1 + len(point) if with_sensitivities else 1
    ode.steps = 0
    outcome = _BEGIN_AGAIN
    while outcome == _BEGIN_AGAIN:
        outcome = _follow(ode, first, stop)
    for row in range(ode.next_row, stop):
        for j in range(len(point) if with_sensitivities else 1):
            ode.results[REMEMBERED + j if with_sensitivities else ode.chosen, ode.rows[row]] = np.nan
    return outcome
