"""One step: the increments Z at the eight nodes solve DZ = hf(y + Z), where D differentiates a polynomial.

Newton's iteration for them has the matrix D − hJ, which D's eigenvectors part into small complex systems.
"""

import math
from functools import cache

import numpy as np

from engine.arrays import Floats
from engine.formula.ode_tape import FORCING, JACOBIAN, RATES
from engine.jit import Lanes, Vector, compiled
from engine.jit.lanes import LANES, load, multiply_add, repeated, store, total, weighted
from engine.kernel.integration import Integration
from engine.kernel.ode.interpreter import run_derivatives, run_tape

# The rows of `method`. Each of the last five begins a matrix, held by column.
NODES, _WEIGHTS, _EIGEN_REAL, _EIGEN_IMAGINARY, _SEVENTH, _EIGHTH = range(6)
_DERIVATIVE, _TO_REAL, _TO_IMAGINARY, _FROM_REAL, _FROM_IMAGINARY = range(6, 6 + 5 * LANES, LANES)
LAST = LANES - 1
_MIDDLE = LANES // 2

# The polynomial's last Chebyshev term may be this share of a value. What it leaves out is far smaller.
_STATE_TOLERANCE = 1e-9
_SENSITIVITY_TOLERANCE = 1e-8
# The term before it counts at this share, in case the last one happens to vanish.
_SEVENTH_SHARE = 0.01
# A state, or a sensitivity, is followed to a relative error until it falls to this share of its peak.
FLOOR = 1e-9
_SENSITIVITY_FLOOR = 1e-4
# The share of the terms of a rate that is put down to rounding, beside the tolerances.
_ROUNDING_SHARE = 1e-2
# In allowances: the error that Newton's iteration aims for, and that which rounding may leave it with.
_SOLVED = 3e-4
_STALLED = 0.1
_MAX_ITERATIONS = 16
_LEAST = 1e-300


@cache
def method_table() -> Floats:
    legendre = np.polynomial.Legendre.basis
    nodes = np.r_[0.0, np.sort((legendre(LANES) - legendre(LAST)).roots().real) / 2 + 0.5]
    nodes[-1] = 1.0
    gaps = nodes[:, None] - nodes + np.eye(len(nodes))
    weights = 1 / gaps.prod(axis=1)
    derivative = weights / weights[:, None] / gaps
    derivative -= np.diag(derivative.sum(axis=1))
    values, vectors = np.linalg.eig(derivative[1:, 1:])
    order = np.argsort(-values.imag)
    values = values[order]
    vectors = vectors[:, order]
    inverse = np.linalg.inv(vectors)
    terms = np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * nodes - 1, LANES))[-2:, 1:]
    # The eigenvalues are four conjugate pairs, so the way back takes the first four twice.
    matrices = derivative[1:, 1:], inverse.real, inverse.imag, 2 * vectors.real, -2 * vectors.imag
    rows = [nodes[1:], weights[1:], values.real, values.imag, _SEVENTH_SHARE * terms[0], terms[1]]
    return np.ascontiguousarray(np.vstack([*rows, *(matrix.T for matrix in matrices)]))


@compiled
def combine(ode: Integration, first: int, count: int, shares: Vector) -> Lanes:
    """A matrix of the method times a vector."""
    sums = repeated(0.0)
    for j in range(count):
        sums = multiply_add(load(ode.method[first + j], 0), shares[j], sums)
    return sums


@compiled
def set_basis(ode: Integration, places: Lanes) -> None:
    """Lagrange's polynomials at these shares of a step."""
    before = places
    after = repeated(1.0)
    nodes = ode.method[NODES]
    for j in range(LANES):
        store(ode.basis[j], 0, before * ode.method[_WEIGHTS, j])
        before = before * (places - nodes[j])
    for j in range(LAST, -1, -1):
        store(ode.basis[j], 0, load(ode.basis[j], 0) * after)
        after *= places - nodes[j]


@compiled
def interpolated(ode: Integration, increments: Vector) -> Lanes:
    sums = repeated(0.0)
    for j in range(LANES):
        sums = multiply_add(load(ode.basis[j], 0), increments[j], sums)
    return sums


