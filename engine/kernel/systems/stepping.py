"""Follows one solution through its rows: the choice of steps, the switches in the rates, and the outputs."""

import math

import numpy as np

from engine.formula.system_tape import CONSTANTS, INITIAL_SLOPES, OUTPUT_SLOPES, OUTPUTS
from engine.kernel.machine import Vector, call, compiled
from engine.kernel.machine.lanes import LANES, load, repeated, store, weighted
from engine.kernel.systems.integration import Integration, run_slopes, run_tape
from engine.kernel.systems.radau import (
    FLOOR,
    LAST,
    NODES,
    attempt_step,
    evaluate_rates,
    interpolated,
    set_basis,
)
from engine.kernel.vectors import clear, copy, fill
from engine.linalg import EPSILON

FINISHED, BROKE_DOWN, OUT_OF_STEPS, _BEGIN_AGAIN = range(4)
# How many points' values a course remembers. Geodesic acceleration asks about four in turn.
REMEMBERED = 4

# A state that falls to this share of its floor has lost digits. That matters if it then grows back, or
# would by this many e-folds, and the integration begins again with a deeper floor.
_LOST, _REGROWTH, _DEEPER = 1e-4, 5.0, 1e-30
_SAFETY, _MOST_GROWTH, _MOST_SHRINKING = 0.85, 4.0, 0.05
# Where the rates use the time, the solution may rest before a pulse. At least this many steps look for it.
_LEAST_FORCED_STEPS = 32
# A pulse may also follow hard on the start or a switch. Steps from there begin at this share of the span.
_FIRST_REACH, _REACH_GROWTH = 1e-6, 100.0
# A switch is located to this share of the time, and a state may move by this share of its peak across it.
_SWITCH_WIDTH, _MOST_ACROSS = 1e-12, 1e-6


@compiled
def _write_rows(ode: Integration, stop: int, until: float) -> None:
    """Read the rows up to a time from the present step's polynomial, eight at once."""
    first, count, registers = len(ode.forcing), len(ode.rates), ode.registers
    while ode.next_row < stop and ode.times[ode.next_row] <= until:
        row, width = ode.next_row, 0
        for i in range(LANES):
            width += row + i < stop and ode.times[row + i] <= until
            ode.places[i] = ode.times[row + width - 1]
        ode.next_row += width
        store(registers[first + count], 0, load(ode.places, 0) + ode.start_time)
        set_basis(ode, (load(ode.places, 0) - ode.elapsed) / ode.step)
        for i in range(count):
            store(registers[first + i], 0, interpolated(ode, ode.increments[i]) + ode.present[i])
        run_tape(ode, OUTPUTS, False)
        if ode.layers > 1:
            _write_slopes(ode, row, width)
        for i in range(width if ode.layers == 1 else 0):
            ode.results[ode.chosen, ode.rows[row + i]] = registers[ode.outputs[ode.shown[row + i], 0], i]


@compiled
def _write_slopes(ode: Integration, row: int, width: int) -> None:
    first, count, registers = len(ode.forcing), len(ode.rates), ode.registers
    run_slopes(ode, OUTPUT_SLOPES)
    for j in range(first):
        for state in range(count):
            at = (1 + j) * count + state
            store(ode.stage_rates[state], 0, interpolated(ode, ode.increments[at]) + ode.present[at])
        for i in range(width):
            output = ode.outputs[ode.shown[row + i]]
            slope = registers[output[1 + j], i]
            for state in range(count):
                if ode.stage_rates[state, i] != 0:
                    slope += registers[output[1 + first + state], i] * ode.stage_rates[state, i]
            ode.results[REMEMBERED + j, ode.rows[row + i]] = slope if ode.wanted[j] else 0.0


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
    step, ode.step, ode.last_step = ode.step, 0.0, 0.0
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
        for j in range(len(ode.landmarks) if minds_landmarks else 0):
            if abs(ode.registers[ode.landmarks[j], stage] - ode.sides[j]) > 0:
                return stage
        for j in range(len(ode.saturating) if minds_zeros else 0):
            i = ode.saturating[j] - len(ode.forcing)
            if (
                abs(ode.present[i]) > EPSILON * ode.peaks[i]
                and ode.increments[i, stage] / ode.present[i] < -1
            ):
                return stage
        for j in range(len(ode.switches)):
            if abs(ode.registers[ode.switches[j], stage] - ode.positions[j]) > 0:
                return stage
    return LANES


@compiled
def _advance(ode: Integration, stop: int, until: float) -> bool:
    """Take the step. Returns False if a state was let go too soon, because it is about to grow back."""
    count, is_sound = len(ode.rates), True
    for i in range(count):
        floor, size = ode.floors[i] * ode.peaks[i], abs(ode.present[i] + ode.increments[i, LAST])
        ode.lost[i] |= size < min(_LOST * floor, abs(ode.present[i]))
        regrowth = ode.registers[ode.jacobian[i, i], LAST] * (ode.times[stop - 1] - until)
        # After a switch it may be a new dose that has brought it back.
        is_back = _LOST * size > floor and not len(ode.switches)
        if ode.lost[i] and (is_back or (size < floor and _REGROWTH < regrowth < np.inf)):
            ode.floors[i], is_sound = ode.floors[i] * _DEEPER, False
    _write_rows(ode, stop, until)
    for at in range(ode.layers * count):
        ode.present[at] += ode.increments[at, LAST]
        ode.peaks[at] = max(ode.peaks[at], abs(ode.present[at]))
        copy(ode.increments[at], ode.last_increments[at])
    ode.elapsed, ode.last_step = until, ode.step
    return is_sound


