"""Second derivatives of the residuals, for Newton's method, geodesic acceleration and doubtful end points."""

import math

import numpy as np

from engine.jit import Vector, call, compiled
from engine.jit.lanes import LANES, load, store, weighted
from engine.kernel.linalg.qr import row_dot
from engine.kernel.residuals.blocks import block_jacobian, block_residuals
from engine.kernel.residuals.counts import half_curvature_of_deviance
from engine.kernel.residuals.losses import NO_LOSS, transform
from engine.kernel.residuals.orthogonal_distance import CURVATURE, GAP, SHIFT, SLOPE, STEP, evaluate_shifted
from engine.kernel.run import Run
from engine.kernel.stepping.feasible_steps import expand
from engine.kernel.vectors import add_multiple, clear, fill

_SHIFT_DIFFERENCE = 1e-4


@compiled
def project_second_directional(run: Run, step: Vector, out: Vector) -> None:
    """Jᵀr″, where r″ is the part of r's second derivative along a step that is due to the model."""
    expand(run, step, run.scratch.point)
    fill(0.0, out)
    second = run.block.second_directional
    for block in range(len(run.data.blocks)):
        block_residuals(run, block, run.point)
        block_jacobian(run)
        for j in range(len(run.model.direction)):
            run.model.direction[j] = run.scratch.point[run.data.parameter_index[run.block.group, j]]
        call(run.model.second_directional, run)
        for i in range(0, run.block.width, LANES):
            store(second, i, weighted(load(run.block.sensitivities, i), load(second, i)))
        for column in range(len(out)):
            out[column] += row_dot(run.block.system[column], second, run.block.width)


@compiled
def measure_curvature(run: Run) -> None:
    """Σ rᵢ∇²rᵢ, which JᵀJ lacks of half the Hessian of SSE. It goes in `run.scratch.curvature`."""
    clear(run.scratch.whole_curvature)
    for block in range(len(run.data.blocks)):
        block_residuals(run, block, run.point)
        block_jacobian(run)
        if run.data.loss != NO_LOSS or run.data.has_counts:
            _add_transform_curvature(run)
        if len(run.data.x_ratios):
            _add_shift_curvature(run)
        _add_model_curvature(run)
    clear(run.scratch.curvature)
    whole = run.scratch.whole_curvature
    basis = run.feasible.basis
    reduced = run.scratch.vector
    for a in range(len(whole)):
        fill(0.0, reduced)
        for b in range(len(whole)):
            if whole[a, b] + whole[b, a] != 0:
                add_multiple((whole[a, b] + whole[b, a]) / 2, basis[b], reduced)
        for column in range(len(reduced)):
            if basis[a, column] != 0:
                add_multiple(basis[a, column], reduced, run.scratch.curvature[column])


@compiled
def _add_model_curvature(run: Run) -> None:
    """Σ r·∂r/∂f·∇²f."""
    used = run.data.parameter_index[run.block.group]
    residuals = run.block.system[len(run.factor)]
    for j in range(len(used)):
        if not run.feasible.movable[used[j]]:
            continue
        fill(0.0, run.model.direction)
        run.model.direction[j] = 1.0
        call(run.model.hessian_product, run)
        for other in range(len(used)):
            changes = run.model.registers[1 + len(used) + other]
            if run.feasible.movable[used[other]]:
                for i in range(run.block.count):
                    run.scratch.whole_curvature[used[j], used[other]] += (
                        residuals[i] * run.block.sensitivities[i] * changes[i]
                    )


@compiled
def _add_transform_curvature(run: Run) -> None:
    """Σ r·∂²r/∂f²·∇f∇fᵀ, for a loss or for counts."""
    used = run.data.parameter_index[run.block.group]
    registers = run.model.registers
    for i in range(run.block.count):
        precision = run.block.precision[i]
        observed = run.block.observed[i]
        value = registers[0, i]
        if run.data.has_counts:
            weight = (
                precision**2 * half_curvature_of_deviance(observed, value) - run.block.sensitivities[i] ** 2
            )
        else:
            second = transform(run.data.loss, run.data.loss_scale, precision * (observed - value))[2]
            weight = run.block.system[len(run.factor), i] * second * precision**2 * run.block.repeats[i]
        for j in range(len(used)):
            for other in range(len(used)):
                if run.feasible.movable[used[j]] and run.feasible.movable[used[other]]:
                    run.scratch.whole_curvature[used[j], used[other]] += (
                        weight * registers[1 + j, i] * registers[1 + other, i]
                    )


@compiled
def _add_shift_curvature(run: Run) -> None:
    """What δ's moving with θ adds to Σ r∇²r: (1 − (e/d)²)∇f∇fᵀ − vvᵀ/κ, where v = ρ(f′∇f − e∇f′).

    κ is d²'s curvature in u. ∇f′ is a central difference, over a step in proportion to e.
    """
    rows = run.block.shifts
    used = run.data.parameter_index[run.block.group]
    registers = run.model.registers
    mixed = run.block.shift_jacobian
    count = len(used)
    for i in range(run.block.width):
        rows[STEP, i] = rows[GAP, i] / np.sqrt(1 + rows[SLOPE, i] ** 2)
        for j in range(count):
            mixed[j, i] = rows[SLOPE, i] * registers[1 + j, i]
    for side in range(1, -2, -2):
        _differentiate_shifted(run, side * _SHIFT_DIFFERENCE)
        for i in range(run.block.width):
            scale = side * np.sqrt(1 + rows[SLOPE, i] ** 2) / (2 * _SHIFT_DIFFERENCE)
            for j in range(count):
                mixed[j, i] -= scale * registers[1 + j, i]
    _differentiate_shifted(run, 0.0)
    for i in range(run.block.count):
        weight = -run.block.system[len(run.factor), i] * run.block.sensitivities[i] / rows[GAP, i]
        steepness = rows[SLOPE, i] ** 2 / (1 + rows[SLOPE, i] ** 2)
        for j in range(count):
            for other in range(count):
                term = steepness * registers[1 + j, i] * registers[1 + other, i]
                term = weight * (term - mixed[j, i] * mixed[other, i] / rows[CURVATURE, i])
                is_free = run.feasible.movable[used[j]] and run.feasible.movable[used[other]]
                if is_free and math.isfinite(term):
                    run.scratch.whole_curvature[used[j], used[other]] += term


@compiled
def _differentiate_shifted(run: Run, share: float) -> None:
    evaluate_shifted(run, run.block.shifts[SHIFT], share, run.block.shifts[STEP])
    call(run.model.jacobian if run.model.has_exact_jacobian else run.model.fresh_jacobian, run)