@compiled
def evaluate_rates(ode: Integration) -> None:
    first = len(ode.forcing)
    count = len(ode.rates)
    for i in range(count):
        store(ode.registers[first + i], 0, load(ode.increments[i], 0) + ode.present[i])
    times = multiply_add(load(ode.method[NODES], 0), ode.step, ode.elapsed) + ode.start_time
    store(ode.registers[first + count], 0, times)
    run_tape(ode, RATES, False)


@compiled
def _factorise(ode: Integration) -> None:
    """LU of each λ − hJ, with its pivots inverted. No λ is real, so rows are never exchanged."""
    count = len(ode.rates)
    real = ode.factor_real
    imaginary = ode.factor_imaginary
    for i in range(count):
        for j in range(count):
            entry = -ode.step * ode.registers[ode.jacobian[i, j], _MIDDLE]
            if not math.isfinite(entry):
                entry = 0.0
            on_diagonal = 1.0 if i == j else 0.0
            store(real[i * count + j], 0, load(ode.method[_EIGEN_REAL], 0) * on_diagonal + entry)
            store(imaginary[i * count + j], 0, load(ode.method[_EIGEN_IMAGINARY], 0) * on_diagonal)
            if i == j:
                ode.memories[i] = ode.step / max(1.0, abs(entry))
    for k in range(count):
        pivot = k * count + k
        a = load(real[pivot], 0)
        b = load(imaginary[pivot], 0)
        share = 1.0 / (a * a + b * b)
        a = a * share
        b = b * share * -1.0
        store(real[pivot], 0, a)
        store(imaginary[pivot], 0, b)
        for below in range(pivot + count, count * count, count):
            c = load(real[below], 0)
            d = load(imaginary[below], 0)
            c, d = a * c - b * d, a * d + b * c
            store(real[below], 0, c)
            store(imaginary[below], 0, d)
            if real[below, 0] != 0:
                for j in range(1, count - k):
                    e = load(real[pivot + j], 0)
                    f = load(imaginary[pivot + j], 0)
                    store(real[below + j], 0, load(real[below + j], 0) - (c * e - d * f))
                    store(imaginary[below + j], 0, load(imaginary[below + j], 0) - (c * f + d * e))


@compiled
def _substitute(ode: Integration, i: int, first: int, stop: int, divides: bool) -> None:
    a = load(ode.real[i], 0)
    b = load(ode.imaginary[i], 0)
    row = i * len(ode.rates)
    for j in range(first, stop):
        c = load(ode.factor_real[row + j], 0)
        d = load(ode.factor_imaginary[row + j], 0)
        e = load(ode.real[j], 0)
        f = load(ode.imaginary[j], 0)
        a = a - (c * e - d * f)
        b = b - (c * f + d * e)
    if divides:
        c = load(ode.factor_real[row + i], 0)
        d = load(ode.factor_imaginary[row + i], 0)
        a, b = a * c - b * d, a * d + b * c
    store(ode.real[i], 0, a)
    store(ode.imaginary[i], 0, b)


@compiled
def _correct(ode: Integration, layer: int) -> float:
    """One of Newton's iterations. Returns its size, in allowances."""
    count = len(ode.rates)
    squares = repeated(0.0)
    first = layer * count
    tolerance = _SENSITIVITY_TOLERANCE if layer else _STATE_TOLERANCE
    for i in range(count):
        rates = load(ode.registers[ode.forcing[layer - 1, i] if layer else ode.rates[i]], 0)
        if layer:
            for j in range(count):
                sensitivities = load(ode.increments[first + j], 0) + ode.present[first + j]
                rates += weighted(sensitivities, load(ode.registers[ode.jacobian[i, j]], 0))
        misses = ode.stage_rates[i]
        store(misses, 0, rates * ode.step - combine(ode, _DERIVATIVE, LANES, ode.increments[first + i]))
        store(ode.real[i], 0, combine(ode, _TO_REAL, LANES, misses))
        store(ode.imaginary[i], 0, combine(ode, _TO_IMAGINARY, LANES, misses))
        _substitute(ode, i, 0, i, False)
    for i in range(count - 1, -1, -1):
        _substitute(ode, i, i + 1, count, True)
        change = combine(ode, _FROM_REAL, _MIDDLE, ode.real[i])
        change += combine(ode, _FROM_IMAGINARY, _MIDDLE, ode.imaginary[i])
        increments = ode.increments[first + i]
        here = ode.present[first + i]
        store(increments, 0, load(increments, 0) + change)
        size = max(abs(here), abs(here + increments[_MIDDLE]), abs(here + increments[LAST]))
        ode.allowances[i] = tolerance * (size + ode.slack[i]) + _LEAST
        change *= 1 / ode.allowances[i]
        squares = multiply_add(change, change, squares)
    return np.sqrt(total(squares) / LANES)