@compiled
def _cross_switch(ode: Integration, stop: int, width: float) -> bool:
    """By a step of Euler's that is too short to matter. Returns whether it was."""
    _look_around(ode)
    ode.step, is_slight = width, True
    for i in range(len(ode.rates)):
        change = width * ode.registers[ode.rates[i], 0]
        is_slight &= abs(change) <= (_MOST_ACROSS * ode.peaks[i] if ode.present[i] != 0 else np.inf)
        store(ode.increments[i], 0, weighted(load(ode.method[NODES], 0), repeated(change)))
    if is_slight:
        _advance(ode, stop, ode.elapsed + width)
        _look_around(ode)
    return is_slight


@compiled
def _note_step(ode: Integration) -> None:
    count = len(ode.rates)
    ode.work += 10 * LANES * (len(ode.tape) + ode.layers * count * (count + 10))
    if ode.work >= ode.work_between_polls:
        ode.work = 0
        call(ode.poll, ode)


@compiled
def _follow(ode: Integration, first: int, stop: int) -> int:
    count, end, nodes = len(ode.rates), ode.times[stop - 1], ode.method[NODES]
    for at in range(ode.layers * count):
        is_wanted = at < count or ode.wanted[at // count - 1] != 0
        ode.present[at] = ode.registers[ode.initial[at // count, at % count], 0] if is_wanted else 0.0
        ode.peaks[at], ode.lost[at % count] = abs(ode.present[at]), 0
    ode.elapsed, ode.step, ode.next_row = 0.0, 1.0, first
    _look_around(ode)
    _write_rows(ode, stop, 0.0)
    opening = ode.times[min(ode.next_row, stop - 1)]
    step, switch_by, growth = opening, np.inf, _MOST_GROWTH
    longest = end / _LEAST_FORCED_STEPS if ode.is_forced else end
    reach = first_reach = _FIRST_REACH * end if ode.is_forced else end
    while ode.next_row < stop:
        ode.steps += 1
        if ode.steps > ode.max_steps:
            return OUT_OF_STEPS
        _note_step(ode)
        until = min(ode.elapsed + min(step, reach), end, switch_by)
        ode.step = until - ode.elapsed
        error = attempt_step(ode)
        width = _SWITCH_WIDTH * max(ode.elapsed, opening) + 4 * EPSILON * abs(ode.start_time)
        smooth = (
            LANES if math.isnan(error) else _smooth_stages(ode, ode.step > 2 * first_reach, ode.step > width)
        )
        # The error goes as h⁸.
        factor = 0.3 if math.isnan(error) else _SAFETY / np.sqrt(np.sqrt(np.sqrt(error)))
        hoped, step = step, ode.step * max(min(factor, growth), _MOST_SHRINKING)
        if error <= 1 and smooth == LANES:
            has_passed = _pass_landmarks(ode)
            if not _advance(ode, stop, until):
                return _BEGIN_AGAIN
            switch_by, growth = switch_by if until < switch_by else np.inf, _MOST_GROWTH
            if reach < min(hoped, longest):
                step, ode.last_step = hoped, 0.0
            reach = min(_REACH_GROWTH * reach, longest)
            if has_passed:
                step, switch_by, reach, ode.last_step = max(until, opening), np.inf, first_reach, 0.0
            continue
        growth = 1.0
        for i in range(
            count if math.isnan(error) else 0
        ):  # a remnant may dip below zero, where Xⁿ is undefined
            if 0 < abs(ode.present[i]) < FLOOR * ode.floors[i] * ode.peaks[i]:
                for at in range(i, ode.layers * count, count):
                    ode.present[at] = ode.last_step = 0.0
        if smooth < LANES:
            switch_by = ode.elapsed + nodes[smooth] * ode.step
            step = ode.step * (nodes[smooth - 1] if smooth else nodes[0] / 2)
        if len(ode.switches) and ode.step <= width and (smooth < LANES or math.isnan(error)):
            if not _cross_switch(ode, stop, width):
                return BROKE_DOWN
            step, switch_by, reach = max(ode.elapsed, opening), np.inf, first_reach
        elif smooth < LANES:
            step = max(step, width / 2)
            switch_by = max(switch_by, ode.elapsed + width / 2)
        elif not step > EPSILON * (4 * ode.elapsed + EPSILON * min(opening, first_reach)):
            return BROKE_DOWN
    return FINISHED


@compiled
def integrate(ode: Integration, course: int, point: Vector, with_slopes: bool) -> int:
    """Fills the course's rows of `results`, with NaN for those that are not reached. Returns how it ended."""
    first, stop, count = ode.course_starts[course], ode.course_starts[course + 1], len(ode.rates)
    for j in range(len(point)):
        fill(point[j], ode.registers[j])
    for j in range(len(ode.constants[course])):
        fill(ode.constants[course, j], ode.registers[len(point) + count + 1 + j])
    run_tape(ode, CONSTANTS, False)
    run_slopes(ode, INITIAL_SLOPES)
    fill(FLOOR, ode.floors)
    ode.layers, ode.steps, outcome = 1 + len(point) if with_slopes else 1, 0, _BEGIN_AGAIN
    while outcome == _BEGIN_AGAIN:
        outcome = _follow(ode, first, stop)
    for row in range(ode.next_row, stop):
        for j in range(len(point) if with_slopes else 1):
            ode.results[REMEMBERED + j if with_slopes else ode.chosen, ode.rows[row]] = np.nan
    return outcome