@compiled
def _set_slack(ode: Integration, layer: int) -> None:
    count = len(ode.rates)
    registers = ode.registers
    for i in range(count):
        terms = registers[ode.sizes[i], _MIDDLE]
        floor = ode.floors[i] * ode.peaks[i]
        if layer:
            terms = abs(registers[ode.forcing[layer - 1, i], _MIDDLE])
            parameter = registers[layer - 1, 0]
            for j in range(count):
                terms += abs(registers[ode.jacobian[i, j], _MIDDLE] * ode.present[layer * count + j])
            # A change that would be lost in the state's own error is of no interest in its sensitivity.
            unseen = (
                (floor + _SENSITIVITY_FLOOR**2 * abs(ode.present[i])) / abs(parameter) if parameter else 0.0
            )
            floor = max(_SENSITIVITY_FLOOR * ode.peaks[layer * count + i] * ode.floors[i] / FLOOR, unseen)
        ode.slack[i] = floor + (_ROUNDING_SHARE * terms * ode.memories[i] if math.isfinite(terms) else 0.0)


@compiled
def _solve_layer(ode: Integration, layer: int) -> float:
    """Returns the error in allowances, or NaN if the iteration does not settle."""
    count = len(ode.rates)
    before = np.inf
    _set_slack(ode, layer)
    for iteration in range(_MAX_ITERATIONS + 1):
        if iteration and not layer:
            evaluate_rates(ode)
        size = _correct(ode, layer)
        ratio = size / before
        if size * (min(1.0, max(2 * ratio, 0.01)) if iteration else 1.0) <= _SOLVED:
            break
        if ratio > 0.5 and size <= _STALLED:
            break
        # With nothing to go on, each iteration may only wake one more of the states that are zero.
        diverges = ratio > 0.9 and iteration > (1 if ode.last_step else count + 1)
        if diverges or iteration == _MAX_ITERATIONS or not math.isfinite(size):
            return np.nan
        before = size
    error = 0.0
    for i in range(count):
        at = layer * count + i
        for term in range(_SEVENTH, _EIGHTH + 1):
            size = abs(total(load(ode.method[term], 0) * load(ode.increments[at], 0)))
            error = max(error, size / ode.allowances[i])
        if ode.peaks[at] == 0:  # growth from nothing, as t^1.5, looks alike however short the step
            ode.peaks[at] = abs(ode.increments[at, LAST])
    return error


@compiled
def attempt_step(ode: Integration) -> float:
    """Fills `increments`. Returns the error in allowances, or NaN."""
    ratio = ode.step / ode.last_step if ode.last_step else 0.0
    set_basis(ode, multiply_add(load(ode.method[NODES], 0), ratio, 1.0))
    for at in range(ode.layers * len(ode.rates)):
        last = ode.last_increments[at]
        store(
            ode.increments[at],
            0,
            weighted(repeated(1.0 if ratio else 0.0), interpolated(ode, last) - last[LAST]),
        )
    evaluate_rates(ode)
    run_derivatives(ode, JACOBIAN)
    _factorise(ode)
    error = _solve_layer(ode, 0)
    if ode.layers > 1 and error <= 1:
        evaluate_rates(ode)
        run_derivatives(ode, JACOBIAN)
        run_derivatives(ode, FORCING)
    if not error <= 1:
        return error
    for layer in range(1, ode.layers):
        # A first step tries every layer, so that each learns its size before the step is cut any further.
        if ode.wanted[layer - 1] and (error <= 1 or not ode.last_step):
            own = _solve_layer(ode, layer)
            if math.isnan(own):
                return own
            error = max(error, own)
    return error
